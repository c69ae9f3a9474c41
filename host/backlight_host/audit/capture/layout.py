"""Works out from the top of a CSV capture what its columns are, and how it is timed."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from backlight_host.audit.capture.cells import (
    PER_SECOND,
    PER_VOLT,
    cells,
    is_reading,
    number,
)
from backlight_host.audit.capture.columns import (
    Column,
    is_row_of_units,
    read_heading,
    with_units,
)
from backlight_host.audit.capture.delimiter import find_delimiter
from backlight_host.audit.capture.settings import Settings, rate_of
from backlight_host.audit.capture.source import WRONG_FORMAT_CURE, Source

_HEAD_LINES = 1000
_SETTING_HEADING = re.compile(r"(?:t0|tinc) ?=", re.IGNORECASE)
_NUMBERED_NAME = re.compile(r"(CH\d+) (.+)", re.IGNORECASE)  # ScanaStudio's "CH1 PWM"
# Tektronix's TDS and TBS give a channel three columns of settings, its times, its
# volts and a gap.
_BLOCK_COLUMNS, _BLOCK_TIME = 6, 3


@dataclass(frozen=True)
class Layout:
    delimiter: str
    first_line: int  # of the samples, counted from 1
    columns: list[Column]
    first_rows: dict[int, list[str]]  # by line number
    rate_hz: float | None  # if the file states it
    ticks_per_s: float | None = None  # of the time column, or else rows a second
    start_s: float = 0.0  # the time of tick 0
    notes: tuple[str, ...] = ()

    @property
    def time_column(self) -> int | None:
        return next((at for at, each in enumerate(self.columns) if each.is_time), None)


def read_layout(source: Source, given_rate_hz: float | None) -> Layout:
    """`given_rate_hz` times a file that has neither times nor a rate of its own."""
    lines = source.first_lines(_HEAD_LINES)
    delimiter = find_delimiter(lines)
    rows = [cells(line, delimiter) for line in lines]
    beside = _settings_beside(rows)
    start = _first_sample(rows) if beside is None else beside
    if start is None:
        raise source.error(f"has no rows of samples. {WRONG_FORMAT_CURE}")
    samples = {line: row for line, row in enumerate(rows[start:], start + 1) if row}
    settings = Settings(lines[: start if beside is None else start + 30], delimiter)
    layout = Layout(delimiter, start + 1, [], samples, settings.rate_hz())
    if beside is None:
        layout = _headed(layout, rows[:start], settings)
    else:
        layout = replace(layout, columns=_blocks(list(samples.values())))
    ticks_per_s = layout.ticks_per_s or _ticks_per_s(layout, given_rate_hz)
    if ticks_per_s is None:
        raise source.error(
            'does not say how it is timed. Head the time column "Time [s]" (or ms, '
            "us, ns). If it has no times, give the rate, as in --sample-rate 4MHz."
        )
    return replace(layout, ticks_per_s=ticks_per_s)


def _first_sample(rows: list[list[str]]) -> int | None:
    """The row after the headings, sound or not; or else the first of numbers."""
    headed = False
    for index, row in enumerate(rows):
        if not row:
            continue
        if all(is_reading(cell) for cell in row if cell):
            return index
        is_heading = is_row_of_units(row) or (
            len(row) > 1
            and any(
                read_heading(cell, at == 0).is_time for at, cell in enumerate(row[:64])
            )
        )
        is_named = row[0][:1].isalpha() and not is_reading(row[0])  # as a setting is
        if headed and not is_heading and not is_named:
            return index
        headed = is_heading
    return None


def _settings_beside(rows: list[list[str]]) -> int | None:
    """The first row of samples, if the settings stand in columns to their left."""
    for index, row in enumerate(rows[:10]):
        if len(row) > _BLOCK_TIME and row[0].lower().split() == ["record", "length"]:
            unit, time = row[_BLOCK_TIME - 1 : _BLOCK_TIME + 1]
            if is_reading(time) and not is_reading(unit):
                return index
    return None


def _blocks(rows: list[list[str]]) -> list[Column]:
    source = next((row for row in rows if row[0].casefold() == "source"), [])
    columns = []
    for block, at in enumerate(range(0, len(rows[0]), _BLOCK_COLUMNS), 1):
        name = "".join(source[at + 1 : at + 2]) or f"CH{block}"
        columns += [Column()] * _BLOCK_TIME
        columns += [Column("time", "s", is_time=True), Column(name), Column()]
    return columns


def _headed(layout: Layout, above: list[list[str]], settings: Settings) -> Layout:
    line, sigrok_names = settings.sigrok_names()
    # What stands above sigrok's comment is a title.
    filled: list[list[str]] = [[], [], *filter(None, above[line + 1 :])]
    names, last = filled[-2:]
    width = max(map(len, layout.first_rows.values()))
    if sigrok_names and not last:
        last = ["time"] * (width > len(sigrok_names)) + sigrok_names
    if "logic" in map(str.lower, last) or (sigrok_names and is_row_of_units(last)):
        return replace(layout, columns=_sigrok_columns(last, sigrok_names))
    if [name.casefold() for name in names[-2:]] == ["start", "increment"]:
        return _counted(layout, names[:-2], last)
    if not last:
        return _unheaded(layout, width)

    if is_row_of_units(last):
        names = settings.row("source") or names
        fits = len(names) >= len(last) and not _is_setting(names)
        columns = with_units(names if fits else [], last)
    else:
        headings = [cell for cell in last if not _SETTING_HEADING.match(cell)]
        columns = [read_heading(cell, at == 0) for at, cell in enumerate(headings)]
    columns = _labelled(columns, settings)
    untimed = not any(column.is_time for column in columns)
    return replace(layout, columns=columns, start_s=settings.start_s() * untimed)


def _is_setting(row: list[str]) -> bool:
    """A number makes it one, but for Keysight's channel names, which are 1 to 8."""
    return any(is_reading(cell) and len(cell) > 1 for cell in row[1:])


