"""The survey's final lists, its choice of a tap, and how both are shown."""

import re
from dataclasses import replace
from functools import cache

import pytest
from backlight_host.board import load_board, parse_board
from backlight_host.report import terminal
from backlight_host.sim import survey
from backlight_host.sim.trials import Fault, chip_alone_s, run_trial
from board_edits import board_with, edited
from rich.console import Console

UVLO_TAP = {"taps.uvlo": {"pin": 28, "top": "4M", "bottom": "10M"}}
BARE = parse_board(
    edited("bd9486f-pico", {"taps": None, "pins.fail": None, "pins.inverted": None})
)
LONG = ["undervoltage", "overtemperature", "switch-short", "led-to-ground"]
ROW = survey.Row(
    "overtemperature", True, 0.15, 0.882, 0.471, LONG, "locked", None, LONG[1:], [], {}
)


@cache
def surveyed(with_uvlo=False):
    board = parse_board(edited("bd9470a-pico", UVLO_TAP if with_uvlo else {}))
    return board, list(survey.survey(board))


def test_retries_narrow_the_final_list():
    trial = run_trial(load_board("ncs29001-pico"), Fault("led-to-ground"))
    assert len(trial.diagnoses[0]["suspects"]) > 1
    assert trial.final_suspects == ["led-to-ground"]


def test_the_promised_gain_is_what_fitting_the_tap_gives():
    best = survey.best_tap(*surveyed())
    removed = {
        before.fault: len(before.final_suspects) - len(after.final_suspects)
        for before, after in zip(surveyed()[1], surveyed(True)[1], strict=True)
        if before.seen
    }
    assert best.tap == "taps.uvlo"
    assert best.lists_shortened == [name for name in removed if removed[name] > 0]
    assert best.suspects_removed == sum(removed.values())


def test_a_board_with_every_tap_is_told_so():
    assert survey.best_tap(*surveyed(True)) is None
    assert terminal.tap_advice(*surveyed(True)).startswith("Every tap")


@pytest.mark.parametrize(
    ("gains", "says"),
    [
        (
            [(["pins.fail"], {}), ([], {"taps.ovp": 5})],
            "pins.fail: it shows 1 more fault.",
        ),
        (
            [(["taps.ovp", "pins.fail"], {}), ([], {"taps.ovp": 1, "pins.fail": 2})],
            "pins.fail: it shows 1 more fault and shortens 1 list of suspects.",
        ),
        (
            [([], {"taps.uvlo": 1}), ([], {"taps.uvlo": -1})],
            "would not help this board.",
        ),
    ],
)
def test_taps_rank_by_faults_shown_and_then_by_names_removed(gains, says):
    rows = [replace(ROW, shown_by=shown, shortened_by=less) for shown, less in gains]
    assert terminal.tap_advice(BARE, rows).endswith(says)


def test_a_tap_with_no_adc_pin_left_is_not_called_useless():
    board = parse_board(edited("bd9486f-pico", {"pins.fail": 28}))
    assert terminal.tap_advice(board, [ROW]) == "No ADC pin is free for taps.uvlo."


def test_a_trial_can_end_early():
    def locked(bench, watched_s):
        assert watched_s < 1
        return bench.supervisor.state_name() == "locked"

    trial = run_trial(load_board("bd9486f-pico"), Fault("output-short"), until=locked)
    assert trial.state == "locked"


def test_the_chip_alone_is_watched_for_as_long_as_a_slow_fault_builds():
    fault = Fault("led-ageing")
    fault = replace(fault, ageing=fault.ageing._replace(rise=0.3))
    # OVP is 8 V over the LEDs' 39 V, so 20 % at 0.5 % a second, less their ripple.
    assert 35 < chip_alone_s(load_board("bd9486f-pico"), fault, percent=100) < 43


@pytest.mark.parametrize("width", [80, 91, 92, 120, 160])
def test_the_table_fits_and_cuts_no_word(width, monkeypatch, capsys):
    monkeypatch.setattr(terminal, "console", lambda: Console(width=width))
    rows = [
        replace(ROW, time_to_notice=59.3, outcome="degraded, from the next stop"),
        replace(ROW, seen=False, needs="taps.isense", outcome="dark, unnoticed"),
    ]
    terminal.print_faults(rows, "Advice. " * 20)
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) <= width
    cells = [
        *terminal.FAULT_COLUMNS,
        *(c for r in rows for c in terminal.fault_cells(r)),
    ]
    table = out.partition(terminal.FAULT_LEGEND)[0].replace("─", "")
    words = re.compile(r"[^\s,]+").findall
    assert sorted(words(table)) == sorted(words(" ".join(cells)))


def test_the_legend_explains_every_column_and_outcome_in_80_columns():
    legend = terminal.FAULT_LEGEND
    assert max(map(len, legend.splitlines())) <= 80
    assert all(f"\n{column} " in f"\n{legend}" for column in terminal.FAULT_COLUMNS)
    for row in surveyed()[1]:
        parts = row.outcome.replace(", from", "|from").split("|")
        assert all(f'"{part}"' in legend for part in parts)


@pytest.mark.parametrize("key", ["min_off", "soft_start", "start_delay"])
def test_a_trial_waits_for_a_slow_generic_driver_to_light(key):
    board = board_with("generic-esp32", {f"driver.{key}": "5s"})
    trial = run_trial(board, Fault("led-open"))
    assert trial.injected_s > 5
    assert trial.diagnoses[0]["cause"] == "led-open"
