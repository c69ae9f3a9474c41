"""Keeps every sample and frame for a host to fetch. Loaded only by `backlight record`.

The tick writes samples to a ring, and `take` empties it from outside the tick. Nothing
is locked, since each side moves only its own count.
"""

import json
from array import array
from binascii import b2a_base64
from time import sleep_ms, ticks_us

from micropython import const

from backlight import report
from backlight.sense.recording import FRAMES, MV_SHIFT, SERIAL_MASK
from backlight.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_SAMPLES = const(1024)  # over two seconds
_WORDS = const(4)  # time, VOUT, current, and the last frame's serial with FAIL
_TIME_SHIFT = const(7)  # 16 bits then outlast the longest watchdog
_ABANDONED = const(8 * _SAMPLES)
_MOST_EVENTS = const(32)
# A line fits in a UART's FIFO, and the pause empties it, so no print holds up the tick.
_LINE_CHARS = const(96)
_LINE_MS = const(9)


class Recorder:
    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor, self._sensors = supervisor, supervisor.sensors
        self._ring = array("H", bytes(2 * _WORDS * _SAMPLES))
        self._written = self._taken = self._clock = 0
        self._events: list[dict] = []
        self._first: dict | None = None
        self._calibration: dict | None = None
        self._state = supervisor.state
        self._serial, self._listener = -1, self._on_record
        supervisor.tick.sample_with(self._begin)

    def stop(self) -> None:
        self._supervisor.tick.sample_with(self._sensors.sample)
        if self._listener in self._supervisor.faults.listeners:
            self._supervisor.faults.listeners.remove(self._listener)

    def take(self) -> "Iterator[dict]":
        """What has come since the last call. The very first entry is a clip."""
        # In this order, each of them is no older than what it goes with.
        events, now, written = len(self._events), self._sensors.recording, self._written
        if self._first and written:
            yield {"clip": self._first}
            self._first = None
        first = max(self._taken, written - _SAMPLES * 3 // 4)
        lost, self._taken = first - self._taken, written
        # Samples go ahead of the frame that they end.
        ring, at = self._ring, (written - 1) % _SAMPLES * _WORDS
        if written == first:
            return
        serial = ring[at + 3] >> 1
        start, end = first % _SAMPLES * _WORDS, written % _SAMPLES * _WORDS
        samples = ring[start:end] if start <= end else ring[start:] + ring[:end]
        count = serial - self._serial & SERIAL_MASK
        frames, self._serial = now.packed(min(count, FRAMES - 4), serial), serial
        batch = {"samples": _text(samples), "frames": _text(frames)}
        yield dict(batch, serial=serial, lost=lost)
        for _ in range(events):
            yield {"event": self._events.pop(0)}

    def send(self, mark: str, after_ms: int) -> None:
        """Prints what `take` gives, each entry in pieces and then an empty piece."""
        sleep_ms(after_ms)
        for entry in self.take():
            text = json.dumps(entry)
            for at in range(0, len(text) + _LINE_CHARS, _LINE_CHARS):
                print(mark + text[at : at + _LINE_CHARS])
                sleep_ms(_LINE_MS)

    def _sample(self) -> bool:
        sensors = self._sensors
        self._note_changes()
        alarm, ring = sensors.sample(), self._ring
        at = self._written % _SAMPLES * _WORDS
        ring[at] = self._clock = ticks_us() >> _TIME_SHIFT & 0xFFFF  # type: ignore[operator]
        ring[at + 1] = sensors.newest_mv() >> MV_SHIFT
        ring[at + 2] = sensors.current_ma + 1 if sensors.current_measurable else 0
        ring[at + 3] = sensors.recording.serial << 1 | sensors.fail
        self._written += 1
        if self._written - self._taken > _ABANDONED:
            self.stop()
        return alarm

    def _note_changes(self) -> None:
        """Those of the last tick."""
        supervisor, diagnosis = self._supervisor, self._supervisor.faults.diagnosis
        if supervisor.state != self._state:
            self._state = supervisor.state
            self._add_event({"kind": "state", "state": supervisor.state_name()})
        if diagnosis and diagnosis.normal.saved is not self._calibration:
            self._calibration = diagnosis.normal.saved
            self._add_event({"kind": "calibration", "calibration": self._calibration})

    def _begin(self) -> bool:
        """Within the tick, so that the memory and the frames are of one moment."""
        supervisor = self._supervisor
        supervisor.tick.sample_with(self._sensors.sample)  # a clip samples as it goes
        self._first = supervisor.monitor.clip_so_far()
        self._calibration = self._first["memory"].get("calibration")
        self._first["state"], self._state = supervisor.state_name(), supervisor.state
        supervisor.faults.listeners.append(self._listener)
        self._serial = self._sensors.recording.serial
        supervisor.tick.sample_with(self._sample)
        return self._sample()

    def _on_record(self, record: dict) -> None:
        event = report.event(record, self._supervisor)
        if "search" in record.get("clip", ()):
            event["search"] = record["clip"]["search"]
        elif "clip" in record and "second" in record["clip"]["memory"]["scales"]:
            event["second"] = True  # from that chip's frames, which are not recorded
        self._add_event(event)

    def _add_event(self, event: dict) -> None:
        event.update(at=self._clock, serial=self._sensors.recording.serial)
        if len(self._events) < _MOST_EVENTS:
            self._events.append(event)


def _text(values: "array[int]") -> str:
    return b2a_base64(values)[:-1].decode()  # type: ignore[arg-type]
