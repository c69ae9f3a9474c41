"""Lets any text be printed, whatever the encoding of the terminal or the pipe."""

import codecs
import io
import sys

_HANDLER = "backlight-respell"
_SPELLINGS = {"Ω": "ohm", "µ": "u", "°": "deg", "×": "x", "±": "+/-"}


def respell_what_cannot_be_printed() -> None:
    """Windows gives a pipe a code page that has no Ω, and few names' letters."""
    codecs.register_error(_HANDLER, _respell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _respell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(letter, "?") for letter in lacking), error.end
