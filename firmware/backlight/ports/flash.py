"""Wraps the flash, so that the tick runs during a file operation and knows it.

Soft callbacks run inside these block reads and writes, which keeps the panel watched
through a long one. But littlefs has no lock, so the tick must not use it meanwhile.
"""

from time import ticks_diff, ticks_ms

from micropython import const

_STALE_MS = const(1500)

_read_blocks: "Any" = None
_write_blocks: "Any" = None


class WatchedFlash:
    """A block device that marks each access.

    These frames just fit the 11 words that MicroPython keeps on the stack; with `self`
    or `finally` they would not. A larger frame is found by a search of the heap, which
    can take a millisecond, on each of the hundreds of reads in one file operation.
    """

    since_ms: "Stamp | None" = None

    def __init__(self, device: "Any") -> None:
        global _read_blocks, _write_blocks
        _read_blocks, _write_blocks = device.readblocks, device.writeblocks
        self.ioctl = device.ioctl

    @staticmethod
    def readblocks(block: int, buffer: bytearray, offset: int = 0) -> None:
        WatchedFlash.since_ms = ticks_ms()
        try:
            _read_blocks(block, buffer, offset)
        except:
            WatchedFlash.since_ms = None
            raise
        WatchedFlash.since_ms = None

    @staticmethod
    def writeblocks(block: int, buffer: bytearray, offset: int = 0) -> None:
        WatchedFlash.since_ms = ticks_ms()
        try:
            _write_blocks(block, buffer, offset)
        except:
            WatchedFlash.since_ms = None
            raise
        WatchedFlash.since_ms = None


def flash_is_busy() -> bool:
    """Whether a file operation is under way beneath the tick."""
    # A Ctrl-C at the very end of an access can leave its mark behind.
    since_ms = WatchedFlash.since_ms
    if since_ms is not None and not 0 <= ticks_diff(ticks_ms(), since_ms) < _STALE_MS:
        WatchedFlash.since_ms = None
    return WatchedFlash.since_ms is not None


TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from _mpy_shed.time_mp import _TicksMs as Stamp
