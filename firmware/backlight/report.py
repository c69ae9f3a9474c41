"""The status and the log as people and scripts read them: SI units and plain words."""

import json

from backlight import VERSION
from backlight.ports.base import FULL_DUTY
from backlight.supervisor import Supervisor

HELP = """\
bl.on(60)                       light the panel; without a level, at the last one
bl.off()                        shut down as the datasheet asks
bl.brightness(30, fade_ms=500)  perceived lightness, 0 to 100; without one, returns it
bl.scan(True)                   light the strings in turn, in step with VSYNC
bl.zones([100, 50, ...])        dim each string by itself, 0 to 100
bl.status()                     state, readings and the standing diagnosis
bl.log()                        the fault log; bl.log(trace=True) adds the traces
bl.clear()                      lift a lock-out and forget the diagnosis; keeps the log
bl.locate()                     find bad strings by lighting each alone (it flashes)"""

# For each cause: what it is, and what to do.
_CAUSES = {
    "led-open": ("open", "check its connector and LEDs"),
    "led-short": ("has shorted LEDs", "replace the strip"),
    "led-to-ground": ("shorted to ground", "look for a pinched wire or strip"),
    "output-short": ("output shorted", "unplug the set; check the output capacitor"),
    "overvoltage": ("VOUT too high", "check the feedback and the OVP divider's ground"),
    "overload": ("converter overloaded", "check the inductor and its sense resistor"),
    "switch-short": ("boost switch shorted", "unplug the set; replace the switch"),
    "undervoltage": ("supply low", "check VIN and its fuse"),
    "overtemperature": ("driver too hot", "check its cooling"),
    "iset-short": ("current-set pin shorted", "check its resistor"),
    "rt-short": ("clock pin shorted", "check its resistor"),
    "fail-stuck": ("FAIL line stuck", "check its wire and pull-up"),
    "tap-open": ("ADC tap broken", "check the tap's wire and resistors"),
    "pwm-open": ("PWM not reaching the chip", "check its wire"),
    "watchdog": ("the tick stopped", "look for code that blocks soft callbacks"),
    "internal-error": ("firmware error", "report it with this log"),
    "vsync-lost": ("VSYNC lost", "check the video source"),
}
_DARKENING = ("output-short", "overtemperature", "pwm-open")
_OUTCOMES = {
    "resumed": "came back by itself",
    "wait": "waiting to start",
    "probe": "will keep trying",
    "retry": "will retry",
    "lock": "locked out until clear",
}


class Status(dict):
    """A dict that shows itself as JSON, a key a line."""

    def __repr__(self) -> str:
        return _show(self, ",\n ")

    __str__ = __repr__


class Log(list):
    def __repr__(self) -> str:
        return "[%s]" % ",\n\n ".join(_show(record, ", ") for record in self)

    __str__ = __repr__


def _show(fields: dict, separator: str) -> str:
    """The summary leads, since MicroPython's dicts keep no order."""
    pairs = [
        '"%s": %s' % (key, json.dumps(fields[key]))
        for key in sorted(fields)
        if key != "summary"
    ]
    return '{"summary": %s,\n %s}' % (
        json.dumps(fields["summary"]),
        separator.join(pairs),
    )


def _si(thousandths: "int | None") -> "float | None":
    return None if thousandths is None else thousandths / 1000


def _name_strings(numbers: "list[int]") -> str:
    if not numbers:
        return "a string"
    return "string%s %s" % ("s" * (len(numbers) > 1), ", ".join(map(str, numbers)))


def summarize(record: dict, strings: int, can_locate: bool) -> str:
    cause, blamed = record["cause"], record["strings"]
    what, advice = _CAUSES.get(cause, (cause, "see the manual"))
    if "open" in record:
        found = (("open", record["open"]), ("with shorted LEDs", record["shorted"]))
        parts = ["%s %s" % (_name_strings(at), how) for how, at in found if at]
    else:
        parts = [_name_strings(blamed) + " " + what if cause[:4] == "led-" else what]
        if record["suspects"][1:]:
            parts[0] += " (or %s)" % ", ".join(record["suspects"][1:])
    if "shorted_leds" in record:
        parts[0] += " (about %d)" % record["shorted_leds"]
    if "error" in record:
        parts.append(record["error"])
    if "peak_mv" in record and cause in ("led-open", "overvoltage"):
        parts.append("VOUT peaked at %.1f V" % (record["peak_mv"] / 1000))
    if record.get("trip"):
        verb = "reported" if record["outcome"] == "none" else "stopped"
        parts.append("%s by trips.%s" % (verb, record["trip"]))
    if record["outcome"] in _OUTCOMES:
        parts.append(_OUTCOMES[record["outcome"]])
    elif record["outcome"] == "none":
        parts.append("the light is left on")
    elif any(suspect in _DARKENING for suspect in record["suspects"]):
        parts.append("there is no telling whether it is lit")
    elif strings > 1 and cause[:4] == "led-":
        if blamed:
            left_out = record.get("left_out", blamed)
            parts.append("running on %d strings" % (strings - len(left_out)))
        else:
            parts.append("other strings are still lit")
            advice = "run locate to find it" if can_locate else advice
    return "; ".join(parts + [advice])


