"""Each design mistake is found, at the right level, with a value that mends it."""

import json
import re

import pytest
from backlight_host.board.chips import CHIPS
from backlight_host.cli import app
from board_edits import edited, reviewed
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

A, F, NCS, SC = (
    f"example:{chip}-pico" for chip in ("bd9470a", "bd9486f", "ncs29001", "sc442")
)
NO_LSP = {"parts.r_lsp_top": None, "parts.r_lsp_bottom": None}
SINK_SOURCE = {"parts.r_ss_bottom": "470k", "parts.r_ss_top": "220k"}
ESP32_ANALOG = {"analog": {"pin": 19, "r": "10k", "c": "1u"}}

# The board, the key that the finding names, its value, words of the message, and any
# other changes.
ERRORS = [
    (A, "parts.r_rt", "20k", "20k sets 750 kHz", {}),
    (A, "dimming.frequency", "25kHz", "50 Hz to 20 kHz", {}),
    (A, "parts.r_iset", "100k", "30 mA, under the 40 mA", {}),
    (A, "parts.r_iset", "10k", "over the 250 mA", {}),
    (A, "parts.r_ovp_top", "127k", "39.7 V, under the 40.6 V that cold", {}),
    (A, "parts.r_ovp_top", "240k", "over the 40 V absolute maximum", {}),
    (A, "parts.r_lsp_top", "10k", "over the 2.5 V", {}),
    (A, "parts.r_uvlo_top", "220k", "25 V, over the 24 V supply", {}),
    (A, "parts.r_cs", "0R25", "1.84 A, over the 1.6 A", {}),
    (A, "parts.i_rating", "2.5A", "under the 2.67 A", {}),
    (A, "parts.v_rating", "40V", "under the 48.5 V", {}),
    (A, "parts.r_vcc", "2k2", "over the 1.97 kΩ", {}),
    (A, "parts.r_reg_load", "330", "over the 15 mA", {}),
    (A, "parts.r_ss_top", "330k", "under the 3.9 V", SINK_SOURCE),
    (A, "parts.r_ss_top", "160k", "over the 4.4 V", SINK_SOURCE),
    (A, "supply.vin", "36V", "over the 35 V", {}),
    (A, "supply.vin", "41V", "only steps up", {}),
    (A, "parts.r_enable_pull", None, "runs the chip", {"pins.inverted": "enable"}),
    (F, "pins.fail", 14, "without a buffer", {"pins.inverted": None}),
    (F, "supply.vin", "24V", "over the 18 V", {"supply.vcc": None}),
    (F, "parts.r_uvlo_top", "1k", "over the 20 V absolute", {}),
    (F, "parts.c_rt", "1n", "over the 200 pF", {}),
    (F, "parts.r_reg_load", "100", "50 mA, over the 5 mA", {}),
    (F, "supply.vcc", "18V", "over the 450 mW", {"parts.c_gate": "10n"}),
    (NCS, "parts.r_enable_pull", None, "runs the chip", {}),
    (NCS, "parts.r_enable_pull", "100k", "under the 2 V", {}),
    (NCS, "parts.r_fbp_top", "100k", "455 mV, under the 500 mV", {}),
    (NCS, "parts.r_ovp_top", "6M8", "takes every start for a short", {}),
    (NCS, "leds.per_string", 40, "over the 120 V that is five", {"supply.vin": 24}),
    (NCS, "supply.vin", "90V", "over the 80 V", {}),
    (NCS, "dimming.frequency", 600, "100 Hz to 500 Hz", {}),
    (SC, "parts.r_ioset", "1k", "37.2 mA, over the 30 mA", {}),
    (SC, "parts.r_ioset", "1k24", "12.7 W, over the 12 W", {"leds.per_string": 13}),
    (SC, "leds.per_string", 14, "45.5 V, over the 42 V", {}),
    (SC, "parts.r_ovp_top", "300k", "absolute maximum", {}),
    (SC, "parts.r_scp", "10k", "healthy string", {}),
    (SC, "parts.l_boost", "1u", "over the 3.5 A", {}),
    (SC, "supply.vin", "3V", "over the 90 %", {}),
    ("sc442-esp32", "taps.uvlo", {"pin": 35, "top": "1k"}, "up to 2.45 V", {}),
]
WARNINGS = [
    (A, "parts.r_ovp_top", "158k", "10.8 V, over the 9 V LED short", NO_LSP),
    (A, "parts.r_lsp_top", "75k", "one open string can latch", {}),
    (SC, "parts.r_scp", "240k", "12.2 V, over the 11 V", {}),
    (A, "parts.r_ovp_top", "140k", "At worst case, the OVP timer", {}),
    (A, "parts.r_cs", "0R18", "At worst case, the inductor peak", {}),
    (A, "parts.l_boost", "15u", "under the 18 uH for the continuous", {}),
    (A, "parts.c_reg", "1u", "The drain time", {"parts.c_out": "470u"}),
    (A, "parts.c_reg", "470n", "under the 1 uF", {}),
    (A, "parts.c_ss", "2u2", "over the 1 uF", {}),
    (A, "parts.c_out", "1u", "output ripple", {}),
    (A, "parts.r_fb", "1k", "under the 2 kΩ", {}),
    (A, "parts.r_ss_top", "220k", "FB source mode", SINK_SOURCE),
    (A, "parts.r_lsp_bottom", "1M", "own divider", {"parts.r_lsp_top": "2M"}),
    (A, "taps.ovp", {"pin": 26, "top": "10k", "bottom": "30k"}, "by 23.4 %", {}),
    (A, "taps.ovp.top", "100", "unpowered MCU", {}),
    (F, "parts.r_cs", "0R3", "At worst case", {}),
    (F, "parts.r_fb", "10k", "right-half-plane zero", {}),
    (F, "parts.c_fb", "1n", "crossover", {"parts.r_fb": "2k7"}),
    (F, "parts.c_gate", "2n2", "over the 1 nF", {}),
    (F, "analog.r", "100k", "200 mV, over the 20 mV", {}),
    (F, "taps.isense", {"pin": 27, "top": "10k"}, "7.00 V", {}),
    (F, "leds.per_string", 12, "analog dimming cannot", {"supply.vin": "33V"}),
    (NCS, "dimming.frequency", 400, "over the 300 Hz", {}),
    (NCS, "parts.l_boost", "220u", "over the 140 uH", {}),
    (NCS, "parts.r_cs", "0R24", "under the 2 ×", {}),
    (NCS, "parts.r_slope", "100", "under the 498 Ω", {}),
    (NCS, "parts.c_comp", "220n", "over the 30 ms", {}),
    (NCS, "parts.r_comp", "1k", "octave", {}),
    (NCS, "parts.c_out", "470u", "over the 50 ms", {}),
    (SC, "parts.c_ss", "10n", "under the 47 nF", {}),
    (SC, "parts.r_ovp_top", "24k9", "under the 200 kΩ", {"parts.r_ovp_bottom": "1k"}),
    ("sc442-esp32", "parts.r_enable_pull", None, "float", {}),
    ("bd9486f-esp32", "taps.isense", ..., "not measurable", ESP32_ANALOG),
]


