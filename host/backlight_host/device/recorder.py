"""The firmware's recorder on a running board."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from backlight_host.device.connection import Refused, Repl, evaluate, garbled
from backlight_host.errors import InputError

Entries = list[dict[str, Any]]

# Tells the recorder's lines from whatever the user's own callbacks print.
_MARK = "\x1f"
_ROUND_MS = 250


@contextmanager
def recorder(repl: Repl) -> Iterator[Callable[[], Entries]]:
    """Gives a function that waits a little, and returns what has been recorded."""
    if evaluate(repl, "hasattr(bl, '_record')") is not True:
        raise Refused("This firmware cannot record. Run `backlight flash BOARD`.")
    repl.execute("bl._record()")
    try:
        yield lambda: _take(repl)
    finally:
        # A recorder that is not told stops by itself, once nothing empties it.
        with suppress(InputError, Refused):
            repl.execute("bl._recorder.stop()")


def _take(repl: Repl) -> Entries:
    printed = repl.execute(f"bl._recorder.send({_MARK!r}, {_ROUND_MS})")
    entries, text = [], ""
    for line in printed.split("\n"):
        _, mark, piece = line.rstrip("\r").partition(_MARK)
        text += piece
        if mark and text and not piece:
            try:
                entries.append(json.loads(text))
            except ValueError:
                raise garbled(repl) from None
            text = ""
    return entries
