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
    CALIBRATION,
    FOLDERS,
    NULL,
    READING,
    SAMPLES,
    SECOND,
    STATUS,
    TEXT,
    TRACED_RECORD,
    answer,
    board,
    board_file,
    cut_to,
    misfits,
    saved_files,
    shown,
)

# Arguments in order, in brackets if optional. `=` marks an option that takes a value,
# and is followed by its default, or by `!` if it is required.
FIRST_USAGE = {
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
ON_A_BOARD = "--port= --restart"
ADDED_USAGE = {
    "boards": "[NAME] --output= -o=",
    "sim": "--rough --built-as= --record=",
    "faults": "--seed=0 --rough",
    "new": "--vin-min= --vin-max= --pwm-pins=",
    "audit": "--threshold=",
    "replay": "BOARD FILE --json --plot= --record=",
    "selftest": f"{ON_A_BOARD} --json",
    "calibrate": f"{ON_A_BOARD} --vout= --json",
    "report": f"BOARD {ON_A_BOARD} --output=! -o=!",
    "record": f"{ON_A_BOARD} --output=! -o=! --time=60s --on",
    "monitor": "--csv= --restart",
    **dict.fromkeys(("flash", "status", "on", "off", "brightness"), "--restart"),
    **dict.fromkeys(("scan", "clear", "locate", "log"), "--restart"),
}
USAGE = {
    command: f"{FIRST_USAGE.get(command, '')} {ADDED_USAGE.get(command, '')}"
    for command in FIRST_USAGE | ADDED_USAGE
}
# Release 0.2.0 made these optional.
USAGE["new"] = USAGE["new"].replace("=!", "=")
CSV_HEADER = (
    "number,boot,uptime,hours_lit,kind,cause,suspects,strings,count,outcome,state,"
    "brightness,vout,vout_peak,vin,led_current,fail,shorted_leds,summary,time,chip"
)
MONITOR_HEADER = (
    "time,elapsed,uptime,state,brightness,vout,vin,led_current,fail,cause,summary,vout2"
)
NUMBER = (int, float)
FIGURE = (*NUMBER, NULL)
VIOLATION = {"t": NUMBER, "rule": str, "message": str}
DIAGNOSIS = {
    **dict.fromkeys(("summary", "cause", "outcome"), str),
    **dict.fromkeys(("vout_peak", "time_to_name"), READING),
    **{"suspects": [str], "strings": [int], "shorted_leds": (int, NULL)},
    **{"trip": TEXT, "chip": (int, NULL)},
}
FINAL_KEYS = (
    *("state", "cause", "suspects", "strings", "brightness", "charged"),
    *("also", "calibration"),
)
SIM = {
    "events": [{"t": NUMBER, "kind": str}],
    "violations": [VIOLATION],
    "final": cut_to(STATUS, FINAL_KEYS) | {"summary": str, "lit": [int]},
    "log": [TRACED_RECORD],
    "rough": (dict, NULL),
}
FAULT_ROW = {
    **dict.fromkeys(("time_to_notice", "time_to_name", "chip_time"), FIGURE),
    **{"fault": str, "seen": bool, "suspects": [str], "outcome": str},
    "needs": TEXT,
    "final_suspects": [str],
}
FAULTS = {
    "brightness": int,
    "faults": [FAULT_ROW],
    "rough": (dict, NULL),
    "best_tap": {
        **dict.fromkeys(("faults_shown", "lists_shortened"), [str]),
        **{"tap": str, "suspects_removed": int},
    },
}
CHECK = {
    "derived": {str: FIGURE},
    "ranges": {str: dict.fromkeys(("min", "typ", "max"), FIGURE)},
    "findings": [dict.fromkeys(("level", "key", "message"), str)],
    "skipped": {str: [str]},
    "notes": [str],
    "free_pins": {
        **dict.fromkeys(("gpios", "adc", "no_pwm"), [int]),
        **{"taken_defaults": [str], "led_shares_pwm": bool},
    },
}
AUDIT = {
    "violations": [VIOLATION],
    "signals": {str: {"pulses": int, "min_high": READING, "frequency": READING}},
    "not_checked": [str],
    "sample_period": float,
    "frequency_ranges": dict,
    "thresholds": {
        str: dict.fromkeys(("threshold", "hysteresis", "low", "high"), FIGURE)
    },
    "vout": (dict, NULL),
    "notes": [str],
}
AUDITED_VOUT = {
    **dict.fromkeys(("peak", "peak_t", "level", "ripple", "step"), FIGURE),
    **{"limits": dict, "over_range": bool},
}
SELFTEST = {
    **dict.fromkeys(("board", "version", "micropython"), str),
    "passed": bool,
    "checks": [dict.fromkeys(("name", "verdict", "summary"), str) | {"measured": dict}],
}
FIGURES = {
    (release, name): figures
    for release, folder in FOLDERS.items()
    for name, figures in json.loads(
        (folder / "check-figures.json").read_bytes()
    ).items()
}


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
    + ["monitor", "flash sc442-pico", "selftest", "calibrate"],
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


def test_a_capture_in_volts_keeps_its_keys(backlight, tmp_path):
    capture = tmp_path / "scope.csv"
    rows = (f"{n}e-6,{3.3 * (n % 5000 < 2000)},40" for n in range(0, 20_000, 5))
    capture.write_text("\n".join(["Time [s],PWM,VOUT", *rows]))
    result = answer(backlight("audit", board_file("bd9470a-pico"), capture, "--json"))
    assert misfits(result, AUDIT | {"vout": AUDITED_VOUT}) == []
    assert result["thresholds"]


def test_the_released_examples_keep_their_names(backlight):
    names = {path.name for path in (FOLDERS[SECOND] / "boards").iterdir()}
    for name in names - {"sc442-pair"}:
        assert backlight("boards", name).status == 0, name


def test_faults_keeps_its_keys_and_its_names_for_faults(backlight):
    result = answer(backlight("faults", board_file("sc442-pico"), "--json"))
    assert misfits(result, FAULTS) == []
    rows = {row["fault"]: row for row in result["faults"]}
    names = (
        "led-open led-short led-to-ground output-short overvoltage overload "
        "switch-short undervoltage overtemperature iset-short rt-short tap-open "
        "pwm-open divider-ground led-ageing"
    )
    assert set(rows) >= set(names.split())
    assert cut_to(rows["output-short"], ("seen", "outcome", "needs")) == {
        "seen": True,
        "outcome": "locked",
        "needs": None,
    }
    assert rows["led-open"]["outcome"] == "degraded"
    assert rows["undervoltage"]["outcome"] == "keeps trying"


@pytest.mark.parametrize(("release", "name"), FIGURES)
def test_check_keeps_its_keys_and_its_names_for_figures(backlight, release, name):
    result = answer(backlight("check", board_file(name, release), "--json"))
    assert misfits(result, CHECK) == []
    assert set(result["derived"]) & set(result["ranges"]) >= set(FIGURES[release, name])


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
    assert header[:21] == CSV_HEADER.split(",")
    assert ",".join(rows[2][:18]) == (
        "3,1,11,0.003,fault,led-open,led-open,3,1,degrade,starting,37.5,40.15,48.236,,,"
        "False,"
    )


def test_selftest_calibrate_and_monitor_keep_their_keys(backlight, plug_in, tmp_path):
    plug_in(board("bd9486f-pico", SECOND))
    result = answer(backlight("selftest", "--json"))
    assert misfits(result, SELFTEST) == []
    names = {check["name"] for check in result["checks"]}
    assert names >= {"boot", "tick", "adc.ovp", "enable", "fail", "taps.ovp"}
    assert misfits(answer(backlight("calibrate", "--json")), CALIBRATION) == []
    assert backlight("monitor", "--count", 1, "--csv", tmp_path / "a.csv").status == 0
    header, _ = csv.reader(io.StringIO((tmp_path / "a.csv").read_text()))
    assert header[:12] == MONITOR_HEADER.split(",")
