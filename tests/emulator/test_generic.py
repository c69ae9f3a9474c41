"""A generic driver, where Python takes its real time."""

import pytest
from backlight_host.board import load_board
from board_edits import board_with
from rigs.emulator import Emulator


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
