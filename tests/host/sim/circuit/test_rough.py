"""Rough boards: each effect is there, the draws span it, and all of them are sound."""

import random
from dataclasses import fields, replace
from functools import cache

import pytest
from backlight_host.board import load_board
from backlight_host.board.model import Leds, Supply, Tap, Taps
from backlight_host.errors import InputError
from backlight_host.sim.circuit import Circuit, Roughness

# The shortest legal pulse.
CHIPS = {"bd9470a": 30e-6, "bd9486f": 21.3e-6, "ncs29001": 150e-6, "sc442": 20e-6}
RANGES = {
    "crossover_hz": (600, 3000),
    "run_on": (0.5, 1),
    "overshoot": (0, 0.1),
    "overshoot_s": (0.1, 0.3),
    "source_mode_v": (0, 2),
    "ground_v": (-0.05, 0.05),
    "reference_step": (0, 0.02),
    "reference_drift": (0, 0.02),
    "reference_dip": (0, 0.03),
    "led_error": (-0.12, 0.12),
    "c_out_share": (0.6, 1.1),
    "vin_offset": (-0.1, 0.1),
    "vin_ripple": (0, 0.05),
    "vin_rise_s": (0, 1),
}
SINK_SOURCE = {"r_ss_top": 200e3, "r_ss_bottom": 470e3, "c_ss": 1e-6}
VIN_TAP = Taps(uvlo=Tap(pin=26, top=90e3, bottom=10e3))


@cache
def draws(chip):
    board = load_board(f"{chip}-pico")
    return [Circuit(board, seed=seed, rough=True).roughness for seed in range(150)]


def span(values):
    return min(values), max(values)


def ovp_tap(board):
    return board.tap_volts("ovp")


def test_healthy_draws_reach_both_ends_of_every_range():
    assert {field.name for field in fields(Roughness)} == {
        *RANGES,
        "string_errors",
        "habits",
    }
    for name, ends in RANGES.items():
        values = [getattr(draw, name) for draw in draws("bd9470a")]
        assert span(values) == pytest.approx(ends), name
    errors = [error for draw in draws("bd9470a") for error in draw.string_errors]
    assert span(errors) == (-0.05, 0.05)


@pytest.mark.parametrize(
    ("chip", "hertz"),
    [("sc442", (2500, 8000)), ("bd9486f", (500, 3000)), ("ncs29001", (400, 2000))],
)
def test_each_chip_has_its_own_range_of_crossover(chip, hertz):
    assert span([draw.crossover_hz for draw in draws(chip)]) == pytest.approx(hertz)


@pytest.mark.parametrize("chip", ["bd9470a", "bd9486f", "ncs29001"])
def test_drawn_ripple_runs_from_about_1_to_7_percent(bench, chip):
    shares = []
    for draw in draws(chip)[:60]:
        board = bench(chip, rough=replace(draw, vin_rise_s=0, overshoot=0)).start()
        shares.append(board.ripple_v() / board.start(0.05).vout)
    assert min(shares) < 0.012 < 0.06 < max(shares) < 0.075


def test_seed_repeats_its_draw_and_a_plain_board_has_none(bench):
    assert bench("sc442", seed=3, rough=True).roughness == draws("sc442")[3]
    assert len(set(draws("sc442"))) == 150
    assert bench("sc442").roughness is None


def test_description_is_one_line_of_the_effects_present():
    draw = Roughness(crossover_hz=600, ground_v=0.05, led_error=-0.12)
    assert draw.describe() == "crossover 0.60 kHz, ground +50 mV, LEDs -12.0 %"


@pytest.mark.parametrize("chip", CHIPS)
def test_overshoot_reaches_10_percent_and_is_gone_in_300_ms(bench, chip):
    steady_v = bench(chip).start().vout
    board = bench(chip, rough=Roughness(overshoot=0.1)).start(0)
    for _ in range(2):
        board.time_until(lambda: board.vout > steady_v)
        assert max(board.trace(0.3)) == pytest.approx(1.1 * steady_v, rel=0.005)
        assert (board.vout, board.trips) == (pytest.approx(steady_v, rel=1e-3), [])
        board.off()
        board.advance(1)
        board.on()


@pytest.mark.parametrize(("parts", "lift_v"), [({}, 2), (SINK_SOURCE, 0)])
def test_source_mode_lifts_vout_only_while_scanning(bench, parts, lift_v):
    board = bench("bd9470a", parts=parts, rough=Roughness(source_mode_v=2))
    steady_v = board.start().vout
    board.scan(board.period_s / 2, 0.5)
    assert board.vout - steady_v == pytest.approx(lift_v, abs=0.05)
    board.dim(board.period_s / 2, 0.2)
    assert board.start(2e-3).vout == pytest.approx(steady_v, abs=0.05)