def matching(name, changes, key, words):
    findings = reviewed(name, changes).findings
    return [each for each in findings if each.key == key and words in each.message]


@pytest.mark.parametrize(
    ("level", "name", "key", "value", "words", "others"),
    [("error", *row) for row in ERRORS] + [("warning", *row) for row in WARNINGS],
)
def test_a_mistake_is_found_and_its_cure_works(level, name, key, value, words, others):
    changes = others if value is ... else others | {key: value}
    (finding,) = matching(name, changes, key, words)
    assert finding.level == level
    if cure := re.fullmatch(r"(\S+) = (\S+) would do\.", finding.cure):
        subject = re.search(r"[Tt]he (.+?) is ", finding.problem)[1]
        assert not matching(name, changes | {cure[1]: cure[2]}, key, f"he {subject} is")


def test_the_cure_is_the_nearest_value_that_holds_at_worst_case():
    # 0.372 V / (2.25 A x 1.01) is 0.164 Ω, and the E24 value under it is 0.16 Ω.
    (finding,) = reviewed(A, {"parts.r_cs": "0R25"}).errors
    assert finding.cure == "parts.r_cs = 160m would do."


def test_a_cure_never_breaks_another_rule():
    # No REG50 capacitor within its 10 µF limit drains this much, so c_out must shrink.
    (finding,) = reviewed(F, {"parts.c_out": "2200u"}).findings
    assert finding.cure == "parts.c_out = 39uF would do."


