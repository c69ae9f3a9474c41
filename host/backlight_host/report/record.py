"""Everything about one record of the log, in words."""

import json

from backlight_host.report.advice import for_record
from backlight_host.report.device import (
    NOT_MEASURED,
    WHY_NO_DATE,
    Facts,
    Fields,
    clock,
    fold,
    full_date,
    in_points,
    listed,
    local_time,
    milliamps,
    print_facts,
    volts,
)

_OUTCOMES = {
    "lock": "It locked the panel off until the fault is cleared.",
    "retry": "It turned the panel off, to try again after a pause.",
    "probe": "It turned the panel off, to keep trying until the fault has gone.",
    "wait": "It put off the start until the supply is back.",
    "degrade": "It left the panel running, and reported the fault.",
    "resumed": "It did nothing, since the fault went by itself.",
    "none": "It only logged a warning.",
}
_FAIL_LINE = {True: "signalled a fault", False: "signalled no fault"}
# Any other key is from newer firmware, and is shown as it comes.
_KNOWN_KEYS = (
    *("number", "kind", "cause", "summary", "time", "boot", "uptime", "hours_lit"),
    *("suspects", "strings", "shorted_leds", "pin", "trip", "outcome", "count"),
    *("intermittent", "times_to_fault", "time_to_name", "state", "brightness"),
    *("vout", "vout_peak", "vin", "led_current", "fail", "trace", "recordings"),
    "chip",
)
_TRACE_ROW = "{:>10}{:>10}{:>13}"


def record_title(record: Fields) -> str:
    return f"Record {record['number']}: {record['cause']} ({record.get('kind', '?')})"


def record_facts(record: Fields) -> Facts:
    """Without what does not apply. A reading that is missing says so."""
    moment, get = local_time(record), record.get
    passed, leds, trip = get("intermittent"), get("shorted_leds"), get("trip")
    runs_s, naming_s = get("times_to_fault", []), get("time_to_name")
    rows = {
        "First seen": full_date(moment) if moment else "no date",
        "Uptime": f"{clock(record['uptime'])} since boot {record['boot']} began",
        "Hours lit": "hours_lit" in record and f"{record['hours_lit']:g}",
        "Possible causes": listed(get("suspects", [])),
        "Chip": get("chip"),
        "LED strings": listed(get("strings", [])),
        "Shorted LEDs": leds and f"about {leds}",
        "Pin": get("pin"),
        "Protection rule": trip and f"trips.{trip}",
        "Response": _OUTCOMES.get(get("outcome", ""), get("outcome")),
        "Happened": _times(record["count"]),
        "Went by itself": passed and _times(passed),
        "Chip had run for": listed(map(_duration, runs_s)),
        "Named after": naming_s is not None and _duration(naming_s),
        "State before": get("state"),
        "Brightness": f"{record['brightness']:g} %",
        "VOUT": volts(get("vout"), NOT_MEASURED),
        "Highest VOUT": volts(get("vout_peak"), ""),
        "VIN": volts(get("vin"), NOT_MEASURED),
        "LED current": milliamps(get("led_current"), NOT_MEASURED),
        "FAIL line": "not wired" if get("fail") is None else _FAIL_LINE[record["fail"]],
    }
    facts = [(label, str(value)) for label, value in rows.items() if value]
    unknown = sorted(record.keys() - _KNOWN_KEYS)
    return facts + [(key, json.dumps(record[key])) for key in unknown]


def has_trace(record: Fields) -> bool:
    return any(point[1:3] != [None, None] for point in record.get("trace", []))


def print_record(record: Fields) -> None:
    print(f"{fold(record_title(record))}\n{in_points(for_record(record))}\n")
    print_facts(record_facts(record))
    if not local_time(record):
        print(f"\n{fold(WHY_NO_DATE)}")
    _print_trace(record)
    _print_recordings(record)


def _print_trace(record: Fields) -> None:
    if not has_trace(record):
        print("\nThe record has no readings from before or during the fault.")
        return
    print("\nThese readings are timed from the moment when the fault first showed.")
    print(_TRACE_ROW.format("Time", "VOUT", "LED current"))
    for t_s, vout_v, current_a, *_ in record["trace"]:
        row = (f"{t_s * 1000:.0f} ms", volts(vout_v), milliamps(current_a))
        print(_TRACE_ROW.format(*row))


def _print_recordings(record: Fields) -> None:
    if not record.get("recordings"):
        return
    print("\nThe board saved a recording each time that the possible causes changed.")
    for recording in record["recordings"]:
        causes = listed(recording.get("suspects", []))
        print(fold(causes, f"  At uptime {clock(recording['uptime'])}: "))
    print(
        "\nTo see the reasoning behind the diagnosis, run:\n"
        "  backlight log --json > log.json\n"
        f"  backlight replay BOARD log.json --record {record['number']}"
    )


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def _duration(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.0f} ms"
    minutes = round(seconds / 60)
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{minutes // 60} h {minutes % 60} min".removeprefix("0 h ")
