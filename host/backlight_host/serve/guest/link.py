"""MicroPython's end of the link. `serve/process.py` describes the messages."""

import builtins
import json
from array import array

from micropython import heap_lock, heap_unlock  # type: ignore[import-not-found]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_LENGTH_DIGITS = 8
_ABSENT = object()
_BUFFERS = (bytes, array)  # which go as hex


def unlock_heap() -> int:
    """Returns the number of locks that it took off."""
    heap_lock()
    locks = 0
    while heap_unlock():
        locks += 1
    return locks


def lock_heap(locks: int) -> None:
    for _ in range(locks):
        heap_lock()


class Link:
    def __init__(self, read_fd: int, write_fd: int) -> None:
        self._read = open(read_fd, "rb").read  # noqa: SIM115
        self._write = open(write_fd, "wb").write  # noqa: SIM115
        self.served: Any = None
        # Above zero inside what would be C code on a board, where nothing breaks in.
        self.native_depth = 0
        # Those held by the code that is waiting for the host.
        self.heap_locks = 0

    def call(self, target: str, name: str, arguments: "list[object]") -> "Any":
        self._send(["call", target, name, arguments])
        reply = self.answer_calls()
        if reply[0] == "raise":
            raise getattr(builtins, reply[1])(*reply[2])
        return reply[1]

    def answer_calls(self) -> "Any":
        """Returns the first message that is not a call."""
        while True:
            length = self._read(_LENGTH_DIGITS)
            if not length:
                raise SystemExit
            message = json.loads(self._read(int(length)))
            if message[0] != "call":
                return message
            self._send(["return", getattr(self.served, message[1])(*message[2])])

    def _send(self, message: "list[object]") -> None:
        self._write((json.dumps(message) + "\n").encode())


class Proxy:
    """An object on the host. Any method can be called, with positional arguments.

    It works under `heap_lock`, so a test of allocation sees only the firmware's own.
    """

    def __init__(self, link: Link, target: str) -> None:
        self._link, self._target = link, target

    def __getattr__(self, name: str) -> "Callable[..., Any]":
        self._link.native_depth += 1
        locks = unlock_heap()
        method = _Method(self._link, self._target, name)
        setattr(self, name, method)
        lock_heap(locks)
        self._link.native_depth -= 1
        return method


class _Method:
    def __init__(self, link: Link, target: str, name: str) -> None:
        self._link, self._target, self._name = link, target, name

    # Spelt out, because `*arguments` would allocate before the heap is unlocked.
    def __call__(
        self,
        a: object = _ABSENT,
        b: object = _ABSENT,
        c: object = _ABSENT,
        d: object = _ABSENT,
        e: object = _ABSENT,
        f: object = _ABSENT,
    ) -> "Any":
        link = self._link
        link.native_depth += 1
        outer_locks, link.heap_locks = link.heap_locks, unlock_heap()
        try:
            given = [value for value in (a, b, c, d, e, f) if value is not _ABSENT]
            given = [bytes(v).hex() if isinstance(v, _BUFFERS) else v for v in given]
            return link.call(self._target, self._name, given)
        finally:
            lock_heap(link.heap_locks)
            link.heap_locks = outer_locks
            link.native_depth -= 1
