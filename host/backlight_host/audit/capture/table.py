"""CSV captures from sigrok and Saleae Logic: a row a sample, or a row a change."""

from collections.abc import Collection, Iterator
from itertools import islice, pairwise
from math import inf

from backlight_host.audit.capture.base import LATEST_S, Capture, Change
from backlight_host.audit.capture.layout import cells, number, read_layout
from backlight_host.audit.capture.source import Source

# Usual rates. Slower ones are never guessed: edges at round times would then excuse
# real violations.
_USUAL_RATES_MHZ = (1, 2, 2.5, 4, 5, 6.25, 8, 10, 12, 12.5, 16, 20, 24, 25, 40, 50, 100)
_TIME_ROUNDING_S = 1.1e-9  # Saleae prints nine decimals
_FINEST_PERIOD_S = 2e-9


class CsvTable(Capture):
    def __init__(self, source: Source) -> None:
        self._source = source
        self._layout = layout = read_layout(source)
        self._columns = [
            column
            for column, heading in enumerate(layout.headings)
            if heading and column != layout.time_column
        ]
        self.channels = [layout.headings[column] for column in self._columns]
        self.period_is_stated = layout.rate_hz is not None
        self.sample_period_s = (
            1 / layout.rate_hz if layout.rate_hz else self._judge_period_s()
        )

    def changes(self, wanted: Collection[int]) -> Iterator[Change]:
        previous: dict[int, str] = {}
        self.end_s = -inf
        for line, sample, row in self._rows():
            t = self._time_s(line, sample, row)
            if t < self.end_s:
                raise self._source.error("time goes back. Sort the rows by time.", line)
            self.end_s = t
            for index in wanted:
                cell = row[self._columns[index]]
                if cell != previous.get(index):
                    previous[index] = cell
                    yield t, index, self._number(line, cell, self.channels[index])

    def _rows(self) -> Iterator[tuple[int, int, list[str]]]:
        """The line number, sample number and cells of each change, and of the end.

        Nearly every line of a long file repeats the last, so those are not parsed.
        """
        layout = self._layout
        delimiter, time_leads = layout.delimiter, layout.time_column == 0
        lines = islice(self._source.lines(), layout.first_line - 1, None)
        last_levels, last_line, last_text, samples = None, 0, "", 0
        for line, text in enumerate(lines, layout.first_line):
            levels = text.partition(delimiter)[2] if time_leads else text
            if levels != last_levels:
                if not (row := cells(text, delimiter)):
                    continue
                yield line, samples, self._complete(line, row)
                last_levels = levels
            last_line, last_text = line, text
            samples += 1
        if row := cells(last_text, delimiter):
            yield last_line, samples - 1, self._complete(last_line, row)

    def _complete(self, line: int, row: list[str]) -> list[str]:
        """Short rows are padded: an empty cell matters only if it is read."""
        width = len(self._layout.headings)
        if len(row) > width:
            raise self._source.error(
                f"has {len(row)} values under {width} headings. Head every column, "
                "and with decimal commas, separate the columns by semicolons.",
                line,
            )
        return row + [""] * (width - len(row))

    def _time_s(self, line: int, sample: int, row: list[str]) -> float:
        column = self._layout.time_column
        ticks = sample if column is None else self._number(line, row[column], "time")
        t = ticks / self._layout.ticks_per_s
        if abs(t) > LATEST_S:
            raise self._source.error(
                f"is past the limit of {LATEST_S:.0f} s. Count time from the start.",
                line,
            )
        return round(t, 12)

    def _number(self, line: int, cell: str, heading: str) -> float:
        value = number(cell)
        if value is None:
            raise self._source.error(
                f"{heading[:40]} is {repr(cell[:40]) if cell else 'empty'}, not a "
                "number. Mend the line, or export plain levels and elapsed time.",
                line,
            )
        return value

    def _judge_period_s(self) -> float:
        """From the first rows, for a file that does not state its sample rate."""
        layout = self._layout
        times = [
            self._time_s(line, 0, self._complete(line, row))
            for line, row in layout.first_rows.items()
        ]
        steps = [later - earlier for earlier, later in pairwise(times)]
        if self._has_a_row_a_sample(steps):
            return sum(steps) / len(steps)
        for rate_mhz in _USUAL_RATES_MHZ:
            period_s = 1e-6 / rate_mhz
            errors_s = (step - period_s * round(step / period_s) for step in steps)
            if all(abs(error_s) < _TIME_ROUNDING_S for error_s in errors_s):
                return period_s
        return _FINEST_PERIOD_S

    def _has_a_row_a_sample(self, steps: list[float]) -> bool:
        """Rows are evenly spaced, and come whether or not anything changes."""
        column = self._layout.time_column
        levels = [
            [cell for index, cell in enumerate(row) if index != column]
            for row in self._layout.first_rows.values()
        ]
        repeats = sum(earlier == later for earlier, later in pairwise(levels))
        return repeats > 1 and bool(steps) and 0 < max(steps) < 1.1 * min(steps)