def describe(record: dict, supervisor: Supervisor, trace: bool) -> dict:
    """A stored record in its public form."""
    public = {
        "number": record["n"],
        "summary": _summarize(record, supervisor),
        "count": record.get("count", 1),
        "uptime": record["uptime_s"],
        "hours_lit": round(record["lit_s"] / 3600, 3),
        "brightness": record["level"] / 100,
        "vout": _si(record["vout_mv"]),
        "vout_peak": _si(record.get("peak_mv")),
        "vin": _si(record["vin_mv"]),
        "led_current": _si(record["current_ma"]),
        "shorted_leds": record.get("shorted_leds"),
        "trip": record.get("trip"),
        "time_to_name": _si(record.get("naming_ms")),
        "times_to_fault": [
            ms / 1000 for ms in [record["run_ms"]] + record.get("again_ms", [])
        ],
    }
    for key in ("kind", "boot", "cause", "suspects", "strings", "state", "outcome"):
        public[key] = record[key]
    public["fail"] = record["fail"]
    if trace:
        public["trace"] = [list(map(_si, point)) for point in record.get("trace", [])]
    return public


def _summarize(record: dict, supervisor: Supervisor) -> str:
    can_locate = supervisor.drive.outputs.count > 1
    return summarize(record, supervisor.sensors.nominal.strings, can_locate)


def log(supervisor: Supervisor, trace: bool) -> list:
    records = supervisor.store.log.records()
    return Log(describe(record, supervisor, trace) for record in records)


def status(supervisor: Supervisor) -> dict:
    sensors, inputs, store = supervisor.sensors, supervisor.inputs, supervisor.store
    standing = supervisor.faults.standing()
    enabled = supervisor.drive.sequencer.enabled
    vout_mv = sensors.vout_mv if sensors.vout else None
    charged = None
    if vout_mv is not None:
        charged = not enabled and vout_mv > sensors.nominal.unboosted_mv

    pacer, mainboard = supervisor.drive.pacer, inputs.mainboard
    dim_duty = mainboard.duty_for(inputs.request) if mainboard else None

    summary = state = supervisor.state_name()
    if inputs.search:
        summary = "locating bad strings"
    elif summary in ("on", "degraded") and dim_duty is not None:
        summary += " at the duty on dim_in"
    elif summary in ("on", "degraded"):
        summary += " at %g %%" % (inputs.request.level / 100)
    if standing:
        summary += ": " + _summarize(standing, supervisor)
    if charged:
        volts = sensors.vout_mv // 1000
        summary += ". CAUTION: the output is still charged to %d V" % volts
    if store.error:
        summary += ". The log cannot be written: " + store.error

    if sensors.vout and sensors.vout_mv < sensors.vout.floor:
        vout_mv = None
    measured = state in ("on", "degraded")
    if standing and "tap-open" in standing["suspects"]:
        measured = False
    return Status(
        {
            "summary": summary,
            "state": state,
            "brightness": inputs.request.level / 100,
            "cause": standing and standing["cause"],
            "suspects": standing["suspects"] if standing else [],
            "strings": standing["strings"] if standing else [],
            "vout": _si(vout_mv),
            "vin": _si(sensors.vin.read()) if sensors.vin else None,
            "led_current": _si(sensors.measured_ma()) if measured else None,
            "fail": sensors.fail if sensors.nominal.has_fail and enabled else None,
            "charged": charged,
            "locating": bool(inputs.search),
            "scan": bool(pacer and pacer.scanning and pacer.groups > 1),
            "vsync": pacer.vsync_hz() if pacer and enabled else None,
            "dim_in": (
                None if dim_duty is None else round(dim_duty / FULL_DUTY * 100, 2)
            ),
            "retries": supervisor.policy.retries,
            "totals": dict(store.log.totals),
            "boot": store.log.boot,
            "uptime": store.log.uptime_s,
            "hours_lit": round(store.log.lit_s / 3600, 3),
            "log_error": store.error,
            "board": supervisor.board_name,
            "version": VERSION,
        }
    )
