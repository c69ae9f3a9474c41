"""Sums that take in the parts around a chip, and the wiring that `check` can see."""

from math import log

import pytest
from backlight_host import bundled
from backlight_host.audit.chips import profile_for
from backlight_host.board import load_board, parse_board
from backlight_host.design import review
from backlight_host.design.propose import propose
from backlight_host.design.request import read_request
from backlight_host.errors import InputError
from board_edits import board_with, refusals, reviewed
from rigs.simulated import LOWEST, simulate

LSP = {"parts.r_lsp_top": "38k3", "parts.r_lsp_bottom": "10k", "parts.c_reg": "1u"}
NO_LSP = LSP | {"parts.r_lsp_top": None, "parts.r_lsp_bottom": None}
IOSET = {"parts.r_ioset_control": "5k6", "parts.v_ioset": "0.62V"}
IOSET |= {"analog": {"pin": 10, "r": "10k", "c": "1u"}}


def shutdown_s(ohms, from_v, to_v, own_a, farads=1e-6):
    return ohms * farads * log((from_v + own_a * ohms) / (to_v + own_a * ohms))


@pytest.mark.parametrize(
    ("name", "changes", "ohms", "volts"),
    [
        ("bd9470a-pico", LSP, 48.3e3, (5.8, 2.4, 5.87, 2.1)),
        (
            "bd9470a-pico",
            NO_LSP | {"parts.r_reg_load": "10k"},
            10e3,
            (5.8, 2.4, 5.87, 2.1),
        ),
        # SS is pulled low, so the bottom of its divider carries nothing.
        (
            "bd9470a-pico",
            NO_LSP | {"parts.r_ss_top": "200k", "parts.r_ss_bottom": "470k"},
            200e3,
            (5.8, 2.4, 5.87, 2.1),
        ),
        (
            "bd9486f-pico",
            {"parts.c_reg": "1u", "parts.r_reg_load": "50k"},
            50e3,
            (5.0, 2.3, 5.06, 2.0),
        ),
    ],
)
def test_a_load_on_the_regulator_shortens_the_shutdown_on_all_four_sides(
    name, changes, ohms, volts
):
    board = board_with(name, changes)
    usual_s = shutdown_s(ohms, *volts[:2], 5e-6)
    longest_s = shutdown_s(1.01 * ohms, *volts[2:], 3e-6, 1.1e-6)
    rig = simulate(board, "0 on 5%; 4s off; 4.005s end", record=True)
    while rig.supervisor.state_name() != "off":
        rig.run(0.01)
    lit_ns = max(t_ns for t_ns, _, amps, _ in rig.recording.samples if amps > 0)
    period_s = 1 / board.dimming.frequency
    assert review(board).derived["shutdown_time"] == pytest.approx(usual_s, rel=1e-3)
    assert profile_for(board).drain_s == pytest.approx(longest_s, rel=0.01)
    assert rig.chip.drain_ms / 1000 == pytest.approx(longest_s, abs=0.002)
    assert lit_ns / 1e9 - rig.stops()[0] == pytest.approx(usual_s, abs=period_s)
    assert rig.finish() == []


def test_the_sc442s_least_current_counts_the_filters_resistor():
    """IOSET sources 500 µA, less (3.2 - 0.62) V over 15.6 kΩ, which is 165 µA."""
    board = board_with("sc442-pico", IOSET | {"dimming.mode": "analog"})
    rig = simulate(board, f"0 on {LOWEST}%; 2s end")
    least = rig.supervisor.drive.outputs.plan.curve.least_current / 8192
    assert least == pytest.approx(335 / 500, abs=0.002)
    assert rig.mean_current() == pytest.approx(10 * 0.0201, rel=0.01)
    assert review(board).derived["least_led_current"] == pytest.approx(0.02, abs=5e-4)


@pytest.mark.parametrize("name", bundled.board_names())
def test_no_bundled_board_has_a_warning(name):
    assert review(load_board(name)).findings == []


