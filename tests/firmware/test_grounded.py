"""A string whose cathode is grounded, and the experiment that finds it."""

import random
from math import exp

import pytest
from rigs.proposed import proposed_board
from rigs.simulated import CORNERS, EVERY_PORT, LOWEST, Rig, simulate, variant

RESTING_CHIPS = ["sc442-pico", "sc442-esp32", "ncs29001-pico"]


def run_until_locked(rig, limit_s=40):
    while rig.state != "locked" and rig.now_s < limit_s:
        rig.run(0.25)


def assert_locked_for_it(rig, at_s):
    run_until_locked(rig)
    status = rig.bl.status()
    assert (status["state"], "led-to-ground" in status["suspects"]) == ("locked", True)
    # A start that was under way, or still to come, is not one of the three.
    assert len(rig.starts()) <= 1 + 3
    assert rig.stops()[0] - at_s < 15
    rig.run(1.5)
    assert rig.finish() == []


@pytest.mark.parametrize("part", range(5))
@pytest.mark.parametrize(
    ("board", "percent"), [("sc442-pico", 60), ("ncs29001-pico", 30)]
)
def test_it_ends_locked_wherever_the_ticks_fall(board, percent, part):
    """Fifty timings, across more than a frame and a PWM period, half of them rough."""
    for timing in range(part, 50, 5):
        at_s = 4 + timing * 0.00237
        scenario = f"0 on {percent}%; {at_s} inject led-to-ground 1; {at_s} end"
        rig = simulate(board, scenario, seed=timing, record=True, rough=timing % 2 == 1)
        run_until_locked(rig, 16)
        status = rig.bl.status()
        assert (status["state"], status["cause"]) == ("locked", "led-to-ground"), timing
        assert len(rig.starts()) <= 1 + 3


@pytest.mark.parametrize("percent", [LOWEST, 30, 100])
@pytest.mark.parametrize("at_s", [0, 1.15, 3.3], ids=["before", "starting", "running"])
@pytest.mark.parametrize("board", EVERY_PORT)
def test_it_ends_locked_on_every_chip_at_every_level_and_moment(board, at_s, percent):
    chance = random.Random(f"{board} {at_s} {percent}")
    rig = Rig(board, chance.choice(CORNERS), chance.randrange(999), True, rough=True)
    fault = f"inject led-to-ground {chance.randint(1, rig.board.leds.strings)}"
    events = sorted([(1, f"on {percent}%"), (at_s, fault)])
    rig.play("".join(f"{t_s} {event};" for t_s, event in events) + "3.3 end")
    assert_locked_for_it(rig, at_s)


@pytest.mark.parametrize("hz", ["60Hz", "1kHz", "25kHz"])
@pytest.mark.parametrize("percent", [LOWEST, 100])
def test_an_sc442_finds_it_at_any_pwm_frequency(percent, hz):
    board = variant("sc442-pico", "200Hz", hz)
    rig = simulate(
        board, f"0 on {percent}%; 2s inject led-to-ground 4; 2s end", record=True
    )
    assert_locked_for_it(rig, 2)


@pytest.mark.parametrize("hz", ["400Hz", "600Hz", "1kHz"])
@pytest.mark.parametrize("seed", range(4))
def test_glances_that_must_drop_pulses_do_not_starve_a_dim_output(hz, seed):
    at_s = 2 + seed * 0.0007
    text = f"0 on {LOWEST}%; {at_s} inject led-to-ground 1; 2.1s end"
    board = variant("sc442-pico", "200Hz", hz)
    rig = simulate(board, text, seed=seed, record=True, rough=seed > 1)
    assert_locked_for_it(rig, at_s)


@pytest.mark.parametrize(
    ("number", "corner", "seed", "hz", "percent"),
    [(295, "max", 10, 798, 28.55), (335, "min", 459, 671, 25.48)],
)
def test_an_sc442_that_it_keeps_restarting_locks_even_with_vin_near_the_leds(
    number, corner, seed, hz, percent
):
    """VIN alone might light such a string, so no VOUT proves that it is dark."""
    board = proposed_board(number)
    dimming = board.dimming.model_copy(update={"frequency": hz})
    board = board.model_copy(update={"dimming": dimming})
    text = f"0 inject led-to-ground 1; 0.1s on {percent}%; 1s end"
    rig = simulate(board, text, corner, seed, record=True, rough=True)
    assert_locked_for_it(rig, 0)


