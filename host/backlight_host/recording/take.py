"""A recording in memory, and the firmware's packed frames."""

import binascii
import struct
from dataclasses import dataclass, field
from typing import Any, NamedTuple

FORMAT = "backlight-recording"
VERSION = 1
MV_UNIT = 8
_CLIP_KEYS = ("suspects", "outcome", "trip", "judged", "frames", "memory", "search")

Event = dict[str, Any]


class Frame(NamedTuple):
    """About 100 ms. A current of -1 was not measured."""

    length_ms: int
    flags: int
    duty: int
    set_ma: int
    vout_mv: int
    peak_mv: int
    trough_mv: int
    vin_mv: int
    current_ma: int
    most_ma: int
    last_mv: int
    spans: int
    marks: int
    dark_mv: int


class Sample(NamedTuple):
    t_s: float
    vout_mv: int
    current_ma: int
    fail: int


class Moment(NamedTuple):
    """A frame, when it ended, its samples if they were kept, and what came after it."""

    t_s: float
    frame: Frame
    samples: list[Sample]
    events: list[Event]


@dataclass
class Take:
    """An unbroken stretch. It opens with a clip: frames from the board's own ring.

    `memory` is what the firmware knew at the end of the clip, and only the clip's last
    `judged` frames bear on a verdict that was still to come.
    """

    memory: dict[str, Any]
    clip: list[Moment]
    judged: int
    start_s: float
    state: str | None = None
    live: list[Moment] = field(default_factory=list)
    # For a clip from the log: its record's number, and the verdict that it ends in.
    number: int | None = None
    verdict: Event | None = None
    early: list[Event] = field(default_factory=list)  # before the first live frame

    def events_so_far(self) -> list[Event]:
        return self.live[-1].events if self.live else self.early


@dataclass
class Recording:
    takes: list[Take] = field(default_factory=list)
    # What was damaged or missing.
    notes: list[str] = field(default_factory=list)


def unpack(text: str, words: int) -> list[tuple[int, ...]]:
    """Base64 of little-endian 16-bit words. A torn last row is left out."""
    data = binascii.a2b_base64(text)
    whole = len(data) - len(data) % (2 * words)
    return list(struct.iter_unpack(f"<{words}H", data[:whole]))


def unpack_frames(text: str) -> list[Frame]:
    frames = []
    for row in unpack(text, len(Frame._fields)):
        packed = Frame(*row)
        volts = {k: v * MV_UNIT for k, v in packed._asdict().items() if k[-3:] == "_mv"}
        frames.append(packed._replace(current_ma=packed.current_ma - 1, **volts))
    return frames


def attach_clips(records: list[Event], clips: list[Event]) -> None:
    """Gives each of a log's records the `recordings` that the board kept for it."""
    for record in records:
        record["recordings"] = [
            {"version": clip.get("v", VERSION), "uptime": clip["uptime_s"]}
            | {key: clip[key] for key in _CLIP_KEYS if key in clip}
            for clip in clips
            if clip["n"] == record["number"]
        ]


def timed(frames: list[Frame], end_s: float) -> list[Moment]:
    """Frames without samples, of which the last ends at `end_s`."""
    t_s, moments = end_s - sum(frame.length_ms for frame in frames) / 1000, []
    for frame in frames:
        t_s += frame.length_ms / 1000
        moments.append(Moment(round(t_s, 6), frame, [], []))
    return moments
