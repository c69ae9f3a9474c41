"""Answers `backlight monitor` from the tick, while the user's program has the REPL.

It prints a status only when one is asked for, so a host that has gone or has stopped
reading cannot hold it up. Any other input ends it, and so does silence.
"""

import json
import select
import sys

from micropython import const

from backlight.control.supervisor import Supervisor

_ASK = "\x1c"
_MARK = "\x1d"
_SILENCE_MS = const(3000)
_LISTEN_MS = const(40)
# A line fits in a UART's FIFO, and the pause empties it.
_LINE_CHARS = const(96)
_LINE_MS = const(9)


class Feed:
    def __init__(self, supervisor: Supervisor, status: "Callable[[], dict]") -> None:
        self._supervisor = supervisor
        self._status = status
        self._input = select.poll()
        self._input.register(sys.stdin, select.POLLIN)
        self._text: str | None = None
        self._silent_ms = 0
        supervisor.add_user_job(self)

    def __call__(self, elapsed_ms: int) -> int:
        text = self._text
        if text is not None:
            print(_MARK + text[:_LINE_CHARS])  # an empty piece ends it
            self._text = text[_LINE_CHARS:] if text else None
            return _LINE_MS
        self._silent_ms += min(elapsed_ms, 100)
        key = sys.stdin.read(1) if self._input.poll(0) else ""
        if key == _ASK:
            self._text = json.dumps(dict(self._status().items()))
            self._silent_ms = 0
            return _LINE_MS
        if key or self._silent_ms > _SILENCE_MS:
            self._supervisor.remove_user_job(self)
        return _LISTEN_MS


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