@pytest.mark.parametrize("number", range(100, 108))
def test_it_ends_locked_on_boards_from_new(number):
    scenario = "0 on 50%; 3s inject led-to-ground 1; 3s end"
    rig = simulate(
        proposed_board(number), scenario, seed=number, record=True, rough=True
    )
    assert_locked_for_it(rig, 3)


def test_the_count_of_trials_outlives_a_reboot():
    rig = Rig("ncs29001-pico", record=True)
    rig.play("0 on 60%; 2s inject led-to-ground; 2s end")
    for _ in range(10):
        while rig.state not in ("retrying", "locked"):
            rig.run(0.05)
        rig.reset("power")
        rig.run(0.3)
    assert (rig.state, len(rig.starts()) <= 1 + 3) == ("locked", True)


def gaps_s(rig, after_s):
    """(When, how long) PWM was low, where that was longer than usual."""
    pulses = rig.pulses(after=0)
    rises = [rise for rise, _ in pulses[1:]] + rig.edges("pwm1", True)[len(pulses) :]
    gaps = [
        (a + width, b - a - width) for (a, width), b in zip(pulses, rises, strict=False)
    ]
    usual_s = (
        1 - rig.harness.outputs["pwm"].duty(rig.mcu.now_ns)
    ) / rig.board.dimming.frequency
    return [
        (at_s, gap_s)
        for at_s, gap_s in gaps
        if at_s > after_s and gap_s > usual_s + 1e-4
    ]


@pytest.mark.parametrize("percent", [LOWEST, 30, 60])
@pytest.mark.parametrize("board", RESTING_CHIPS)
def test_where_the_pulses_leave_a_gap_a_healthy_board_loses_no_light(board, percent):
    rig = simulate(board, f"0 on {percent}%; 14s end", record=True, rough=True)
    assert (gaps_s(rig, 2.5), rig.records) == ([], [])


@pytest.mark.parametrize("board", RESTING_CHIPS)
def test_where_only_a_first_glance_fits_a_second_is_rare_and_brief(board):
    rig = simulate(board, "0 on 80%; 33s end", record=True, rough=True)
    gaps = [gap_s for _, gap_s in gaps_s(rig, 2.5)]
    assert len(gaps) <= 3
    assert all(gap_s < 0.0033 for gap_s in gaps)


@pytest.mark.parametrize("hz", ["200Hz", "25kHz"])
def test_at_full_light_it_loses_under_3_ms_every_10_s(hz):
    board = variant("sc442-pico", "200Hz", hz)
    rig = simulate(board, "0 on 100%; 33s end", record=True, rough=True)
    (first_s, _), (second_s, _), (third_s, _) = gaps = gaps_s(rig, 2.5)
    assert min(second_s - first_s, third_s - second_s) >= 10
    assert max(gap_s for _, gap_s in gaps) < 0.003
    assert rig.finish() == []


def test_a_string_that_shows_its_current_needs_no_gap():
    rig = simulate("ncs29001-pico", "0 on 100%; 14s end", record=True)
    assert gaps_s(rig, 1) == []


def add_ground_tail(rig, volts, tau_s):
    """An input capacitor that goes on charging after each pulse."""
    read_volts, wiring = rig.harness.read_volts, rig.circuit._wiring

    def read(gpio, now_ns):
        reading = read_volts(gpio, now_ns)
        since_s = max(now_ns / 1e9 - wiring.pwm_last_high_s(0), 0)
        return reading + volts * exp(-since_s / tau_s)

    rig.harness.read_volts = read


@pytest.mark.parametrize("percent", [30, 100])
def test_a_ground_shift_that_outlasts_each_pulse_neither_trips_nor_blinks(percent):
    rig = Rig("sc442-pico", record=True)
    add_ground_tail(rig, 0.05, 0.0005)
    rig.play(f"0 on {percent}%; 25s end")
    assert (rig.state, rig.records) == ("on", [])
    assert max((gap_s for _, gap_s in gaps_s(rig, 1)), default=0) < 0.005


