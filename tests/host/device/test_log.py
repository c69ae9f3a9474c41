"""The log's dates, and one record in full."""

import csv
import io
import json
import re

import pytest
from backlight_host.device import remote
from release.released import FIRST
from release.test_upgrade import library, released_board  # noqa: F401
from rigs.jobs import in_india, with_dated_log  # noqa: F401

BOARD = "bd9486f-pico"
# 2040-02-29T12:00:01Z, which fits neither a signed 32-bit integer nor a 24-bit float.
LEAP_DAY_S = 2_214_129_601


def warn(rig):
    rig.execute("bl._supervisor.faults.file({'suspects':['stall'],'outcome':'none'})")


def facts(text):
    return dict(re.findall(r"(?m)^([A-Za-z]\S*(?: \S+)*)  +(.*)$", text))


@pytest.mark.parametrize("command", ["status", "off", "monitor --count 1", "selftest"])
def test_any_command_dates_the_records_of_this_boot_for_good(
    backlight, plug_in, monkeypatch, command
):
    rig = plug_in(BOARD)
    monkeypatch.setattr(remote, "time", lambda: LEAP_DAY_S)
    rig.run(0.3)
    warn(rig)
    assert backlight(*command.split()).status == 0
    rig.run(1)
    rig.reset("power")
    assert rig.log()[0]["time"] == "2040-02-29T12:00:01Z"


def test_a_computer_whose_clock_was_never_set_dates_nothing(
    backlight, plug_in, monkeypatch
):
    warn(plug_in(BOARD))
    monkeypatch.setattr(remote, "time", lambda: 86_400)
    assert json.loads(backlight("log", "--json").out)[0]["time"] is None


@pytest.mark.usefixtures("in_india")
def test_people_see_local_time_and_files_get_utc(backlight, plug_in):
    plug_in(*with_dated_log())
    table = backlight("log").out
    assert re.findall(r"(?m)^ +\d  (no date|\S+ \S+)", table) == [
        *("no date", "2027-01-01 05:29:56", "2027-01-01 05:30:04")
    ]
    assert "no computer told the board the time" in table
    rows = csv.DictReader(io.StringIO(backlight("log", "--csv").out))
    assert [row["time"] for row in rows] == [
        *("", "2026-12-31T23:59:56Z", "2027-01-01T00:00:04Z")
    ]


@pytest.mark.usefixtures("in_india")
def test_one_record_is_shown_with_its_readings_trace_and_recordings(backlight, plug_in):
    rig = plug_in(*with_dated_log())
    shown = facts(backlight("log", "--record", 2).out)
    assert shown["First seen"] == "2027-01-01 05:29:56 (UTC+05:30)"
    assert shown["Uptime"] == "0:00:03 since boot 2 began"
    assert (shown["Brightness"], shown["VIN"]) == ("60 %", "not measurable")
    assert shown["Protection rule"] == "trips.collapse"
    assert "locked the panel off" in shown["Response"]
    assert facts(backlight("log", "--record", 1).out)["First seen"] == "no date"
    refusal = backlight("log", "--record", 7).err
    assert "oldest in the log is 1, and the newest is 3" in refusal

    backlight("on")
    rig.run(1)
    rig.inject("output-short")
    rig.run(1)
    text, record = backlight("log", "--record", 4).out, rig.log()[3]
    assert record["summary"] in " ".join(text.splitlines())
    assert len(re.findall(r"(?m)^ +-?\d+ ms ", text)) == len(record["trace"]) > 6
    assert "backlight replay BOARD log.json --record 4" in text
    assert not facts(text).keys() & record.keys(), "a key has no label"


def test_a_key_from_newer_firmware_is_shown_as_text(backlight, plug_in):
    rig = plug_in(*with_dated_log())
    rig.execute("r = dict(bl.log()[0], time='soon'); r['fan\\x1b[2J'] = [1, 2]")
    rig.execute("bl.log = lambda trace: [r]")
    shown = facts(backlight("log", "--record", 1).out)
    assert (shown["fan?[2J"], shown["First seen"]) == ("[1, 2]", "no date")


@pytest.mark.parametrize("wrong", ["vout='high'", "trace=[[None, 1, 1]]", "fail=[]"])
def test_a_record_of_the_wrong_shape_is_reported(backlight, plug_in, wrong):
    rig = plug_in(*with_dated_log())
    rig.execute(f"r = dict(bl.log()[0], {wrong}); bl.log = lambda trace: [r]")
    outcome = backlight("log", "--record", 1)
    assert (outcome.status, "makes no sense" in outcome.err) == (2, True)


def test_nothing_is_wider_than_a_terminal_or_cut_short(backlight, plug_in, monkeypatch):
    plug_in(*with_dated_log())
    commands = (["log"], ["log", "--record", 1], ["status"])
    piped = [backlight(*command).out for command in commands]
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    folded = [backlight(*command).out for command in commands]
    assert max(map(len, "".join(piped).splitlines())) > 80
    assert max(map(len, "".join(folded).splitlines())) <= 80
    assert "".join(folded).split() == "".join(piped).split()


def test_the_released_firmware_gives_records_and_a_report_without_dates(
    backlight, released_board, tmp_path  # noqa: F811
):
    rig = released_board(BOARD, FIRST)
    backlight("on", 60)
    rig.inject("output-short")
    rig.run_to("locked")
    assert facts(backlight("log", "--record", 1).out)["First seen"] == "no date"
    outcome = backlight("report", BOARD, "-o", tmp_path / "job.html")
    page = (tmp_path / "job.html").read_text("utf-8")
    assert (outcome.status, "firmware 0.1.0" in page) == (0, True)
    assert "Record 1: output-short" in page
    for command in ("status", "log", "on"):
        outcome = backlight(command)
        assert (outcome.out + outcome.err).count("output capacitor") == 1


def test_the_log_gives_its_caution_once_and_a_line_for_each_suspect(backlight, plug_in):
    rig = plug_in(*with_dated_log())
    text = backlight("log").out
    assert (text.startswith("CAUTION"), text.count("CAUTION")) == (True, 1)
    suspects = [cause for record in rig.log() for cause in record["suspects"]]
    assert re.findall(r"(?m)^ +- ([a-z-]+): ", text) == suspects