def _counted(layout: Layout, names: list[str], units: list[str]) -> Layout:
    """Rigol numbers its rows, and gives the start and the step beside the units."""
    timing = [number(cell) for cell in units[len(names) :]]
    start_s, step_s = timing if len(timing) == 2 else (None, None)
    columns = [Column("X", "?", is_time=True), *with_units(names, units[:-2])[1:]]
    rate_hz = rate_of(step_s)
    return replace(
        layout,
        columns=columns,
        rate_hz=rate_hz,
        ticks_per_s=rate_hz,
        start_s=start_s or 0.0,
    )


def _unheaded(layout: Layout, width: int) -> Layout:
    firsts = [number(row[0]) or 0.0 for row in layout.first_rows.values()]
    rises = len(firsts) > 2 and all(a < b for a, b in pairwise(firsts))
    if width == 1 or not rises:
        return replace(layout, columns=[Column(f"column{n + 1}") for n in range(width)])
    channels = [Column(f"column{n + 1}") for n in range(1, width)]
    note = "The file has no headings, so its first column is taken as the time."
    columns = [Column("time", is_time=True), *channels]
    return replace(layout, columns=columns, notes=(note,))


def _labelled(columns: list[Column], settings: Settings) -> list[Column]:
    """With the names and units that the settings, or the heading itself, add."""
    labels = settings.row("label", "labels")
    names = settings.row("channel data")
    result = []
    for at, column in enumerate(columns):
        if column.name and not column.is_time:
            if len(names) == len(columns):
                column = replace(column, name=names[at])
            numbered = _NUMBERED_NAME.fullmatch(column.name)
            more = numbered.groups() if numbered else labels[at : at + 1] * (at > 0)
            column = replace(column, aliases=(*column.aliases, *filter(None, more)))
        result.append(column)
    return result


def _sigrok_columns(labels: list[str], names: list[str]) -> list[Column]:
    """sigrok names its channels in a comment, and heads each with its unit."""
    columns = [read_heading(label, at == 0) for at, label in enumerate(labels)]
    named = [at for at, each in enumerate(columns) if each.name and not each.is_time]
    named.sort(key=lambda at: labels[at].lower() != "logic")  # analog comes last
    # Once columns have been moved or removed, there is no telling which is which.
    if any(each.is_time for each in columns[1:]) or not 0 < len(names) <= len(named):
        names = [f"column{at + 1}" for at in named]
    for at, name in zip(named, names, strict=False):
        unit = labels[at].casefold()
        columns[at] = Column(name, unit if unit in PER_VOLT else "")
    return columns


def _ticks_per_s(layout: Layout, given_rate_hz: float | None) -> float | None:
    column, rate_hz = layout.time_column, layout.rate_hz
    if column is None:
        return rate_hz or given_rate_hz
    unit = layout.columns[column].unit
    rows = layout.first_rows.values()
    times = [row[column] for row in rows if column < len(row)] or [""]
    if not all(time.isdecimal() for time in times):
        return PER_SECOND.get(unit or "s")
    if rate_hz is None:
        return PER_SECOND.get(unit)
    # sigrok counts in the coarsest unit that is no longer than a sample.
    natural = min((n for n in PER_SECOND.values() if n >= rate_hz), default=1e12)
    per_s = PER_SECOND.get(unit) if unit else natural
    # libsigrok 0.5 starts at one step, and rounds the step down: 41 ns at 24 MHz.
    step = natural // rate_hz
    starts_so = step and per_s == natural and number(times[0]) == step
    return step * rate_hz if starts_so else per_s
