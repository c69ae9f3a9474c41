"""Tells a CSV capture's delimiter from its decimal mark."""

from backlight_host.audit.capture.cells import PER_VOLT, cells, is_reading
from backlight_host.audit.capture.columns import read_heading

_DELIMITERS = "\t;|,"
_JUDGED_LINES = 100


def find_delimiter(lines: list[str]) -> str:
    """The one that makes the most rows of plain numbers."""
    lines = [line for line in lines[:_JUDGED_LINES] if cells(line, ",")]
    if any(map(_heads_one_voltage, lines[:3])) and not any(
        line.count(",") > 1 for line in lines
    ):
        return ";"  # of one column, in which a comma is the decimal mark

    def merit(delimiter: str) -> tuple[int, bool, int]:
        rows = [
            [is_reading(cell) for cell in cells(line, delimiter) if cell]
            for line in lines
        ]
        # A comma may be a decimal mark, so it yields to any other that is in use.
        in_use = 2 * sum(delimiter in line for line in lines) > len(lines)
        whole = sum(bool(row) and all(row) for row in rows)
        return whole, in_use and delimiter != ",", sum(map(sum, rows))

    return max(_DELIMITERS, key=merit)


def _heads_one_voltage(line: str) -> bool:
    if any(delimiter in line for delimiter in _DELIMITERS):
        return False
    return (
        line.strip().casefold() in PER_VOLT or read_heading(line, True).unit in PER_VOLT
    )
