"""What outlives a loss of power, and when it may be written without wearing the flash.

Each part of the saved state has an owner. It takes its values from `loaded` at boot,
and is asked for them again at each write.
"""

from micropython import const

from backlight.store.files import FOLDER, hold_gap, make_folder, read, replace
from backlight.store.log import FaultLog

_STATE_PATH = FOLDER + "/state"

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
        self.error: str | None = None
        self._owners = [self.log.saved]
        self._due_ms, self._budget_ms = _NEVER_MS, _BUDGET_MS
        self._clip_ms = 0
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
        make_folder()
        # The state goes first: it holds the lock, and the next record's number.
        replace(_STATE_PATH, state)
        # Should the rest find no memory, the budget limits how often it is tried.
        self.loaded, self._due_ms = state, 0
        self._urgent = self._overdraws = False
        self.log.write()
        self.error, self._due_ms = None, _NEVER_MS


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
