"""Files of checksummed lines: a CRC-32 in hex, a space, and a JSON object."""

import json
import os
from binascii import crc32

VERSION = 1
# A folder of their own: each write to the root would slow the search for boot.py.
FOLDER = "/backlight-data"
_HEAD_BYTES = 9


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


def read(path: str) -> "Iterator[dict]":
    """The file's whole entries. A damaged line costs only itself."""
    try:
        with open(path, "rb") as file:
            # The text is read apart and never copied: a small heap has few such gaps.
            while head := file.readline(_HEAD_BYTES):
                text = b"" if head.endswith(b"\n") else file.readline()
                if _is_whole(head, text):
                    entry, text = json.loads(text), b""
                    if entry["v"] == VERSION:
                        yield entry
    except OSError:
        pass


def read_both(path: str) -> "Iterator[dict]":
    """The entries of the retired file, and then those of the present one."""
    yield from read(path + ".old")
    yield from read(path)


def _is_whole(head: bytes, text: bytes) -> bool:
    end = text.rfind(b"}") + 1
    check = "%08x " % crc32(memoryview(text)[:end])
    return end > 0 and head == check.encode() and not text[end:].strip()


def exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def size(path: str) -> int:
    try:
        return os.stat(path)[6]
    except OSError:
        return 0


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
