"""The bundled board: 200 kHz, 483 mA in 2.1 ohm, OVP divider 16:1."""

from math import log

import pytest

FOUR_CLOCKS_S = 20e-6


@pytest.fixture
def running(bench):
    return bench("bd9486f").start()


@pytest.mark.parametrize(
    ("corner", "adim_v", "isense_v"),
    [
        ("typ", 0.7, 0.233),
        ("typ", 2.0, 0.667),
        ("typ", 3.3, 1.015),
        ("min", 0.7, 0.225),
        ("max", 3.0, 1.012),
        ("max", 3.3, 1.040),
    ],
)
def test_isense_is_a_third_of_adim_up_to_its_clamp(bench, corner, adim_v, isense_v):
    board = bench("bd9486f", corner)
    board.set_analog(adim_v)
    board.start()
    assert board.tap_volts("isense") == pytest.approx(isense_v / 2, abs=0.001)


def test_adim_is_tied_high_without_an_analog_section(bench):
    assert bench("bd9486f", analog=None).start().iled == pytest.approx(1.015 / 2.1)


def test_adim_follows_the_boards_rc(running):
    running.set_analog(0.3)
    running.advance(0.0106)  # one time constant, and the loop's lag: 0.3 V + 3.0 V / e
    assert running.iled == pytest.approx(1.404 / 3 / 2.1, rel=0.03)


def test_datasheet_example_peaks_near_1_13_amps(running):
    assert running.inductor_peak_current == pytest.approx(1.129, rel=0.06)


def test_soft_start_waits_for_pwm_and_masks_fbmax(bench):
    board = bench("bd9486f")
    board.inject("overload")
    board.on()
    board.advance(1)
    assert board.vout_peak == 23.5
    board.start(1)
    assert board.trips == [(pytest.approx(1 + 0.123 + 0.470, abs=2e-3), "fbmax")]


@pytest.mark.parametrize(
    ("corner", "cp_s"),
    [("min", 423e-9 * 2.85 / 3.3e-6), ("typ", 0.47), ("max", 517e-9 * 3.15 / 2.7e-6)],
)
def test_fbmax_latches_when_cp_is_full_whatever_pwm_does(bench, corner, cp_s):
    board = bench("bd9486f", corner).start()
    board.inject("overload")
    board.advance(2e-3)
    board.set_pwm(0)
    board.advance(1)
    assert board.trips == [(pytest.approx(0.5 + cp_s, abs=2e-3), "fbmax")]
    assert not board.fail_high


@pytest.mark.parametrize(("high_s", "seen"), [(19e-6, False), (21e-6, True)])
def test_pulses_under_four_clocks_hide_fbmax(running, high_s, seen):
    running.pulse(high_s)
    running.inject("overload")
    running.dim(high_s, 1)
    assert (running.tripped == ["fbmax"]) == seen


def test_fbmax_is_forgotten_if_the_current_returns(running):
    for _ in range(3):
        running.inject("overload")
        running.advance(0.4)
        running.repair()
        running.advance(0.01)
    assert not running.trips


@pytest.mark.parametrize(
    ("corner", "trip_v"),
    [
        ("min", 2.88 * (1 + 148.5 / 10.1)),
        ("typ", 48),
        ("max", 3.12 * (1 + 151.5 / 9.9)),
    ],
)
def test_open_string_latches_at_the_ovp_level(bench, corner, trip_v):
    board = bench("bd9486f", corner).start()
    board.inject("led-open")
    board.advance(2e-3)
    assert (board.vout_peak, board.tripped) == (
        pytest.approx(trip_v, rel=1e-4),
        ["ovp"],
    )
    assert not board.fail_high


def test_ovp_latches_four_clocks_after_its_level(running):
    running.inject("led-open")
    running.time_until(lambda: running.vout_peak > 47.999, step_s=1e-6)
    latch_s = running.time_until(lambda: not running.fail_high, step_s=1e-6)
    assert latch_s == pytest.approx(FOUR_CLOCKS_S, abs=2e-6)


@pytest.mark.parametrize(("to_pin_v", "latches"), [(2.85, True), (2.75, False)])
def test_ovp_is_released_only_under_2_8_volts(bench, to_pin_v, latches):
    # A 10 mohm short for this long takes 47 uF from 48 V down to the level.
    short_s = 0.47e-6 * log(3 / to_pin_v)
    board = bench("bd9486f").start()
    board.inject("led-open")
    board.time_until(lambda: board.vout_peak > 47.999, step_s=1e-6)
    board.inject("output-short")
    board.advance(short_s)
    board.repair()
    assert board.tap_volts("ovp") == pytest.approx(to_pin_v, abs=0.01)
    board.advance(1e-3)
    assert (board.tripped == ["ovp"]) == latches


@pytest.mark.parametrize(("shorted", "latches"), [(3, False), (5, True)])
def test_isense_over_3_volts_latches_in_four_clocks(running, shorted, latches):
    # 3 LEDs: 0.48 A + 9.75 V / 13.8 ohm, so 2.5 V. 5 LEDs: 4.1 V.
    running.inject("led-short", count=shorted)
    running.advance(5e-6)
    running.set_pwm(0)
    assert (running.iled > 0) == latches  # DIMOUT is forced high meanwhile
    running.advance(0.1)
    expected = [(pytest.approx(0.5 + FOUR_CLOCKS_S), "led-ocp")] if latches else []
    assert (running.trips, running.fail_high) == (expected, not latches)


@pytest.mark.parametrize(("r_cs", "latches"), [(0.028, False), (0.030, True)])
def test_cs_over_1_volt_latches_in_four_clocks(bench, r_cs, latches):
    board = bench("bd9486f", parts={"r_cs": r_cs}).start()
    board.inject("switch-short")  # 24 V / 0.7 ohm = 34.3 A
    board.advance(0.1)
    expected = [(pytest.approx(0.5 + FOUR_CLOCKS_S), "ocp-latch")] if latches else []
    assert board.trips == expected


def test_cs_limits_each_pulse_and_leaves_rt_high(bench):
    board = bench("bd9486f", parts={"r_cs": 0.5}).start(0.3)
    assert board.inductor_peak_current == pytest.approx(0.8, rel=0.01)
    assert (board.fail_high, board.trips) == (True, [])


def test_rt_short_stops_everything_until_it_is_released(running):
    running.inject("rt-short")
    assert (running.iled, running.fail_high) == (0, False)
    running.advance(1)
    running.repair()
    assert running.time_until(lambda: running.iled > 0.48) < 0.003  # SS was kept


@pytest.mark.parametrize(("vin", "high"), [(15, True), (6, True), (0, False)])
def test_rt_stays_high_in_uvlo(running, vin, high):
    running.set_vin(vin)
    assert running.fail_high == high


def test_rt_falls_when_reg50_has_run_down(bench):
    board = bench("bd9486f")
    assert not board.fail_high
    board.start().off()
    assert board.time_until(lambda: not board.fail_high) == pytest.approx(
        0.54, abs=2e-3
    )


def test_stb_low_clears_a_latch(running):
    running.inject("led-open")
    running.advance(0.1)
    running.repair()
    running.advance(1)
    assert not running.lit
    running.off()
    assert running.start().lit == [1]


def test_vout_is_held_while_pwm_is_low(running):
    lit_v = running.vout
    running.set_pwm(0)
    running.advance(10)
    assert running.vout == pytest.approx(lit_v)
