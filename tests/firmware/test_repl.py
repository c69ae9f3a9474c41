"""`bl` as a person at the prompt meets it."""

import json

import pytest
from rigs.simulated import Rig, simulate, with_pins, without_taps


@pytest.mark.parametrize("percent", [-1, 100.1, "60", float("nan"), True, [1]])
def test_a_wrong_brightness_says_what_is_allowed_and_changes_nothing(percent):
    rig = Rig("sc442-pico")
    with pytest.raises(ValueError, match="brightness is a number from 0 to 100"):
        rig.bl.on(percent)
    rig.run(0.5)
    assert rig.state == "off"


@pytest.mark.parametrize(
    ("board", "call", "message"),
    [
        ("sc442-pico", "brightness(5, fade_ms=-1)", "fade_ms is a number from 0 to"),
        ("sc442-pico", "scan(True)", "needs two or more PWM pins"),
        ("sc442-pico", "locate()", "needs a board with two or more PWM pins"),
        ("sc442-pico", "zones([1] * 10)", "two or more PWM pins"),
        ("bd9470a-pico", "scan('off')", "takes True or False"),
        ("bd9470a-pico", "zones([50])", "a list of 6 numbers"),
        (
            with_pins(without_taps("bd9470a-pico", "ovp"), fail=None),
            "locate()",
            "OVP tap or",
        ),
    ],
)
def test_a_call_that_cannot_work_says_why(board, call, message):
    with pytest.raises(ValueError, match=message):
        Rig(board).interpreter.execute(f"bl.{call}")


def test_locate_will_not_light_a_locked_panel():
    rig = simulate("bd9470a-pico", "0 on; 1s inject output-short; 2s end")
    with pytest.raises(ValueError, match="clear first"):
        rig.bl.locate()


def test_the_least_brightness_above_zero_is_lit():
    assert simulate("sc442-pico", "0 on 0.0001%; 1s end").circuit.lit


def test_status_and_log_lead_with_a_sentence_and_are_json():
    rig = simulate("bd9470a-pico", "0 on 60%; 1s inject led-open; 3s end")
    for shown in (rig.bl.status(), rig.bl.log()):
        assert json.loads(repr(shown)) == shown
        assert "an LED string is open (VOUT peaked at 49." in str(shown).splitlines()[0]


def test_the_public_keys_stay():
    rig = simulate("bd9470a-pico", "0 on; 1s inject led-open; 3s end")
    status = (
        "summary state brightness cause suspects strings vout vin led_current fail "
        "charged locating scan vsync dim_in retries totals boot uptime hours_lit "
        "log_error board version"
    )
    record = (
        "summary number kind count boot uptime hours_lit cause suspects strings state "
        "outcome brightness vout vout_peak vin led_current fail shorted_leds "
        "time_to_name times_to_fault trace"
    )
    assert set(rig.bl.status()) >= set(status.split())
    assert set(rig.bl.log(trace=True)[0]) >= set(record.split())


def test_help_names_every_call():
    rig = Rig("sc442-pico")
    rig.bl.help()
    calls = {name for name in dir(rig.bl) if name[0] != "_"} - {"help"}
    lines = rig.interpreter.printed[0].splitlines()
    assert {line[3:].partition("(")[0] for line in lines} == calls
    assert "bl.help()" in repr(rig.bl)
