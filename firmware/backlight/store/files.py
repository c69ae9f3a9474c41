"""Files of checksummed lines: a CRC-32 in hex, a space, and a JSON object."""

import json
import os
from binascii import crc32

VERSION = 1
# A folder of their own: each write to the root would slow the search for boot.py.
FOLDER = "/backlight-data"
_HEAD_BYTES = 9
_FILE_BYTES = 1148  # an open file on a Pico, with its cache

# Holds a gap in the heap between two files. A nearly full one may have no other.
_gaps = [bytearray(_FILE_BYTES)]


def _open(path: str, mode: str) -> "IO[bytes]":
    try:
        return open(path, mode)
    except MemoryError:
        _gaps.clear()
    return open(path, mode)


def hold_gap() -> None:
    """Call once nothing refers to the last file, whose place it may then take."""
    try:
        if not _gaps:
            _gaps.append(bytearray(_FILE_BYTES))
    except MemoryError:
        pass  # there is another chance at the next file


def _write(path: str, mode: str, entry: dict) -> None:
    """The text is made first, so that a full heap costs the flash nothing."""
    entry["v"] = VERSION
    hold_gap()  # or the text might take it
    pieces, crc = _in_json(entry), 0
    for piece in pieces:
        crc = crc32(piece, crc)
    # The line end leads, so that a torn line can never swallow the next one.
    pieces.insert(0, ("\n%08x " % crc).encode())
    with _open(path, mode) as file:
        for piece in pieces:
            file.write(piece)


def _in_json(value: object) -> "list[bytes]":
    """In one piece, unless the heap has no gap that is large enough."""
    try:
        return [json.dumps(value, separators=(",", ":")).encode()]
    except MemoryError:
        if not (value and isinstance(value, (dict, list))):
            raise
    pieces: list[bytes] = []
    if isinstance(value, list):
        for part in value:
            pieces += [b"," if pieces else b"["] + _in_json(part)
        return pieces + [b"]"]
    for key, part in value.items():
        pieces.append(('%s"%s":' % ("," if pieces else "{", key)).encode())
        pieces += _in_json(part)
    return pieces + [b"}"]


def read(path: str) -> "Iterator[dict]":
    """The file's whole entries. A damaged line costs only itself."""
    yield from _whole_entries(path)
    hold_gap()


def _whole_entries(path: str) -> "Iterator[dict]":
    try:
        with _open(path, "rb") as file:
            # The text is read apart and never copied: a small heap has few such gaps.
            while head := file.readline(_HEAD_BYTES):
                text = b"" if head.endswith(b"\n") else file.readline()
                if _is_whole(head, text):
                    entry, text = json.loads(text), b""
                    if entry["v"] == VERSION:
                        yield entry
    except OSError:
        pass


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


def replace(path: str, entry: dict) -> None:
    """Leaves the old content or the new, wherever power fails."""
    _write(path + ".new", "wb", entry)
    os.rename(path + ".new", path)


def append(path: str, entry: dict) -> None:
    _write(path, "ab", entry)


def size(path: str) -> int:
    try:
        return os.stat(path)[6]
    except OSError:
        return 0


def retire(path: str) -> None:
    """The file takes the place of `path.old`."""
    if size(path):
        os.rename(path, path + ".old")


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import IO
