"""`monitor` in a terminal, in a pipe and in a CSV file."""

import csv
import io
import json
import re

import pytest
from backlight_host.cli import observe
from backlight_host.errors import InputError
from backlight_host.report.live import Charts
from rich.console import Console
from rigs.simulated import without_taps

BOARD = "bd9486f-pico"
ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


def reading(**changes):
    fields = {"state": "on", "brightness": 60, "uptime": 0}
    return fields | dict.fromkeys(("vout", "vin", "led_current")) | changes


def drawn(readings, width=80, height=24):
    charts = Charts()
    for each in readings:
        charts.add(each)
    out = Console(file=io.StringIO(), width=width, height=height)
    out.print(charts)
    return out.file.getvalue().splitlines()


def bars(lines):
    return [line.partition("│")[2] for line in lines if "│" in line]


@pytest.fixture
def between_readings(monkeypatch):
    """Takes what is to happen in place of each pause."""

    def arrange(*steps):
        pending = iter(steps)
        monkeypatch.setattr(observe, "sleep", lambda _: next(pending)())

    return arrange


@pytest.fixture
def terminal(monkeypatch, backlight):
    def run(*arguments, term="xterm"):
        monkeypatch.setenv("TERM", term)
        monkeypatch.setenv("COLUMNS", "80")
        monkeypatch.setattr("sys.stdout.isatty", lambda: True)
        return backlight(*arguments).out

    return run


def raising(error):
    def step():
        raise error

    return step


def test_a_chart_rises_with_the_reading_and_leaves_a_gap_where_there_is_none():
    readings = [reading(vout=volts) for volts in (20, None, 40, 30)]
    readings[3]["state"] = "locked"
    lines = drawn(readings, height=16)
    assert lines[2:6] == [
        "VOUT 30.0 V  (lowest 20.0 V, highest 40.0 V)",
        "  40.0 V │  █▁",
        "  20.0 V │▁ ██",
        "   State │===X",
    ]


def test_a_little_noise_does_not_fill_the_chart():
    lines = drawn(reading(vout=40 + n % 2 / 100) for n in range(10))
    assert set(bars(lines)[:-1]) == {"█" * 10}


@pytest.mark.parametrize(("width", "height"), [(80, 24), (50, 16), (200, 60)])
def test_the_newest_readings_fit_the_terminal(width, height):
    readings = [reading(vout=240, vin=48, led_current=1.2, charged=True)] * 1500
    lines = drawn([*readings, readings[0] | {"state": "retrying"}], width, height)
    assert (max(map(len, lines)) <= width, len(lines) < height) == (True, True)
    assert bars(lines)[-1].endswith("==r")
    assert "CAUTION: the output is still charged." in lines


def test_a_board_with_no_taps_shows_its_state_and_no_empty_chart(terminal, plug_in):
    plug_in(without_taps("bd9470a-pico", "ovp"))
    text = ESCAPES.sub("", terminal("monitor", "--count", 1))
    assert "The board has not measured VOUT or LED current." in text
    assert set(bars(text.splitlines())) == {"_"}


def test_a_terminal_tells_a_fault_once_while_the_output_discharges(
    backlight, terminal, plug_in, between_readings
):
    rig = plug_in(BOARD)
    backlight("on", 100)
    between_readings(lambda: rig.inject("led-open"), *[lambda: rig.run(0.25)] * 4)
    raw = terminal("monitor", "--count", 6)
    text = " ".join(ESCAPES.sub("", raw).split())
    assert text.count("string 1 is open") == 1
    assert re.search(r"LED current 4[6-9]\d mA", text)  # its parts set 483 mA
    assert "Now retrying" in text
    assert raw.rindex("\x1b[?25h") > raw.rindex("\x1b[?25l"), "the cursor is hidden"


def test_a_pipe_and_a_dumb_terminal_get_a_plain_line_for_each_reading(
    backlight, terminal, plug_in, between_readings
):
    plug_in(BOARD)
    between_readings(*[int] * 4)
    piped = backlight("monitor", "--count", 3).out
    assert [line.split()[1] for line in piped.splitlines()] == ["State", *["off"] * 3]
    assert terminal("monitor", "--count", 3, term="dumb") == piped


@pytest.mark.parametrize("count", [["--count", 2], []], ids=["count", "ctrl-c"])
def test_the_csv_file_has_each_reading_when_the_run_ends(
    backlight, plug_in, between_readings, tmp_path, count
):
    rig, path = plug_in(BOARD), tmp_path / "run.csv"
    path.write_text("earlier")
    rig.execute("bl.on(100)")
    between_readings(lambda: rig.run(2), raising(KeyboardInterrupt))
    outcome = backlight("monitor", "--json", "--csv", path, *count)
    assert (outcome.status, outcome.err, len(json.loads(outcome.out))) == (0, "", 2)
    dark, lit = csv.DictReader(io.StringIO(path.read_text()))
    assert (dark["led_current"], dark["elapsed"], lit["state"]) == ("", "0.0", "on")
    assert float(lit["vout"]) == pytest.approx(40, abs=1)
    assert float(lit["led_current"]) == pytest.approx(0.483, rel=0.03)
    assert list(tmp_path.iterdir()) == [path]


def test_a_lost_connection_keeps_the_earlier_file_and_the_new_readings(
    backlight, plug_in, between_readings, tmp_path
):
    plug_in(BOARD)
    (tmp_path / "run.csv").write_text("earlier")
    between_readings(int, raising(InputError("the connection was lost")))
    outcome = backlight("monitor", "--csv", tmp_path / "run.csv")
    assert (outcome.status, (tmp_path / "run.csv").read_text()) == (2, "earlier")
    assert "run.partial.csv" in outcome.err
    assert (tmp_path / "run.partial.csv").read_text().count('"off",50') == 2


def test_a_csv_file_that_cannot_be_written_is_refused_before_any_reading(
    backlight, plug_in, tmp_path
):
    plug_in(BOARD)
    outcome = backlight("monitor", "--csv", tmp_path / "none" / "run.csv")
    assert (outcome.status, outcome.out) == (2, "")
    assert "Make its folder first" in outcome.err


def test_a_second_chips_output_is_in_the_headline():
    assert "chip 2 at 31.5 V" in drawn([reading(vout=32.9, vout2=31.5)])[1]