def test_a_board_that_fools_every_glance_blinks_three_times_and_then_no_more():
    rig = Rig("sc442-pico", record=True)
    add_ground_tail(rig, 0.05, 0.0012)
    rig.play("0 on 30%; 40s end")
    blinks_s = [at_s for at_s, gap_s in gaps_s(rig, 0) if gap_s > 0.02]
    assert (rig.state, rig.records, len(blinks_s)) == ("on", [], 3)
    assert min(b - a for a, b in zip(blinks_s, blinks_s[1:], strict=False)) > 1.99
    rig.play("40s inject led-to-ground 5; 45s end")
    assert rig.state == "locked"


def test_a_trial_that_the_dark_test_has_acquitted_gets_its_light_back():
    scenario = (
        "0 on 100%; 1s inject overtemperature; 1.1s repair;"
        "3.2s inject led-to-ground; 3.44s repair; 12s end"
    )
    rig = simulate("ncs29001-pico", scenario)
    assert (rig.state, rig.mean_current()) == ("on", pytest.approx(0.19, rel=0.03))


def test_a_stop_in_the_middle_of_the_long_test_leaves_the_next_start_whole():
    rig = simulate("sc442-esp32", "0 on 60%; 2s inject led-to-ground 3; 2s end")
    while rig.supervisor.drive.outputs.sure_duty:
        rig.run(0.002)
    rig.bl.off()
    rig.repair()
    rig.run(0.1)
    rig.bl.on()
    rig.run(7)
    assert rig.mean_current() == pytest.approx(0.3 * 0.284, rel=0.03)


@pytest.mark.parametrize("string", [1, 3])
def test_locate_goes_no_further_than_a_grounded_string(string):
    scenario = f"0 inject led-to-ground {string}; 0.5s locate; 9s end"
    rig = simulate("bd9470a-pico", scenario, record=True)
    assert (rig.state, rig.bl.status()["strings"]) == ("locked", [string])
    assert len(rig.starts()) == string


@pytest.mark.parametrize("board", ["bd9470a-pico", "ncs29001-pico", "sc442-pico"])
def test_turning_off_after_a_second_does_not_hide_it(board):
    rig = Rig(board, record=True).play("0 inject led-to-ground 1; 0.5s end")
    while rig.state != "locked" and rig.now_s < 30:
        rig.bl.on(60)
        rig.run(1.1)
        rig.bl.off()
        rig.run(1)
    assert (rig.state, "led-to-ground" in rig.bl.status()["suspects"]) == (
        "locked",
        True,
    )


def test_a_failure_while_it_is_filed_does_not_lose_the_verdict():
    rig = simulate("sc442-pico", "0 on; 2s inject led-to-ground 2; 2s end")

    def no_room(*_):
        raise MemoryError

    rig.supervisor.verdicts.faults.moment, moment = no_room, rig.supervisor.moment
    rig.run(3)
    assert rig.records == []
    rig.supervisor.verdicts.faults.moment = moment
    rig.run(5)
    assert (rig.state, rig.causes) == ("locked", ["led-to-ground"])


@pytest.mark.parametrize("at_s", [3, 3.031, 3.062])
def test_a_chip_that_pulls_vout_down_in_a_hiccup_is_not_taken_for_a_ground(at_s):
    """Its pull-down stops at the supply, and so it too drains fast and then slowly."""
    text = f"0 on 60%; {at_s} inject overvoltage; 6s end"
    rig = simulate(proposed_board(8003), text, seed=179970, rough=True)
    assert (rig.records[0]["trip"], rig.causes[0]) == ("low_output", "overvoltage")


def test_it_takes_two_long_tests_with_pulses_between_them_to_convict():
    scenario = "0 on 60%; 2s inject led-to-ground 2; 5s end"
    rig = simulate("sc442-pico", scenario, record=True)
    long_gaps = [gap_s for _, gap_s in gaps_s(rig, 2) if gap_s > 0.045]
    assert (rig.state, len(long_gaps)) == ("locked", 2)


def test_a_long_test_that_a_stall_has_spoilt_counts_for_nothing():
    scenario = "0 on 60%; 2s inject led-to-ground 2; 2s end"
    rig = simulate("sc442-pico", scenario, record=True)
    while rig.supervisor.drive.outputs.sure_duty:
        rig.run(0.002)
    rig.mcu.stall(80_000_000)
    rig.run(3)
    long_gaps = [gap_s for _, gap_s in gaps_s(rig, 2) if gap_s > 0.045]
    assert (rig.state, len(long_gaps)) == ("locked", 3)
