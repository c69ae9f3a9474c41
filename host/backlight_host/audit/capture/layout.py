"""Works out from the top of a CSV capture what its columns are."""

import csv
import re
from dataclasses import dataclass
from math import isfinite

from backlight_host.audit.capture.base import sample_rate_hz
from backlight_host.audit.capture.source import WRONG_FORMAT_CURE, Source

_HEAD_LINES = 1000
_DELIMITERS = "\t;|,"  # the comma is last, as it may also be a decimal mark
_PADDING = ' \t;,"\u00a0'  # what a spreadsheet leaves of an empty row

# sigrok's comments, which a spreadsheet may have split into cells and quoted.
_STATED_RATE = re.compile(r"sample ?rate: *([\d.,]+ ?[kmg]?(?:hz)?)", re.IGNORECASE)
_STATED_NAMES = re.compile(r"channels \(\d+/\d+\):(.*)", re.IGNORECASE)

_TIME_HEADING = re.compile(r"time(?:stamp)?(?:[ _]*[\[(]?(\w+)[\])]?)?|(\w*seconds)")
_PER_SECOND = {
    **dict.fromkeys(("s", "sec", "seconds"), 1.0),
    **dict.fromkeys(("ms", "milliseconds"), 1e3),
    **dict.fromkeys(("us", "μs", "microseconds"), 1e6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e9),
    **dict.fromkeys(("ps", "picoseconds"), 1e12),
}


@dataclass(frozen=True)
class Layout:
    delimiter: str
    first_line: int  # of the samples, counted from 1
    headings: list[str]
    time_column: int | None
    ticks_per_s: float  # of the time column, or else rows a second
    rate_hz: float | None  # if the file states it
    first_rows: dict[int, list[str]]  # by line number


def cells(line: str, delimiter: str) -> list[str]:
    """Trimmed, and without empty ones at the end. None at all for a comment."""
    if not line.strip(_PADDING) or line.lstrip(' "').startswith((";", "#", "META ")):
        return []
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell too long to be a name or a number
        return ["(too long)"]
    row = [cell.strip() for cell in row]
    while row and not row[-1]:
        row.pop()
    return row


def number(cell: str) -> float | None:
    try:
        value = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return {"true": 1.0, "false": 0.0}.get(cell.lower())
    return value if isfinite(value) else None


def read_layout(source: Source) -> Layout:
    lines = source.first_lines(_HEAD_LINES)
    delimiter = _delimiter(lines)
    rows = [cells(line, delimiter) for line in lines]
    start = _first_sample(rows)
    if start is None:
        raise source.error(f"has no rows of samples. {WRONG_FORMAT_CURE}")
    samples = {line: row for line, row in enumerate(rows[start:], start + 1) if row}
    width = len(rows[start])
    preamble = "\n".join(lines[:start]).replace('"', "")
    stated = _STATED_RATE.search(preamble)
    rate_hz = sample_rate_hz(stated[1].rstrip(",")) if stated else None

    labels = next((row for row in reversed(rows[:start]) if row), [])
    headings = _headings(labels, _stated_names(preamble), width)
    if len(headings) != width:
        raise source.error(
            f"has {width} values under {len(headings)} headings. "
            "With decimal commas, separate the columns by semicolons.",
            start + 1,
        )

    column, unit = _time_column(headings)
    if column is None:
        ticks_per_s = rate_hz
    else:
        times = [row[column] for row in samples.values() if column < len(row)]
        ticks_per_s = _ticks_per_s(unit, times, rate_hz)
    if ticks_per_s is None:
        raise source.error(
            'does not say how it is timed. Head the time column "Time [s]" (or ms, '
            'us, ns), or for a row a sample add a first line "; Samplerate: 4 MHz".'
        )
    return Layout(delimiter, start + 1, headings, column, ticks_per_s, rate_hz, samples)


def _delimiter(lines: list[str]) -> str:
    """The one that gives the most rows of numbers, and splits any at all."""

    def merit(delimiter: str) -> tuple[int, bool]:
        rows = [cells(line, delimiter) for line in lines[:100]]
        return sum(map(_is_sample, rows)), any(len(row) > 1 for row in rows)

    return max(_DELIMITERS, key=merit)


def _is_sample(row: list[str]) -> bool:
    return bool(row) and all(number(cell) is not None for cell in row)


def _first_sample(rows: list[list[str]]) -> int | None:
    """The row after a time heading, sound or not; or else the first of numbers."""
    headed = False
    for index, row in enumerate(rows):
        if _is_sample(row) or headed and row:
            return index
        headed = headed or len(row) > 1 and _time_column(row)[0] is not None
    return None


def _stated_names(preamble: str) -> list[str]:
    match = _STATED_NAMES.search(preamble)
    names = re.split(r"[,;\t|]", match[1]) if match else []
    return [name.strip() for name in names if name.strip()]


def _headings(labels: list[str], names: list[str], width: int) -> list[str]:
    """sigrok names its channels in a comment, and by default heads each "logic"."""
    if labels and "logic" not in map(str.lower, labels):
        return labels
    if names and len(names) == width - 1:
        return [labels[0] if labels else "time", *names]
    column, _ = _time_column(labels)
    time = labels[:1] if column == 0 else []
    return names or [*time, *(f"D{index}" for index in range(width - len(time)))]


def _time_column(headings: list[str]) -> tuple[int | None, str]:
    for index, heading in enumerate(headings):
        if match := _TIME_HEADING.fullmatch(" ".join(heading.casefold().split())):
            unit = match[1] or match[2] or ""
            if unit in _PER_SECOND or index == 0:
                return index, unit
    return None, ""


def _ticks_per_s(unit: str, times: list[str], rate_hz: float | None) -> float | None:
    if not all(time.isdecimal() for time in times):
        return _PER_SECOND.get(unit or "s")
    if rate_hz is None:
        return _PER_SECOND.get(unit)
    # sigrok counts in the coarsest unit that is no longer than a sample.
    natural = min(per_s for per_s in _PER_SECOND.values() if per_s >= rate_hz)
    per_s = _PER_SECOND.get(unit) if unit else natural
    # libsigrok 0.5 starts at one step, and rounds the step down: 41 ns at 24 MHz.
    step = natural // rate_hz
    return step * rate_hz if per_s == natural and number(times[0]) == step else per_s
