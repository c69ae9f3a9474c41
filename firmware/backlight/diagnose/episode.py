"""Notices frames that are out of the ordinary, and says when they can be judged.

An episode begins with a start, or with such a frame. It ends with a trip, or once VOUT
is steady again.
"""

from micropython import const

from backlight.diagnose.blips import Blips
from backlight.diagnose.level import Level
from backlight.sense.nominal import DARK, EXCESS, WEAK
from backlight.sense.recording import (
    FAIL,
    FRAME_MS,
    FRAMES,
    SOFT_START,
    STEADY,
    Recording,
)

# Conditions that are out of the ordinary. A standing fault is saved with its own. Bits
# 3 to 5 are those of the current.
FAILED = const(1 << 0)
LOW = const(1 << 1)
HIGH = const(1 << 2)
STUCK = const(1 << 6)  # FAIL looks healthy while the chip is off
SHED = const(1 << 7)  # the chip has dropped a string, until it is next disabled
SHORTED = const(1 << 8)
DEAD = const(1 << 9)  # VOUT rests at the supply

# In fewer spans, the ground and the ADC's reference can hide an unfed output's fall.
_SPANS_TO_BLAME_A_TAP = const(10)
_SPANS_TO_BE_FED = const(4)
_BRIEF_MS = const(1200)  # a short that is gone by then is one event, and not two
_LONG_MS = const(60_000)
# Less than the naming would make anything of, and more than most overshoots.
_LURCH_PARTS = const(7)


class Episode:
    def __init__(self, now: Recording, known: int) -> None:
        self._now = now
        self._nominal = now.nominal
        self._chip = now.nominal.chip
        self.usual = Level(now.nominal)
        # Long enough for the chip to act on a fault that has only just shown.
        self.watch_ms = self._chip.latch_ms + 3 * FRAME_MS
        self.in_run = False
        self.is_open = False
        self.since_onset = FRAMES  # in frames
        self.since_end = FRAMES
        self.quiet_ms = 0  # since anything new

        self.known = known  # the conditions that have been reported, and still hold
        self.noticed = 0  # and those that are yet to be
        self.current = 0  # the current's own, which stands between two readings
        self.blips = 0
        # The ripple as it was known at the onset, or zero in a start.
        self.crest = 0
        self.dip = 0
        # In a start: the highest VOUT, and whether it has fallen well back from that.
        self._top_mv = 0
        self._lurched = False

    def count_frame(self) -> None:
        if self.since_onset < FRAMES:
            self.since_onset += 1
        if self.since_end < FRAMES:
            self.since_end += 1

    def begin_run(self) -> None:
        self.usual.restore(0, 0, 0)
        self.known &= STUCK | DARK  # a broken wire stays broken
        self.current = self.known & DARK
        self.blips = 0
        self.crest = 0
        self._top_mv = 0
        self._lurched = False
        self.in_run = True
        self.is_open = True
        self.since_onset = 1

    def end_run(self) -> None:
        self.quiet_ms = 0
        self.noticed = 0
        self.in_run = False

    def is_plain_start(self) -> bool:
        """Whether it is a start that has shown nothing to name."""
        return not (self.usual.vout_mv or self.noticed or self._lurched)

    def set_known(self, conditions: int, holds: bool) -> None:
        self.known = self.known | conditions if holds else self.known & ~conditions

    def is_quiet(self) -> bool:
        return not self.is_open and self.quiet_ms > self.watch_ms

    def watch(self, blips: Blips, supply_mv: int) -> int:
        """The conditions in the newest frame. A new one begins an episode."""
        now, usual = self._now, self.usual
        usual.allow_for(now, True)
        if not usual.vout_mv:
            if now.trough_mv < self._top_mv - self._top_mv // _LURCH_PARTS:
                self._lurched = True
            self._top_mv = max(self._top_mv, now.peak_mv)
        disturbed = usual.is_disturbed()
        conditions = self._conditions(disturbed)
        dead = DEAD if now.vout_mv < supply_mv else 0
        self.known &= conditions | STUCK | SHED | dead
        new = conditions & ~(self.known | self.noticed)
        moved = (conditions ^ self.known) & (FAILED | LOW | HIGH)
        usable = usual.vout_mv > 0 and not (moved or disturbed)
        blip = blips.take(now, usual.slack_mv, usable)
        if new or blip:
            if not self.is_open:
                # FAIL opens its frame, and a blip was in the one before.
                self.since_onset = 1 if blip or new & FAILED else 0
                self.crest = blips.crest
                self.dip = blips.dip
                self.is_open = True
            self.blips |= blip
            self.noticed |= new
        if new or blip or now.flags & SOFT_START:
            self.quiet_ms = 0
        elif self.quiet_ms < _LONG_MS:
            self.quiet_ms += now.length_ms
        return conditions

    def is_over(self, conditions: int) -> bool:
        """Not before the chip has had its time to act, unless it already has."""
        now, nominal, lasting = self._now, self._nominal, self.noticed & conditions
        if not self.usual.vout_mv and nominal.is_dead(now.vout_mv, now.set_ma):
            return False  # a start that has not begun
        wait_ms = self.watch_ms if self.noticed or self.blips else 0
        if lasting & FAILED:
            at_ovp = now.vout_mv > nominal.ovp_low_mv
            wait_ms = self._chip.slowest_latch_ms if at_ovp else 0
        if lasting & LOW and nominal.strings == 1:
            wait_ms = max(wait_ms, _BRIEF_MS)
        if lasting & DARK and nominal.has_vout:
            wait_ms = max(wait_ms, _SPANS_TO_BLAME_A_TAP * now.span_ms)
        if lasting & (LOW | FAILED) and not self.noticed & HIGH:
            steady = now.steady_spans >= _SPANS_TO_BE_FED
        else:
            creeping = conditions == HIGH and not now.sinking_spans
            steady = creeping or bool(now.flags & STEADY)
        return steady and self.quiet_ms >= wait_ms

    def close(self, lasting: int) -> None:
        """`lasting` are the conditions that are reported now."""
        self.known |= lasting
        if not self.known & (LOW | HIGH):
            self.usual.take(self._now)
        self.current = self.known & (DARK | WEAK | EXCESS)
        self.noticed = 0
        self.blips = 0
        self.crest = 0
        self.since_end = 0
        self.is_open = False

    def _conditions(self, disturbed: bool) -> int:
        now, usual, conditions = self._now, self.usual, 0
        if now.flags & FAIL and now.run_ms > self._chip.fail_mask_ms + FRAME_MS // 4:
            conditions = FAILED
        # While FAIL stands, or the drive changes, the current says nothing of a fault.
        if now.current_ma >= 0 and not (conditions or disturbed):
            verdict = self._nominal.judge_current(now.current_ma, now.set_ma)
            # A weak current stays so until it is halfway back.
            still_weak = self.current == WEAK and now.current_ma < now.set_ma * 4 // 5
            if verdict or not still_weak:
                self.current = verdict
        if now.length_ms < FRAME_MS:
            return conditions | self.current | self.known & (LOW | HIGH)
        margin_mv = usual.margin_mv()
        if (self.known | self.noticed) & (LOW | HIGH):
            margin_mv //= 2  # and so does a level
        if margin_mv and now.vout_mv > usual.vout_mv + margin_mv:
            conditions |= HIGH
        elif margin_mv and now.vout_mv < usual.vout_mv - margin_mv:
            conditions |= LOW
        return conditions | self.current
