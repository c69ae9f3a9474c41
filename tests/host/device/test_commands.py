"""The working commands' outcomes and output, against a board in lock step."""

import csv
import io
import json

import pytest

BOARD = "bd9470a-pico"
PNG = b"\x89PNG"


def test_on_and_brightness_return_when_the_fade_is_over(backlight, plug_in):
    rig = plug_in(BOARD)
    assert backlight("brightness", "0,5%").out == "Off.\n"
    assert backlight("on").out == "On at 0.5 %.\n"
    start_s = rig.now_s
    outcome = backlight("brightness", 100, "--fade", "600ms", "--json")
    assert (outcome.status, json.loads(outcome.out)["brightness"]) == (0, 100)
    assert rig.now_s >= start_s + 0.6
    assert backlight("off").status == 0
    assert rig.is_dark()


def test_locked_board_fails_each_request_for_light_until_repaired(backlight, plug_in):
    rig = plug_in(BOARD)
    backlight("on", 60)
    rig.inject("output-short")
    outcome = backlight("on", "--json")
    assert (outcome.status, json.loads(outcome.out)["state"]) == (1, "locked")
    assert "backlight clear" in outcome.err
    assert backlight("brightness", 20).status == 1
    assert backlight("locate").status == 1
    assert backlight("status").status == 0
    assert backlight("clear").status == 1
    rig.repair()
    assert backlight("clear").out == "On at 20 %.\n"


def test_board_without_its_supply_neither_lights_nor_locates(backlight, plug_in):
    rig = plug_in(BOARD)
    rig.inject("output-short")
    rig.run(0.1)
    for command in ("locate", "on"):
        outcome = backlight(command)
        assert outcome.status == 1
        assert "supply" in outcome.err


@pytest.mark.parametrize("command", [["locate"], ["scan", "on"]])
def test_what_the_chip_cannot_do_is_refused_in_its_words(backlight, plug_in, command):
    plug_in("bd9486f-pico")
    outcome = backlight(*command)
    assert outcome.status == 1
    assert "two or more PWM pins" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["on", "101"], "0 to 100"),
        (["brightness", "nan"], "0 to 100"),
        (["brightness", "50", "--fade", "500"], "500ms or 2s"),
        (["on", "--fade", "61min"], "an hour"),
        (["scan", "maybe"], "'on', 'off'"),
        (["log", "--json", "--csv"], "Choose one"),
    ],
)
def test_bad_argument_is_refused_before_looking_for_a_board(
    backlight, arguments, words
):
    outcome = backlight(*arguments)
    assert outcome.status == 2
    assert words in outcome.err


def test_log_as_table_json_csv_and_plot(backlight, plug_in, tmp_path):
    rig = plug_in(BOARD)
    assert backlight("log").out == "The log is empty.\n"
    assert "no trace" in backlight("log", "--plot", tmp_path / "t.png").err
    backlight("on", 60)
    rig.inject("led-open", 3)
    rig.run_to("degraded")

    assert "an LED string is open (VOUT peaked at 49" in backlight("log").out
    (record,) = json.loads(backlight("log", "--json").out)
    assert (len(record.pop("recordings")), [record]) == (1, rig.log())
    (row,) = csv.DictReader(io.StringIO(backlight("log", "--csv").out))
    assert (row["cause"], row["vin"]) == ("led-open", "")
    assert float(row["vout_peak"]) == pytest.approx(3.0 * 164 / 10, abs=1)
    assert backlight("log", "--record", 1, "--plot", tmp_path / "t.png").status == 0
    assert (tmp_path / "t.png").read_bytes().startswith(PNG)
    assert backlight("log", "--plot", tmp_path / "none/t.png").status == 2
    assert "no record 9" in backlight("log", "--record", 9).err


def test_text_from_a_board_is_only_ever_text(backlight, plug_in):
    rig = plug_in(BOARD)
    record = {
        **dict.fromkeys(("number", "boot", "count", "uptime", "brightness"), 1),
        "cause": "=1+1",
        "suspects": [" @SUM(A1)", "x"],
        "summary": "-2 [bold]\x1b[2J\x04\n",
        "vout": -0.1,
    }
    rig.execute(f"bl.log = lambda trace: print('chatter') or [{record!r}]")
    assert "-2 [bold]?[2J??" in backlight("log").out
    (row,) = csv.DictReader(io.StringIO(backlight("log", "--csv").out))
    assert (row["cause"], row["suspects"]) == ("'=1+1", "' @SUM(A1) x")
    assert (row["summary"], row["vout"]) == ("'-2 [bold]?[2J??", "-0.1")


@pytest.mark.parametrize(
    "answer", ["{}", "dict(real, vout='high')", "dict(real, vout=1e999)"]
)
def test_answer_of_the_wrong_shape_is_reported(backlight, plug_in, answer):
    rig = plug_in(BOARD)
    rig.execute(f"real = dict(bl.status().items()); bl.status = lambda: {answer}")
    outcome = backlight("status")
    assert outcome.status == 2
    assert "makes no sense" in outcome.err


def test_firmware_that_did_not_start_says_why(backlight, plug_in):
    rig = plug_in(BOARD)
    rig.execute("__import__('os').remove('/backlight.json')")
    rig.reset("soft")
    outcome = backlight("on")
    assert outcome.status == 2
    assert "did not start" in outcome.err
    assert "/backlight.json is missing" in outcome.err


def test_commands_leave_the_users_globals_alone(backlight, plug_in):
    rig = plug_in(BOARD)
    before = rig.evaluate("sorted(globals())")
    for command in ("status", "log", "off"):
        assert backlight(command).status == 0
    assert rig.evaluate("sorted(globals())") == before


def test_on_at_a_level_of_zero_says_that_the_panel_is_dark(backlight, plug_in):
    plug_in(BOARD)
    assert backlight("brightness", 0).status == 0
    outcome = backlight("on")
    assert (outcome.status, outcome.out) == (1, "")
    assert "still dark" in outcome.err
    assert "backlight on 60" in outcome.err
    outcome = backlight("on", "--json")
    assert (outcome.status, json.loads(outcome.out)["brightness"]) == (1, 0)
    assert backlight("on", 0).status == 0
    assert backlight("on", 60).out == "On at 60 %.\n"


@pytest.mark.parametrize("time", ["1h", "5min"])
@pytest.mark.parametrize("command", ["on --fade", "record -o unused --time"])
def test_hours_and_minutes_are_times(backlight, command, time):
    assert "No board found" in backlight(*command.split(), time).err
