"""The status and the log print as JSON, in pieces, so that the tick runs in between.

One long write to a UART runs no callback until it is out. But MicroPython prints what
`__repr__` returns, even if that is no string, and it prints a list or a set item by
item with ", " between them. So the text is cut at its own commas.
"""

import json
import sys
from time import sleep_ms

from micropython import const

# This many take 8 ms at 115200 baud. A longer one waits for an empty FIFO.
_PIECE_CHARS = const(96)
_FIFO_MS = const(12)


class _Piece:
    def __init__(self, place: int, text: str) -> None:
        self._place, self._text = place, text

    def __hash__(self) -> int:
        return self._place  # which keeps a set in order

    def __repr__(self) -> str:
        if len(self._text) > _PIECE_CHARS and sys.platform == "esp32":
            sleep_ms(_FIFO_MS)
        return self._text


class _Shown:
    """Prints as the JSON of one record, which it does not keep."""

    def __init__(self, log: "Log | PagedLog", index: int) -> None:
        self._log, self._index = log, index

    def __repr__(self) -> "Any":
        return _in_pieces(self._log[self._index], "")


class Status(dict):
    """A dict that shows itself as JSON, a key a line."""

    def __repr__(self) -> "Any":
        return _in_pieces(self, "\n ")

    __str__ = __repr__


class Log(list):
    def __repr__(self) -> "Any":
        return _in_records(self)

    __str__ = __repr__


class PagedLog:
    """Stands for a `Log` that the heap has no room for. It reads a record at a time."""

    def __init__(
        self, numbers: "list[int]", read: "Callable[[], Iterator[dict]]"
    ) -> None:
        self._numbers, self._read = numbers, read
        self._rest, self._last = read(), 0

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: "int | slice") -> "Any":
        if isinstance(index, slice):
            return PagedLog(self._numbers[index], self._read)
        number = self._numbers[index]
        if number <= self._last:
            self._rest = self._read()
        self._last = number
        for record in self._rest:
            if record["number"] == number:
                return record
        raise RuntimeError("record %d has been retired; call bl.log() again" % number)

    def __repr__(self) -> "Any":
        return _in_records(self)


def utc_text(unix_s: int) -> str:
    """ISO 8601. Not by `gmtime`, whose epoch and range differ from port to port."""
    days, seconds = divmod(unix_s, 86_400)
    # Years that begin in March put the leap day last. This holds until 2100.
    year, quarter_days = divmod(4 * (days + 671) + 3, 1461)  # from 1 March 1968
    month, fifth_days = divmod(quarter_days // 4 * 5 + 2, 153)
    date = (1968 + year + month // 10, (month + 2) % 12 + 1, fifth_days // 5 + 1)
    clock = (seconds // 3600, seconds // 60 % 60, seconds % 60)
    return "%d-%02d-%02dT%02d:%02d:%02dZ" % (date + clock)


def _in_records(log: "Log | PagedLog") -> "Any":
    shown = [_Shown(log, index) for index in range(len(log))]
    return shown if _PRINTS_IN_PIECES else repr(shown)


def _in_pieces(fields: dict, line_break: str) -> "Any":
    """The summary leads, since MicroPython's dicts keep no order."""
    pieces: list[str] = []
    keys = sorted(key for key in fields if key != "summary")
    for place, key in enumerate(["summary"] + keys):
        lead = "\n " if place == 1 else line_break * (place > 0)
        for text in ('%s"%s": %s' % (lead, key, json.dumps(fields[key]))).split(", "):
            if pieces and len(pieces[-1]) + len(text) < _PIECE_CHARS - 2:
                pieces[-1] += ", " + text
            else:
                pieces.append(text)
    pieces[-1] += "" if line_break else "\n"
    if _PRINTS_IN_PIECES:
        return {_Piece(place, text) for place, text in enumerate(pieces)}
    return "{%s}" % ", ".join(pieces)


class _Trial:
    def __repr__(self) -> "Any":
        return {_Piece(place, str(place)) for place in (2, 0, 1)}


try:
    _PRINTS_IN_PIECES = repr(_Trial()) == "{0, 1, 2}"
except TypeError:  # as CPython does, and a later MicroPython may
    _PRINTS_IN_PIECES = False

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any
