"""A verdict's reasoning in plain words."""

from typing import Any

from backlight_host.replay.rig import Rig

# For each of the firmware's signs: what it means when it is seen, and when ruled out.
SIGNS = {
    "starting": (
        "the start had not yet settled",
        "the panel had been running steadily",
    ),
    "still": ("VOUT never moved", "VOUT moved"),
    "unheeded": (
        "the LEDs kept their current while FAIL was active",
        "the LEDs were not seen to keep their current under FAIL",
    ),
    "roomy": (
        "VOUT began well under the OVP level",
        "VOUT had little room under the OVP level",
    ),
    "worn": (
        "VOUT has risen slowly since its first reading",
        "VOUT has not risen slowly since its first reading",
    ),
    "outgrown": (
        "after that slow rise, a retry reached the OVP level",
        "no retry reached the OVP level after a slow rise",
    ),
    "jumped": (
        "VOUT has earlier risen too fast for ageing",
        "VOUT has not earlier risen for good",
    ),
    "crept": (
        "VOUT had been high, with no fault from the chip",
        "VOUT had not been high beforehand",
    ),
    "strained": (
        "VOUT went on rising to the OVP level",
        "VOUT did not creep to the OVP level",
    ),
    "towered": (
        "VOUT had been a fifth over what the LEDs should need",
        "VOUT had not been far over what the LEDs should need",
    ),
    "boosted": ("the converter had raised VOUT", "the converter never raised VOUT"),
    "flowed": ("the LEDs had their current", "the LEDs had no current"),
    "faint": (
        "the current was set very low",
        "the current was set high enough to show a weak converter",
    ),
    "relit": ("the retry lit the LEDs", "no retry lit the LEDs"),
    "spiked": ("VOUT spiked out of its ripple", "VOUT did not spike"),
    "dipped": ("VOUT dipped out of its ripple", "VOUT did not dip"),
    "rose": ("VOUT rose above normal", "VOUT did not rise"),
    "flat": ("VOUT did not rise", "VOUT rose above normal"),
    "near_ovp": (
        "VOUT was where the chip's OVP may act",
        "VOUT stayed under the OVP level",
    ),
    "ovp": ("VOUT climbed to the OVP level", "VOUT did not climb to the OVP level"),
    "sagged": ("VOUT sagged before FAIL came", "VOUT did not sag before FAIL came"),
    "fell": (
        "VOUT fell faster than the divider drains it",
        "VOUT fell no faster than the divider drains it",
    ),
    "plunged": (
        "VOUT was pulled down past where LEDs conduct",
        "nothing pulled VOUT down past where LEDs conduct",
    ),
    "fail": ("FAIL was active", "FAIL was not active"),
    "latched": ("FAIL stayed active", "FAIL did not stay active"),
    "vin_low": ("VIN was too low for the chip", "the supply was there"),
    "dropped": (
        "the LED current fell away and came back",
        "the LED current did not drop out and return",
    ),
    "unstarved": (
        "the LED current kept up while VOUT was low",
        "the LED current was not seen to keep up",
    ),
    "dark": (
        "the LED current ended near zero",
        "the LED current did not end near zero",
    ),
    "weak": (
        "the LED current ended well under its setting",
        "the LED current did not end weak",
    ),
    "excess": (
        "the LED current ended well over its setting",
        "the LED current was not too high",
    ),
    "dumped": (
        "VOUT fell fast after FAIL came",
        "nothing drained VOUT after FAIL came",
    ),
    "rebounded": ("VOUT sank and came back", "VOUT did not sink and come back"),
    "low": ("VOUT ended under normal", "VOUT did not end under normal"),
    "high": ("VOUT ended over normal", "VOUT did not end over normal"),
    "zero": ("VOUT ended at zero", "VOUT did not end at zero"),
    "rests": ("VOUT came to rest at the supply", "VOUT was not resting at the supply"),
    "drains": (
        "the LEDs drained VOUT in the shutdown",
        "the LEDs did not drain VOUT in the shutdown",
    ),
}
# These only qualify other signs, and would be noise in a list of what was seen.
_BACKGROUND = ("roomy", "faint", "flowed", "near_ovp")

