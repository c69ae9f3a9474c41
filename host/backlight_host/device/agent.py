"""File operations that `flash` sends to the board and runs there, under MicroPython."""

import binascii
import hashlib
import os
import sys

_FOLDER = 0x4000


def identify() -> "list[object]":
    """The MCU's description, MicroPython's version, and its .mpy version."""
    found = sys.implementation
    machine = getattr(found, "_machine", sys.platform)
    return [machine, list(found.version[:2]), getattr(found, "_mpy", 0) & 0xFF]


def is_littlefs() -> bool:
    vfs = __import__("vfs")
    return any(at == "/" and isinstance(fs, vfs.VfsLfs2) for fs, at in vfs.mount())


def space() -> "list[int]":
    """The size of a block, and how many are free."""
    usage = os.statvfs("/")
    # On littlefs that is nearly full, the count of free blocks wraps below zero.
    return [usage[0], usage[3] if 0 <= usage[3] <= usage[2] else 0]


def exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def head(path: str, length_bytes: int) -> str:
    with open(path, "rb") as file:
        return binascii.hexlify(file.read(length_bytes)).decode()


def sha256(path: str) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while chunk := file.read(512):
            digest.update(chunk)
    return binascii.hexlify(digest.digest()).decode()


def write(path: str, mode: str, base64: str) -> None:
    _make_parents(path)
    with open(path, mode) as file:
        file.write(binascii.a2b_base64(base64))


def move(old: str, new: str) -> None:
    """Atomic on littlefs, also when it replaces a file."""
    if exists(old):
        _make_parents(new)
        os.rename(old, new)


def set_aside(path: str) -> str:
    """Renames it to a name that is not yet taken, and returns that."""
    saved, number = path + ".saved", 1
    while exists(saved):
        number += 1
        saved = path + ".saved" + str(number)
    os.rename(path, saved)
    return saved


def remove(path: str) -> None:
    if not exists(path):
        return
    if os.stat(path)[0] & _FOLDER:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)


def _make_parents(path: str) -> None:
    parent = path.rsplit("/", 1)[0]
    if parent and not exists(parent):
        _make_parents(parent)
        os.mkdir(parent)
