"""Notices frames that are out of the ordinary, and says when they can be judged.

An episode begins with a start, or with such a frame. It ends with a trip, or once VOUT
is steady again.
"""

from micropython import const

from backlight.chips.base import Chip
from backlight.diagnose.blips import Blips
from backlight.diagnose.level import Level
from backlight.sense.nominal import Nominal
from backlight.sense.recording import (
    FAIL,
    FRAME_MS,
    FRAMES,
    SOFT_START,
    STEADY,
    Recording,
)

# Conditions that are out of the ordinary. A standing fault is saved with its own.
FAILED = const(1 << 0)
LOW = const(1 << 1)
HIGH = const(1 << 2)
DARK = const(1 << 3)
WEAK = const(1 << 4)
EXCESS = const(1 << 5)
STUCK = const(1 << 6)  # FAIL looks healthy while the chip is off
SHED = const(1 << 7)  # the chip has dropped a string, until it is next disabled
SHORTED = const(1 << 8)
DEAD = const(1 << 9)  # VOUT rests at the supply
CURRENTS = {"": 0, "dark": DARK, "weak": WEAK, "excess": EXCESS}

# In fewer spans, the ground and the ADC's reference can hide an unfed output's fall.
_SPANS_TO_BLAME_A_TAP = const(10)
_SPANS_TO_BE_FED = const(4)
_BRIEF_MS = const(1200)  # a short that is gone by then is one event, and not two
_LONG_MS = const(60_000)


class Episode:
    def __init__(
        self, now: Recording, nominal: Nominal, chip: Chip, known: int
    ) -> None:
        self._now, self._nominal, self._chip = now, nominal, chip
        self.usual = Level(nominal)
        # Long enough for the chip to act on a fault that has only just shown.
        self.watch_ms = chip.latch_ms + 3 * FRAME_MS
        # The conditions that have been reported and still hold, and those yet to be.
        self.known, self.noticed = known, 0
        self.blips = self._current = self._quiet_ms = 0
        self.ripple: list[int] | None = None  # as it was known at the onset
        self.is_open = self.in_run = False
        self.since_onset = self.since_end = FRAMES  # in frames

    def take_up(self, usual: "list[int]", known: int) -> None:
        """In a replay, at a frame in the middle of a run."""
        self.usual.recall(usual)
        self.known, self._current = known, known & (DARK | WEAK | EXCESS)
        self.in_run = self.usual.vout_mv > 0
        self._quiet_ms = _LONG_MS * self.in_run

    def count_frame(self) -> None:
        self.since_onset += self.since_onset < FRAMES
        self.since_end += self.since_end < FRAMES

    def begin_run(self) -> None:
        self.usual.restore(0, 0, 0)
        self.known &= STUCK | DARK  # a broken wire stays broken
        self._current, self.blips, self.ripple = self.known & DARK, 0, None
        self.in_run, self.is_open, self.since_onset = True, True, 1

    def end_run(self) -> None:
        self._quiet_ms, self.noticed, self.in_run = 0, 0, False

    def set_known(self, conditions: int, holds: bool) -> None:
        self.known = self.known | conditions if holds else self.known & ~conditions

    def is_quiet(self) -> bool:
        return not self.is_open and self._quiet_ms > self.watch_ms

    def watch(self, blips: Blips, supply_mv: int) -> int:
        """The conditions in the newest frame. A new one begins an episode."""
        now, usual = self._now, self.usual
        usual.allow_for(now, since_settled=True)
        conditions = self._conditions()
        self.known &= conditions | STUCK | SHED | DEAD * (now.vout_mv < supply_mv)
        new = conditions & ~(self.known | self.noticed)
        moved = (conditions ^ self.known) & (FAILED | LOW | HIGH)
        calm = usual.vout_mv > 0 and not (moved or usual.is_disturbed())
        blip = blips.take(now, usual.slack_mv, calm)
        if (new or blip) and not self.is_open:
            # FAIL opens its frame and a blip was in the last; the rest show at its end.
            self.is_open, self.since_onset = True, 1 if blip else new & FAILED
            self.ripple = blips.memory()
        self.blips |= blip
        self.noticed |= new
        if new or blip or now.flags & SOFT_START:
            self._quiet_ms = 0
        elif self._quiet_ms < _LONG_MS:
            self._quiet_ms += now.length_ms
        return conditions

    def is_over(self, conditions: int) -> bool:
        """Not before the chip has had its time to act, unless it already has."""
        now, nominal, lasting = self._now, self._nominal, self.noticed & conditions
        if not self.usual.vout_mv and nominal.is_dead(now.vout_mv, now.set_ma):
            return False  # a start that has not begun
        wait_ms = self.watch_ms if self.noticed or self.blips else 0
        if lasting & FAILED:
            wait_ms = self._chip.slowest_latch_ms * (now.vout_mv > nominal.ovp_low_mv)
        if lasting & LOW and nominal.strings == 1:
            wait_ms = max(wait_ms, _BRIEF_MS)
        if lasting & DARK and nominal.has_vout:
            wait_ms = max(wait_ms, _SPANS_TO_BLAME_A_TAP * now.span_ms)
        if lasting & (LOW | FAILED) and not self.noticed & HIGH:
            steady = now.steady_spans >= _SPANS_TO_BE_FED
        else:
            creeping = conditions == HIGH and not now.sinking_spans
            steady = creeping or bool(now.flags & STEADY)
        return steady and self._quiet_ms >= wait_ms

    def close(self, lasting: int) -> None:
        """`lasting` are the conditions that are reported now."""
        self.known |= lasting
        if not self.known & (LOW | HIGH):
            self.usual.take(self._now)
        self._current = self.known & (DARK | WEAK | EXCESS)
        self.is_open, self.ripple = False, None
        self.noticed = self.since_end = self.blips = 0

    def _conditions(self) -> int:
        now, usual = self._now, self.usual
        awake = now.run_ms > self._chip.fail_mask_ms + FRAME_MS // 4
        conditions = FAILED if now.flags & FAIL and awake else 0
        # While FAIL stands, or the drive changes, the current says nothing of a fault.
        if now.current_ma >= 0 and not conditions and not usual.is_disturbed():
            verdict = self._nominal.judge_current(now.current_ma, now.set_ma)
            # A weak current stays so until it is halfway back.
            still = self._current == WEAK and now.current_ma < now.set_ma * 4 // 5
            self._current = CURRENTS[verdict] or WEAK * still
        # A level that is out of the ordinary stays so until it is halfway back.
        was_out = (self.known | self.noticed) & (LOW | HIGH) > 0
        if now.length_ms < FRAME_MS:
            conditions |= self.known & (LOW | HIGH)
        elif abs(now.vout_mv - usual.vout_mv) > usual.margin_mv() >> was_out > 0:
            conditions |= HIGH if now.vout_mv > usual.vout_mv else LOW
        return conditions | self._current
