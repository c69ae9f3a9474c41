"""A summary is short and truthful, and the host adds the rest to it once."""

import itertools
import re

import pytest
from backlight_host.report import advice
from rigs.simulated import simulate

CAUSES = list(advice.causes())
OUTCOMES = ["lock", "retry", "probe", "wait", "degrade", "resumed", "none"]
STATES = ["off", "starting", "on", "degraded", "stopping", "retrying", "locked"]
MOST_WORDS = 32
TOUCHING = re.compile(r"Test |Look for |Check (?!the video)")
# The most that a record of each cause can have to tell.
FACTS = {
    "led-open": {"peak_mv": 98_000, "strings": [3]},
    "led-short": {"shorted_leds": 2, "strings": [3]},
    "overvoltage": {"peak_mv": 98_000},
    "led-ageing": {"risen_percent": 9},
    "watchdog": {"stall_ms": 2000},
    "stall": {"stall_ms": 1400},
    "pin-taken": {"pin": "the clock"},
    "dim-in-bad": {"fallback_percent": 50},
    "internal-error": {"error": "diagnosis is off: ImportError('no module')"},
}


@pytest.fixture(scope="module")
def rig():
    return simulate("bd9470a-pico", "0 brightness 60%; 0.1s end")


@pytest.fixture(scope="module")
def summary(rig):
    return rig.firmware("report.causes")


def fault(cause, outcome="lock", others=0, **facts):
    suspects = [cause, *[each for each in CAUSES if each != cause][:others]]
    fields = {"cause": cause, "suspects": suspects, "outcome": outcome, "strings": []}
    return fields | facts


def every_fault(cause):
    for outcome, others in itertools.product(OUTCOMES, (0, 1, 6)):
        yield fault(cause, outcome, others)
        facts = FACTS.get(cause, {})
        yield fault(cause, outcome, others, chip=2, trip="low_output", **facts)


def of_status(rig, state, faults, charged_v=None):
    rig.supervisor.machine.name = state
    doing, _ = rig.firmware("report")._doing(rig.supervisor)
    words = rig.firmware("report.causes")
    return words.status_summary(rig.supervisor, doing, charged_v, faults)


@pytest.mark.parametrize("cause", CAUSES)
def test_a_summary_is_any_caution_and_then_two_short_sentences(rig, summary, cause):
    for record in every_fault(cause):
        texts = [summary.record_summary(record, n, n > 1, 1) for n in (1, 6)]
        for state, charged_v in itertools.product(STATES, (None, 98)):
            texts.append(of_status(rig, state, [record], charged_v))
            if charged_v:
                assert texts[-1].startswith("CAUTION: the output is still charged to")
        for text in texts:
            sentences = text.split(". ")
            has_caution = sentences[0].startswith("CAUTION")
            if has_caution:
                assert "unplug the set and discharge" in sentences.pop(0)
            rest = ". ".join(sentences)
            assert has_caution or not TOUCHING.search(rest), text
            assert len(sentences) <= 2, text
            assert len(re.findall(r"\S*\w\S*", rest)) <= MOST_WORDS, text
            assert text.endswith("."), text
            assert not re.search("CAUTION|See the manual", rest), text


@pytest.mark.parametrize("cause", CAUSES)
def test_a_summary_is_certain_only_of_a_lone_suspect(summary, cause):
    for record in every_fault(cause):
        text = summary.record_summary(record, 6, True, 1)
        doubts = re.search(": (probably|cause unclear)", text)
        assert bool(doubts) == (len(record["suspects"]) > 1), text


def test_a_panel_that_is_off_is_not_said_to_be_lit(rig):
    faults = [fault("led-open", "degrade", strings=[3])]
    assert "still lit on 5 strings" in of_status(rig, "degraded", faults)
    assert " Off: string 3 is open. " in of_status(rig, "off", faults)


def test_a_second_fault_joins_the_first_sentence(rig):
    faults = [fault("undervoltage", "wait"), fault("led-open", "degrade", strings=[3])]
    assert of_status(rig, "retrying", faults).endswith(
        "Waiting to start: the supply is low; also string 3 is open. Check VIN's fuse."
    )


def test_a_healthy_status_does_not_load_the_words_for_faults():
    rig = simulate("bd9486f-pico", "0 on 60%; 1s end")
    rig.interpreter.modules["backlight.report.causes"] = None  # so an import would fail
    assert rig.bl.status()["summary"] == "On at 60 %."


def test_the_host_puts_a_caution_before_its_own_hands_on_advice(summary):
    record = fault("led-open", "degrade")
    record["summary"] = summary.record_summary(record, 6, True, 1)
    assert record["summary"].endswith("Run locate to find it.")
    assert advice.for_record(record).caution == advice.CAUTION


def test_the_host_adds_nothing_to_the_long_summary_of_an_earlier_release():
    status = fault("output-short", others=1, state="locked", log_error="full")
    status["summary"] = "locked: at 48.2 V. Measure this. CAUTION: charged. It is full"
    assert advice.for_status(status) == advice.Advice(
        "CAUTION: charged.", "locked: at 48.2 V.", ["Measure this.", "It is full."]
    )
