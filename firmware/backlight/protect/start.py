"""The one phase that says how far a start has come."""

from micropython import const

from backlight.protect.signs import SPANS_TO_PROVE, climb_ms
from backlight.sense.recording import FAIL, FRAME_MS, SINKING, SOFT_START, STEADY
from backlight.sense.run import Run

SOFT = const(0)  # until the chip's soft start is over
CLIMBING = const(1)  # until the converter has had time to raise VOUT
HOLDING = const(2)  # until it has outlasted every latch, with nothing in doubt
PROVEN = const(3)  # it may have its full brightness
TRUSTED = const(4)  # it has held that too, so earlier trials are forgotten

_AT_LEVEL_MS = const(5000)


class Start:
    def __init__(self, run: Run) -> None:
        self._run = run
        self.begin()

    def begin(self) -> None:
        self._enter(SOFT)
        self._quiet_ms = 0  # since anything was in doubt

    def climb(self, elapsed_ms: int) -> None:
        """Takes a frame before the trips do."""
        if self.phase == SOFT and not self._run.now.flags & SOFT_START:
            self._enter(CLIMBING)
        if self.phase == CLIMBING and self._phase_ms >= climb_ms(self._run):
            self._enter(HOLDING)
        self._phase_ms += elapsed_ms

    def hold(self, elapsed_ms: int, in_doubt: bool) -> None:
        """Takes it after them."""
        now, chip = self._run.now, self._run.nominal.chip
        # FAIL may stand for a shed string, but the wait begins again when it comes.
        new_fail = now.flags & FAIL and not now.last_flags & FAIL
        if in_doubt or new_fail or now.flags & (SOFT_START | SINKING):
            self._quiet_ms = 0
        else:
            self._quiet_ms += elapsed_ms
        if self.phase == HOLDING and self._quiet_ms > chip.slowest_latch_ms + FRAME_MS:
            steady = now.flags & STEADY or self._quiet_ms > SPANS_TO_PROVE * now.span_ms
            if steady or now.is_flowing:
                self._enter(PROVEN)
        if self.phase == PROVEN and self._phase_ms >= self._at_level_ms():
            self._enter(TRUSTED)

    def has_held(self) -> "bool | None":
        """Whether it showed the string to be whole. None if the converter never ran."""
        if self._run.flowed or self.phase >= PROVEN:
            return True
        return False if self._run.boosted else None

    def _at_level_ms(self) -> int:
        """Some drivers show no fault while they are dim, and must run at their level.

        Without a current to see, that is for as long as VOUT could take to sink.
        """
        if self._run.nominal.chip.runs_when_dim:
            return 0
        if self._run.now.is_flowing:
            return _AT_LEVEL_MS
        return _AT_LEVEL_MS + self._run.nominal.bleed_ms

    def _enter(self, phase: int) -> None:
        self._phase_ms = 0
        self.phase = phase
