"""The status and the log as people and scripts read them: SI units and plain words."""

import gc

from micropython import const

from backlight import VERSION
from backlight.ports.base import FULL_DUTY
from backlight.report.showing import Log, PagedLog, Status, utc_text
from backlight.report.stored import records, records_size
from backlight.report.summary import record_summary, status_summary, times_passed
from backlight.states import UNFILED
from backlight.supervisor import Supervisor

# A record unpacks to about five times its stored length.
_ROOM_A_STORED_BYTE = const(7)

_EVENT_KEYS = (
    "kind cause suspects strings vout_peak shorted_leds outcome trip time_to_name "
    "summary chip"
)


def _si(thousandths: "int | None") -> "float | None":
    return None if thousandths is None else thousandths / 1000


def gain_of(supervisor: Supervisor) -> float:
    """What `calibrate` has corrected VOUT by. Protection never uses it."""
    diagnosis = supervisor.faults.diagnosis
    calibration = diagnosis and diagnosis.normal.calibration
    return calibration["gain"] / 4096 or 1.0 if calibration else 1.0


def _gain_for(record: dict, supervisor: Supervisor) -> float:
    """The meter is put on the first chip's output."""
    return 1.0 if record.get("chip") == 2 else gain_of(supervisor)


def _volts(mv: "int | None", gain: float) -> "float | None":
    return None if mv is None else round(mv * gain) / 1000


def _readable_mv(sensors: "Sensors") -> "int | None":
    readable = sensors.vout and sensors.vout_mv >= sensors.vout.floor
    return sensors.vout_mv if readable else None


def event(record: dict, supervisor: Supervisor) -> dict:
    """A record as it is made, or the note that its fault has passed."""
    if record["kind"] == "note":
        return {"kind": "note", "summary": _summarize(record, supervisor)}
    public = describe(record, supervisor, False)
    return {key: public[key] for key in _EVENT_KEYS.split()}


def describe(record: dict, supervisor: Supervisor, trace: bool) -> dict:
    """A stored record in its public form."""
    gain, booted = _gain_for(record, supervisor), record.get("boot_unix_s")
    public = {
        "number": record["n"],
        "summary": _summarize(record, supervisor),
        "count": record.get("count", 1),
        "intermittent": times_passed(record),
        "time": utc_text(booted + record["uptime_s"]) if booted else None,
        "uptime": record["uptime_s"],
        "hours_lit": round(record["lit_s"] / 3600, 3),
        "brightness": record["level"] / 100,
        "vout": _volts(record["vout_mv"], gain),
        "vout_peak": _volts(record.get("peak_mv"), gain),
        "vin": _si(record["vin_mv"]),
        "led_current": _si(record["current_ma"]),
        "shorted_leds": record.get("shorted_leds"),
        "trip": record.get("trip"),
        "pin": record.get("pin"),
        "chip": record.get("chip"),
        "time_to_name": _si(record.get("naming_ms")),
        "times_to_fault": [
            ms / 1000 for ms in [record["run_ms"]] + record.get("again_ms", [])
        ],
    }
    for key in ("kind", "boot", "cause", "suspects", "strings", "state", "outcome"):
        public[key] = record[key]
    public["fail"] = record["fail"]
    if trace:
        public["trace"] = [
            [_si(ms), _volts(mv, gain), _si(ma)]
            for ms, mv, ma in record.get("trace", [])
        ]
    return public


def _summarize(record: dict, supervisor: Supervisor) -> str:
    can_locate = supervisor.drive.outputs.count > 1
    strings = supervisor.sensors.nominal.strings
    return record_summary(record, strings, can_locate, gain_of(supervisor))


def _calibration_state(supervisor: Supervisor) -> str:
    inputs, diagnosis = supervisor.inputs, supervisor.faults.diagnosis
    if inputs.search and inputs.search.calibrates:
        return "running"
    if inputs.refusal:
        return "refused: " + inputs.refusal
    if not (diagnosis and diagnosis.normal.saved):
        return "none"
    return "done" if diagnosis.normal.calibration else "dropped: the board file changed"


