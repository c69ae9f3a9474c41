"""Reads a recording, or the clips in a log. Damage costs only the lines it hits."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from backlight_host.errors import InputError
from backlight_host.recording.take import (
    FORMAT,
    VERSION,
    Frame,
    Moment,
    Recording,
    Sample,
    Take,
    timed,
    unpack_frames,
)
from backlight_host.textfile import guess_encoding, read_bytes

MAX_BYTES = 200_000_000  # about five hours
_MOST_LISTED = 5

_Seconds = Annotated[float, Field(ge=-1e9, le=1e9, allow_inf_nan=False)]
_Word = Annotated[int, Field(ge=0, lt=1 << 16)]
_Mv = Annotated[int, Field(ge=0, lt=1 << 19)]
_Ma = Annotated[int, Field(ge=-1, lt=(1 << 16) - 1)]
_Frame = tuple[
    _Word, _Word, _Word, _Word, _Mv, _Mv, _Mv, _Mv, _Ma, _Word, _Mv, _Word, _Word, _Mv
]


class _Event(BaseModel):
    model_config = ConfigDict(extra="allow")
    kind: Literal["fault", "warning", "note", "state", "calibration"]
    state: str = ""
    summary: str = ""
    suspects: list[str] = []
    strings: list[int] = []
    outcome: str | None = None
    trip: str | None = None


class _Take(BaseModel):
    memory: dict[str, Any]
    judged: _Word
    frames: list[_Frame]
    state: str | None = None


class _Line(BaseModel):
    t: _Seconds
    take: _Take | None = None
    frame: _Frame | None = None
    samples: list[tuple[_Seconds, _Mv, _Ma, Literal[0, 1]]] = []
    event: _Event | None = None
    end: bool = False


class _Clip(BaseModel):
    version: int
    suspects: Annotated[list[str], Field(min_length=1)]
    outcome: str
    trip: str | None = None
    uptime: _Seconds
    memory: dict[str, Any] = {}
    judged: _Word = 0
    frames: str = ""
    search: dict[str, Any] | None = None


def read_recording(path: Path) -> Recording:
    text = _read_text(path)
    if _is_header(text.lstrip().partition("\n")[0], path) or '"frame"' in text:
        recording = _from_lines(text, path)
    else:
        recording = _from_log(text, path)
    if not recording.takes:
        raise InputError(*(f"{path}: {note}" for note in recording.notes[-3:]))
    return recording


def _read_text(path: Path) -> str:
    data = read_bytes(path, MAX_BYTES, "200 MB. Keep its first lines.")
    text = data.decode(guess_encoding(data[:4096]), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _is_header(line: str, path: Path) -> bool:
    try:
        header = json.loads(line)
    except (ValueError, RecursionError):
        return False
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        return False
    _check_version(header.get("version"), path)
    return True


def _check_version(version: object, path: Path) -> None:
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path}: is in version {version} of the format, and this release reads "
            f"version {VERSION}. Upgrade backlight-supervisor."
        )


def _from_lines(text: str, path: Path) -> Recording:
    recording, damaged, ended = Recording(), [], False
    for number, text_line in enumerate(text.split("\n"), 1):
        if not text_line.strip():
            continue
        try:
            line = _Line.model_validate_json(text_line)
        except ValidationError:
            if not _is_header(text_line, path):
                damaged.append(number)
            continue
        ended = line.end
        _add_line(recording, line)
    if damaged:
        listed = ", ".join(map(str, damaged[:_MOST_LISTED]))
        more = f" and {len(damaged) - _MOST_LISTED} more" * (
            len(damaged) > _MOST_LISTED
        )
        recording.notes.append(
            f"Damaged lines are left out, so the diagnosis may differ: {listed}{more}."
        )
    if not any(take.clip or take.live for take in recording.takes):
        recording.takes.clear()
        recording.notes.append("holds no readings. Make it with `backlight record`.")
    elif not ended:
        recording.notes.append(
            "The recording was cut short. What is there is replayed."
        )
    return recording


def _add_line(recording: Recording, line: _Line) -> None:
    takes = recording.takes
    if line.take:
        clip = timed([Frame(*row) for row in line.take.frames], line.t)
        take = Take(line.take.memory, clip, line.take.judged, line.t, line.take.state)
        takes.append(take)
    elif line.frame:
        if not takes:
            recording.notes.append(
                "What the board knew at the start is missing, so the replay begins "
                "without its calibration, its retry counts and its earlier faults."
            )
            takes.append(Take({}, [], 0, line.t))
        samples = [Sample(*row) for row in line.samples]
        takes[-1].live.append(Moment(line.t, Frame(*line.frame), samples, []))
    elif line.event and takes:
        event = {"t": line.t} | line.event.model_dump(exclude_unset=True)
        takes[-1].events_so_far().append(event)


def _from_log(text: str, path: Path) -> Recording:
    recording, without = Recording(), []
    records, whole = _records_in(text)
    for record in records:
        number, clips = record.get("number"), record.get("recordings")
        if not (isinstance(clips, list) and clips):
            without.append(number)
            continue
        for clip in clips:
            try:
                recording.takes.append(
                    _take_of(_Clip.model_validate(clip), number, path)
                )
            except ValueError:
                recording.notes.append(f"A recording of record {number} is damaged.")
    if not whole and records:
        recording.notes.append("The log is cut short or damaged. The rest is replayed.")
    if without:
        recording.notes.append(
            f"These records have no recording: {', '.join(map(str, without))}. "
            "A reset, a firmware error, a lost VSYNC and release 0.1.0 leave none."
        )
    if not records:
        recording.notes.append(
            "is neither a recording nor a log with records. Make one with "
            "`backlight record -o FILE` or `backlight log --json`."
        )
    return recording


def _records_in(text: str) -> tuple[list[dict[str, Any]], bool]:
    """Every whole record, and whether the file itself is whole."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        document = None
    if isinstance(document, dict):
        document = document.get("log", [document])  # from `sim --json`, or one record
    whole = isinstance(document, list)
    found = document if isinstance(document, list) else _salvage(text)
    return [r for r in found if isinstance(r, dict) and "number" in r], whole


def _salvage(text: str) -> list[object]:
    decoder, found, at = json.JSONDecoder(), [], text.find("{")
    while at >= 0:
        try:
            value, end = decoder.raw_decode(text, at)
            found.append(value)
        except (ValueError, RecursionError):
            # On to the next record, which `backlight log` begins on a line of its own.
            end = text.find("\n", at) + 1 or len(text)
        at = text.find("{", end)
    return found


def _take_of(clip: _Clip, number: Any, path: Path) -> Take:
    _check_version(clip.version, path)
    frames = unpack_frames(clip.frames)
    if not (frames or clip.search):
        raise ValueError("no frames")
    verdict = clip.model_dump(include={"suspects", "outcome", "trip", "search"})
    moments, verdict["t"] = timed(frames, clip.uptime), clip.uptime
    return Take(
        clip.memory, moments, clip.judged, clip.uptime, None, [], number, verdict
    )
