"""How long a start must hold before the panel is called on."""

from math import pi, sin

import pytest
from rigs.simulated import LOWEST, simulate, variant


def cooled_down(board):
    """In the pause after a trip, with its cause gone."""
    rig = simulate(board, "0 on; 1s inject overtemperature; 1s end", record=True)
    while rig.state != "retrying" and rig.now_s < 10:
        rig.run(0.05)
    rig.repair()
    return rig


def time_to_hold_s(rig):
    rig.run(5)
    assert (rig.state, len(rig.starts())) == ("on", 2)
    return rig.events[-1]["t"] - rig.starts()[1]


@pytest.mark.parametrize("kilohms", [62, 68, 75])
def test_a_bd9470a_is_on_soon_after_it_has_outlasted_its_slowest_latch(kilohms):
    board = variant("bd9470a-pico", 'r_rt = "75k"', f'r_rt = "{kilohms}k"')
    soft_start_s = 110e-9 * 3.88 / 1.4e-6
    slowest_clock_hz = 0.95 * 15e6 / (1.01 * kilohms)
    latched_s = soft_start_s + 2**18 / slowest_clock_hz
    assert latched_s < time_to_hold_s(cooled_down(board)) < latched_s + 0.35


def test_a_vout_that_never_settles_is_watched_for_longer_but_not_for_ever():
    rig = cooled_down("sc442-pico")
    while len(rig.starts()) < 2 and rig.now_s < 10:
        rig.run(0.05)
    read_volts = rig.harness.read_volts
    rig.harness.read_volts = lambda pin, ns: read_volts(pin, ns) * (
        1 + 0.02 * sin(2 * pi * ns / 0.3e9)
    )
    assert time_to_hold_s(rig) > time_to_hold_s(cooled_down("sc442-pico")) + 0.2


def test_a_dim_start_with_far_to_climb_is_not_on_until_vout_has_arrived():
    board = variant("sc442-pico", 'c_out = "22u"', 'c_out = "330u"')
    rig = simulate(board, f"0 on {LOWEST}%; 0.1s end")
    while rig.state != "on" and rig.now_s < 15:
        rig.run(0.05)
    # The manual's low_output limit, under which no string can be lit.
    assert (rig.state, rig.circuit.vout > 21.1) == ("on", True)
