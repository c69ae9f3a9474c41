"""A generic driver and a pair of chips, where Python takes its real time."""

from itertools import pairwise

import pytest
from backlight_host.board import load_board
from board_edits import board_with
from rigs.emulator import Emulator
from rigs.families import TWO_SC442S

ON_A_PICO = {"mcu": "rp2040", "pins.enable": 14, "pins.pwm": [8], "pins.fail": 3}
ON_A_PICO |= {"taps.ovp.pin": 26, "taps.isense.pin": 27}


@pytest.mark.parametrize("order", ["pwm-first", "enable-first"])
def test_a_generic_driver_gets_its_stated_order_and_delays(uf2, order):
    delays = {"driver.start_delay": "40ms", "driver.stop_delay": "70ms"}
    rig = Emulator(uf2, board_with("generic-pico", {"driver.order": order} | delays))
    rig.run(1)  # its least time off counts from the boot
    rig.turn_on(50)
    rig.pico.execute("bl.off()")
    rig.wait_for("off")
    enable, pwm = rig.running(), rig.trace("pwm1")
    lead_s = enable.rises()[0] - pwm.rises()[0]
    lag_s = pwm.low_since_s() - enable.low_since_s()
    if order == "enable-first":
        lead_s, lag_s = -lead_s, -lag_s
    period_s = 1 / 180
    assert 0.040 <= lead_s < 0.070
    assert 0.070 - period_s <= lag_s < 0.100
    assert rig.finish() == []


def test_a_generic_driver_with_no_tap_keeps_its_least_time_off(uf2):
    rig = Emulator(uf2, load_board("generic-pico"))
    rig.turn_on(50)
    rig.pico.execute("bl.off()")
    rig.run(0.1)
    rig.turn_on(50)
    assert rig.running().rises()[1] - rig.running().falls()[0] >= 1
    assert (rig.log(), rig.finish()) == ([], [])


@pytest.mark.parametrize(
    ("board", "string"),
    [
        pytest.param(board_with("generic-esp32", ON_A_PICO), 1, id="generic"),
        pytest.param(board_with("sc442-pico", TWO_SC442S), 4, id="first of two"),
        pytest.param(board_with("sc442-pico", TWO_SC442S), 17, id="second of two"),
    ],
)
def test_a_rough_one_stays_lit_and_then_a_short_is_cut_within_10_ms(
    uf2, board, string, record_property, request
):
    rig = Emulator(uf2, board, rough_seed=200 + string)
    rig.turn_on(100)
    for call in ("brightness(0.01, 500)", "brightness(60)"):
        rig.run(1.2)
        rig.pico.execute(f"bl.{call}")
    rig.run(1.2)
    assert (rig.state(), rig.log(), len(rig.running().rises(0))) == ("on", [], 1)

    with rig.emergency():
        shorted_s = rig.now_s
        rig.inject("output-short", string)
        rig.run(0.5)
    delay_s = rig.running().low_since_s() - shorted_s
    name = f"short on a rough board, {request.node.callspec.id}"
    record_property(name, f"{delay_s * 1e3:.1f} ms")
    assert 0 < delay_s < 0.010
    (record,) = rig.log()
    chip = 1 + (string > 10) if board.chips == 2 else None
    assert (rig.state(), record["cause"], record["chip"]) == (
        "locked",
        "output-short",
        chip,
    )
    assert rig.finish() == []


def test_a_pair_takes_the_three_samples_that_cut_a_short_within_12_ms(
    uf2, record_property
):
    rig = Emulator(uf2, board_with("sc442-pico", TWO_SC442S))
    rig.turn_on(60)
    rig.run(2)
    readings_ms = rig.sample_times_ms()
    rig.run(2.2)
    # One sample reads both chips, and may confirm a reading.
    samples_ms = [b for a, b in pairwise(readings_ms) if b - a > 0.3]
    longest_ms = max(b - a for a, b in zip(samples_ms, samples_ms[3:], strict=False))
    record_property("three samples of a pair", f"{longest_ms:.1f} ms")
    assert longest_ms < 12
