"""The cells of a CSV line, and the numbers and times in them, in any language."""

import csv
import re
from contextlib import suppress
from datetime import UTC, datetime
from math import copysign, inf, isnan

_PADDING = ' \t;,"\u00a0'  # what a spreadsheet leaves of an empty row
# Neither a spreadsheet's #N/A nor an empty first cell may pass for a comment.
_COMMENT = re.compile(
    r'[ "]*(?:;(?!"?CH ?\d)[\s"]*[^\W\d]|#(?:\s+[^\W\d]|[^\W\d]{3,}[ :])|META )'
)

# The Cyrillic is PicoScope's, which translates its units.
PER_SECOND = {
    **dict.fromkeys(("s", "sec", "second", "seconds", "с"), 1.0),
    **dict.fromkeys(("ms", "milliseconds", "мс"), 1e3),
    **dict.fromkeys(("us", "μs", "microseconds", "мкс"), 1e6),
    **dict.fromkeys(("ns", "nanoseconds", "нс"), 1e9),
    **dict.fromkeys(("ps", "picoseconds"), 1e12),
}
PER_VOLT = {
    **dict.fromkeys(("v", "volt", "volts", "v dc", "в"), 1.0),
    **dict.fromkeys(("mv", "мв"), 1e3),
    **dict.fromkeys(("uv", "μv"), 1e6),
    "kv": 1e-3,
}

_WORDS = {"true": 1.0, "false": 0.0, "∞": inf, "+∞": inf, "-∞": -inf}
_OVER_RANGE = 9e37  # SCPI instruments write 9.9E+37 for infinity
_GROUP_SPACE = re.compile(r"(?<=\d)[ '’\u00a0\u202f](?=\d{3}(?!\d))")
_GROUPED = re.compile(r"[+-]?\d{1,3}(?:([.,])\d{3})+(?!\1)[.,]\d+")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d]+)")
_DATED = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d{1,12}))?(Z|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def cells(line: str, delimiter: str) -> list[str]:
    """Trimmed, and without empty ones at the end. None at all for a comment."""
    if not line.strip(_PADDING) or _COMMENT.match(line):
        return []
    if '"' not in line:
        row = line.split(delimiter)
    else:
        try:
            row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # a cell too long to be a name or a number
            return ["(too long)"]
    row = [cell.strip() for cell in row]
    while row and not row[-1]:
        row.pop()
    return row


def number(cell: str) -> float | None:
    """Infinite for a reading that is beyond the instrument's range."""
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return _local_number(cell)
    if -_OVER_RANGE < value < _OVER_RANGE:
        return value
    return None if isnan(value) else copysign(inf, value)


def _local_number(cell: str) -> float | None:
    text = _GROUP_SPACE.sub("", cell).replace("−", "-").replace("٫", ".")
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    return _WORDS.get(cell.lower()) if text == cell else number(text)


def time_with_unit_s(cell: str) -> float | None:
    """A time that names its own unit, such as "4.860 530 ms"."""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 40 else None
    if not match or match[2].casefold() not in PER_SECOND:
        return None
    value = number(match[1])
    return None if value is None else value / PER_SECOND[match[2].casefold()]


def dated_time(cell: str) -> tuple[int, float] | None:
    """An ISO 8601 time as whole seconds and a fraction, which keeps nanoseconds."""
    if match := _DATED.fullmatch(cell):
        with suppress(ValueError):
            moment = datetime.fromisoformat((match[1] + (match[3] or "")).upper())
            moment = moment.replace(tzinfo=moment.tzinfo or UTC)
            return int(moment.timestamp()), float(f"0.{match[2] or 0}")
    return None


def is_reading(cell: str) -> bool:
    readers = number, time_with_unit_s, dated_time
    return any(read(cell) is not None for read in readers)
