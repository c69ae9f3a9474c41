"""A script that was written for the released `backlight` command keeps working."""

import csv
import io
import json
import re

import pytest
import typer
from backlight_host.cli import app
from backlight_host.device.build import build_tree
from release.released import (
    NULL,
    READING,
    SAMPLES,
    STATUS,
    TRACED_RECORD,
    board,
    board_file,
    cut_to,
    misfits,
    saved_files,
    shown,
)

# Arguments in order, in brackets if optional. `=` marks an option that takes a value,
# and is followed by its default, or by `!` if it is required.
USAGE = {
    "sim": "BOARD [SCENARIO] --json --vcd= --plot= --corner=typ --seed=0",
    "faults": "BOARD --json",
    "check": "BOARD --json",
    "new": "CHIP --vin=! --per-string=! --current=! --strings=1 --vf=3.1V "
    "--mcu=rp2040 --output= -o=",
    "audit": "BOARD CAPTURE [PAIRS] --map= --sample-rate= --json",
    "serve": "BOARD --blank",
    "build": "BOARD --output=! -o=! --force",
    "flash": "BOARD --port= --force",
    "status": "--port= --json",
    "on": "[PERCENT] --fade=0 --port= --json",
    "off": "--port= --json",
    "brightness": "PERCENT --fade=0 --port= --json",
    "scan": "SWITCH --port= --json",
    "clear": "--port= --json",
    "locate": "--port= --json",
    "log": "--port= --json --csv --plot= --record=",
    "monitor": "--port= --json --count=",
}
CSV_HEADER = (
    "number,boot,uptime,hours_lit,kind,cause,suspects,strings,count,outcome,state,"
    "brightness,vout,vout_peak,vin,led_current,fail,shorted_leds,summary"
)
NUMBER = (int, float)
FIGURE = (*NUMBER, NULL)
VIOLATION = {"t": NUMBER, "rule": str, "message": str}
DIAGNOSIS = {
    **dict.fromkeys(("summary", "cause", "outcome"), str),
    **dict.fromkeys(("vout_peak", "time_to_name"), READING),
    **{"suspects": [str], "strings": [int], "shorted_leds": (int, NULL)},
}
FINAL_KEYS = ("state", "cause", "suspects", "strings", "brightness", "charged")
SIM = {
    "events": [{"t": NUMBER, "kind": str}],
    "violations": [VIOLATION],
    "final": cut_to(STATUS, FINAL_KEYS) | {"summary": str, "lit": [int]},
    "log": [TRACED_RECORD],
}
FAULT_ROW = {
    **dict.fromkeys(("time_to_notice", "time_to_name", "chip_time"), FIGURE),
    **{"fault": str, "seen": bool, "suspects": [str], "outcome": str},
    "needs": (str, NULL),
}
CHECK = {
    "derived": {str: FIGURE},
    "ranges": {str: dict.fromkeys(("min", "typ", "max"), FIGURE)},
    "findings": [dict.fromkeys(("level", "key", "message"), str)],
    "skipped": {str: [str]},
    "notes": [str],
}
AUDIT = {
    "violations": [VIOLATION],
    "signals": {str: {"pulses": int, "min_high": READING, "frequency": READING}},
    "not_checked": [str],
    "sample_period": float,
}
FIGURES = json.loads((SAMPLES / "check-figures.json").read_bytes())


def answer(outcome, status=0):
    assert (outcome.status or 0) == status, outcome.err
    return json.loads(outcome.out)


def spellings(option):
    if option.is_flag:
        return option.opts
    default = "" if option.default is None else option.default
    return [f"{name}={'!' if option.required else default}" for name in option.opts]


@pytest.mark.parametrize("command", USAGE)
def test_each_command_keeps_its_arguments_flags_and_defaults(command):
    words = USAGE[command].split()
    parameters = typer.main.get_command(app).commands[command].params
    options = [p for p in parameters if p.param_type_name == "option"]
    now = {spelling for option in options for spelling in spellings(option)}
    then = {word for word in words if word[0] == "-"}
    # A flag that was required may since have become optional.
    assert now | {word + "!" for word in now} >= then
    assert not any(word.endswith("!") for word in now - then)

    required = [p.required for p in parameters if p not in options]
    were_required = [word[0] != "[" for word in words if word[0] != "-"]
    assert required == were_required + [False] * (len(required) - len(were_required))