def test_ground_shift_follows_the_input_current_on_every_tap(bench):
    plain, board = bench("bd9486f"), bench("bd9486f", rough=Roughness(ground_v=0.05))

    def shifts_v():
        return [
            board.tap_volts(tap) - plain.tap_volts(tap) for tap in ("ovp", "isense")
        ]

    assert shifts_v() == [0, 0]
    # Half the current, into 35.6 V instead of 40 V, is 44 % of the input current.
    for adim_v, shift_v in ((3.3, 0.05), (1.52, 0.022)):
        for each in (plain, board):
            each.set_analog(adim_v)
            each.start()
        assert shifts_v() == pytest.approx([shift_v] * 2, abs=1e-3)
    for each in (plain, board):
        each.set_pwm(0)
        each.advance(1e-3)
    assert shifts_v() == [0, 0]


@pytest.mark.parametrize("effect", ["reference_step", "reference_drift"])
def test_reference_wanders_by_2_percent_on_all_taps_alike(bench, effect):
    plain = bench("bd9486f").start()
    board = bench("bd9486f", rough=Roughness(**{effect: 0.02})).start()

    def shares(board):
        return [
            plain.tap_volts(tap) / board.tap_volts(tap) for tap in ("ovp", "isense")
        ]

    ovp, isense = zip(*board.trace(60, shares), strict=True)
    assert span(ovp) == pytest.approx((0.98, 1.02), abs=1e-3)
    assert ovp == pytest.approx(isense)


def test_reference_dips_for_5_ms_ten_times_a_second(bench):
    board = bench("sc442", rough=Roughness(reference_dip=0.03))
    volts = board.trace(1, ovp_tap, samples=2000)
    assert max(volts) / min(volts) == pytest.approx(1 / 0.97)
    assert sum(each > 1.01 * min(volts) for each in volts) == 100


@pytest.mark.parametrize("error", [-0.12, 0.12])
def test_leds_are_taller_or_shorter_than_the_board_file_says(bench, error):
    board = bench("ncs29001", exact_leds=True, rough=Roughness(led_error=error))
    assert board.start().vout == pytest.approx(128 * (1 + error) + 1, abs=0.01)


def test_each_string_has_its_own_voltage(bench):
    draw = Roughness(string_errors=(0.05, -0.05))
    board = bench("bd9470a", exact_leds=True, rough=draw).start()
    for pins, share in ((0b001, 1.05), (0b010, 0.95), (0b100, 1)):
        board.set_pwm(pins)
        board.advance(0.2)
        assert board.vout == pytest.approx(39.6 * share + 0.415, abs=0.01)


def test_small_output_capacitor_bleeds_away_sooner(bench):
    board = bench("sc442", rough=Roughness(c_out_share=0.6)).start()
    lit_v = board.vout
    board.off()
    board.advance(259e3 * 0.6 * 22e-6 / 2)
    assert board.vout == pytest.approx(lit_v * 0.6065, rel=1e-3)


def test_vin_rises_to_its_offset_and_ripples_at_100_hz(bench):
    draw = Roughness(vin_offset=-0.1, vin_ripple=0.05, vin_rise_s=1)
    board = bench("sc442", taps=VIN_TAP, rough=draw)
    assert (board.vin, board.vout, board.supply_present) == (0, 0, False)
    board.advance(0.5)
    assert board.vin == pytest.approx(5.4, rel=0.04)
    board.advance(0.5)
    for nominal_v in (6, 12):
        board.set_vin(nominal_v)
        volts = board.trace(0.01, lambda board: 10 * board.tap_volts("uvlo"), 4)
        assert volts == pytest.approx([0.9 * nominal_v * k for k in (1, 1.05, 1, 0.95)])


def test_uvlo_sees_the_troughs_of_the_ripple(bench):
    board = bench("bd9470a", rough=Roughness(vin_ripple=0.05)).start()
    board.set_vin(18.5)  # it stops at 18 V
    assert board.tripped == ["uvlo"]


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"leds": Leds(strings=6, per_string=20, vf="3.3V")}, "current limit|OVP"),
        ({"leds": Leds(strings=6, per_string=5, vf="3.3V")}, "supply alone"),
        ({"supply": Supply(vin="15V")}, "UVLO"),
    ],
)
def test_board_that_is_never_healthy_is_refused_with_the_cause(bench, sections, cause):
    with pytest.raises(InputError, match=cause):
        bench("bd9470a", rough=True, **sections)


@pytest.mark.parametrize("corner", ["min", "typ", "max"])
@pytest.mark.parametrize("chip", CHIPS)
def test_rough_board_stays_lit_and_never_trips_its_chip(bench, chip, corner):
    for seed in range(6):
        board, dice = bench(chip, corner, seed, rough=True), random.Random(seed)
        shortest_s, period_s = CHIPS[chip], board.period_s
        highs_s = [shortest_s, 0.05 * period_s, 0.5 * period_s, period_s]
        dice.shuffle(highs_s)
        board.advance(1)
        board.on()
        board.dim(highs_s[0], 2 if highs_s[0] == shortest_s else 0.5)
        for high_s in highs_s:
            board.dim(high_s, 0.2)
            if chip == "bd9470a":
                board.scan(0.9 * high_s + 3e-6, 0.2)
            lit = len(board.lit)
            assert (board.trips, lit) == ([], board.board.leds.strings), seed
        for step in range(100):
            board.pulse(period_s * (shortest_s / period_s) ** abs(step / 50 - 1))
        assert not board.trips, seed
