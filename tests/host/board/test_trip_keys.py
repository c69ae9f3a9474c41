"""`[trips.KEY]` in a board file: what it stores, refuses and warns of."""

from pathlib import Path

import pytest
from backlight_host.board import device_settings, load_board, parse_board
from board_edits import edited, refusals, reviewed

SAMPLES = Path(__file__).parents[2] / "samples/v1-trips"
A, NCS, SC = "bd9470a-pico", "ncs29001-pico", "sc442-pico"


def test_the_samples_reach_the_device_in_si_units():
    trips = device_settings(load_board(SAMPLES / "board-ncs29001.toml"))["trips"]
    assert trips == {
        "collapse": {"limit": 8, "delay": 0.006, "action": "stop"},
        "dark_current": {"limit": 1.2, "delay": 0.08, "action": "stop"},
        "overvoltage": {"limit": 170, "delay": 0.2, "action": "stop"},
        "overcurrent": {"limit": 0.35, "delay": 1, "action": "report"},
        "no_current": {"limit": 0.02, "delay": 0.5, "action": "stop"},
        "low_output": {"limit": 80, "delay": 2, "action": "report"},
    }
    trips = device_settings(load_board(SAMPLES / "board-bd9486f.toml"))["trips"]
    assert trips == {"fail": {"delay": 0.3, "action": "stop"}}


def test_a_board_with_no_trips_stores_none():
    assert not device_settings(parse_board(edited(A))).get("trips")


@pytest.mark.parametrize(
    ("name", "key", "value", "words"),
    [
        (A, "trips.collapse.action", "report", "always stops"),
        (A, "trips.collapse.limit", "20V", "at most 14.4"),  # 60 % of 24 V
        (A, "trips.collapse.delay", "2s", "trips.collapse.delay"),
        (A, "trips.dark_current.delay", "50ms", "holds VOUT"),
        (A, "trips.overcurrent.limit", "1A", "needs taps.isense"),
        (A, "trips.fail.limit", "1V", "trips.fail.limit"),
        (SC, "trips.fail.delay", "1s", "needs pins.fail"),
        (SC, "trips.low_ouptut.delay", "1s", "low_output"),
        (SC, "trips.low_output.limit", "20mA", "trips.low_output.limit"),
        (SC, "trips.low_output.action", "ignore", "report"),
    ],
)
def test_a_trip_that_cannot_work_is_refused(name, key, value, words):
    (problem,) = refusals(name, {key: value})
    assert words in problem


@pytest.mark.parametrize(
    ("key", "unsound", "sound"),
    [
        # The string takes 200 mA at about 128 V.
        ("overvoltage", "125V", "170V"),
        ("low_output", "135V", "90V"),
        ("overcurrent", "190mA", "300mA"),
        ("no_current", "210mA", "50mA"),
    ],
)
def test_check_warns_of_a_limit_that_a_healthy_board_reaches(key, unsound, sound):
    key = f"trips.{key}.limit"
    for limit, levels in ((unsound, ["warning"]), (sound, [])):
        findings = reviewed(NCS, {key: limit}).findings
        assert [found.level for found in findings if found.key == key] == levels
