"""Each chip's start and shutdown, against figures worked out from its datasheet."""

from math import log

import pytest
from rigs.simulated import (
    CORNERS,
    EVERY_PORT,
    LOWEST,
    PICO_BOARDS,
    Rig,
    simulate,
    variant,
)


@pytest.mark.parametrize("corner", CORNERS)
@pytest.mark.parametrize("board", EVERY_PORT)
def test_a_healthy_board_goes_on_fades_and_off_with_no_violation_or_fault(
    board, corner
):
    rig = simulate(
        board,
        f"0 on {LOWEST}%; 1.5s brightness 100% 1s; 3s brightness {LOWEST}% 1s;"
        "4.2s off; 5.8s on 60%; 6.6s end",
        corner,
    )
    assert rig.finish() == []
    assert rig.records == []
    assert rig.states == ["off", "starting", "on", "stopping", "off", "starting", "on"]
    assert len(rig.circuit.lit) == rig.board.leds.strings


@pytest.mark.parametrize("board", ["bd9470a-pico", "sc442-pico"])
def test_pwm_runs_before_enable(board):
    rig = simulate(board, "0 on 50%; 1s end", record=True)
    assert rig.pulses()[0][0] < rig.starts()[0]


@pytest.mark.parametrize(
    ("board", "drain_s"),
    [
        # The LSP divider, at its highest, is 34.04 kΩ; 3 µA is 0.102 V across that.
        ("bd9470a-pico", 34.04e3 * 36.3e-6 * log((5.858 + 0.102) / (2.1 + 0.102))),
        ("bd9486f-pico", 1.32e-6 * (5.05 - 2.0) / 3e-6),
    ],
)
def test_pwm_goes_on_through_the_slowest_drain_and_then_stops(board, drain_s):
    rig = simulate(board, "0 on 20%; 1s off; 3s end", record=True)
    last_pulse_s = rig.pulses()[-1][0] - rig.stops()[0]
    assert drain_s - 1 / rig.board.dimming.frequency < last_pulse_s < drain_s + 0.06
    assert rig.state == "off"


def test_ncs29001_stby_is_low_to_run_and_stays_high_for_50_ms():
    rig = simulate("ncs29001-pico", "0 on; 1s off; 1.005s on; 2s end", record=True)
    first_low, second_low = rig.edges("enable", False)
    (high,) = rig.edges("enable", True)
    assert first_low < high < high + 0.05 <= second_low
    assert rig.circuit.lit == [1]


def test_sc442_starts_at_a_tenth_duty_until_its_soft_start_ends():
    rig = simulate("sc442-pico", "0 on 100%; 1s end", record=True)
    soft_start_s = 110e-9 * 2.5 / 4.5e-6
    early = rig.duties(before=rig.starts()[0] + soft_start_s)
    assert 0.099 < min(early) <= max(early) <= 0.1
    assert rig.mean_current() == pytest.approx(0.3, rel=0.02)


def test_sc442_pins_stay_low_while_leftover_charge_stands_in_for_the_supply():
    rig = simulate("sc442-pico", "0.5s vin 0V; 0.5s on; 3s end", record=True)
    assert rig.starts() == rig.pulses() == []


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_on_at_zero_is_dark_and_a_later_brightness_soft_starts(board):
    rig = simulate(board, "0 on 0%; 1s end", record=True)
    assert (rig.state, rig.starts(), rig.circuit.led_charge) == ("on", [], 0)
    rig.play("1s brightness 70%; 2s end")
    assert rig.states[-2:] == ["starting", "on"]
    assert rig.circuit.lit
    assert rig.finish() == []


@pytest.mark.parametrize("board", [*PICO_BOARDS, "bd9470a-esp32"])
def test_off_during_a_start_and_on_during_a_shutdown_are_safe_at_any_moment(board):
    rig = Rig(board)
    for delay_s in (0.001, 0.004, 0.011, 0.023, 0.037, 0.07, 0.13, 0.26, 0.4):
        rig.bl.on(100)
        rig.run(delay_s)
        rig.bl.off()
        rig.run(delay_s)
    rig.bl.on()
    rig.run(1)
    assert (rig.state, rig.records, rig.finish()) == ("on", [], [])


def test_a_soft_start_divider_lengthens_the_wait():
    board = variant(
        "bd9470a-pico",
        'c_ss = "100n"',
        'c_ss = "1u"\nr_ss_top = "200k"\nr_ss_bottom = "470k"',
    )
    rig = simulate(board, "0 on; 1s end", "max", record=True)
    on_s = next(e["t"] for e in rig.events if e.get("state") == "on")
    assert 0.266 < on_s - rig.starts()[0] < 0.45  # the datasheet's example is typical
    assert rig.records == []


@pytest.mark.parametrize("board", PICO_BOARDS)
def test_a_glitch_of_one_sample_raises_nothing(board):
    rig = simulate(board, "0 on; 1.5s end")
    read_volts, read_pin = rig.harness.read_volts, rig.harness.read_pin
    for _ in range(5):
        rig.harness.read_volts = lambda *_: 0.0
        rig.harness.read_pin = lambda *where: not read_pin(*where)
        rig.run(0.002)
        rig.harness.read_volts, rig.harness.read_pin = read_volts, read_pin
        rig.run(0.2)
    rig.run(1.5)
    assert (rig.state, rig.records) == ("on", [])
    assert not any(event["kind"] == "warning" for event in rig.events)


@pytest.mark.parametrize("corner", CORNERS)
def test_a_dim_bd9486f_with_far_to_climb_starts_bright_enough_to_beat_fbmax(corner):
    board = variant("bd9486f-pico", 'c_out = "47u"', 'c_out = "330u"')
    rig = simulate(board, f"0 on {LOWEST}%; 3s end", corner, record=True)
    assert (rig.circuit.trips, rig.records, rig.circuit.lit) == ([], [], [1])
    assert rig.pulses()[-1][1] < 22e-6
