"""A program that was written for the released `bl` keeps working."""

import json
from zlib import crc32

import pytest
from release.released import (
    CALIBRATION,
    RECORD,
    SECOND,
    STATUS,
    TRACED_RECORD,
    board,
    misfits,
    power_up,
    run_to,
)
from rigs.simulated import Rig, simulate

PANEL = "bd9470a-pico"
# The blink code of each cause, and an outcome with which the release saved it.
CAUSES = {
    "led-open": (1, "degrade"),
    "led-short": (2, "degrade"),
    "led-to-ground": (3, "lock"),
    "output-short": (4, "lock"),
    "overvoltage": (5, "lock"),
    "overload": (6, "lock"),
    "switch-short": (7, "lock"),
    "undervoltage": (8, "probe"),
    "overtemperature": (9, "probe"),
    "iset-short": (10, "lock"),
    "rt-short": (11, "lock"),
    "fail-stuck": (12, "degrade"),
    "tap-open": (13, "lock"),
    "pwm-open": (14, "lock"),
    "watchdog": (15, "lock"),
    "internal-error": (16, "lock"),
    "led-ageing": (17, "lock"),
    "pin-taken": (18, "lock"),
}


def lit(name=PANEL, percent=100):
    rig = Rig(board(name))
    rig.bl.on(percent)
    run_to(rig, "on")
    rig.run(0.2)
    return rig


def test_requests_take_their_arguments_by_name_and_return_none():
    rig = Rig(board(PANEL))
    bl = rig.bl
    answers = [
        bl.on(percent=60, fade_ms=0),
        bl.brightness(percent=30, fade_ms=0),
        bl.scan(on=True),
        bl.zones(percents=[100] * 6),
        bl.clear(),
        bl.help(),
    ]
    run_to(rig, "on")
    assert (bl.status()["brightness"], bl.status()["scan"]) == (30, True)
    answers.append(bl.locate())
    rig.run(0.1)
    assert (bl.status()["locating"], rig.state) == (True, "starting")
    answers.append(bl.off())
    run_to(rig, "off")
    assert answers == [None] * 8


def test_the_level_is_50_at_first_and_then_the_last_one_in_hundredths():
    rig = Rig(board(PANEL))
    assert repr(rig.bl.brightness()) == "50.0"
    rig.bl.brightness(12.344)
    assert rig.bl.brightness(percent=None) == 12.34
    rig.run(1)
    assert rig.state == "off"
    rig.bl.on()
    run_to(rig, "on")
    assert rig.bl.status()["brightness"] == 12.34


@pytest.mark.parametrize("call", ["on", "brightness"])
def test_a_level_is_there_at_once_unless_a_fade_in_milliseconds_follows_it(call):
    rig = lit()
    full = rig.mean_current()
    getattr(rig.bl, call)(50)
    rig.run(0.15)
    assert rig.mean_current() / full == pytest.approx(0.184, abs=0.02)  # L* 50
    getattr(rig.bl, call)(100, 1000)
    rig.run(0.45)
    assert 0.3 < rig.mean_current() / full < 0.7
    rig.run(0.6)
    assert rig.mean_current() == pytest.approx(full, rel=0.02)


def test_the_ends_of_each_range_are_allowed():
    rig = lit()
    rig.bl.zones((0, 100, 0.5, 100.0, 100, 0))
    rig.run(1)
    assert rig.circuit.lit == [2, 3, 4, 5]
    rig.bl.brightness(100, fade_ms=3_600_000)
    rig.bl.on(0, fade_ms=0.0)
    rig.run(3)
    assert (rig.state, rig.bl.brightness(), rig.circuit.lit) == ("on", 0, [])


@pytest.mark.parametrize(
    "call",
    [
        "brightness(-0.01)",
        "brightness(100.01)",
        "brightness('60')",
        "brightness(True)",
        "brightness(float('nan'))",
        "brightness(60, 3_600_001)",
        "on(60, None)",
        "on(fade_ms=-1)",
        "on(fade_ms='500')",
        "scan(None)",
        "scan(2)",
        "calibrate('40V')",
        "calibrate(vout=-1)",
        "on_change(5)",
        "zones(50)",
        "zones([50] * 7)",
        "zones([50] * 5 + [101])",
        "zones([50] * 5 + [None])",
    ],
)
def test_a_wrong_argument_is_a_value_error_and_changes_nothing(call):
    rig = Rig(board(PANEL))
    with pytest.raises(ValueError):  # noqa: PT011 (its words are no promise)
        eval(f"bl.{call}", {"bl": rig.bl})
    rig.run(0.2)
    status = rig.bl.status()
    assert (status["state"], status["brightness"], status["scan"]) == ("off", 50, False)


