"""Board files as people save and mistype them."""

import codecs
import json
import re

import pytest
from backlight_host import bundled
from backlight_host.board import device_settings, load_board, parse_board
from backlight_host.errors import InputError
from board_edits import edited, refusals
from hypothesis import given, settings
from hypothesis import strategies as st

PICO = "bd9470a-pico"
TEXT = edited(PICO, {"parts.c_ss": "0,1 µF", "name": "Küche"})


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "cp1252", "utf-32")),
        *(TEXT.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("\n", " \t\n\n").encode(),
        TEXT.replace(" = ", "\u00a0=\u00a0").encode(),
        TEXT.encode() + b"\x1a",
    ],
    ids=range(13),
)
def test_the_way_a_file_is_saved_changes_nothing(tmp_path, data):
    (tmp_path / "b.toml").write_bytes(data)
    board = load_board(tmp_path / "b.toml")
    assert (board.name, board.parts["c_ss"]) == ("Küche", 1e-7)
    assert board == parse_board(TEXT)


@pytest.mark.parametrize("case", [str.upper, str.lower, str.title])
def test_letter_case_changes_nothing(case):
    text = edited("bd9486f-pico", {"name": None})
    assert parse_board(case(text)) == parse_board(text)


@pytest.mark.parametrize("typed", ["bd9470aefv", "BD9470AFM-E2", " bd9470a "])
def test_a_chip_may_carry_its_package_suffix(typed):
    assert parse_board(edited(PICO, {"chip": typed})).chip == "BD9470A"


@pytest.mark.parametrize(
    ("key", "value", "hint"),
    [
        ("parts.r_ovp_top", "1m", "write M or meg"),
        ("parts.r_rt", "10uF", "is in F, not in Ω"),
        ("parts.r_rt", "4,700", "could be 4700 or 4.700"),
        ("parts.r_rt", "nan", "Write it like"),
        ("parts.r_rt", -75000, "negative"),
        ("parts.c_ss", 104, "marking codes are not read"),
        ("parts.c_ss", "104", "marking codes are not read"),
        ("tolerances.led", 0.5, "needs a percent sign"),
        ("leds.strings", 2.5, "whole number"),
        ("conditions.hottest", "200C", '"25C" to "85C"'),
        ("version", 2, "Upgrade"),
        ("chip", "BD9407A", "Did you mean BD9470A?"),
        ("pins.inverted", ["enabel"], "Did you mean enable?"),
        ("parts.r_lsp_tpo", "1k", "Did you mean r_lsp_top?"),
        ("parts.r_scp", "1k", "is not a part of this chip"),
        ("dimming.frequncy", 200, "Did you mean frequency?"),
        ("taps.ovp.botom", "1M", "Did you mean bottom?"),
        ("dimmming.mode", "pwm", "Did you mean dimming?"),
        ("parts.vcc", "12V", "belongs under [supply]"),
        ("pins.name", "x", "belongs at the top level"),
        ("parts.R_RT", "75k", "given twice"),
        ("supply", "24V", "must be a section"),
        ("parts", "none", "must be a section"),
        ("leds", None, "is missing"),
        ("taps.ovp.top", None, "is missing"),
        ("pins.pwm", [2] * 21, "more than 20 entries"),
    ],
)
def test_one_mistake_gets_one_message_with_its_cure(key, value, hint):
    (message,) = refusals(PICO, {key: value})
    assert hint in message
    assert message.lower().startswith(key.split(".")[0])


def test_all_of_a_files_errors_come_at_once():
    mistakes = {
        "leds.vf": "bright",
        "pins.enable": "high",
        "parts.c_ss": 104,
        "recovery.retrys": 3,
        "pins.vsync": 25,
        "pins.sync": 0,
        "parts.r_rt": "20k",
        "parts.r_cs": None,
        "dimming.frequency": "25kHz",
        "scan.groups": [[1, 2]],
    }
    named = [message.split()[0] for message in refusals(PICO, mistakes)]
    assert sorted(named) == sorted(mistakes)


