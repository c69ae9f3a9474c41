"""Reads a file that a person typed, however their editor saved it."""

import codecs
from pathlib import Path

from backlight_host.errors import InputError

MAX_BYTES = 1_000_000

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def guess_encoding(head: bytes) -> str:
    """The encoding of a file that begins with `head`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[1:2] == head[3:4] == b"\0":
        return "utf-16-le"
    if head[0:1] == head[2:3] == b"\0":
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # The only letters outside ASCII that carry meaning here are µ and °, which
        # the Windows code pages all keep in the same place.
        return "cp1252"
    return "utf-8"


def read_bytes(path: Path, most_bytes: int, if_longer: str) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    if len(data) > most_bytes:
        raise InputError(f"{path}: is over the limit of {if_longer}")
    return data


def read_text(path: Path) -> str:
    """The file's text, with plain line ends and plain spaces."""
    data = read_bytes(path, MAX_BYTES, "1 MB. Is it the right file?")
    text = data.decode(guess_encoding(data), errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Save it as plain UTF-8 text.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return text.replace("\u00a0", " ").replace("\u202f", " ")