def test_scanning_may_be_turned_off_on_a_board_that_cannot_scan():
    rig = lit("sc442-pico")
    rig.bl.scan(False)
    rig.run(0.2)
    assert (rig.state, rig.bl.status()["scan"]) == ("on", False)


def test_on_is_no_error_while_locked_and_clear_keeps_the_log():
    rig = lit()
    rig.inject("output-short")
    run_to(rig, "locked")
    rig.bl.on(20)
    rig.repair()
    rig.run(1)
    assert rig.state == "locked"
    rig.bl.clear()
    run_to(rig, "on")
    status = rig.bl.status()
    assert (status["brightness"], status["cause"], status["suspects"]) == (20, None, [])
    assert status["totals"] == {"output-short": 1}
    assert [record["cause"] for record in rig.bl.log()] == ["output-short"]


@pytest.mark.parametrize(
    "name", ["bd9470a-pico", "bd9486f-esp32", "ncs29001-pico", "sc442-esp32"]
)
def test_status_and_records_keep_their_types_from_off_to_locked(name):
    rig = Rig(board(name))
    statuses = [rig.bl.status()]
    rig.bl.on(80)
    for step in range(30):
        if step == 20:
            rig.inject("output-short")
        rig.run(0.1)
        statuses.append(rig.bl.status())
    assert misfits(statuses, [STATUS]) == []
    assert {status["state"] for status in statuses} >= {"off", "on", "locked"}
    (record,), (traced,) = rig.bl.log(), rig.bl.log(True)
    assert misfits(rig.bl.log(), [RECORD]) + misfits(traced, TRACED_RECORD) == []
    assert "trace" not in record
    assert {len(point) for point in traced["trace"]} == {3}


def test_readings_are_in_si_units_and_none_where_nothing_measures_them():
    rig = simulate(board("bd9486f-pico"), "0 on 100%; 2.5s end")
    status = rig.bl.status()
    assert status["vout"] == pytest.approx(rig.circuit.vout, rel=0.05)
    assert status["led_current"] == pytest.approx(0.483, rel=0.05)
    assert (status["fail"], status["charged"]) == (False, False)
    assert (status["boot"], status["uptime"]) == (1, 2)
    assert status["board"] == rig.board.name
    assert [status[key] for key in ("vsync", "dim_in", "log_error")] == [None] * 3

    scenario = "0 dim_in 40%; 0 vsync 60Hz; 0 bl_on high; 2.5s end"
    status = simulate(board("bd9470a-tv"), scenario).bl.status()
    assert misfits(status, STATUS) == []
    assert (status["vsync"], status["dim_in"]) == pytest.approx((60, 40), abs=1)
    assert (status["vin"], status["led_current"]) == (None, None)


def test_the_seven_states_keep_their_names():
    rig = lit()
    assert rig.states == ["off", "starting", "on"]
    rig.circuit.set_vin(16)
    run_to(rig, "retrying")
    rig.circuit.set_vin(24)
    run_to(rig, "on")
    rig.run(2)
    rig.inject("led-open", 3)
    run_to(rig, "degraded")
    rig.bl.off()
    run_to(rig, "stopping")
    run_to(rig, "off")
    rig.bl.on()
    rig.run(2)
    rig.inject("output-short")
    run_to(rig, "locked")
    names = "off starting on degraded stopping retrying locked"
    assert set(rig.states) == set(names.split())


@pytest.mark.parametrize(
    ("outcome", "kind", "cause", "scenario"),
    [
        ("lock", "fault", "output-short", "0 on; 2s inject output-short"),
        ("wait", "fault", None, "0 inject output-short; 2s on"),
        ("resumed", "fault", None, "0 on; 2s vin 16V; 2.05s vin 24V"),
        ("degrade", "fault", "led-open", "0 on; 2s inject led-open 3"),
        ("none", "warning", "vsync-lost", "0 on; 0 vsync 60Hz; 2s vsync off"),
        ("probe", "fault", None, "0 on; 2s vin 16V"),
        ("retry", "fault", "watchdog", "0 on; 2s hang"),
    ],
)
def test_the_seven_outcomes_keep_their_names(outcome, kind, cause, scenario):
    rig = simulate(board(PANEL), f"{scenario}; 2.1s end")
    while not (found := [r for r in rig.bl.log() if r["outcome"] == outcome]):
        assert rig.now_s < 20, rig.bl.log()
        rig.run(0.1)
    assert found[0]["kind"] == kind
    assert cause is None or cause in found[0]["suspects"]


