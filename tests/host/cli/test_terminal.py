"""Everything can be read on a terminal of 80 columns, in any script and encoding."""

import inspect
import io
import re
import sys
from pathlib import Path

import pytest
from backlight_host import bundled
from backlight_host.cli import app
from backlight_host.report import terminal
from backlight_host.sim.circuit import FAULTS
from rich.cells import cell_len

SAMPLES = Path(__file__).parents[2] / "samples" / "v1-recording"
COMMANDS = {each.callback.__name__: each.callback for each in app.registered_commands}
NAME = "液晶テレビ Подсветка نور\u200cپس पैनल 🙂"
SHORT_RUN = "0 on; 200ms end"

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def screen(backlight, monkeypatch):
    """Runs a command as if on a terminal of that width."""

    def run(*arguments, columns=80):
        monkeypatch.setenv("COLUMNS", str(columns))
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
        outcome = backlight(*arguments)
        assert outcome.status == 0, outcome.err
        return re.sub(r"\x1b\[[\d;]*m", "", outcome.out)

    return run


def too_wide(text):
    return [line for line in text.splitlines() if cell_len(line) > 80]


def words(text):
    return sorted(re.findall(r"[^\W\d]+|…", text))


def named(name, folder):
    text = (bundled.BOARDS / "sc442-pico.toml").read_text()
    (folder / "b.toml").write_text(text.replace("SC442 monitor panel", name), "utf-8")
    return folder / "b.toml"


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_whole(screen, command):
    described = inspect.getdoc(COMMANDS[command]).replace("\b", "")
    for arguments, text in (([], described.split("\n\n")[0]), ([command], described)):
        shown = screen(*arguments, "--help")
        assert "".join(text.split()) in "".join(shown.split())
        assert too_wide(shown) == []


@pytest.mark.parametrize(
    "arguments",
    [
        ["boards"],
        *(["check", f"{c}-pico"] for c in ("bd9470a", "bd9486f", "ncs29001", "sc442")),
        ["sim", "bd9470a-pico", "0 on; 1s inject led-open 3; 2s end", "--rough"],
        ["replay", SAMPLES / "board.toml", SAMPLES / "run.jsonl"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_narrow_terminal_shows_every_word_of_a_wide_one(screen, arguments):
    narrow = screen(*arguments)
    assert words(narrow) == words(screen(*arguments, columns=500))
    assert too_wide(narrow) == []


def test_a_boards_answers_keep_every_word(screen, plug_in):
    rig = plug_in("bd9470a-pico")
    shown = screen("selftest")
    assert (too_wide(shown), "…" in shown) == ([], False)
    screen("on", 60)
    rig.inject("led-open", 3)
    rig.run_to("degraded")
    for command in ("status", "log"):
        assert words(screen(command)) == words(screen(command, columns=500))
    assert too_wide(screen("log")) == []


def test_the_fault_table_breaks_no_name_with_every_column_at_its_widest(
    screen, monkeypatch
):
    names = ", ".join(FAULTS)
    cells = "overtemperature", "999 ms", "59.9 s", "999 ms", names, names
    monkeypatch.setattr(terminal, "fault_cells", lambda _: (*cells, "dark, unnoticed"))
    monkeypatch.setattr(terminal, "tap_advice", lambda *_: "")
    monkeypatch.setattr("backlight_host.sim.survey.survey", lambda *_: [None])
    narrow = screen("faults", "sc442-pico")
    assert words(narrow) == words(screen("faults", "sc442-pico", columns=900))
    assert too_wide(narrow) == []


def test_a_word_wider_than_its_column_is_folded(capsys):
    terminal.print_table(("Channel", "Pulses"), [("x" * 300, 1)])
    assert capsys.readouterr().out.count("x") == 300


@pytest.mark.parametrize("picture", ["a.png", "a.pdf"])
def test_a_name_in_any_script_gives_no_warning(backlight, tmp_path, caplog, picture):
    outputs = "--plot", tmp_path / picture, "--vcd", tmp_path / "波形.vcd"
    outcome = backlight("sim", named(NAME, tmp_path), SHORT_RUN, *outputs)
    assert (outcome.status, outcome.err, caplog.text) == (0, "", "")
    assert NAME in outcome.out


def test_a_letter_is_drawn_from_whichever_font_has_it(backlight, tmp_path):
    # Of matplotlib's own fonts, STIX has the watch and the default has not.
    backlight("sim", named("⌚", tmp_path), SHORT_RUN, "--plot", tmp_path / "a.svg")
    picture = (tmp_path / "a.svg").read_text("utf-8")
    assert len(set(re.findall(r'<path id="([A-Za-z]+)[^"]*-\w+" d=', picture))) == 2
    assert "LastResort" not in picture


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp932"])
def test_any_encoding_can_print_any_name(backlight, tmp_path, monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    board = named(NAME, tmp_path)
    for arguments in (["check", board], ["sim", board, SHORT_RUN], ["boards"]):
        assert backlight(*arguments).status == 0
    assert backlight("check", "bd9486f-pico").status == 0
    assert re.search("2.8 k(ohm|Ω)", stream.buffer.getvalue().decode(encoding))


def test_an_error_is_folded_between_words_on_a_terminal(backlight, monkeypatch):
    arguments = "sim", "bd9470a-pico", "0 inject nothing"
    piped = backlight(*arguments).err
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown = backlight(*arguments).err
    assert too_wide(piped)
    assert not too_wide(shown)
    assert shown.split() == piped.split()


@pytest.mark.parametrize("board", ["generic-pico", "sc442-pico"])
def test_only_a_generic_driver_is_said_to_be_invented(backlight, board):
    said = "driver is an invented one" in backlight("sim", board, SHORT_RUN).out
    assert said == (board == "generic-pico")
