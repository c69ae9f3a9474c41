"""A fault in one or two sentences, after any voltage caution.

It is loaded only when there is a fault to tell. The host has the longer advice.
"""

from backlight.control.supervisor import Supervisor
from backlight.report import caution, gain_of, sentence

_MOST_TO_RANK = 5  # suspects; the first of any more is little better than a guess

# Each cause, what it means, and a next step. "%s" is the strings at fault, with a verb.
_HANDS_ON = (
    ("led-open", "%s open", "Test each strip with an LED tester"),
    ("led-short", "%s partly shorted", "Test each strip"),
    ("led-to-ground", "%s grounded", "Look for a pinched wire"),
    ("output-short", "the output is shorted", "Test the output capacitor"),
    ("switch-short", "the boost switch is shorted", "Test the switch"),
    ("overvoltage", "VOUT is too high", "Check the OVP divider"),
    ("overload", "the converter is overloaded", "Check the inductor"),
    ("overtemperature", "the driver is too hot", "Check its cooling"),
    ("iset-short", "the ISET pin is shorted", "Check its resistor"),
    ("rt-short", "the clock pin is shorted", "Check its resistor"),
    ("undervoltage", "the supply is low", "Check VIN's fuse"),
    ("tap-open", "an ADC tap is broken", "Check its wire"),
    ("pwm-open", "the PWM line is open", "Check it"),
    ("fail-stuck", "the FAIL line is stuck", "Check it"),
    ("dim-in-bad", "dim_in is unusable", "Check its wire"),
)
_HANDS_OFF = (
    ("led-ageing", "VOUT is rising with age", "Lower the level"),
    ("watchdog", "the watchdog reset the MCU", "Find the blocking call"),
    ("stall", "your program blocked the supervisor", "Find the blocking call"),
    ("pin-taken", "your program took a pin or clock", "Leave it alone"),
    ("internal-error", "the firmware failed", "Report it"),
    ("vsync-lost", "VSYNC is lost", "Check the video source"),
)
# The keys of a record that are told in brackets.
_DETAILS = (
    ("chip", "chip %d"),
    ("pin", "%s"),
    ("shorted_leds", "about %d of its LEDs"),
    ("stall_ms", "stalled %d ms or more"),
    ("fallback_percent", "falls back to %d %%"),
    ("risen_percent", "%d %% or more"),
    ("error", "%s"),
    ("trip", "trips.%s"),
)
_ACTIONS = {
    "lock": "locked",
    "retry": "will retry",
    "probe": "will keep trying",
    "wait": "waiting to start",
    "resumed": "came back",
    "none": "left running",
}


def times_passed(record: dict) -> int:
    """How often the fault has come and gone."""
    if record["outcome"] == "resumed":
        return max(record.get("count", 1), record.get("passed", 0))
    return record.get("passed", 0)


def record_summary(record: dict, strings: int, can_locate: bool, gain: float) -> str:
    """`gain` corrects the first chip's VOUT to a meter's reading."""
    if record.get("over"):
        record = dict(record, outcome="resumed")
    text = action(record, strings) + ": " + finding(record, gain)
    if record["outcome"] == "resumed":
        text = text.replace(" is ", " was ").replace(" are ", " were ")
    if record.get("kind") == "note":
        return sentence(text)
    step, touches = next_step(record, can_locate)
    return caution(None, touches) + sentence(text) + " " + sentence(step)


def status_summary(
    supervisor: Supervisor, doing: str, charged_v: "int | None", faults: "list[dict]"
) -> str:
    """What it is `doing`, then the standing faults, and a next step for the first."""
    first, gain = faults[0], gain_of(supervisor)
    state = "" if supervisor.inputs.search else supervisor.state_name()
    done = action(first, supervisor.channels[0].sensors.nominal.strings)
    stopped = first["outcome"] != "degrade"
    if stopped and state == "retrying":
        doing = done
    elif state == "degraded" or stopped and state == "stopping":
        doing += ", " + done
    text = doing + ": " + "; also ".join([finding(each, gain) for each in faults])
    can_locate = supervisor.drive.outputs.count > 1 and state == "degraded"
    step, touches = next_step(first, can_locate)
    return caution(charged_v, touches) + sentence(text) + " " + sentence(step)


def action(record: dict, strings: int) -> str:
    """What was done about the fault, on a panel of so many strings."""
    if record["cause"] == "pin-taken" and record["outcome"] == "none":
        return "was dark"
    if record["outcome"] in _ACTIONS:
        return _ACTIONS[record["outcome"]]
    for cause in ("output-short", "overtemperature", "pwm-open"):
        if cause in record["suspects"]:
            return "perhaps dark"
    if strings == 1:
        return "left running"
    left_out = record.get("left_out", record["strings"])
    if left_out:
        return "still lit on %d strings" % (strings - len(left_out))
    return "still lit"


def finding(record: dict, gain: float) -> str:
    """What is wrong, with no more certainty than the list of suspects allows."""
    cause, suspects = record["cause"], record["suspects"]
    text = _row(cause)[1]
    if cause == "led-open" and "strip" in record:
        text = "%s missing a parallel strip, which overloads the rest"
    if "open" in record:
        text = _located(record)
    elif len(suspects) > _MOST_TO_RANK:
        text = "cause unclear, perhaps " + text
    elif len(suspects) > 1 or "strip" in record:
        text = "probably " + text
    text = text.replace("%s", _strings_are(record, "strings"))

    details = []
    for key, form in _DETAILS:
        if key in record:
            details.append(form % record[key])
    if "peak_mv" in record and cause in ("led-open", "overvoltage"):
        if record.get("chip") == 2:
            gain = 1
        details.append("VOUT peaked at %.1f V" % (record["peak_mv"] * gain / 1000))
    return "%s (%s)" % (text, ", ".join(details)) if details else text


def next_step(record: dict, can_locate: bool) -> "tuple[str, bool]":
    """What to do, and whether that has the user touch the set."""
    row = _row(record["cause"])
    is_in_unknown_string = "%s" in row[1] and not record["strings"]
    if can_locate and is_in_unknown_string and record["outcome"] == "degrade":
        return "Run locate to find it", False
    return row[2], row in _HANDS_ON


def _row(cause: str) -> "tuple[str, str, str]":
    for row in _HANDS_ON + _HANDS_OFF:
        if row[0] == cause:
            return row
    return cause, cause, "See the manual"


def _located(record: dict) -> str:
    """What `locate` found, which may be both kinds of bad string."""
    found = []
    for key, how in (("shorted", " partly shorted"), ("open", " open")):
        if record[key]:
            found.append(_strings_are(record, key) + how)
    text = " and ".join(found)
    return text + " or grounded" if "led-to-ground" in record["suspects"] else text


def _strings_are(record: dict, key: str) -> str:
    numbers = ", ".join(map(str, record[key]))
    if not numbers:
        return "an LED string is"
    if len(record[key]) == 1:
        return "string %s is" % numbers
    if "one_of" in record:  # the strings that share a PWM pin
        return "one of strings %s is" % numbers
    return "strings %s are" % numbers
