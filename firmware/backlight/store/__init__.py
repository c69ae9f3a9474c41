"""What outlives a loss of power, and when it may be written without wearing the flash.

Each part of the saved state has an owner. It takes its values from `loaded` at boot,
and is asked for them again at each write. It replaces a value, and never alters one.
After a MemoryError, any call may be repeated.
"""

import os

from micropython import const

from backlight.ports.flash import flash_is_busy
from backlight.store.files import FOLDER, MISSING, replace, size
from backlight.store.log import FaultLog

STATE_PATH = FOLDER + "/state"
CALIBRATION_PATH = FOLDER + "/calibration"  # apart, as it is long and seldom changes
_LOCK_KEYS = ("locked", "retries", "trials")
_REQUEST_KEYS = ("on", "level", "scan")
# When the state cannot be written, these keys go in a file of their own. littlefs keeps
# up to 128 bytes (512 on an RP2040) in the directory, and needs no free block for that.
_VITAL_KEYS = _LOCK_KEYS + _REQUEST_KEYS + ("allowance",)
# The first is for a flash that never had room for the folder.
VITAL_PATHS = (FOLDER + ".vital", FOLDER + "/vital")
_FEWEST_FREE_BLOCKS = const(8)  # a fault takes up to five, with its clip and date
_ROOM_LOOK_S = const(5)

# Writes are paid for from a budget that refills with time. A boot does not refill it.
_WRITE_COST_MS = const(60_000)
_BUDGET_MS = const(20 * 60_000)
_CREDIT_MS = const(10 * 60_000)  # how far a write that someone waits for may overdraw
_CLIP_DELAY_MS = const(150)  # so that the tick samples between two erases
_NEVER_MS = const(1 << 29)
_REPEAT_DELAY_MS = const(60_000)
_HOURS_DELAY_MS = const(15 * 60_000)


class Store:
    def __init__(self, loaded: dict) -> None:
        self.loaded = loaded  # what the flash holds
        self.log = FaultLog(loaded)
        self.error: str | None = None
        self._owners = [self.log.saved]
        self._budget_ms: int = loaded.get("allowance", 20) * _WRITE_COST_MS
        self._unchanged = list(_REQUEST_KEYS)  # on the flash, since this boot
        self._due_ms = _NEVER_MS  # until the state is to be written
        self._clip_ms = 0  # until a clip may be
        self._urgent = False
        self._overdraws = False
        self._is_full = False
        self._next_look_s = 0

    def add_owner(self, saved: "Callable[[], dict]") -> None:
        self._owners.append(saved)

    def add_record(self, record: dict, narrows: "int | None") -> None:
        """`narrows` is the number of an earlier record of the same fault, if any."""
        self.log.add(record, narrows)
        self.save_within(0 if self.log.has_unwritten() else _REPEAT_DELAY_MS)

    def save_within(self, delay_ms: int, overdraw: bool = False) -> None:
        """As the budget allows. With `overdraw`, turning off needs none."""
        self._due_ms = min(self._due_ms, delay_ms)
        self._overdraws = self._overdraws or overdraw

    def save_now(self) -> None:
        """For the lock and the retry count, which wait for nothing."""
        self._urgent = True

    def advance(self, elapsed_ms: int, lit: bool) -> None:
        if self._budget_ms < _BUDGET_MS:
            self._budget_ms = min(self._budget_ms + elapsed_ms, _BUDGET_MS)
        if 0 < self._due_ms < _NEVER_MS:
            self._due_ms -= elapsed_ms
        if self._clip_ms > 0:
            self._clip_ms -= elapsed_ms
        if self.log.count_time(elapsed_ms, lit):
            self.save_within(_HOURS_DELAY_MS)

    def is_due(self, calm: bool) -> bool:
        """Only what is urgent may stall the tick when it is not `calm`."""
        return self._urgent or calm and (self._due_ms <= 0 or self._is_clip_due())

    def flush(self) -> None:
        clip_only = self._is_clip_due() and self._due_ms > 0 and not self._urgent
        self._clip_ms = _CLIP_DELAY_MS
        try:
            if clip_only:
                self.log.write_clip()
            else:
                self._save()
        except OSError as error:
            self.error = repr(error)
            self._clip_ms = _WRITE_COST_MS
            self._try_again_in(_WRITE_COST_MS)

    def is_flash_full(self) -> bool:
        """Whether a fault may find no room. It is too slow for the tick."""
        if self.log.uptime_s >= self._next_look_s and not flash_is_busy():
            # MicroPython counts folders twice, so `free` can wrap round below zero.
            total, free = os.statvfs("/")[2:4]
            self._is_full = not _FEWEST_FREE_BLOCKS <= free <= total
            self._next_look_s = self.log.uptime_s + _ROOM_LOOK_S
        return self._is_full

    def _is_clip_due(self) -> bool:
        return self._clip_ms <= 0 and self.log.ready_clips > 0

    def _try_again_in(self, delay_ms: int) -> None:
        """From now on, only as the budget allows."""
        self._due_ms = delay_ms
        self._urgent = False
        self._overdraws = False

    def _save(self) -> None:
        state = dict(self.loaded)  # which keeps the part of an owner that is missing
        for saved in self._owners:
            state.update(saved())
        unchanged = [k for k in self._unchanged if state.get(k) == self.loaded.get(k)]
        if not self._is_exempt(state):
            if self._budget_ms - _WRITE_COST_MS < self._floor_ms(unchanged):
                self._try_again_in(_WRITE_COST_MS)
                return
            self._budget_ms -= _WRITE_COST_MS
        self._unchanged = unchanged
        state["allowance"] = self._budget_ms // _WRITE_COST_MS
        # The state goes first: it holds the lock, and the next record's number.
        try:
            self._write_state(state)
        except (OSError, MemoryError):
            self._write_vital(state)
            raise
        self.log.write_records()
        self.error = None
        self._due_ms = _NEVER_MS

    def _is_exempt(self, state: dict) -> bool:
        """Whether safety needs this write. A reset alone never calls for one."""
        old = self.loaded
        if self._urgent and any(state.get(key) != old.get(key) for key in _LOCK_KEYS):
            return True
        if self._overdraws and old.get("on") and not state["on"]:
            return True
        return bool(state.get("trials", 0) > old.get("trials", 0))

    def _floor_ms(self, unchanged: "list[str]") -> int:
        """The least budget that this write may leave."""
        if self._urgent or unchanged != self._unchanged:
            return -_CREDIT_MS
        if self.log.boot != self.loaded.get("boot") and not self.log.has_unwritten():
            return _BUDGET_MS // 2  # so that counting boots leaves enough for faults
        return 0

    def _write_state(self, state: dict) -> None:
        has_vital_file = state.pop("has_vital_file", False)
        if size(FOLDER) == MISSING:
            os.mkdir(FOLDER)
        calibration = state.pop("calibration", None)
        if calibration != state.pop("filed_calibration", None):
            replace(CALIBRATION_PATH, {"calibration": calibration})
        replace(STATE_PATH, state)
        for path in VITAL_PATHS:
            if has_vital_file and size(path) > 0:
                os.remove(path)
        state.update(calibration=calibration, filed_calibration=calibration)
        self.loaded = state
        self._try_again_in(0)  # should the records find no memory

    def _write_vital(self, state: dict) -> None:
        vital = {key: state[key] for key in _VITAL_KEYS if key in state}
        self.loaded["has_vital_file"] = True
        replace(VITAL_PATHS[0] if size(FOLDER) == MISSING else VITAL_PATHS[1], vital)
        self.loaded.update(vital)
        self._try_again_in(0)


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
