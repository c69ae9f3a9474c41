"""Turns what the firmware's recorder gives into the lines of a recording."""

import json
from typing import Any, TextIO

from backlight_host.recording.take import (
    FORMAT,
    MV_UNIT,
    VERSION,
    unpack,
    unpack_frames,
)

_TIME_UNIT_S = 128e-6
_TIME_WRAP = 1 << 16
_SERIAL_WRAP = 1 << 15


class Writer:
    """Each line is flushed, so a recording that is cut short keeps all that came."""

    def __init__(self, file: TextIO, board_name: str, source: str) -> None:
        self._file = file
        self.seconds, self.samples, self.lost, self.verdicts = 0.0, 0, 0, 0
        header = {"format": FORMAT, "version": VERSION}
        self._line(header | {"board": board_name, "source": source})
        self._events: list[tuple[int, dict[str, Any]]] = []
        self.begin_take(0.0)

    def begin_take(self, t_s: float) -> None:
        """The next sample is at `t_s`, and may be from another boot."""
        self._write_events(None)
        self._origin_s = self._frame_s = t_s
        self._clock: int | None = None
        self._units = 0
        # Each with the serial of the frame before its own, as events are too.
        self._samples: list[tuple[int, list[float]]] = []

    def add(self, entries: list[dict[str, Any]]) -> None:
        """One round of the recorder's: perhaps a clip, then a batch and its events."""
        batches = []
        for entry in entries:
            if "clip" in entry:
                clip = entry["clip"] | {
                    "frames": unpack_frames(entry["clip"]["frames"])
                }
                self._line({"t": round(self._origin_s, 4), "take": clip})
            elif "event" in entry:
                self._add_event(dict(entry["event"]))
            else:
                self._add_samples(entry)
                batches.append(entry)
        for batch in batches:
            self._write_frames(batch)

    def finish(self) -> None:
        self._write_events(None)
        self._line({"t": self.seconds, "end": True})

    def _add_event(self, event: dict[str, Any]) -> None:
        assert self._clock is not None
        ago = (self._clock - event.pop("at") + _TIME_WRAP // 2) % _TIME_WRAP
        t_s = self._time_s(self._units - ago + _TIME_WRAP // 2)
        self._events.append((event.pop("serial"), {"t": t_s, "event": event}))
        self.verdicts += "cause" in event

    def _add_samples(self, batch: dict[str, Any]) -> None:
        self.lost += batch["lost"]
        for clock, vout, current, word in unpack(batch["samples"], 4):
            if self._clock is not None:
                self._units += (clock - self._clock) % _TIME_WRAP
            self._clock, self.seconds = clock, self._time_s(self._units)
            row = [self.seconds, vout * MV_UNIT, current - 1, word & 1]
            self._samples.append((word >> 1, row))
            self.samples += 1

    def _write_frames(self, batch: dict[str, Any]) -> None:
        frames = unpack_frames(batch["frames"])
        for index, frame in enumerate(frames, 1 - len(frames)):
            before = (batch["serial"] + index - 1) % _SERIAL_WRAP
            self._write_events(before)
            rows = [row for serial, row in self._samples if serial == before]
            self._samples = [s for s in self._samples if _is_after(s[0], before)]
            lost_s = round(self._frame_s + frame.length_ms / 1000, 6)
            self._frame_s = rows[-1][0] if rows else lost_s
            self._line({"t": self._frame_s, "frame": frame, "samples": rows})

    def _write_events(self, serial: int | None) -> None:
        """Those from before the end of the frame after that one."""
        while self._events and not _is_after(self._events[0][0], serial):
            self._line(self._events.pop(0)[1])

    def _time_s(self, units: int) -> float:
        return round(self._origin_s + units * _TIME_UNIT_S, 4)

    def _line(self, entry: dict[str, Any]) -> None:
        self._file.write(json.dumps(entry, separators=(",", ":")) + "\n")
        self._file.flush()


def _is_after(serial: int, other: int | None) -> bool:
    return other is not None and 0 < (serial - other) % _SERIAL_WRAP < _SERIAL_WRAP // 2
