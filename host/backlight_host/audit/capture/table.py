"""CSV captures from scopes and logic analysers: a row a sample, or a row a change."""

from collections.abc import Collection, Iterator
from itertools import islice, pairwise
from math import inf

from backlight_host.audit.capture import spacing
from backlight_host.audit.capture.base import LATEST_S, Capture, Change
from backlight_host.audit.capture.cells import (
    PER_VOLT,
    cells,
    dated_time,
    number,
    time_with_unit_s,
)
from backlight_host.audit.capture.layout import read_layout
from backlight_host.audit.capture.source import Source
from backlight_host.audit.findings import format_duration
from backlight_host.errors import InputError

_NO_READING = ("", "nan", "x")
_MOST_STEPPED_VALUES = 8  # a column with more is a sampled voltage, however timed
_SIX_DIGITS = 1e-5  # the rounding of a time, as a share of it
_DRIFT = 0.01  # how far the first rows may misjudge the spacing of the rest
_UNEVEN = 1.6  # a step this many times the mean is a gap, and no jitter


class CsvTable(Capture):
    def __init__(self, source: Source, given_rate_hz: float | None = None) -> None:
        self._source = source
        self._layout = layout = read_layout(source, given_rate_hz)
        self._time_column = layout.time_column
        self._ticks_per_s = layout.ticks_per_s or 1.0
        self._first_date: tuple[int, float] | None = None
        named = {
            at: column
            for at, column in enumerate(layout.columns)
            if column.name and not column.is_time
        }
        self._columns = list(named)
        self.channels = [column.name for column in named.values()]
        self.aliases = [
            (alias, index)
            for index, column in enumerate(named.values())
            for alias in column.aliases
        ]
        self.notes = layout.notes

        self._stated_s = 1 / layout.rate_hz if layout.rate_hz else None
        self.period_is_stated = self._stated_s is not None
        steps_s = self._first_steps_s()
        self.has_a_row_a_sample = self._time_column is None or self._is_sampled(steps_s)
        self._judged_s = spacing.guess_period_s(steps_s)
        self._first_step_s = sum(steps_s) / max(len(steps_s), 1)
        if self.has_a_row_a_sample and self._first_step_s > 0:
            self._judged_s = self._first_step_s
        self.sample_period_s = self._stated_s or self._judged_s

    def changes(self, wanted: Collection[int]) -> Iterator[Change]:
        columns = self._layout.columns
        readers = [
            (index, at, PER_VOLT.get(columns[at].unit, 1.0))
            for index, at in enumerate(self._columns)
            if index in wanted
        ]
        own_times = {self._own_time_column(at) for _, at, _ in readers}
        other_times = [at for at in own_times - {self._time_column} if at is not None]
        previous: dict[int, str] = {}
        run_out: dict[int, InputError] = {}
        for line, t, row in self._timed_rows():
            for at in other_times:
                self._check_same_time(line, t, row, at)
            for index, at, per_volt in readers:
                cell = row[at]
                if cell == previous.get(index):
                    continue
                value = number(cell)
                if value is None:
                    # A scope leaves cells empty before and after what it sampled.
                    error = self._unreadable(line, cell, self.channels[index])
                    if cell.lower() not in _NO_READING:
                        raise error
                    if index in previous:
                        run_out.setdefault(index, error)
                        previous[index] = cell
                elif index in run_out:
                    raise run_out[index]
                else:
                    previous[index] = cell
                    yield t, index, value / per_volt
            if not run_out:
                self.end_s = t

    def _timed_rows(self) -> Iterator[tuple[int, float, list[str]]]:
        """The line, time and cells of each row; meanwhile their spacing is judged."""
        first_s = last_s = -inf
        last_sample, widest_s, off_grid_s = 0, 0.0, 0.0
        grid_s = None if self.has_a_row_a_sample else self._stated_s
        for line, sample, row in self._rows():
            t = self._time_s(line, sample, row)
            if t < last_s:
                raise self._source.error(
                    "time goes back. Export one sweep, or sort the rows by time.", line
                )
            if sample == 0:
                first_s = t
            elif sample > last_sample:
                step_s = self._widest_step_s(t - last_s, sample - last_sample)
                if step_s > widest_s:
                    widest_s = step_s
                if off_grid_s:  # and it was not the last row, which is no sample
                    self._overrule_header("two changes", off_grid_s)
                    grid_s, off_grid_s = None, 0.0
                if grid_s and last_sample:
                    rounding_s = spacing.TIME_ROUNDING_S + _SIX_DIGITS * abs(t)
                    if spacing.is_off_grid(t - last_s, grid_s, rounding_s):
                        off_grid_s = t - last_s
            last_s, last_sample = t, sample
            yield line, t, row
        if self.has_a_row_a_sample and last_sample:
            self._settle_period(last_s - first_s, last_sample, widest_s)

    def _widest_step_s(self, span_s: float, steps: int) -> float:
        """Among rows that were not parsed, a gap shows as time left over."""
        spare_s = span_s - steps * self._first_step_s
        is_gap = spare_s > _DRIFT * span_s and self._first_step_s
        return self._first_step_s + spare_s if is_gap else span_s / steps

    def _settle_period(self, span_s: float, steps: int, widest_s: float) -> None:
        if not span_s:
            raise self._source.error(
                "gives every row the same time. Export it again with more digits."
            )
        self._judged_s = mean_s = span_s / steps
        stated_s = self._stated_s
        if stated_s and spacing.differs(stated_s, mean_s, (widest_s - mean_s) / steps):
            self._overrule_header("its rows", mean_s)
        elif not stated_s:
            self.sample_period_s = float(f"{mean_s:.6g}")
        if widest_s > _UNEVEN * mean_s:
            self.sample_period_s, self.period_is_stated = widest_s, False
            self.notes = [
                *self._layout.notes,
                f"The times jump by up to {format_duration(widest_s)}, so that is "
                "taken as the sample period. Rows are missing, or the times have too "
                "few digits, as they do once a spreadsheet has saved the file.",
            ]

    def _overrule_header(self, things: str, step_s: float) -> None:
        self.conflict = spacing.conflict(self._stated_s or 0.0, things, step_s)
        self.sample_period_s = float(f"{self._judged_s:.9g}")
        self.period_is_stated = False

    def _rows(self) -> Iterator[tuple[int, int, list[str]]]:
        """The line number, sample number and cells of each change, and of the end.

        Nearly every line of a long logic capture repeats the last, so those are not
        parsed.
        """
        layout = self._layout
        delimiter, time_leads = layout.delimiter, self._time_column == 0
        lines = islice(self._source.lines(), layout.first_line - 1, None)
        last_levels, last_line, last_text, samples = None, 0, "", 0
        for line, text in enumerate(lines, layout.first_line):
            levels = text.partition(delimiter)[2] if time_leads else text
            if levels != last_levels or not levels:
                if not (row := cells(text, delimiter)):
                    continue
                if time_leads and delimiter not in text and len(layout.columns) > 1:
                    self._time_s(line, samples, row)  # a remark, or a row cut short
                    raise self._unreadable(line, "", layout.columns[1].name)
                yield line, samples, self._complete(line, row)
                last_levels = levels
            last_line, last_text = line, text
            samples += 1
        if row := cells(last_text, delimiter):
            yield last_line, samples - 1, self._complete(last_line, row)

    def _complete(self, line: int, row: list[str]) -> list[str]:
        """Short rows are padded: an empty cell matters only if it is read."""
        width = len(self._layout.columns)
        if len(row) > width:
            raise self._source.error(
                f"has {len(row)} values under {width} headings. Head every column, "
                "and with decimal commas, separate the columns by semicolons.",
                line,
            )
        return row + [""] * (width - len(row))

    def _time_s(self, line: int, sample: int, row: list[str]) -> float:
        if self._time_column is None:
            t = sample / self._ticks_per_s
        else:
            t = self._read_time_s(line, row[self._time_column])
        t += self._layout.start_s
        if not abs(t) <= LATEST_S:
            raise self._source.error(
                f"is past the limit of {LATEST_S:.0f} s. Count time from the start.",
                line,
            )
        return round(t, 12)

    def _read_time_s(self, line: int, cell: str) -> float:
        if (ticks := number(cell)) is not None:
            return ticks / self._ticks_per_s
        if (t := time_with_unit_s(cell)) is not None:
            return t
        if (date := dated_time(cell)) is None:
            raise self._unreadable(line, cell, "time")
        first = self._first_date = self._first_date or date
        return (date[0] - first[0]) + (date[1] - first[1])

    def _own_time_column(self, column: int) -> int | None:
        """Some scopes repeat the times to the left of each channel."""
        times = [at for at in range(column) if self._layout.columns[at].is_time]
        return times[-1] if times else self._time_column

    def _check_same_time(self, line: int, t: float, row: list[str], at: int) -> None:
        if not row[at] or abs(self._read_time_s(line, row[at]) - t) > (
            self.sample_period_s / 2
        ):
            raise self._source.error(
                "has channels with different times. Export the analog and the digital "
                "channels to separate files.",
                line,
            )

    def _unreadable(self, line: int, cell: str, heading: str) -> InputError:
        return self._source.error(
            f"{heading[:40]} is {repr(cell[:40]) if cell else 'empty'}, not a "
            "number. Mend the line, or export the capture again.",
            line,
        )

    def _first_steps_s(self) -> list[float]:
        times = [
            self._time_s(line, sample, self._complete(line, row))
            for sample, (line, row) in enumerate(self._layout.first_rows.items())
        ]
        return [later - earlier for earlier, later in pairwise(times)]

    def _is_sampled(self, steps_s: list[float]) -> bool:
        """Whether rows come at a steady pace, and not only when a level changes."""
        rows = [self._complete(*each) for each in self._layout.first_rows.items()]
        levels = [[number(row[at]) for at in self._columns] for row in rows]
        traces = [set(trace) - {None} for trace in zip(*levels, strict=True)]
        if any(len(values) > _MOST_STEPPED_VALUES for values in traces):
            return True
        has_volts = any(values - {0, 1} for values in traces)
        repeats = sum(earlier == later for earlier, later in pairwise(levels))
        return (has_volts or repeats > 1) and spacing.are_even(steps_s)