def _dim_in_level(dim_in: "Any", duty: int) -> "tuple[str, float | None]":
    percent = round(duty * 100 / FULL_DUTY, 1)
    if not dim_in.usable:
        return "fallback", percent
    return "dim_in", None if dim_in.duty < 0 else percent


def log(supervisor: Supervisor, trace: bool) -> "Log | PagedLog":
    stored = supervisor.store.log

    def read(show: "Callable[[dict], Any]") -> "Iterator[Any]":
        for record in records(stored):
            shown = show(record)
            record.clear()  # a small heap has no room for it beside the next
            yield shown
            del shown

    def described() -> "Iterator[dict]":
        return read(lambda record: describe(record, supervisor, trace))

    if not _has_room(_ROOM_A_STORED_BYTE * records_size()):
        return PagedLog(list(read(lambda record: record["n"])), described)
    return Log(described())


def _has_room(length_bytes: int) -> bool:
    if length_bytes > gc.mem_free():
        gc.collect()
    return length_bytes <= gc.mem_free()


def status(supervisor: Supervisor, callback_error: "str | None") -> dict:
    sensors, inputs, store = supervisor.sensors, supervisor.inputs, supervisor.store
    standing, *others = supervisor.faults.all_standing() or [{}]
    enabled = supervisor.drive.sequencer.enabled
    chips = sensors.by_chip()
    charged, highest_mv = None, max(chip.vout_mv for chip in chips)
    if sensors.vout:
        charged = not enabled and highest_mv > sensors.nominal.charged_mv

    pacer, mainboard = supervisor.drive.pacer, inputs.mainboard
    dim_duty = mainboard.duty_for(inputs.request) if mainboard else None

    doing = state = supervisor.state_name()
    if inputs.search:
        doing = "calibrating" if inputs.search.calibrates else "locating"
    elif supervisor.machine.state == UNFILED:
        doing = "unfiled"
    level: tuple[str, float | None] = "request", inputs.request.level / 100
    if mainboard and dim_duty is not None:
        level = _dim_in_level(mainboard.dim_in, dim_duty)
    summary = status_summary(
        doing,
        level[0],
        level[1],
        int(highest_mv * gain_of(supervisor)) // 1000 if charged else None,
        supervisor.faults.all_standing(),
        sensors.nominal.strings,
        supervisor.drive.outputs.count > 1,
        gain_of(supervisor),
    )
    log_error = store.error
    if store.is_flash_full():
        log_error = "the flash is full, so delete some files"
        if not standing:
            summary += " The flash is full, so delete some files."
    if mainboard and mainboard.dim_in and not mainboard.dim_in.usable:
        dim_duty = None

    measured = state in ("on", "degraded")
    if any("tap-open" in fault.get("suspects", ()) for fault in [standing] + others):
        measured = False
    return Status(
        {
            "summary": summary,
            "state": state,
            "brightness": inputs.request.level / 100,
            "cause": standing.get("cause"),
            "suspects": standing.get("suspects", []),
            "strings": standing.get("strings", []),
            "also": [other["cause"] for other in others],
            "vout": _volts(_readable_mv(chips[0]), gain_of(supervisor)),
            "vout2": _si(_readable_mv(chips[1])) if chips[1:] else None,
            "vin": _si(sensors.vin.read()) if sensors.vin else None,
            "led_current": _si(sensors.measured_ma()) if measured else None,
            "fail": sensors.fail if sensors.nominal.has_fail and enabled else None,
            "charged": charged,
            "locating": bool(inputs.search and not inputs.search.calibrates),
            "calibration": _calibration_state(supervisor),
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
            "log_error": log_error,
            "callback_error": callback_error,
            "board": supervisor.board_name,
            "version": VERSION,
        }
    )


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from backlight.sense import Sensors
