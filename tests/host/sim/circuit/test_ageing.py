"""`led-ageing`, against hand calculations from the bundled board files."""

from math import inf, nan

import pytest
from backlight_host.sim.circuit import Ageing

# LEDs in a string, times their voltage.
STRING_V = {
    "bd9470a": 12 * 3.3,
    "bd9486f": 12 * 3.25,
    "ncs29001": 40 * 3.2,
    "sc442": 10 * 3.2,
}


@pytest.mark.parametrize("chip", STRING_V)
def test_vout_rises_evenly_at_the_same_current_and_then_stays(bench, chip):
    board = bench(chip, exact_leds=True).start()
    new_v, new_a = board.vout, board.iled
    board.inject("led-ageing")
    for seconds, rise in ((20, 0.05), (20, 0.10), (20, 0.15), (600, 0.15)):
        board.advance(seconds + 0.01)
        assert board.vout - new_v == pytest.approx(rise * STRING_V[chip], rel=0.005)
        assert board.iled == pytest.approx(new_a, rel=0.005)
    assert board.tripped == []


@pytest.mark.parametrize(("seconds", "share"), [(0, 1), (1e-15, 1), (600, 0.5)])
def test_rise_and_time_can_be_chosen_and_run_in_the_dark(bench, seconds, share):
    new_v = bench("bd9486f", exact_leds=True).start().vout
    board = bench("bd9486f", exact_leds=True)
    board.inject("led-ageing", ageing=Ageing(0.08, seconds))
    board.advance(300)
    assert board.start().vout - new_v == pytest.approx(share * 0.08 * 39, rel=0.005)


def test_ovp_acts_when_the_leds_need_more_than_it_allows(bench):
    board = bench("bd9486f", exact_leds=True).start()
    board.inject("led-ageing", ageing=Ageing(0.3, 30))
    board.advance(30)
    # OVP is at 3 V x 160k / 10k, the sense resistor takes 1.015 V, and 1 % is 0.39 V.
    expected_s = 0.5 + (48 - 1.015 - 39) / 0.39
    assert board.trip_time("ovp") == pytest.approx(expected_s, abs=0.1)


def test_second_injection_goes_on_from_the_first_and_repair_undoes_both(bench):
    board = bench("bd9486f", exact_leds=True).start()
    new_v = board.vout
    board.inject("led-ageing")
    board.advance(20.01)
    board.inject("led-ageing", ageing=Ageing(0.04, 40))
    board.advance(20.01)
    assert board.vout - new_v == pytest.approx((0.05 + 0.02) * 39, rel=0.005)
    board.repair()
    board.advance(60)
    assert (board.vout, board.faulted) == (pytest.approx(new_v, abs=0.01), False)


def test_heat_and_shorted_leds_add_to_it(bench):
    board = bench("bd9486f", exact_leds=True).start()
    board.inject("led-ageing", ageing=Ageing(0.1, 10))
    board.inject("led-short")
    board.set_temperature(75)
    board.advance(61)
    led_v = 3.25 * 1.1 + 50 * board.board.leds.tempco
    assert board.vout == pytest.approx(11 * led_v + 1.015, abs=0.02)


@pytest.mark.parametrize(
    "ageing", [(0, 1), (-0.1, 1), (15, 1), (nan, 1), (0.1, -1), (0.1, inf), (0.1, nan)]
)
def test_impossible_ageing_is_refused_with_a_cure(bench, ageing):
    board = bench("sc442")
    with pytest.raises(ValueError, match=r"the (rise|time) is .*\. Use "):
        board.inject("led-ageing", ageing=Ageing(*ageing))
    assert not board.faulted
