"""Files of checksummed lines: a CRC-32 in hex, a space, and a JSON object."""

import json
import os
from binascii import crc32

from micropython import const

VERSION = const(1)
# A folder of their own: each write to the root would slow the search for boot.py.
FOLDER = "/backlight-data"
MISSING = const(-1)  # in place of a size


def write(path: str, mode: str, entry: dict) -> None:
    """Makes the text first, so that a full heap costs the flash nothing."""
    entry["v"] = VERSION
    text = json.dumps(entry, separators=(",", ":")).encode()
    # The line end leads, so that a torn line can never swallow the next one.
    head = ("\n%08x " % crc32(text)).encode()
    with open(path, mode) as file:
        file.write(head)
        file.write(text)


def replace(path: str, entry: dict) -> None:
    """Leaves the old content or the new, wherever power fails."""
    write(path + ".new", "wb", entry)
    os.rename(path + ".new", path)


def size(path: str) -> int:
    try:
        return os.stat(path)[6]
    except OSError:
        return MISSING
