"""The format is a promise: the frozen samples and the reference page keep it."""

import re
import tomllib
import typing
from pathlib import Path

from backlight_host.board import Board, load_board, parse_board
from backlight_host.board.chips import CHIPS
from backlight_host.design import review

ROOT = Path(__file__).parents[3]
SAMPLES = ROOT / "tests/samples/v1"
PAGE = (ROOT / "docs/board-file.md").read_text("utf-8")


def model_keys(section=Board, path=""):
    for name, field in section.model_fields.items():
        inner = (typing.get_args(field.annotation) or (field.annotation,))[0]
        if hasattr(inner, "model_fields"):
            yield from model_keys(inner, f"{path}{name}.")
        elif name == "parts":
            yield from (f"parts.{key}" for spec in CHIPS.values() for key in spec.parts)
        else:
            yield path + name


def file_keys(table, path=""):
    for name, value in table.items():
        if isinstance(value, dict):
            yield from file_keys(value, f"{path}{name}.")
        else:
            yield path + name


def alike_taps(keys):
    return {re.sub(r"^taps\.\w+", "taps.NAME", key) for key in keys}


def test_the_samples_use_every_key():
    paths = SAMPLES.parent.glob("v1*/board*.toml")
    tables = [tomllib.loads(path.read_text()) for path in paths]
    used = [key for table in tables for key in file_keys(table)]
    assert alike_taps(used) == alike_taps(model_keys())


def test_the_page_has_a_row_for_every_key():
    first_cells = " ".join(re.findall(r"(?m)^\| (.*?) \|", PAGE))
    named = set(re.findall(r"`([\w.]+)`", first_cells))
    assert {key.removeprefix("parts.") for key in alike_taps(model_keys())} <= named


def test_the_pages_example_loads_and_passes_the_review():
    (example,) = re.findall(r"(?s)```toml\n(.*?)```", PAGE)
    assert review(parse_board(example)).findings == []


def test_version_1_reads_as_it_always_did():
    added = {"chips": True, "driver": True, "leds": {"parallel", "sinks_per_string"}}
    assert load_board(SAMPLES / "board.toml").model_dump(
        exclude_none=True, exclude=added
    ) == {
        "version": 1,
        "name": "Every key",
        "chip": "BD9470A",
        "mcu": "rp2040",
        "pins": {
            **{"enable": 15, "pwm": (2, 4, 6, 8), "fail": 14, "vsync": 17},
            **{"bl_on": 18, "dim_in": 19, "error": 20, "inverted": ("pwm", "error")},
        },
        "taps": {
            "ovp": {"pin": 26, "top": 10e3},
            "uvlo": {"pin": 27, "top": 470e3, "bottom": 1e6},
        },
        "supply": {"vin": 24, "vcc": 12},
        "leds": {
            **{"strings": 4, "per_string": 12},
            **{"vf": 3.3, "slope": 1.5, "tempco": -0.0025},
        },
        "dimming": {"frequency": 120, "mode": "pwm", "max_current": 1},
        "scan": {"enabled": True, "groups": ((1, 2), (3, 4)), "offset": 0.002},
        "mainboard": {
            **{"on_delay": 0.2, "off_delay": 0.05, "min_off": 1, "error": "blink"},
            **{"dim_in": "pwm", "dim_zero": 0, "fallback": 0.5},
        },
        "recovery": {
            **{"retries": 5, "pause": 2, "max_pause": 60},
            **{"probation": 90, "watchdog": 4, "power_up": "off"},
        },
        "tolerances": {
            **{"resistor": 0.005, "capacitor": 0.05, "inductor": 0.3, "led": 0.04}
        },
        "conditions": {"coldest": -20, "hottest": 70, "efficiency": 0.85},
        "parts": {
            **{"r_rt": 75e3, "r_iset": 25e3, "r_ovp_top": 150e3, "r_ovp_bottom": 10e3},
            **{"r_uvlo_top": 170e3, "r_uvlo_bottom": 30e3, "r_enable_pull": 4700},
            **{"r_lsp_top": 38.3e3, "r_lsp_bottom": 10e3, "r_cs": 0.15, "r_vcc": 47},
            **{"r_ss_top": 200e3, "r_ss_bottom": 470e3, "r_reg_load": 10e3},
            **{"r_fb": 2200, "r_esr": 0.05, "c_ss": 1e-7, "c_reg": 1e-6},
            **{"c_out": 1e-4, "c_vcc": 2.2e-6, "c_gate": 680e-12, "l_boost": 47e-6},
            **{"i_rating": 3, "v_rating": 63},
        },
    }


def test_the_other_chips_keys_read_as_they_always_did():
    rohm, onsemi, semtech = (
        load_board(SAMPLES / f"board-{chip}.toml")
        for chip in ("bd9486f", "ncs29001", "sc442")
    )
    assert dict(rohm.analog) == {"pin": 13, "r": 10e3, "c": 1e-6}
    assert (rohm.dimming_mode, rohm.dimming.max_current) == ("analog", 0.8)
    assert (rohm.taps.isense.gain, semtech.pins.sync) == (0.6, 4)
    assert (rohm.parts | onsemi.parts | semtech.parts).items() >= {
        **{"c_cp": 470e-9, "c_rt": 20e-12, "c_fb": 6.8e-9, "r_sense": 4.99},
        **{"r_fbp_top": 40.2e3, "r_fbp_bottom": 10e3, "r_slope": 510},
        **{"r_comp": 10.5e3, "c_comp": 47e-9, "c_bw": 220e-12, "r_fs": 30e3},
        **{"r_ioset": 1240, "r_ioset_control": 10e3, "v_ioset": 0.6},
        **{"r_scp": 100e3, "c_ovp": 1e-9, "c_io": 470e-12},
    }.items()


def test_the_keys_of_other_circuits_read_as_they_always_did():
    generic, pair, adim, stby = (
        load_board(SAMPLES.with_name("v1-circuits") / f"board-{name}.toml")
        for name in ("generic", "pair", "adim", "stby")
    )
    assert [*dict(generic.driver).values()] == [
        *("enable-first", 0.01, "enable-first", 0.03, 20e-6, 100, 2000, 0.2, 0.5),
        *(0.3, 100, True, True, 0.5, 3, 0.2),
    ]
    assert (pair.chips, pair.supply.range_v, pair.taps.ovp2.pin) == (2, (9, 18.5), 27)
    assert (pair.leds.sinks_per_string, pair.leds.parallel) == (2, 2)
    assert (adim.parts["v_adim"], round(adim.parts["r_sense"], 3)) == (2, 3.321)
    assert (stby.parts["r_ovp_top"], stby.parts["r_stby_pull"]) == (1.24e6, 100e3)


def test_version_1_defaults_stay():
    board = load_board(SAMPLES / "board-ncs29001.toml")
    assert (board.dimming.frequency, board.dimming_mode) == (200, "pwm")
    assert (board.leds.slope, board.leds.tempco) == (1.3, -0.002)
    assert [*dict(board.recovery).values()] == [3, 1, 30, 60, 2, "restore"]
    assert [*dict(board.tolerances).values()] == [0.01, 0.1, 0.2, 0.07]
    assert [*dict(board.conditions).values()] == [0, 60, 0.9]
