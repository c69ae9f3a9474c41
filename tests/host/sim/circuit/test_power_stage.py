"""The converter, the LEDs and the taps, against hand calculations."""

import random

import pytest
from backlight_host.board.model import Tap, Taps
from backlight_host.sim.circuit import injectable_faults
from backlight_host.sim.circuit.boost import Boost

CHIPS = ["bd9470a", "bd9486f", "ncs29001", "sc442"]


def test_continuous_mode_carries_the_peak_less_half_the_ripple():
    # 24 V to 40.5 V: ripple 1.040 A, mean 1.480 A, 23.78 V after the feed.
    boost = Boost(47e-6, 200e3, 0.95, 3)
    assert boost.output_a(24, 40, 2.0) == pytest.approx(1.480 * 23.78 / 40.5, rel=1e-3)
    assert boost.peak_a(24, 40, 0.869) == pytest.approx(2.0, rel=1e-3)


def test_discontinuous_mode_delivers_the_inductors_energy():
    boost = Boost(100e-6, 200e3, 0.95, 3)
    assert boost.output_a(48, 127.5, 1.0) == pytest.approx(100e-6 * 200e3 / 2 / 80)


def test_maximum_duty_limits_the_step_up():
    boost = Boost(10e-6, 800e3, 0.9, 3)
    assert boost.output_a(4.5, 42, 3) > 0.2
    assert boost.output_a(4.5, 46, 3) == pytest.approx(
        (4.5 * 0.9 / 8) ** 2 * 8 / 2 / 42
    )


def test_output_rests_a_diode_drop_under_vin(bench):
    board = bench("bd9470a")
    board.advance(100)
    assert (board.vout, board.iled, board.lit) == (pytest.approx(23.5, abs=1e-3), 0, [])


def test_open_string_charges_the_output_at_the_current_limit(bench):
    board = bench("bd9486f", exact_leds=True).start()
    board.inject("led-open")
    board.advance(0.01)
    # At 44 V: 1.667 A less half of 0.553 A, times 23.8 V / 44.5 V, is 0.743 A.
    rise_s = 47e-6 * (48 - 40.015) / 0.743
    assert board.trip_time("ovp") - 0.5 - 20e-6 == pytest.approx(rise_s, rel=0.02)


def test_leds_lose_2_mv_a_degree_over_a_minute(bench):
    board = bench("ncs29001").start()
    cold_v = board.vout
    board.set_temperature(85)
    board.advance(30)
    assert cold_v - board.vout == pytest.approx(40 * 0.002 * 30, rel=0.01)
    board.advance(60)
    assert cold_v - board.vout == pytest.approx(40 * 0.002 * 60)


def test_led_voltage_falls_by_its_slope_and_then_faster(bench):
    board = bench("bd9486f", exact_leds=True)
    volts = {}
    for adim_v in (1.5, 0.2):
        board.set_analog(adim_v)
        volts[adim_v] = board.start().vout - adim_v / 3
    assert volts[1.5] == pytest.approx(39 - 15.6 * (1.015 - 0.5) / 2.1)
    assert volts[0.2] < 39 - 15.6 * (1.015 - 0.067) / 2.1 - 1


@pytest.mark.parametrize(
    ("corner", "low", "high"),
    [("min", 0.93, 0.94), ("typ", 0.99, 1.01), ("max", 1.06, 1.07)],
)
def test_seeds_repeat_and_stay_inside_the_led_tolerance(bench, corner, low, high):
    def string_volts(seed):
        board = bench("ncs29001", corner, seed).start()
        return board.vout - 2 * board.tap_volts("isense") - 52 * (board.iled - 0.1996)

    volts = [string_volts(seed) for seed in range(12)]
    assert all(low * 128 - 0.01 < each < high * 128 + 0.01 for each in volts)
    assert len(set(volts)) > 1
    assert string_volts(3) == volts[3]


def test_resistive_tap_raises_the_trip_voltage(bench):
    board = bench("bd9486f", taps=Taps(ovp=Tap(pin=26, top=45e3, bottom=45e3))).start()
    board.inject("led-open")
    board.advance(1e-3)
    assert board.vout_peak == pytest.approx(3 * (1 + 150 / 9))
    assert board.tap_volts("ovp") == pytest.approx(1.5, rel=1e-3)


@pytest.mark.parametrize(
    ("chip", "volts"), [("sc442", 12 * 0.1), ("bd9470a", 24 * 27.86 / 197.86 * 0.1)]
)
def test_uvlo_tap_hangs_on_the_pin_or_else_on_vin(bench, chip, volts):
    board = bench(chip, taps=Taps(uvlo=Tap(pin=26, top=351e3, bottom=39e3)))
    assert board.tap_volts("uvlo") == pytest.approx(volts, rel=1e-3)


def test_unknown_corner_is_refused(bench):
    with pytest.raises(ValueError, match="Use min, typ or max"):
        bench("sc442", "worst")


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("seed", range(8))
def test_outcome_does_not_depend_on_how_time_is_cut_up(bench, chip, seed):
    dice = random.Random(seed)
    corner = dice.choice(["min", "typ", "max"])
    whole, cut = (bench(chip, corner, seed, rough=seed % 2 == 1) for _ in range(2))
    actions = [
        *[("inject", name) for name in injectable_faults(whole.board)],
        *[("set_pwm", pins) for pins in (0, 0, 1, 6, 63, 63, 63)] * 5,
        *[
            ("set_vin", share * whole.board.supply.vin)
            for share in (0, 0.5, 1, 1, 1, 2.5)
        ],
        *[("set_analog", volts) for volts in (0, 0.2, 3.3)],
        *[("repair",), ("on",), ("on",), ("off",)] * 5,
    ]
    for _ in range(150):
        action, *arguments = dice.choice(actions)
        span_s = 10 ** dice.uniform(-6, 0)
        for board, pieces in ((whole, 1), (cut, 7)):
            getattr(board, action)(*arguments)
            for _ in range(pieces):
                board.advance(span_s / pieces)
        assert cut.vout == pytest.approx(whole.vout, abs=1e-3)
        assert cut.led_charge == pytest.approx(whole.led_charge, rel=1e-4, abs=1e-9)
        assert (cut.fail_high, cut.tripped) == (whole.fail_high, whole.tripped)
