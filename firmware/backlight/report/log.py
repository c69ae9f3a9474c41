"""The log in its public form. It is loaded for a call, and dropped again."""

import gc
import sys

from micropython import const

from backlight.control.supervisor import Supervisor
from backlight.report import as_json, gain_of, si, volts
from backlight.report.causes import record_summary, times_passed
from backlight.report.stored import clips as stored_clips
from backlight.report.stored import records, records_size

# A record unpacks to about five times its stored length.
_ROOM_A_STORED_BYTE = const(7)
# fmt: off
_EVENT_KEYS = (
    "kind", "cause", "suspects", "strings", "vout_peak", "shorted_leds", "outcome",
    "trip", "time_to_name", "summary", "chip",
)
# fmt: on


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


def clips(supervisor: Supervisor) -> "Iterator[dict]":
    return stored_clips(supervisor.store.log)


def event(record: dict, supervisor: Supervisor) -> dict:
    """A record as it is made, or the note that its fault has passed."""
    if record["kind"] == "note":
        return {"kind": "note", "summary": _summarize(record, supervisor)}
    public = describe(record, supervisor, False)
    return {key: public[key] for key in _EVENT_KEYS}


def describe(record: dict, supervisor: Supervisor, trace: bool) -> dict:
    """A stored record in its public form."""
    # The meter is put on the first chip's output.
    gain = 1.0 if record.get("chip") == 2 else gain_of(supervisor)
    booted = record.get("boot_unix_s")
    public = {
        "number": record["n"],
        "summary": _summarize(record, supervisor),
        "count": record.get("count", 1),
        "intermittent": times_passed(record),
        "time": utc_text(booted + record["uptime_s"]) if booted else None,
        "uptime": record["uptime_s"],
        "hours_lit": round(record["lit_s"] / 3600, 3),
        "brightness": record["level"] / 100,
        "vout": volts(record["vout_mv"], gain),
        "vout_peak": volts(record.get("peak_mv"), gain),
        "vin": si(record["vin_mv"]),
        "led_current": si(record["current_ma"]),
        "shorted_leds": record.get("shorted_leds"),
        "trip": record.get("trip"),
        "pin": record.get("pin"),
        "chip": record.get("chip"),
        "time_to_name": si(record.get("naming_ms")),
        "times_to_fault": [
            ms / 1000 for ms in [record["run_ms"]] + record.get("again_ms", [])
        ],
    }
    for key in ("kind", "boot", "cause", "suspects", "strings", "state", "outcome"):
        public[key] = record[key]
    public["fail"] = record["fail"]
    if trace:
        public["trace"] = [
            [si(ms), volts(mv, gain), si(ma)] for ms, mv, ma in record.get("trace", [])
        ]
    return public


def _summarize(record: dict, supervisor: Supervisor) -> str:
    can_locate = supervisor.drive.outputs.count > 1
    strings = supervisor.channels[0].sensors.nominal.strings
    return record_summary(record, strings, can_locate, gain_of(supervisor))


class Log(list):
    def __repr__(self) -> "Any":
        return _in_records(self)

    __str__ = __repr__


class PagedLog:
    """Stands for a `Log` that the heap has no room for. It reads a record at a time."""

    def __init__(
        self, numbers: "list[int]", read: "Callable[[], Iterator[dict]]"
    ) -> None:
        self._numbers = numbers
        self._read = read
        self._rest = read()
        self._last = 0

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: "int | slice") -> "Any":
        if isinstance(index, slice):
            return PagedLog(self._numbers[index], self._read)
        number = self._numbers[index]
        if number <= self._last:
            self._rest = self._read()
        self._last = number
        for record in self._rest:
            if record["number"] == number:
                return record
        raise RuntimeError("record %d has been retired; call bl.log() again" % number)

    def __repr__(self) -> "Any":
        return _in_records(self)


def utc_text(unix_s: int) -> str:
    """ISO 8601. Not by `gmtime`, whose epoch and range differ from port to port."""
    days, seconds = divmod(unix_s, 86_400)
    # Years that begin in March put the leap day last. This holds until 2100.
    year, quarter_days = divmod(4 * (days + 671) + 3, 1461)  # from 1 March 1968
    month, fifth_days = divmod(quarter_days // 4 * 5 + 2, 153)
    date = (1968 + year + month // 10, (month + 2) % 12 + 1, fifth_days // 5 + 1)
    clock = (seconds // 3600, seconds // 60 % 60, seconds % 60)
    return "%d-%02d-%02dT%02d:%02d:%02dZ" % (date + clock)


class _Shown:
    """Prints as the JSON of one record, which it does not keep."""

    def __init__(self, log: "Log | PagedLog", index: int) -> None:
        self._log = log
        self._index = index

    def __repr__(self) -> str:
        return as_json(self._log[self._index], "") + "\n"


def _in_records(log: "Log | PagedLog") -> "Any":
    """A whole log's text may fit no heap, and no callback runs while one is written.

    MicroPython prints what `__repr__` returns. A list goes an item at a time.
    """
    shown = [_Shown(log, index) for index in range(len(log))]
    return shown if sys.implementation.name == "micropython" else repr(shown)


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any
