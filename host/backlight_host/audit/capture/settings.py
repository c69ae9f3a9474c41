"""What the lines above a CSV capture's samples state: its rate, and its channels."""

import re

from backlight_host.audit.capture.base import sample_rate_hz
from backlight_host.audit.capture.cells import (
    cells,
    is_comment,
    number,
    time_with_unit_s,
)

# A setting's value follows its name in the same cell or the next. Siglent puts the
# channel first, as in "Sample Interval,CH1:0.001".
_VALUE = r"(?: ?\((?:hz|s)\))?[ :=\t]+(?:(?:ch?\d|analog): ?)?([^\t;]+)"
_RATE = re.compile(rf"sampl(?:e|ing) ?(?:rate|frequency){_VALUE}", re.IGNORECASE)
_PERIOD = re.compile(
    rf"(?:sampl(?:e|ing) ?(?:interval|period)|\b[xt]inc){_VALUE}", re.IGNORECASE
)
_START = re.compile(rf"\b(?:t0|xorg){_VALUE}", re.IGNORECASE)
_NEXT_CHANNEL = re.compile(r" +ch?\d:.*", re.IGNORECASE)
_SIGROK_NAMES = re.compile(r"channels \(\d+/\d+\):(.*)", re.IGNORECASE)


class Settings:
    def __init__(self, lines: list[str], delimiter: str) -> None:
        self._rows = [cells(line, delimiter) for line in lines]
        # A spreadsheet may have split a comment into cells, and quoted them.
        self._texts = [
            line.replace('"', "") if is_comment(line) else "\t".join(row)
            for line, row in zip(lines, self._rows, strict=True)
        ]

    def rate_hz(self) -> float | None:
        if rate_hz := sample_rate_hz(self._value(_RATE)):
            return rate_hz
        return rate_of(_seconds(self._value(_PERIOD)))

    def start_s(self) -> float:
        return _seconds(self._value(_START)) or 0.0

    def row(self, *names: str) -> list[str]:
        """The last row that begins with one of these, whole."""
        rows = (row for row in reversed(self._rows) if row)
        return next((row for row in rows if row[0].casefold() in names), [])

    def sigrok_names(self) -> tuple[int, list[str]]:
        """The channels that sigrok's comment lists, and the index of its line."""
        for index, text in enumerate(self._texts):
            if match := _SIGROK_NAMES.search(text.replace("\u00a0", " ")):
                names = re.split(r"[,;\t|]", match[1])
                return index, [name.strip() for name in names if name.strip()]
        return -1, []

    def _value(self, pattern: re.Pattern[str]) -> str:
        for text in self._texts:
            if match := pattern.search(text[:1000].replace("\u00a0", " ")):
                return _NEXT_CHANNEL.sub("", match[1]).strip(", ")
        return ""


def rate_of(period_s: float | None) -> float | None:
    return 1 / period_s if period_s and 1e-13 <= period_s <= 1e3 else None


def _seconds(text: str) -> float | None:
    value = number(text)
    return time_with_unit_s(text) if value is None else value
