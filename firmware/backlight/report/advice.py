"""A fault in plain words: what it is, what was done, and what to measure next."""

_UNBLOCK = "look for a call that blocks, such as a connect() or a slow callback"

# The most dangerous come first. For each cause: what it is; what to do when it is the
# only suspect; and the measurement that tells it from the others.
# fmt: off
_CAUSES = (
    ("output-short", "output shorted", "unplug the set; check the output capacitor",
     "With the set unplugged and VOUT discharged, under 10 ohms across the output "
     "capacitor means a short"),
    ("switch-short", "boost switch shorted", "unplug the set; replace the switch",
     "With the set unplugged, under 10 ohms across the boost switch means that it is "
     "shorted, and its fuse may have blown"),
    ("led-to-ground", "shorted to ground", "look for a pinched wire or strip",
     "With the set unplugged, VOUT discharged and the LED connector pulled, continuity "
     "from a string to the chassis means that it is grounded"),
    ("overvoltage", "VOUT too high", "check the feedback and the OVP divider's ground",
     "If a meter reads VOUT lower than the log does, the OVP divider is bad; if it "
     "agrees and the strings are whole, the feedback is"),
    ("led-open", "open", "check its connector and LEDs",
     "A string that stays dark on an LED tester, or flickers as its connector is "
     "moved, is open"),
    ("led-short", "has shorted LEDs", "replace the strip",
     "A strip that takes less voltage than its twins has shorted LEDs"),
    ("overload", "converter overloaded", "check the inductor and its sense resistor",
     "If VOUT sags as the level rises while VIN holds, the converter is overloaded"),
    ("overtemperature", "driver too hot", "check its cooling, or else its VCC",
     "A driver over 120 C, or one that runs again once cooled, is too hot"),
    ("iset-short", "current-set pin shorted", "check its resistor",
     "With the set unplugged, under 1 kohm from the current-set pin to ground means "
     "that it is shorted"),
    ("rt-short", "clock pin shorted", "check its resistor",
     "With the set unplugged, under 1 kohm from the clock pin to ground means that it "
     "is shorted"),
    ("undervoltage", "supply low", "check VIN and its fuse",
     "If VIN, measured behind its fuse during a start, is a fifth under its rating, "
     "the supply is low"),
    ("led-ageing", "the LEDs' voltage has risen, as it does with age",
     "lower the level and plan for new strips; if a meter reads VOUT lower than status "
     "does, the OVP divider has drifted instead",
     "Strips that all need more voltage than their rating on an LED tester are worn"),
    ("tap-open", "ADC tap broken", "check the tap's wire and resistors",
     "If a tap reads 0 V at the MCU but not at the chip, it is broken"),
    ("pwm-open", "PWM not reaching the chip", "check its wire",
     "If the chip's PWM pin reads 0 V during a start, its wire is open"),
    ("fail-stuck", "FAIL line stuck", "check its wire and pull-up", ""),
    ("watchdog", "your program blocked the supervisor until the watchdog reset the MCU",
     _UNBLOCK, ""),
    ("stall", "your program kept the supervisor from running", _UNBLOCK, ""),
    ("pin-taken", "was changed by your program, and has been taken back",
     "use the free pins that `backlight check` lists, and leave the clock alone", ""),
    ("dim-in-bad", "the signal on dim_in cannot be used",
     "it must be a regular PWM of 35 Hz to 50 kHz, or a steady level", ""),
    ("internal-error", "firmware error", "report it with this log", ""),
    ("vsync-lost", "VSYNC lost", "check the video source", ""),
)
# fmt: on
_LOST_STRIP = "seems to have lost a parallel strip, which overloads the rest"
_MOST_TO_RANK = 5  # suspects; the first of any more is little better than a guess
_DARKENING = ("output-short", "overtemperature", "pwm-open")
_OUTCOMES = {
    "resumed": "came back by itself",
    "wait": "waiting to start",
    "probe": "will keep trying",
    "retry": "will retry",
    "lock": "locked out until you run clear",
    "none": "the driver is left running",
}


