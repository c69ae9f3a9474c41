"""Finds out whether the heap has room, without leaving garbage in it."""

import gc

from micropython import const, heap_lock, heap_unlock

_PROBE = [0] * 64
# While it is full, few looks may collect, since nothing is watched during that.
_LOOKS_A_COLLECTION = const(20)


class Heap:
    def __init__(self) -> None:
        self._probe: list[int] = []
        self._looks = 0

    def has_room(self) -> bool:
        try:
            self._probe.extend(_PROBE)
        except MemoryError:
            return False
        self._probe.clear()  # a list gives its memory back at once
        return True

    def has_room_again(self) -> bool:
        """Call with the heap locked, after it has been found full."""
        self._looks = (self._looks + 1) % _LOOKS_A_COLLECTION
        enable = gc.enable if gc.isenabled() else int
        try:
            heap_unlock()
            gc.disable()  # or a failure would collect five times in raising its error
            if not self._looks:
                gc.collect()
            return self.has_room()
        finally:
            enable()
            heap_lock()
