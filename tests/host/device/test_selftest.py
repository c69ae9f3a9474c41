"""`backlight selftest`, on real MicroPython."""

import json

import pytest
from backlight_host.sim.signals import HIGH, LOW
from board_edits import board_with
from rigs.families import TWO_SC442S
from rigs.simulated import inverted, variant, with_pins


def selftest(backlight, rig):
    """The verdicts by name. The chip is never enabled, and no rule is broken."""
    drive, driven = rig.harness.drive, []
    rig.harness.drive = lambda *args: (
        drive(*args),
        driven.append(rig.harness.outputs["enable"]),
    )
    outcome = backlight("selftest", "--json")
    found = json.loads(outcome.out)
    assert (HIGH if rig.board.spec.runs_high else LOW) not in driven
    assert (outcome.status, rig.log()) == (not found["passed"], [])
    assert rig.finish() == []
    return {check["name"]: check for check in found["checks"]}


def not_passed(checks):
    return {
        n: c["verdict"] for n, c in checks.items() if c["verdict"] not in "pass info"
    }


@pytest.mark.parametrize(
    "board",
    [
        *("bd9470a-pico", "bd9486f-esp32", "ncs29001-pico", "sc442-esp32"),
        *("generic-pico", "generic-esp32"),
        board_with("sc442-pico", TWO_SC442S),
        inverted("bd9470a-esp32", "pwm", "enable", "fail"),
        variant("sc442-pico", '"200Hz"', '"20kHz"'),
    ],
    ids=lambda board: getattr(board, "name", board),
)
def test_a_sound_board_passes_and_then_starts(backlight, plug_in, board):
    rig = plug_in(board)
    assert not_passed(selftest(backlight, rig)) == {}
    assert backlight("on").status == 0


def test_it_measures_what_is_on_the_pins(backlight, plug_in):
    checks = selftest(backlight, plug_in("bd9470a-pico"))
    assert checks["pwm.GP12"]["measured"]["period"] == pytest.approx(1 / 120, abs=3e-6)
    assert checks["pwm.GP12"]["measured"]["widths"][0] == pytest.approx(
        30.5e-6, abs=1e-6
    )
    assert checks["taps.ovp"]["measured"]["volts"] == pytest.approx(23.5, rel=0.03)
    assert checks["adc.ovp"]["measured"] == pytest.approx(
        {"time": 6e-6, "noise": 0.0016}, rel=0.3
    )


@pytest.mark.parametrize(
    ("fault", "check"), [("tap-open", "taps.ovp"), ("output-short", "taps.ovp")]
)
def test_a_tap_that_reads_nothing_fails(backlight, plug_in, fault, check):
    rig = plug_in("bd9470a-pico")
    rig.inject(fault)
    assert not_passed(selftest(backlight, rig)) == {check: "fail"}


def test_a_stuck_fail_line_and_a_shorted_pwm_pin_fail(backlight, plug_in):
    rig = plug_in("bd9470a-pico")
    rig.inject("fail-stuck")
    time_pulse_us = rig.mcu.time_pulse_us
    rig.mcu.time_pulse_us = lambda gpio, *rest: (
        -2 if gpio == 6 else time_pulse_us(gpio, *rest)
    )
    outcome = backlight("selftest")
    failed = [
        line.split()[1] for line in outcome.out.splitlines() if line[:4] == "fail"
    ]
    assert (outcome.status, failed) == (1, ["pwm.GP6", "fail"])


def test_an_sc442_without_its_supply_is_not_driven(backlight, plug_in):
    rig = plug_in("sc442-pico")
    rig.circuit.set_vin(0)  # which leaves the output charged for a while
    assert not_passed(selftest(backlight, rig))["pwm"] == "skip"


def test_the_main_board_cannot_start_the_chip_meanwhile(backlight, plug_in):
    rig = plug_in(with_pins("bd9470a-pico", bl_on=18))
    rig.set_input("bl_on", HIGH)
    assert not_passed(selftest(backlight, rig)) == {}


def test_a_lit_panel_is_refused_and_left_alone(backlight, plug_in):
    rig = plug_in("sc442-pico")
    backlight("on")
    outcome = backlight("selftest")
    assert (outcome.status, "backlight off" in outcome.err) == (1, True)
    assert rig.status()["state"] == "on"