@pytest.mark.parametrize(
    "command",
    ["status", "on", "off", "brightness 5", "scan on", "clear", "locate", "log"]
    + ["monitor", "flash sc442-pico"],
)
def test_no_board_is_status_2_with_nothing_on_standard_output(backlight, command):
    outcome = backlight(*command.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert "USB" in outcome.err


def test_sim_keeps_its_keys_and_their_types(backlight, tmp_path):
    scenario = tmp_path / "run.txt"
    scenario.write_text(
        "0 on 60%\n0 vsync 60Hz\n1.5s vsync off\n5s inject output-short\n6s end"
    )
    result = answer(backlight("sim", board_file("bd9470a-pico"), scenario, "--json"))
    assert misfits(result, SIM) == []
    events = result["events"]
    states = [event["state"] for event in events if event["kind"] == "state"]
    assert (states[0], states[-1]) == ("off", "locked")
    logged = [event for event in events if "cause" in event]
    assert misfits(logged, [DIAGNOSIS]) == []
    kinds = [[each["kind"] for each in seen] for seen in (logged, result["log"])]
    assert kinds == [["warning", "fault"]] * 2


def test_the_frozen_scenario_plays_to_its_end(backlight):
    scenario = SAMPLES.parent / "v1" / "scenario.txt"
    result = answer(backlight("sim", board_file("bd9470a-tv"), scenario, "--json"))
    assert misfits(result, SIM) == []
    assert result["log"][-1]["cause"] == "watchdog"


def test_the_vcd_keeps_its_signal_names_and_audit_reads_it(backlight, tmp_path):
    tv, scenario, vcd = board_file("bd9470a-tv"), tmp_path / "s", tmp_path / "a.vcd"
    scenario.write_text("0 dim_in 40%\n0 bl_on high\n0.7s end")
    assert backlight("sim", tv, scenario, "--vcd", vcd).status == 0
    head = vcd.read_text().partition("$enddefinitions")[0]
    found = {(w[2], w[1]) for w in re.finditer(r"\$var (\w+) \d+ \S+ (\w+)", head)}
    wires = "enable pwm1 pwm2 pwm3 pwm4 pwm5 pwm6 fail vsync bl_on dim_in error"
    assert found >= {(name, "wire") for name in f"{wires} supply emergency".split()}
    assert found >= {("vout", "real"), ("iled", "real")}
    assert "$scope module chip $end" in head

    result = answer(backlight("audit", tv, vcd, "--json"))
    assert misfits(result, AUDIT) == []
    assert set(result["signals"]) >= {f"pwm{n}" for n in range(1, 7)}


def test_a_broken_rule_keeps_its_keys_and_is_status_1(backlight, tmp_path):
    capture = tmp_path / "short.csv"
    capture.write_text("Time [s],PWM\n0,0\n0.001,1\n0.00102,0\n0.01,0\n")
    result = answer(backlight("audit", "bd9470a-pico", capture, "--json"), status=1)
    assert misfits(result, AUDIT) == []
    assert [violation["rule"] for violation in result["violations"]] == ["short-pulse"]


def test_faults_keeps_its_keys_and_its_names_for_faults(backlight):
    result = answer(backlight("faults", board_file("sc442-pico"), "--json"))
    assert misfits(result, {"brightness": int, "faults": [FAULT_ROW]}) == []
    rows = {row["fault"]: row for row in result["faults"]}
    names = (
        "led-open led-short led-to-ground output-short overvoltage overload "
        "switch-short undervoltage overtemperature iset-short rt-short tap-open "
        "pwm-open divider-ground"
    )
    assert set(rows) >= set(names.split())
    assert cut_to(rows["output-short"], ("seen", "outcome", "needs")) == {
        "seen": True,
        "outcome": "locked",
        "needs": None,
    }
    assert rows["led-open"]["outcome"] == "degraded"
    assert rows["undervoltage"]["outcome"] == "keeps trying"


@pytest.mark.parametrize("name", FIGURES)
def test_check_keeps_its_keys_and_its_names_for_figures(backlight, name):
    result = answer(backlight("check", board_file(name), "--json"))
    assert misfits(result, CHECK) == []
    assert set(result["derived"]) & set(result["ranges"]) >= set(FIGURES[name])


def test_commands_on_a_board_print_a_status_as_json(backlight, plug_in):
    plug_in(board("bd9470a-pico"))
    commands = ("status", "on 60", "brightness 20", "scan on", "clear", "off")
    statuses = [answer(backlight(*words.split(), "--json")) for words in commands]
    statuses += answer(backlight("monitor", "--count", 1, "--json"))
    assert misfits(statuses, [STATUS]) == []
    assert [s["state"] for s in statuses] == ["off", *["on"] * 4, "off", "off"]


def test_log_gives_the_released_records_as_json_and_in_the_same_csv_columns(
    backlight, plug_in
):
    panel, then = board("bd9470a-pico"), shown("v1")["log"]
    plug_in(panel, build_tree(panel) | saved_files("v1"))
    assert cut_to(answer(backlight("log", "--json")), then) == then
    (third,) = answer(backlight("log", "--json", "--record", 3))
    assert cut_to(third, then[2]) == then[2]
    header, *rows = csv.reader(io.StringIO(backlight("log", "--csv").out))
    assert header[:19] == CSV_HEADER.split(",")
    assert ",".join(rows[2][:18]) == (
        "3,1,11,0.003,fault,led-open,led-open,3,1,degrade,starting,37.5,40.15,48.236,,,"
        "False,"
    )
