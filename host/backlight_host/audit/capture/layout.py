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

# Neither a spreadsheet's #N/A nor an empty first cell may pass for a comment.
_COMMENT = re.compile(r'[ "]*(?:(?:;[\s"]*|#\s+)[^\W\d]|META )')
# sigrok's comments, which a spreadsheet may have split into cells and quoted.
_STATED_RATE = re.compile(r"sample ?rate: *([\d.,]+ ?[kmg]?(?:hz)?)", re.IGNORECASE)
_STATED_NAMES = re.compile(r"channels \(\d+/\d+\):", re.IGNORECASE)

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
    if not line.strip(_PADDING) or _COMMENT.match(line):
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
    preamble = [line.replace('"', "").replace("\u00a0", " ") for line in lines[:start]]
    stated = _STATED_RATE.search("\n".join(preamble))
    rate_hz = sample_rate_hz(stated[1].rstrip(",")) if stated else None

    labels, names = ["logic"] * len(rows[start]), []
    for line, row in zip(preamble, rows, strict=False):
        if _STATED_NAMES.search(line):  # what stood above this was a title
            names = _stated_names(line)
            timed = len(rows[start]) > len(names)
            labels = ["time"] * timed + names
        elif row:
            labels = row
    headings = _headings(labels, names)

    column, unit = _time_column(headings)
    if column is None:
        ticks_per_s = rate_hz
    else:
        times = [row[column] for row in samples.values() if column < len(row)]
        ticks_per_s = _ticks_per_s(unit, times or [""], rate_hz)
    if ticks_per_s is None:
        raise source.error(
            'does not say how it is timed. Head the time column "Time [s]" (or ms, '
            'us, ns), or for a row a sample add a first line "; Samplerate: 4 MHz".'
        )
    return Layout(delimiter, start + 1, headings, column, ticks_per_s, rate_hz, samples)


def _delimiter(lines: list[str]) -> str:
    """The one that sets the most numbers apart."""

    def numbers(delimiter: str) -> int:
        rows = (cells(line, delimiter) for line in lines[:100])
        return sum(number(cell) is not None for row in rows for cell in row)

    return max(_DELIMITERS, key=numbers)


def _first_sample(rows: list[list[str]]) -> int | None:
    """The row after the headings, sound or not; or else the first of numbers."""
    headed = False
    for index, row in enumerate(rows):
        if row and (headed or all(number(cell) is not None for cell in row)):
            return index
        timed = len(row) > 1 and _time_column(row)[0] is not None
        headed = headed or timed or "logic" in map(str.lower, row)
    return None


def _stated_names(line: str) -> list[str]:
    names = re.split(r"[,;\t|]", line.partition(":")[2])
    return [name.strip() for name in names if name.strip()]


def _headings(labels: list[str], names: list[str]) -> list[str]:
    """sigrok names its channels in a comment, and by default heads each "logic"."""
    if "logic" not in map(str.lower, labels):
        return labels
    time_column, _ = _time_column(labels)
    columns = [at for at, label in enumerate(labels) if label and at != time_column]
    columns.sort(key=lambda at: labels[at].lower() != "logic")  # analog comes last
    # Once columns have been moved or removed, there is no telling which is which.
    if time_column or not 0 < len(names) <= len(columns):
        names = [f"column{at + 1}" for at in columns]
    renamed = dict(zip(columns, names, strict=False))
    return [renamed.get(at, label) for at, label in enumerate(labels)]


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
