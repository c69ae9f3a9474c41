"""Scanning and the lock to VSYNC, judged by the edges on the chip's pins."""

import pytest
from backlight_host.sim.signals import square
from rigs.scanning import SINGLES, nearest, tour_of_rates, worst_errors_us
from rigs.simulated import LOWEST, Rig, simulate, variant, with_pins

# The worst spacing and hold, in µs. The ESP32's come from its modelled jitter.
LIMITS_US = {"bd9470a-pico": (1, 10), "bd9470a-esp32": (5, 80)}


def assert_smooth(rig, after=0.0):
    for n in range(1, min(rig.board.spec.pwm_pins, 6) + 1):
        duties = rig.duties(f"pwm{n}", after)
        steps = [b / a for a, b in zip(duties, duties[1:], strict=False)]
        assert 0.95 < min(steps) <= max(steps) < 1.05
    assert rig.finish() == []


@pytest.mark.parametrize("percent", [LOWEST, 80])
@pytest.mark.parametrize("board", LIMITS_US)
def test_it_locks_within_a_second_through_every_change_of_rate(board, percent):
    rig, spacing_us, hold_us = tour_of_rates(board, percent)
    assert spacing_us <= LIMITS_US[board][0]
    assert hold_us <= LIMITS_US[board][1]
    assert rig.records == []
    assert_smooth(rig)


@pytest.mark.parametrize("board", LIMITS_US)
def test_order_grouping_and_offset_are_board_settings(board):
    scan = '[scan]\nenabled = true\ngroups = [[5, 6], [3], [1, 2, 4]]\noffset = "2.5ms"'
    rig = simulate(
        variant(board, add=scan), "0 vsync 60Hz; 0 on; 1.6s end", record=True
    )
    errors = worst_errors_us(rig, 1.2, 1.6, 1 / 120, [[5, 6], [3], [1, 2, 4]], 0.0025)
    assert errors[0] <= LIMITS_US[board][0]
    assert errors[1] <= LIMITS_US[board][1]


@pytest.mark.parametrize("board", LIMITS_US)
def test_scan_on_and_off_spreads_and_gathers_the_strings_smoothly_without_vsync(board):
    rig = simulate(board, "0 on 40%; 1s scan on; 2s scan off; 3s end", record=True)
    for at_s, sixths in ((1.95, 1), (2.95, 0)):
        first_s = nearest(rig.edges("pwm1", True), at_s)
        for n in range(6):
            ideal_s = first_s + n * sixths / 720
            assert nearest(rig.edges(f"pwm{n + 1}", True), ideal_s) == pytest.approx(
                ideal_s, abs=5e-6
            )
    assert_smooth(rig)


@pytest.mark.parametrize("trouble", ["off", "10Hz", "200Hz", "50kHz"])
@pytest.mark.parametrize("board", LIMITS_US)
def test_without_a_usable_vsync_it_runs_free_logs_once_and_locks_again(board, trouble):
    rig = simulate(
        board,
        f"0 on; 0 scan on; 0 vsync 50Hz; 1.5s vsync {trouble}; 4s end",
        record=True,
    )
    (first, _), (second, _) = rig.pulses()[-2:]
    assert 1 / (second - first) == pytest.approx(120, rel=0.001)
    assert (rig.causes, rig.state, rig.bl.status()["vsync"]) == (
        ["vsync-lost"],
        "on",
        None,
    )
    rig.play("4s vsync 60Hz; 5.6s end")
    assert (rig.causes, rig.bl.status()["vsync"]) == (
        ["vsync-lost"],
        pytest.approx(60, abs=0.02),
    )
    assert_smooth(rig)


def test_a_vsync_that_wanders_at_random_counts_as_noise():
    rig = simulate("bd9470a-pico", "0 on; 0 vsync 60Hz; 1.5s end", record=True)
    for step in range(120):
        rig.set_input("vsync", square(rig.mcu.now_ns, 30 + step * 37 % 100, 0.02))
        rig.run(0.011 + step * 7 % 13 / 1000)
    assert rig.causes == ["vsync-lost"]
    assert_smooth(rig)


def test_a_board_whose_vsync_never_comes_logs_nothing():
    assert simulate("bd9470a-pico", "0 on; 0 scan on; 3s end").records == []


@pytest.mark.parametrize("board", LIMITS_US)
def test_collections_and_flash_writes_move_no_edge_and_lose_no_vsync(board):
    rig = simulate(board, "0 on; 0 scan on; 0 vsync 59.94Hz; 2s end", record=True)
    for stall_ms, masks_irqs in ((11, False), (3, True), (80, True), (400, True)) * 2:
        rig.mcu.stall(stall_ms * 1_000_000, masks_irqs)
        rig.run(0.3)
    spacing_us, hold_us = worst_errors_us(rig, 2, rig.now_s, 1 / 119.88, SINGLES)
    assert rig.records == []
    assert spacing_us <= LIMITS_US[board][0]
    assert hold_us <= 2 * LIMITS_US[board][1]  # 400 ms on whatever trim it last had


@pytest.mark.parametrize("board", LIMITS_US)
def test_a_fade_while_locking_steps_no_more_than_the_fade_asks(board):
    rig = simulate(
        board,
        "0 on 30%; 1s scan on; 1s vsync 50Hz; 1s brightness 90% 3s; 4.2s end",
        record=True,
    )
    # At its steepest, 20 points of lightness a second are 1.3 % of the light a period.
    assert_smooth(rig)


