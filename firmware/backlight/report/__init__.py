"""The status as people and scripts read it: SI units and plain words."""

import json

from backlight import VERSION, borrow
from backlight.control.supervisor import Supervisor
from backlight.ports.base import FULL_DUTY
from backlight.sense import Sensors

_CAUTION = "CAUTION: %sunplug the set and discharge VOUT before you touch it. "


class Status(dict):
    """A dict that shows itself as JSON, a key a line."""

    def __repr__(self) -> str:
        return as_json(self, "\n ")

    __str__ = __repr__


def as_json(fields: dict, line_break: str) -> str:
    """The summary leads, since MicroPython's dicts keep no order."""
    keys = sorted(key for key in fields if key != "summary")
    rest = (", " + line_break).join(
        '"%s": %s' % (k, json.dumps(fields[k])) for k in keys
    )
    return '{"summary": %s, \n %s}' % (json.dumps(fields["summary"]), rest)


def si(thousandths: "int | None") -> "float | None":
    return None if thousandths is None else thousandths / 1000


def volts(mv: "int | None", gain: float) -> "float | None":
    return None if mv is None else round(mv * gain) / 1000


def gain_of(supervisor: Supervisor) -> float:
    """What `calibrate` has corrected VOUT by. Protection never uses it."""
    watcher = supervisor.channels[0].watcher
    calibration = watcher and watcher.normal.calibration
    return calibration["gain"] / 4096 if calibration and calibration["gain"] else 1.0


def caution(charged_v: "int | None", touches: bool) -> str:
    """The host knows it as the one sentence that begins "CAUTION"."""
    if charged_v is not None:
        return _CAUTION % ("the output is still charged to %d V; " % charged_v)
    return _CAUTION % "" if touches else ""


def sentence(text: str) -> str:
    """The host knows an old release's long summary by its lack of a full stop."""
    return text[:1].upper() + text[1:] + "."  # an index would intern the letter


def status(supervisor: Supervisor, callback_error: "str | None") -> dict:
    inputs, store, pacer = supervisor.inputs, supervisor.store, supervisor.drive.pacer
    sensors, last = supervisor.channels[0].sensors, supervisor.channels[-1].sensors
    state, gain = supervisor.state_name(), gain_of(supervisor)
    enabled = supervisor.drive.sequencer.enabled
    faults = supervisor.faults.all_standing()
    standing = faults[0] if faults else {}

    charged, highest_mv = None, max(sensors.vout_mv, last.vout_mv)
    if sensors.vout:
        charged = not enabled and highest_mv > sensors.nominal.charged_mv
    charged_v = int(highest_mv * gain) // 1000 if charged else None
    doing, dim_percent = _doing(supervisor)
    if faults:
        words = borrow("backlight.report.causes")
        summary = words.status_summary(supervisor, doing, charged_v, faults)
    else:
        summary = caution(charged_v, False) + sentence(doing)
    if store.is_flash_full():
        summary += " The flash is full, so delete some files."

    measured = state in ("on", "degraded")
    if any("tap-open" in fault["suspects"] for fault in faults):
        measured = False
    return Status(
        {
            "summary": summary,
            "state": state,
            "brightness": inputs.request.level / 100,
            "cause": standing.get("cause"),
            "suspects": standing.get("suspects", []),
            "strings": standing.get("strings", []),
            "also": [other["cause"] for other in faults[1:]],
            "vout": volts(_readable_mv(sensors), gain),
            "vout2": None if last is sensors else si(_readable_mv(last)),
            "vin": si(sensors.vin.read()) if sensors.vin else None,
            "led_current": si(sensors.measured_ma()) if measured else None,
            "fail": sensors.fail if sensors.nominal.has_fail and enabled else None,
            "charged": charged,
            "locating": bool(inputs.search and not inputs.search.calibrates),
            "calibration": _calibration_state(supervisor),
            "scan": bool(pacer and pacer.scanning and pacer.groups > 1),
            "vsync": pacer.vsync_hz() if pacer and enabled else None,
            "dim_in": dim_percent,
            "retries": supervisor.policy.retries,
            "totals": dict(store.log.totals),
            "boot": store.log.boot,
            "uptime": store.log.uptime_s,
            "hours_lit": round(store.log.lit_s / 3600, 3),
            "log_error": store.error,
            "callback_error": callback_error,
            "board": supervisor.board_name,
            "version": VERSION,
        }
    )


def _doing(supervisor: Supervisor) -> "tuple[str, float | None]":
    """The state in words, and the duty on `dim_in` while that is in charge."""
    inputs, text = supervisor.inputs, supervisor.state_name()
    level, percent = " at %g %%" % (inputs.request.level / 100), None
    mainboard = inputs.mainboard
    duty = mainboard.duty_for(inputs.request) if mainboard else None
    if mainboard and mainboard.dim_in and duty is not None:
        shown = round(duty * 100 / FULL_DUTY, 1)
        if mainboard.dim_in.usable:
            percent = round(duty / FULL_DUTY * 100, 2)
            level = " at the %g %% duty on dim_in" % shown
        else:
            level = (
                " at the fallback of %g %% duty, since dim_in cannot be used" % shown
            )
        if mainboard.dim_in.duty < 0:
            level = ", but dark until dim_in has been measured"
    if inputs.search:
        return "calibrating" if inputs.search.calibrates else "locating", percent
    return text + level if text in ("on", "degraded") else text, percent


def _readable_mv(sensors: Sensors) -> "int | None":
    readable = sensors.vout and sensors.vout_mv >= sensors.vout.floor
    return sensors.vout_mv if readable else None


def _calibration_state(supervisor: Supervisor) -> str:
    inputs, watcher = supervisor.inputs, supervisor.channels[0].watcher
    if inputs.search and inputs.search.calibrates:
        return "running"
    if inputs.refusal:
        return "refused: " + inputs.refusal
    if not (watcher and watcher.normal.saved):
        return "none"
    return "done" if watcher.normal.calibration else "dropped: the board file changed"