def test_the_limits_of_a_setting_are_themselves_allowed():
    for r_iset in ("75k", "12.16k"):
        assert not matching(A, {"parts.r_iset": r_iset}, "parts.r_iset", "LED current")


def test_a_part_left_out_skips_only_what_needs_it():
    verdict = reviewed(A, {"parts.l_boost": None})
    assert [finding.key for finding in verdict.errors] == ["parts.l_boost"]
    assert "inductor peak current" in verdict.skipped["parts.l_boost"]
    assert "inductor_peak_current" not in verdict.derived
    assert verdict.derived["ovp_trip"] == pytest.approx(48)
    assert verdict.skipped["parts.r_vcc"] == ["VCC resistor"]


def test_flicker_is_a_note_and_only_up_to_1250_hz():
    assert "IEEE 1789" in reviewed(SC).notes[-1]
    assert "IEEE 1789" not in reviewed(SC, {"dimming.frequency": "2kHz"}).notes[-1]


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.sampled_from([A, F, NCS, SC]), st.data())
def test_any_board_that_loads_can_be_reviewed(name, data):
    extremes = {"r": (10, 47e3, 1e8), "c": (1e-12, 0.01), "l": (1e-7, 0.01)}
    own = {"r_cs", "r_sense", "r_esr", "r_vcc", "r_slope"}
    changes = {"supply.vin": data.draw(st.sampled_from([3, 12, 240]))}
    known = CHIPS[name.split(":")[1].removesuffix("-pico").upper()].parts
    known = [part for part in known if part != "v_adim"]  # which [analog] rules out
    for part in data.draw(st.sets(st.sampled_from(known), max_size=6)):
        values = (0.001, 100) if part in own else extremes.get(part[0], (1,))
        changes[f"parts.{part}"] = data.draw(st.sampled_from((None, *values)))
    json.dumps(reviewed(name, changes).as_json(), allow_nan=False)


def check(tmp_path, changes, *flags):
    (tmp_path / "b.toml").write_text(edited(SC, changes), "utf-8")
    return CliRunner().invoke(app, ["check", str(tmp_path / "b.toml"), *flags])


def test_check_shows_its_table_beside_an_error(tmp_path):
    result = check(tmp_path, {"parts.r_fs": "20k", "name": "[red]TV[/red] :cat:"})
    assert result.exit_code == 1
    assert result.stdout.startswith("[red]TV[/red] :cat:")
    assert re.search(r"OVP trip level +36.6 V +39.1 V +41.7 V", result.stdout)
    assert "error: parts.r_fs: 20k sets 1.2 MHz" in result.stdout


def test_check_as_json_passes_with_a_warning(tmp_path):
    result = check(tmp_path, {"parts.c_ss": "10n"}, "--json")
    document = json.loads(result.stdout)
    assert result.exit_code == 0
    assert [*document] == [
        "derived",
        "ranges",
        "findings",
        "skipped",
        "notes",
        "free_pins",
    ]
    assert [[*each] for each in document["findings"]] == [["level", "key", "message"]]
    assert document["ranges"]["uvlo_start"] == {"min": 4.2, "typ": 4.2, "max": 4.45}


@pytest.mark.parametrize("name", [A, F, NCS, SC])
def test_every_chip_has_the_promised_figures(name):
    assert reviewed(name).derived.keys() >= {
        *("switching_frequency", "led_current", "ovp_trip", "uvlo_stop", "uvlo_start"),
        *("soft_start_time", "shutdown_time", "inductor_peak_current", "min_pulse"),
    }