def test_calibrate_takes_a_meters_volts_and_its_result_keeps_its_types():
    rig = Rig(board("bd9486f-pico", SECOND)).play("0 on 100%; 1.5s end")
    bl, meter_v = rig.bl, rig.circuit.vout * 1.1
    assert (bl.status()["calibration"], bl.calibration()) == ("none", None)
    assert bl.calibrate(vout=meter_v) is None
    rig.run(0.1)
    assert (bl.status()["calibration"], rig.state) == ("running", "starting")
    run_to(rig, "on", within_s=60)
    assert bl.status()["calibration"] == "done"
    assert misfits(bl.calibration(), CALIBRATION) == []
    assert bl.calibration()["vout_scale"] == pytest.approx(1.1, abs=0.03)

    bl.calibrate()
    rig.run(0.1)
    bl.off()
    rig.run(0.1)
    assert bl.status()["calibration"].startswith("refused: ")


def test_on_change_is_told_the_state_and_the_cause_until_it_is_removed():
    rig, told = lit(), []
    assert rig.bl.on_change(callback=lambda *change: told.append(change)) is None
    rig.run(0.2)
    rig.inject("output-short")
    run_to(rig, "locked")
    rig.run(0.5)
    rig.bl.on_change(None)
    rig.repair()
    rig.bl.clear()
    run_to(rig, "on")
    assert (told[0], told[-1]) == (("on", None), ("locked", "output-short"))


def test_an_exception_in_the_callback_shows_in_the_status():
    rig = lit()
    rig.bl.on_change(lambda state, cause: 1 / 0)
    rig.run(0.2)
    assert "ZeroDivisionError" in rig.bl.status()["callback_error"]
    assert rig.state == "on"


def test_a_second_chip_has_its_reading_and_its_number_in_a_record():
    rig = simulate(board("sc442-pair", SECOND), "0 on; 2s end")
    assert rig.bl.status()["vout2"] == pytest.approx(32.9, abs=1)
    rig.play("2s inject output-short chip 2; 3s end")
    (record,) = rig.bl.log()
    assert (record["chip"], record["trip"]) == (2, "collapse")


def test_a_taken_pin_is_named_in_its_record():
    rig = lit()
    rig.interpreter.execute("from machine import Pin; Pin(8, Pin.OUT, value=1)")
    rig.run(3)
    assert [(r["cause"], r["pin"]) for r in rig.bl.log()] == [("pin-taken", "GP8")]


def state_with(cause, outcome):
    """As the release wrote it."""
    standing = {"cause": cause, "suspects": [cause], "strings": [], "outcome": outcome}
    state = {
        **{"v": 1, "boot": 1, "lit_s": 0, "totals": {cause: 1}, "repeats": {}},
        **{"on": False, "level": 5000, "scan": False, "standing": standing},
        **{"records": 1, "last": None, "locked": outcome == "lock", "retries": 0},
    }
    text = json.dumps(state, separators=(",", ":")).encode()
    return {"backlight-data/state": b"\n%08x %s" % (crc32(text), text)}


@pytest.mark.parametrize("cause", CAUSES)
def test_each_cause_keeps_its_name_and_its_blink_code(cause):
    code, outcome = CAUSES[cause]
    rig = power_up("bd9470a-tv", state_with(cause, outcome), record=True)
    assert rig.bl.status()["cause"] == cause
    rig.run(0.6 * code + 2.5)
    blinks = rig.pulses("error", after=0.1)[:code]
    rises = [rise for rise in rig.edges("error", True) if rise >= blinks[0][0]]
    periods = [b - a for a, b in zip(rises, rises[1:], strict=False)][:code]
    assert periods == pytest.approx([0.6] * (code - 1) + [2.1], abs=0.1)
    assert [width for _, width in blinks] == pytest.approx([0.3] * code, abs=0.1)