@pytest.mark.parametrize(
    ("name", "changes", "key", "words"),
    [
        ("bd9470a-pico", LSP, "parts.c_reg", "over the 40 ms shutdown time"),
        (
            "bd9470a-pico",
            {"parts.r_lsp_top": "53k", "parts.r_lsp_bottom": "5k"},
            "parts.r_lsp_top",
            "one open string can latch off the healthy ones",
        ),
        (
            "sc442-pico",
            {"leds.strings": 6, "parts.r_scp": None},
            "parts.r_scp",
            "4 are unused",
        ),
        ("sc442-pico", {"parts.c_ovp": "10n"}, "parts.c_ovp", "absolute maximum"),
        (
            "bd9486f-pico",
            {"parts.r_uvlo_top": None, "parts.r_uvlo_bottom": None},
            "parts.r_uvlo_top",
            "rated 20 V",
        ),
        (
            "ncs29001-pico",
            {"parts.r_stby_pull": None},
            "parts.r_stby_pull",
            "unpowered",
        ),
    ],
)
def test_what_an_older_board_file_may_have_is_only_a_warning(name, changes, key, words):
    verdict = reviewed(name, changes)
    assert verdict.errors == []
    assert any(each.key == key and words in each.message for each in verdict.findings)


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("sc442-pico", {"leds.strings": 6}, "4 are unused. Tie their IO pins to VIN"),
        ("bd9470a-pico", {"leds.strings": 4, "pins.pwm": [2]}, "Ground their PWM pins"),
        ("sc442-pico", {"pins.sync": 4}, "locks only from 1.1 to 1.3"),
        ("sc442-pico", {}, "on a wire of its own"),
        ("generic-pico", {"driver.min_pulse": None}, "100 us (driver.min_pulse)"),
    ],
)
def test_wiring_that_no_key_shows_is_a_note(name, changes, words):
    assert any(words in note for note in reviewed(name, changes).notes)


def test_a_limit_broken_at_an_end_of_the_supplys_range_is_an_error():
    (error,) = reviewed("sc442-pico", {"supply.vin_max": "22V"}).errors
    assert error.key == "supply.vin_max"
    assert "is 22 V, over the 21 V that the SC442 allows" in error.message


@pytest.mark.parametrize(
    ("typed", "ohms"),
    [
        ("3R3||3R0", 3.3 * 3 / 6.3),
        ("1 + 2R2 || 2R2", 2.1),
        ("4R7 // 4R7 // 4R7", 4.7 / 3),
        ("1e+0 + 500m", 1.5),
    ],
)
def test_resistors_in_parallel_and_in_series(typed, ohms):
    board = board_with("bd9486f-pico", {"parts.r_sense": typed})
    assert board.parts["r_sense"] == pytest.approx(ohms)


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("bd9486f-pico", {"parts.r_sense": "3R3 ||"}, "lacks a resistor"),
        ("bd9486f-pico", {"parts.r_sense": "3R3 | 3R0"}, "has one bar"),
        ("bd9486f-pico", {"parts.r_sense": "3R3 + 1uF"}, "has 1uF, which is in F"),
        ("bd9486f-pico", {"parts.r_sense": "(1 + 1) || 2"}, "has brackets"),
        ("bd9486f-pico", {"parts.v_adim": "2V"}, "which [analog] would drive"),
        ("bd9486f-pico", {"leds.strings": 2}, "leds.parallel"),
        ("bd9486f-pico", {"chips": 2}, "only for the SC442"),
        ("bd9486f-pico", {"driver.min_off": "1s"}, 'only for chip = "generic"'),
        ("bd9486f-pico", {"pins.enable": None}, "pins.enable is missing"),
        ("bd9486f-pico", {"leds": None}, "leds is missing"),
        ("bd9470a-pico", {"leds.sinks_per_string": 2}, "tied together"),
        (
            "bd9470a-pico",
            {"pins.pwm": [2, 2, 2, 4, 4, 4], "scan.groups": [[1, 2], [3, 4, 5, 6]]},
            "strings 1 and 3 share GP2",
        ),
        ("sc442-pico", {"leds.sinks_per_string": 2}, "takes 20 channels"),
        ("sc442-pico", {"leds.strings": 12}, "set chips = 2"),
        ("sc442-pico", {"chips": 2}, "taps.ovp2 is missing"),
        ("sc442-pico", {"supply.vin_min": "15V"}, "is over supply.vin"),
        ("generic-pico", {"driver.order": "first"}, "pwm-first"),
        ("generic-pico", {"driver.max_frequency": "150Hz"}, "Use 40 Hz to 150 Hz"),
        ("generic-pico", {"driver.min_pulse": "4ms"}, "125 Hz or less"),
        ("generic-pico", {"driver.rests_at_vin": True}, "needs [supply]"),
        (
            "generic-pico",
            {"analog": {"pin": 10, "r": "10k", "c": "1u"}},
            "no guess at it",
        ),
        ("generic-esp32", {"leds": None}, "needs [leds]"),
        ("generic-esp32", {"driver.current": None}, "needs driver.current"),
        ("generic-esp32", {"driver.ovp": "3V"}, "not that of its OVP pin"),
        ("generic-esp32", {"taps.ovp.top": "100k"}, "Use a `bottom` of"),
    ],
)
def test_a_circuit_that_cannot_be_is_refused_with_its_cure(name, changes, words):
    assert any(words in problem for problem in refusals(name, changes))


