"""The firmware's recorder on a running board."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from backlight_host.device.connection import Refused, Repl, join_pieces
from backlight_host.device.remote import Backlight
from backlight_host.errors import InputError

Entries = list[dict[str, Any]]

# Tells the recorder's lines from whatever the user's own callbacks print.
_MARK = "\x1f"
_ROUND_MS = 250


@contextmanager
def recorder(repl: Repl, backlight: Backlight) -> Iterator[Callable[[], Entries]]:
    """Gives a function that waits a little, and returns what has been recorded."""
    backlight.require("_record", "record")
    backlight.call("_record()")
    send = f"_recorder.send({_MARK!r}, {_ROUND_MS})"
    try:
        yield lambda: join_pieces(repl, backlight.call(send), _MARK)
    finally:
        # A recorder that is not told stops by itself, once nothing empties it.
        with suppress(InputError, Refused):
            backlight.call("_recorder.stop()")
