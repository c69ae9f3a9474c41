"""The control loop, against hand calculations."""

from math import e, exp, inf, pi

import pytest
from backlight_host.sim.circuit import Roughness
from backlight_host.sim.circuit.curves import response

CHIPS = ["bd9470a", "bd9486f", "ncs29001", "sc442"]


def curve(start, slope, bend, trace, determinant):
    kind, *constants = response(trace, determinant)
    return kind(start, slope, bend, *constants)


def test_overdamped_curve_is_its_two_exponentials():
    difference = curve(0, 1, -3, -3, 2)  # exp(-t) - exp(-2t)
    assert difference.highest(10) == pytest.approx(1 / 4)
    assert difference.area(50) == pytest.approx(1 / 2)
    assert exp(-difference.leaves_s(-1, 3 / 16, 10)) == pytest.approx(3 / 4)
    assert difference.leaves_s(-1, 0.26, 10) == 10


def test_ringing_curve_is_a_dying_sine():
    sine = curve(0, 1, -2, -2, 2)  # exp(-t) sin(t)
    assert sine.highest(10) == pytest.approx(exp(-pi / 4) / 2**0.5)
    assert sine.area(50) == pytest.approx(1 / 2)
    assert sine.leaves_s(0, 1, 10) == pytest.approx(pi)


def test_curve_with_no_restoring_force_is_a_ramp():
    ramp = curve(1, 2, 0, -5, 0)
    assert (ramp.leaves_s(-inf, 7, 10), ramp.area(3)) == pytest.approx((3, 12))


@pytest.mark.parametrize("hertz", [1500, 3000])
def test_load_step_moves_vout_by_about_i_over_2_pi_f_c(bench, hertz):
    # Critically damped, the peak is 2 / e of that. One string is 120 mA.
    board = bench("bd9470a", exact_leds=True, rough=Roughness(crossover_hz=hertz))
    steady_v = board.start().vout
    step_v = 2 / e * 0.12 / (2 * pi * hertz * 100e-6)
    board.set_pwm(0b011111)
    assert max(board.trace(5e-3)) - steady_v == pytest.approx(step_v, rel=0.05)
    board.set_pwm(0b111111)
    assert steady_v - min(board.trace(5e-3)) == pytest.approx(step_v, rel=0.05)
    assert board.vout == pytest.approx(steady_v, abs=1e-3)


def test_large_load_step_outruns_the_amplifiers_100_ua(bench):
    board = bench("bd9470a", exact_leds=True, rough=Roughness(crossover_hz=600))
    steady_v = board.start().vout
    board.set_pwm(0b000111)
    assert max(board.trace(0.02)) - steady_v > 0.36 / (2 * pi * 600 * 100e-6)


@pytest.mark.parametrize(
    ("chip", "amps", "hertz", "farads"),
    [
        ("bd9470a", 0.72, 1000, 100e-6),
        ("bd9486f", 0.483, 1000, 47e-6),
        ("ncs29001", 0.2, 1000, 10e-6),
        ("sc442", 0.3, 2500, 22e-6),
    ],
)
def test_pwm_ripple_is_about_i_over_2_pi_f_c(bench, chip, amps, hertz, farads):
    board = bench(chip, rough=Roughness(crossover_hz=hertz, run_on=1)).start()
    assert 0.95 < board.ripple_v() / (amps / (2 * pi * hertz * farads)) < 1.3


@pytest.mark.parametrize("chip", CHIPS)
def test_plain_board_ripples_by_under_2_percent(bench, chip):
    board = bench(chip).start()
    assert 0.0005 < board.ripple_v() / board.vout < 0.02


def test_short_pulse_ripples_by_no_more_than_its_own_charge(bench):
    board = bench("bd9470a", rough=Roughness(crossover_hz=600, run_on=1)).start()
    board.dim(30e-6, 0.5)
    board.set_pwm(0b111111)
    volts = board.trace(30e-6)
    board.set_pwm(0)
    volts += board.trace(1e-3)
    assert max(volts) - min(volts) < 1.1 * 0.72 * 30e-6 / 100e-6


def test_stopped_inductor_empties_into_the_output(bench):
    board = bench("bd9486f", exact_leds=True, rough=Roughness(run_on=0)).start()
    lit_v = board.vout
    board.set_pwm(0)
    coulombs = 100e-6 * (0.483 * 40.5 / 24) ** 2 / 2 / 16.5
    assert board.vout - lit_v == pytest.approx(coulombs / 47e-6, rel=0.01)


def test_board_files_own_network_sets_the_crossover(bench):
    # Section 3.4 gives 2.77k for 9.5 kHz, before the 2.1 / 17.7 of the string.
    board = bench("bd9486f", parts={"r_fb": 2.77e3, "c_fb": 6e-9})
    assert board.compensation.crossover_hz == pytest.approx(9500 * 2.1 / 17.7, rel=0.05)


def test_fb_winds_up_in_a_soft_start_at_low_duty(bench):
    overshoots_v = []
    for high_s in (5e-3, 25e-6):
        board = bench("bd9486f", exact_leds=True, rough=Roughness(run_on=0))
        board.on()
        board.dim(high_s, 1)
        overshoots_v.append(board.vout_peak - 40.015)
    assert overshoots_v[0] < 0.02 < 0.2 < overshoots_v[1]


def test_sc442_rests_its_switch_100_mv_over_the_leds_need(bench):
    board = bench("sc442", exact_leds=True)
    board.on()
    board.advance(0.1)  # which uses up the soft start
    board.start()
    assert board.vout_peak == pytest.approx(32.8)
    assert board.vout == pytest.approx(32.7)


def test_ncs29001_comp_climbs_only_while_pwm_is_high(bench):
    board = bench("ncs29001")
    board.on()
    board.dim(0.5e-3, 0.095)  # 9.5 ms of 4 uA puts 0.81 V on 47 nF
    assert board.vout_peak == 47.5
    board.dim(0.5e-3, 0.02)
    assert board.vout_peak > 48


@pytest.mark.parametrize("chip", CHIPS)
def test_comp_keeps_its_level_through_a_dark_spell(bench, chip):
    board = bench(chip).start()
    amps = board.iled
    board.set_pwm(0)
    board.advance(0.02)
    board.set_pwm(0b111111)
    assert min(board.trace(5e-3, lambda board: board.iled)) > 0.85 * amps
