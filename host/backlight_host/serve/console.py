"""The server's own standard input and output, neither of which may ever hold it up."""

import os
import select
import signal
import sys
from contextlib import suppress
from typing import TextIO

from backlight_host.report.terminal import plain

_STDIN = 0


class Console:
    def __init__(self) -> None:
        # Reading a terminal from the background would otherwise suspend the process.
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
        if sys.stdin is None:
            os.open(os.devnull, os.O_RDONLY)  # or the next file opened would be stdin
        self._open = True
        self._unread = b""

    def next_line(self) -> str | None:
        if self._open and select.select([_STDIN], [], [], 0)[0]:
            data = b""
            with suppress(OSError):
                data = os.read(_STDIN, 4096)
            self._open = bool(data)
            self._unread += data or b"\n"
        line, ended, rest = self._unread.partition(b"\n")
        if not ended:
            return None
        self._unread = rest
        return line.decode(errors="replace")

    def say(self, text: str) -> None:
        _write_or_drop(sys.stdout, text)

    def complain(self, text: str) -> None:
        _write_or_drop(sys.stderr, text)


def _write_or_drop(stream: TextIO | None, text: str) -> None:
    """A script may read the port's name and then never read again."""
    with suppress(OSError):
        if stream and select.select([], [stream], [], 0)[1]:
            os.write(stream.fileno(), plain(text).encode() + b"\n")
