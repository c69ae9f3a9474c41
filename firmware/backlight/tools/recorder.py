"""Keeps every sample and frame for a host to fetch. Loaded only by `backlight record`.

The tick writes samples to a ring, and `take` empties it from outside the tick. Nothing
is locked, since each side moves only its own count. A want of memory ends the
recording, and touches nothing else.
"""

import json
from array import array
from binascii import b2a_base64
from time import sleep_ms, ticks_us

from micropython import const

from backlight.control.capture import Capture
from backlight.control.supervisor import Supervisor
from backlight.report.log import event
from backlight.sense.recording import FRAMES, MV_SHIFT, SERIAL_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_SAMPLES = const(1024)  # over two seconds
# They lie in pages, and are sent a page at a time, since a small heap has no large gap.
_PAGE = const(64)
_PAGES = const(_SAMPLES // _PAGE)
_WORDS = const(4)  # time, VOUT, current, and the last frame's serial with FAIL
_TIME_SHIFT = const(7)  # 16 bits then outlast the longest watchdog
_ABANDONED = const(8 * _SAMPLES)
_FRAMES_IN_DOUBT = const(20)
_MOST_EVENTS = const(32)
# A line fits in a UART's FIFO, and the pause empties it, so no sample is missed.
_LINE_CHARS = const(96)
_LINE_MS = const(9)


class Recorder:
    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._sensors = supervisor.channels[0].sensors
        self._ring = [array("H", bytes(2 * _WORDS * _PAGE)) for _ in range(_PAGES)]
        self._written = 0
        self._taken = 0
        self._clock = 0
        self._events: list[dict] = []
        self._first: dict | None = None
        self._calibration: dict | None = None
        self._state = supervisor.machine.state
        self._serial = -1
        self._listener = self._on_record
        # Bound now, since there may be no memory to do it when they are needed.
        self._plain_sample = supervisor.tick.sample
        self._own_sample = self._sample
        self._short_of_memory = False
        supervisor.tick.sample_with(self._begin)

    def stop(self) -> None:
        self._supervisor.tick.sample_with(self._plain_sample)
        if self._listener in self._supervisor.faults.listeners:
            self._supervisor.faults.listeners.remove(self._listener)

    def take(self) -> "Iterator[dict]":
        """What has come since the last call. The very first entry is a clip."""
        if self._short_of_memory:
            raise MemoryError("no room to go on recording")
        # In this order, each of them is no older than what it goes with.
        events, written = len(self._events), self._written
        if self._first and written:
            yield {"clip": self._first}
            self._first = None
        if self._taken >= written:
            return
        while self._taken < written:
            yield self._take_page(written)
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

    def _take_page(self, until: int) -> dict:
        """Samples go ahead of the frame that they end."""
        first = max(self._taken, self._written - _SAMPLES * 3 // 4)
        at, now = first % _PAGE, self._sensors.recording
        count = min(_PAGE - at, max(until - first, 1))
        samples = self._ring[first // _PAGE % _PAGES][
            at * _WORDS : (at + count) * _WORDS
        ]
        serial = samples[-1] >> 1
        kept = FRAMES - 4 - (now.serial - serial & SERIAL_MASK)
        frames = now.packed(
            min(serial - self._serial & SERIAL_MASK, max(kept, 0)), serial
        )
        batch = {"samples": _text(samples), "frames": _text(frames)}
        lost = first - self._taken
        self._taken = first + count
        self._serial = serial
        return dict(batch, serial=serial, lost=lost)

    def _sample(self) -> object:
        sensors = self._sensors
        try:
            self._note_changes()
        except MemoryError:
            self._short_of_memory = True
        alarm, ring = self._plain_sample(), self._ring[self._written // _PAGE % _PAGES]
        at = self._written % _PAGE * _WORDS
        ring[at] = self._clock = ticks_us() >> _TIME_SHIFT & 0xFFFF  # type: ignore[operator]
        ring[at + 1] = sensors.newest_mv() >> MV_SHIFT
        ring[at + 2] = sensors.current_ma + 1 if sensors.current_measurable else 0
        ring[at + 3] = sensors.recording.serial << 1 | sensors.fail
        self._written += 1
        if self._written - self._taken > _ABANDONED or self._short_of_memory:
            self.stop()
        return alarm

    def _note_changes(self) -> None:
        """Those of the last tick."""
        supervisor, watcher = self._supervisor, self._supervisor.channels[0].watcher
        if supervisor.machine.state != self._state:
            self._state = supervisor.machine.state
            self._add_event({"kind": "state", "state": supervisor.state_name()})
        if watcher and watcher.normal.saved is not self._calibration:
            self._calibration = watcher.normal.saved
            self._add_event({"kind": "calibration", "calibration": self._calibration})

    def _begin(self) -> object:
        """Within the tick, so that the memory and the frames are of one moment."""
        supervisor = self._supervisor
        try:
            self._first = self._clip_so_far()
            self._calibration = self._first["memory"].get("calibration")
            self._first["state"] = supervisor.state_name()
            supervisor.faults.listeners.append(self._listener)
        except MemoryError:
            self._short_of_memory = True
        self._state = supervisor.machine.state
        self._serial = self._sensors.recording.serial
        supervisor.tick.sample_with(self._own_sample)
        return self._sample()

    def _clip_so_far(self) -> dict:
        """The recording may begin in the middle of a fault."""
        channel, judged = self._supervisor.channels[0], 0
        if channel.watcher and channel.watcher.episode.is_open:
            judged = channel.watcher.episode.since_onset + 2
        if channel.protection.tripped or channel.protection.is_undecided():
            judged = max(judged, _FRAMES_IN_DOUBT)
        return Capture(self._supervisor.verdicts, channel).clip(FRAMES, judged)

    def _on_record(self, record: dict) -> None:
        try:
            self._add_record(record)
        except MemoryError:
            self._short_of_memory = True

    def _add_record(self, record: dict) -> None:
        told = event(record, self._supervisor)
        if "search" in record.get("clip", ()):
            told["search"] = record["clip"]["search"]
        elif "clip" in record and "second" in record["clip"]["memory"]["scales"]:
            told["second"] = True  # from that chip's frames, which are not recorded
        self._add_event(told)

    def _add_event(self, told: dict) -> None:
        told.update(at=self._clock, serial=self._sensors.recording.serial)
        if len(self._events) < _MOST_EVENTS:
            self._events.append(told)


def _text(values: "array[int]") -> str:
    return b2a_base64(values, newline=False).decode()  # type: ignore[arg-type]