def times_passed(record: dict) -> int:
    """How often the fault has come and gone."""
    if record["outcome"] == "resumed":
        return max(record.get("count", 1), record.get("passed", 0))
    return record.get("passed", 0)


def summarize(record: dict, strings: int, can_locate: bool, gain: float) -> str:
    """`gain` corrects VOUT to a meter's reading."""
    cause, suspects, passed = record["cause"], record["suspects"], times_passed(record)
    rows = [row for row in _CAUSES if row[0] in suspects]
    unknown = (cause, cause, "see the manual", "")
    _, what, advice, _ = ([row for row in rows if row[0] == cause] + [unknown])[0]
    if cause == "led-open" and "strip" in record:
        what = _LOST_STRIP
    parts = _findings(record, what)
    if "chip" in record:
        parts[0] = "chip %d: %s" % (record["chip"], parts[0])
    if "peak_mv" in record and cause in ("led-open", "overvoltage"):
        parts.append("VOUT peaked at %.1f V" % (record["peak_mv"] * gain / 1000))
    if record.get("trip"):
        verb = "reported" if record["outcome"] == "none" else "stopped"
        parts.append("%s by trips.%s" % (verb, record["trip"]))
    if passed:
        parts.append("intermittent, %d time%s" % (passed, "s" * (passed > 1)))
    if record.get("over"):
        parts.append(_OUTCOMES["resumed"])
    elif cause == "pin-taken" and record["outcome"] == "none":
        parts.append("the light was off")
    elif record["outcome"] in _OUTCOMES:
        parts.append(_OUTCOMES[record["outcome"]])
    elif any(suspect in _DARKENING for suspect in suspects):
        parts.append("there is no telling whether it is lit")
    elif "one_of" in record:
        parts.append("other strings are still lit")
    elif strings > 1 and cause[:4] == "led-" and record["strings"]:
        left_out = record.get("left_out", record["strings"])
        parts.append("running on %d strings" % (strings - len(left_out)))
    elif strings > 1 and cause[:4] == "led-":
        parts.append("other strings are still lit")
        advice = "run locate to find it" if can_locate else advice
    if record.get("kind") == "note":
        return "; ".join(parts)
    if len(rows) < 2 or "open" in record:
        return "; ".join(parts + [advice])
    return ". ".join(["; ".join(parts)] + [row[3] for row in rows if row[3]])


def _findings(record: dict, what: str) -> "list[str]":
    if "open" in record:
        one_of = "one of " * ("one_of" in record)  # the strings that share a PWM pin
        found = (("open", record["open"]), ("with shorted LEDs", record["shorted"]))
        parts = [one_of + _name_strings(at) + " " + how for how, at in found if at]
        return parts + ["or else grounded"] * ("led-to-ground" in record["suspects"])
    if record["cause"] in ("led-open", "led-short", "led-to-ground"):
        what = _name_strings(record["strings"]) + " " + what
    if len(record["suspects"]) > _MOST_TO_RANK:
        what = "cause unclear, perhaps " + what
    if record["suspects"][1:]:
        what += " (or %s)" % ", ".join(record["suspects"][1:])
    if "shorted_leds" in record:
        what += " (about %d)" % record["shorted_leds"]
    if "pin" in record:
        what = record["pin"] + " " + what
    if "stall_ms" in record:
        what += " (for %.1f s or more)" % (record["stall_ms"] / 1000)
    if "fallback_percent" in record:
        what += ", so the duty falls back to %d %%" % record["fallback_percent"]
    if "risen_percent" in record:
        what += " (by %d %% or more)" % record["risen_percent"]
    return [what] + [record[key] for key in ("error",) if key in record]


def _name_strings(numbers: "list[int]") -> str:
    if not numbers:
        return "a string"
    return "string%s %s" % ("s" * (len(numbers) > 1), ", ".join(map(str, numbers)))