def proposed(chip, **typed):
    usual = {
        "mcu": "rp2040",
        "vin": "12V",
        "strings": "1",
        "per_string": "10",
        "vf": "3.1",
    }
    return propose(read_request(chip=chip, **usual | typed))


@pytest.mark.parametrize(
    ("chip", "typed", "line"),
    [
        ("SC442", {"strings": 5, "current": "60mA"}, "sinks_per_string = 2"),
        ("SC442", {"strings": 16, "current": "25mA"}, "chips = 2"),
        (
            "SC442",
            {"strings": 8, "current": "25mA", "vin_min": "7V", "vin_max": "18.5V"},
            'vin_max = "18.5V"',
        ),
        (
            "BD9470A",
            {"strings": 6, "current": "80mA", "pwm_pins": 2},
            "[2, 2, 2, 12, 12, 12]",
        ),
        ("BD9486F", {"strings": 2, "current": "200mA"}, "parallel = 2"),
        ("BD9486F", {"current": "700mA", "vin": "24V"}, 'v_adim = "2V"'),
        # 0.8 V at 1.13 A is 0.708 Ω, between the 0.68 and the 0.75 that can be bought.
        ("NCS29001", {"current": "1.13A", "vin": "48V", "per_string": 24}, " || "),
        ("generic", {"vin": None, "per_string": None}, "[driver]"),
        ("generic", {"per_string": 60, "current": "0.3A"}, 'top = "453k + 453k"'),
    ],
)
def test_new_proposes_the_circuit_that_answers_the_request(chip, typed, line):
    text = proposed(chip, **typed)
    assert line in text
    rig = simulate(parse_board(text), "0 on 100%; 3s end")
    assert review(rig.board).findings == []
    assert (rig.state, rig.records, rig.finish()) == ("on", [], [])


def test_new_says_what_a_known_chip_needs():
    with pytest.raises(InputError, match="--current is missing"):
        proposed("SC442")


def test_an_unknown_chip_is_pointed_to_generic_and_is_not_asked_for_more():
    with pytest.raises(InputError) as refusal:
        board_with("generic-pico", {"chip": "OZ9902"})
    (problem,) = refusal.value.args
    assert '"generic" runs any driver' in problem


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"taps.ovp.top": "470"}, "Use a `top` of 4"),
        ({"leds.per_string": "many", "driver.ovp": None}, "leds.per_string"),
        ({"driver.min_frequency": 200, "driver.max_frequency": 200}, "Widen"),
    ],
)
def test_a_slip_in_a_generic_file_gets_one_safe_cure(changes, words):
    with pytest.raises(InputError) as refusal:
        board_with("generic-esp32", changes)
    (problem,) = refusal.value.args
    assert words in problem


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"pins.enable": None, "pins.inverted": ["pwm"]}, "pins.inverted"),
        (
            {"driver.stop_order": "pwm-first", "driver.stop_delay": 2},
            "driver.stop_delay",
        ),
    ],
)
def test_a_generic_driver_that_could_run_unwatched_gets_a_warning(changes, key):
    (finding,) = review(board_with("generic-pico", changes)).findings
    assert (finding.level, finding.key) == ("warning", key)
