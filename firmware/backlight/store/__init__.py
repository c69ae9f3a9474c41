"""What outlives a loss of power, and when it may be written without wearing the flash.

Each part of the saved state has an owner. It takes its values from `loaded` at boot,
and is asked for them again at each write.
"""

import os

from micropython import const

from backlight.ports.flash import flash_is_busy
from backlight.store.files import FOLDER, exists, hold_gap, read, replace
from backlight.store.log import FaultLog

_STATE_PATH = FOLDER + "/state"
# When the state cannot be written, its vital keys go in a file of their own. littlefs
# keeps up to 128 bytes (512 on an RP2040) in the directory, and needs no free block.
_VITAL_KEYS = ("locked", "retries", "trials", "on", "level", "scan")
_VITAL_PATH = FOLDER + "/vital"
_ROOT_VITAL_PATH = FOLDER + ".vital"  # if there was never room for the folder
_FEWEST_FREE_BLOCKS = const(8)  # a fault takes up to five, with its clip and date
_ROOM_LOOK_S = const(5)

# Writes are paid for from a budget that refills with time.
_WRITE_COST_MS = const(60_000)
_BUDGET_MS = const(20 * 60_000)
_CLIP_DELAY_MS = const(150)  # so that the tick samples between two erases
_NEVER_MS = const(1 << 29)
_REPEAT_DELAY_MS = const(60_000)
_HOURS_DELAY_MS = const(15 * 60_000)


class Store:
    def __init__(self) -> None:
        entries = list(read(_STATE_PATH))
        self.loaded = entries[0] if entries else {}
        self.log = FaultLog(self.loaded)
        for path in (_ROOT_VITAL_PATH, _VITAL_PATH):
            for vital in read(path):
                if vital.get("locked") != self.loaded.get("locked"):
                    self.loaded["standing"] = None  # it is from before that change
                self.loaded.update(vital, has_vital_file=True)
        self.error: str | None = None
        self._owners = [self.log.saved]
        self._due_ms, self._budget_ms = _NEVER_MS, _BUDGET_MS
        self._clip_ms = 0
        self._is_full = False
        self._next_look_s = 0
        self._urgent = self._overdraws = self._flushed = False

    def add_owner(self, saved: "Callable[[], dict]") -> None:
        self._owners.append(saved)

    def add_record(self, record: dict, narrows: "int | None") -> None:
        """`narrows` is the number of an earlier record of the same fault, if any."""
        self.log.add(record, narrows)
        self.save_within(0 if self.log.has_unwritten() else _REPEAT_DELAY_MS)

    def save_within(self, delay_ms: int, overdraw: bool = False) -> None:
        self._due_ms = min(self._due_ms, delay_ms)
        self._overdraws = self._overdraws or overdraw

    def save_now(self) -> None:
        """For the lock and the retry count, which wait for nothing."""
        self._urgent = True

    def advance(self, elapsed_ms: int, lit: bool) -> None:
        if self._flushed:  # in an earlier tick, whose stack still pointed to the file
            self._flushed = False
            hold_gap()
        if self._budget_ms < _BUDGET_MS:
            self._budget_ms += elapsed_ms
        if 0 < self._due_ms < _NEVER_MS:
            self._due_ms -= elapsed_ms
        if self._clip_ms > 0:
            self._clip_ms -= elapsed_ms
        if self.log.count_time(elapsed_ms, lit):
            self.save_within(_HOURS_DELAY_MS)

    def is_due(self, calm: bool) -> bool:
        """Only what is urgent may stall the tick when it is not `calm`."""
        return self._urgent or calm and (self._is_state_due() or self._is_clip_due())

    def flush(self) -> None:
        clip_only = self._is_clip_due() and not (self._urgent or self._is_state_due())
        self._clip_ms, self._flushed = _CLIP_DELAY_MS, True
        try:
            if clip_only:
                self.log.write_clip()
            else:
                self._write_state()
        except OSError as error:
            self.error = repr(error)
            self._due_ms = self._clip_ms = _WRITE_COST_MS
        self._urgent = self._overdraws = False

    def is_flash_full(self) -> bool:
        """Whether a fault may find no room. It is too slow for the tick."""
        if self.log.uptime_s >= self._next_look_s and not flash_is_busy():
            # MicroPython counts folders twice, so `free` can wrap round below zero.
            total, free = os.statvfs("/")[2:4]
            self._is_full = not _FEWEST_FREE_BLOCKS <= free <= total
            self._next_look_s = self.log.uptime_s + _ROOM_LOOK_S
        return self._is_full

    def _is_state_due(self) -> bool:
        affordable = self._budget_ms >= _WRITE_COST_MS or self._overdraws
        return affordable and self._due_ms <= 0

    def _is_clip_due(self) -> bool:
        return self._clip_ms <= 0 and self.log.has_unwritten_clip()

    def _write_state(self) -> None:
        self._budget_ms = max(self._budget_ms - _WRITE_COST_MS, 0)
        state = dict(self.loaded)  # which keeps the part of an owner that is missing
        for saved in self._owners:
            state.update(saved())
        # The state goes first: it holds the lock, and the next record's number.
        try:
            self._write_whole(state)
        except OSError:
            self._write_vital(state)
            raise
        # Should the rest find no memory, the budget limits how often it is tried.
        self.loaded, self._due_ms = state, 0
        self._urgent = self._overdraws = False
        self.log.write()
        self.error, self._due_ms = None, _NEVER_MS

    def _write_whole(self, state: dict) -> None:
        has_vital_file = state.pop("has_vital_file", False)
        if not exists(FOLDER):
            os.mkdir(FOLDER)
        replace(_STATE_PATH, state)
        for path in (_ROOT_VITAL_PATH, _VITAL_PATH):
            if has_vital_file and exists(path):
                os.remove(path)

    def _write_vital(self, state: dict) -> None:
        vital = {key: state[key] for key in _VITAL_KEYS if key in state}
        self.loaded["has_vital_file"] = True
        replace(_VITAL_PATH if exists(FOLDER) else _ROOT_VITAL_PATH, vital)
        self.loaded.update(vital)


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