def test_an_unknown_chip_does_not_hide_a_pin_error():
    messages = refusals("sc442-pico", {"chip": "LM3409", "pins.enable": 23})
    assert [message.split()[0] for message in messages] == ["chip", "pins.enable"]


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("r_rt = 4k7", "straight quotes"),
        ("r_rt = \u201c4k7\u201d", "straight quotes"),
        ("mcu = 2", "each key and each section once"),
        ("```toml", "A line is key = value"),
        ("; r_rt = 1", "comment that starts with #"),
        ("pwm = [2; 4]", "with commas"),
        ('name = "表"'.encode("cp932").decode("cp1252"), "save the file as UTF-8"),
    ],
)
def test_broken_toml_is_told_its_line_and_its_cure(line, cure):
    with pytest.raises(InputError, match=f"line 2.*{cure}"):
        parse_board(f"mcu = 1\n{line}\nchip = 1\n")


def test_full_width_letters_read_as_plain_ones():
    changes = {"dimming.mode": "ｐｗｍ", "parts.r_rt": "７５ｋ"}
    board = parse_board(edited(PICO, changes))
    assert (board.dimming.mode, board.parts["r_rt"]) == ("pwm", 75e3)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"#" * 1_000_001, "limit of 1 MB"),
        (b"".join(b"k%d = 1\n" % n for n in range(401)), "line 401 is over the limit"),
        (b"a." * 100_000 + b"a = 1", "line 1 is over the limit"),
        (b"a = " + (b"[" * 400 + b"\n") * 10, "nests too deeply"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not a text file"),
        (b"", "has no settings"),
    ],
    ids=range(6),
)
def test_what_is_no_board_file_is_refused(tmp_path, data, cause):
    (tmp_path / "b.toml").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        load_board(tmp_path / "b.toml")


def test_a_mistyped_bundled_name_suggests_the_right_one():
    with pytest.raises(InputError, match="Did you mean sc442-pico"):
        load_board("sc442_pico")


def test_a_name_reaches_the_device_as_plain_text():
    name = "👨\u200d🔧 [red]$x$ \"); import os # 42'' {0} \\"
    stored = json.dumps(device_settings(parse_board(edited(PICO, {"name": name}))))
    assert json.loads(stored)["name"] == name


def test_a_name_is_one_line_without_control_characters():
    assert parse_board(edited(PICO, {"name": "a\n\tb"})).name == "a b"
    for name in ("\x1b[2J", "x" * 81, ["a"]):
        assert "80 printable characters" in refusals(PICO, {"name": name})[0]


def assert_loads_or_explains(text):
    try:
        parse_board(text)
    except InputError as error:
        problems = error.args
    else:
        return
    assert problems
    assert all(re.fullmatch(r"(?s)board: .+[.?]", problem) for problem in problems)


BOARDS = st.sampled_from(bundled.board_names())
KEYS = st.sampled_from(
    sorted(
        {line.split()[0] for line in (TEXT + edited("bd9486f-pico")).splitlines()}
        | {"scan.groups", "scan.enabled", "taps.uvlo.pin", "dimming.mode", "scan.x"}
    )
)
VALUES = st.recursive(
    st.integers(-1, 50) | st.booleans() | st.text("0123456789.,kmuV%", max_size=5),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=5,
)


@settings(derandomize=True, max_examples=80, deadline=None)
@given(BOARDS, st.dictionaries(KEYS, st.none() | VALUES, max_size=4))
def test_any_values_load_or_are_explained(name, changes):
    assert_loads_or_explains(edited(name, changes))


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.integers(0, len(TEXT)), st.integers(0, 60), st.text(max_size=6))
def test_any_damaged_text_loads_or_is_explained(start, length, junk):
    assert_loads_or_explains(TEXT[:start] + junk + TEXT[start + length :])
