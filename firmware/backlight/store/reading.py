"""Reads the store's files. Only a boot and a call for the log need it."""

import json
from binascii import crc32

from backlight.store.files import VERSION

_HEAD_BYTES = 9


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


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