_TRIPS = {
    "collapse": "every sample of VOUT was under {volts} for {delay}",
    "dark_current": "with PWM held low, a string drained VOUT by over {volts}, twice",
    "fail": "FAIL was active for {delay}, and nothing showed the panel lit",
    "overvoltage": "VOUT was over {volts} for {delay}",
    "overcurrent": "the LED current was over {amps} for {delay}",
    "no_current": "the LED current was under {amps} for {delay}, with no boost",
    "low_output": "VOUT was under {volts} for {delay}, with nothing raising it",
    "long_trial": "a trial had not settled {seconds} after it should have",
}
# By the firmware's number for the course of a resting VOUT.
_COURSES = (
    "VOUT has not been clear of zero since the board was powered",
    "VOUT sank only as fast as the divider drains it",
    "VOUT holds steady, clear of zero",
    "VOUT vanished at once",
)
_EARLIER = "it did not fit an earlier start of the same fault"


def explain(record: dict[str, Any], rig: Rig) -> dict[str, Any]:
    """`seen` is a list of clauses. `ruled_out` has one for each other cause."""
    seen, ruled_out = [], {}
    if record.get("trip"):
        trip = rig.protection.trips[record["trip"]]
        figures = {
            "volts": f"{trip.limit / 1000:.1f} V",
            "amps": f"{trip.limit} mA",
            "seconds": f"{trip.limit / 1000:g} s",
            "delay": f"{trip.delay_ms / 1000:.3g} s",
        }
        seen.append(_TRIPS[trip.key].format(**figures))
    if "grounds" in record:
        evidence, table = record["grounds"]
        seen += [
            SIGNS[sign][0]
            for sign in SIGNS
            if evidence.signs.get(sign) and sign not in _BACKGROUND
        ]
        ruled_out = _ruled_out(record, evidence, table, rig)
    else:
        more, ruled_out = _without_a_table(record, rig)
        seen += more
    return {"seen": seen, "ruled_out": ruled_out}


def _ruled_out(
    record: dict[str, Any], evidence: Any, table: tuple[str, ...], rig: Rig
) -> dict[str, str]:
    """By the row of each cause that comes nearest to fitting."""
    nearest: dict[str, list[str]] = {}
    for row in sorted(table, key=lambda row: _distance(evidence.clashes(row))):
        nearest.setdefault(row.split()[0], evidence.clashes(row))
    decisive = [
        sign
        for sign, causes in rig.load("backlight.diagnose.naming.signs").DECISIVE
        if evidence.signs.get(sign) and causes[0] in record["suspects"]
    ]
    return {
        cause: ", and ".join(
            dict.fromkeys(_state(s, evidence) for s in signs or decisive)
        )
        or _EARLIER
        for cause, signs in sorted(nearest.items())
        if cause not in record["suspects"]
    }


def _distance(clashes: list[str]) -> tuple[bool, int]:
    """A row for another moment, such as a start, says least about this one."""
    return "starting" in clashes, len(clashes)


def _state(sign: str, evidence: Any) -> str:
    if sign not in evidence.signs:
        return f"nothing showed that {SIGNS[sign][0]}"
    return SIGNS[sign][not evidence.signs[sign]]


def _without_a_table(
    record: dict[str, Any], rig: Rig
) -> tuple[list[str], dict[str, str]]:
    suspects = record["suspects"]
    if record.get("trip") == "collapse" and suspects == ["tap-open"]:
        return [], {"output-short": "the LEDs had their current meanwhile"}
    if record.get("trip") == "collapse" and suspects == ["output-short"]:
        return [], {"tap-open": "the LED current stopped too"}
    if record["outcome"] == "wait":
        course = _COURSES[rig.channel.watcher.rest.course]
        causes = ("undervoltage", "output-short", "tap-open", "switch-short")
        reason = f"{course}, or it did not fit what came before"
        ruled_out = {cause: reason for cause in causes if cause not in suspects}
        return ["the supply read too low to start from for 1.5 s", course], ruled_out
    if "search" in record.get("clip", ()):
        turns = enumerate(record["clip"]["search"]["turns"], 1)
        return [
            f"string {n} alone took {mv / 1000:.1f} V" + ", with FAIL" * bool(failed)
            for n, (mv, failed, _) in turns
        ], {}
    if "shorted_leds" in record:
        leds = record["shorted_leds"]
        step = f"VOUT has dropped by the voltage of about {leds} LED"
        heat = "the drop was too quick and too large for heat or the ADC's reference"
        return [step + "s" * (leds > 1), heat], {}
    if "risen_percent" in record:
        rise = f"VOUT has risen slowly, by {record['risen_percent']} % or more"
        return [rise, "that is more than cold and the ADC's reference can explain"], {}
    if suspects == ["fail-stuck"]:
        return ["FAIL looked healthy while the chip was disabled"], {}
    return ([] if record.get("trip") else ["the board reported this itself"]), {}