@pytest.mark.parametrize(
    ("board", "rate", "hz"),
    [
        ("bd9486f-pico", 60, 180),
        ("sc442-pico", 144, 144),
        ("ncs29001-pico", 120, 240),
        ("ncs29001-esp32", 23.976, 191.808),
    ],
)
@pytest.mark.parametrize("percent", [LOWEST, 94])
def test_single_pwm_chips_lock_too_inside_their_range(board, rate, hz, percent):
    board = with_pins(board, vsync=19 if "pico" in board else 27)
    rig = simulate(board, f"0 on {percent}%; 0.2s vsync {rate}Hz; 2s end", record=True)
    if pulses := rig.pulses(after=1.5):
        assert (len(pulses) - 1) / (pulses[-1][0] - pulses[0][0]) == pytest.approx(
            hz, rel=2e-4
        )
    assert rig.bl.status()["vsync"] == pytest.approx(rate, abs=0.02)
    assert (rig.records, rig.finish()) == ([], [])


def test_a_nearest_multiple_outside_the_chips_range_gives_way_to_the_next():
    board = with_pins(variant("ncs29001-pico", '"200Hz"', '"300Hz"'), vsync=19)
    rig = simulate(board, "0 on 100%; 0.2s vsync 110Hz; 2s end", record=True)
    (first, _), (second, _) = rig.pulses()[-2:]
    assert (round(1 / (second - first)), rig.finish()) == (220, [])


@pytest.mark.parametrize("percent", [LOWEST, 50, 100])
@pytest.mark.parametrize(
    ("fault", "state"),
    [
        ("led-open 4", "degraded"),
        ("led-short 2 6", "degraded"),
        ("led-to-ground 6", "locked"),
        ("overvoltage", "retrying"),
    ],
)
def test_diagnosis_still_works_while_scanning(fault, state, percent):
    rig = simulate(
        "bd9470a-pico",
        f"0 on {percent}%; 0 scan on; 0 vsync 60Hz; 3s inject {fault}; 6.4s end",
    )
    assert (set(rig.causes), rig.state) == ({fault.split()[0]}, state)


@pytest.mark.parametrize("board", LIMITS_US)
def test_it_scans_and_locks_while_a_main_board_is_in_charge(board):
    spares = {"bd9470a-pico": (19, 18), "bd9470a-esp32": (14, 13)}[board]
    rig = simulate(
        with_pins(board, bl_on=spares[0], dim_in=spares[1]),
        "0 scan on; 0 vsync 60Hz; 0 dim_in 30% 180Hz; 0.2s bl_on high;"
        "2s dim_in 20% 180Hz; 3s end",
        record=True,
    )
    spacing_us, hold_us = worst_errors_us(rig, 1.5, 3, 1 / 120, SINGLES)
    assert spacing_us <= LIMITS_US[board][0]
    assert hold_us <= LIMITS_US[board][1]
    assert (rig.records, rig.finish()) == ([], [])


def test_the_bundled_tv_board_scans_from_its_first_boot():
    rig = simulate(
        "bd9470a-tv",
        "0 vsync 60Hz; 0 dim_in 30% 180Hz; 0 bl_on high; 2s end",
        record=True,
    )
    spacing_us, hold_us = worst_errors_us(rig, 1.3, 2, 1 / 120, SINGLES, offset_s=1e-3)
    assert spacing_us <= 1
    assert hold_us <= 10


def test_scanning_outlives_a_reboot():
    rig = simulate("bd9470a-pico", "0 on; 0 scan on; 1s reboot; 2s end")
    assert rig.bl.status()["scan"] is True


@pytest.mark.parametrize("board", ["sc442-pico", "sc442-esp32"])
def test_sync_runs_within_the_datasheets_ratio_only_while_the_chip_does(board):
    rig = Rig(with_pins(board, sync=19))
    rig.play("0 on; 0.5s end")
    clock = rig.harness.outputs["sync"]
    assert 1.1 < 1e9 / clock.next_period_ns / 800e3 < 1.3
    rig.play("0.5s off; 0.6s end")
    assert rig.harness.outputs["sync"].duty(rig.mcu.now_ns) == 0


@pytest.mark.parametrize("string", [0, 5])
def test_an_interrupt_in_the_reading_of_a_counter_moves_no_string(string):
    rig = simulate("bd9470a-pico", "0 scan on; 0 vsync 60Hz; 0 on 60%; 3s end")
    pacer, reads = rig.supervisor.drive.pacer, []
    count = pacer._counts[string]

    def interrupted_by_turns():
        reads.append(count())
        rig.mcu.stall(100_000 * (len(reads) % 5 == 1), masks_irqs=False)
        return reads[-1]

    pacer._counts[string] = interrupted_by_turns
    trims, periods = set(), set()
    for _ in range(300):
        rig.run(0.005)
        trims.update(pacer._trims)
        periods.add(pacer._base)
    assert (len(reads) > 4, trims) == (True, {0})
    assert max(periods) - min(periods) <= 3  # the leader's own trims, of 0.13 µs each
