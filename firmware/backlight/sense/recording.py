"""The last moments: what was driven and what was measured, frame by frame.

A frame lasts 100 ms, or until the chip's phase or FAIL changes. Its VOUT is a mean, in
which ripple, noise and the dips of the ADC's reference count for little.
"""

from array import array

from micropython import const

FRAME_MS = const(100)
STALLED_MS = const(FRAME_MS + 20)  # a frame this long had a stall in it
FRAMES = const(64)
NOT_MEASURED = const(-1)

# A frame's flags.
ENABLED = const(1 << 0)
SOFT_START = const(1 << 1)
FAIL = const(1 << 2)
REARRANGED = const(1 << 3)  # which strings are lit together, or for how long, changed
STEADY = const(1 << 4)  # something was holding VOUT where it was
SINKING = const(1 << 5)  # VOUT kept falling, as it does when nothing feeds it
LIT_AT_ZERO = const(1 << 6)  # the LEDs had their current while VOUT read near zero
MEASURABLE = const(1 << 7)  # the current was, though no reading may have hit a pulse

_FIELDS = const(9)
_LONG_MS = const(1 << 29)
# VOUT's course is judged over spans in which an unfed output loses about 1.5 %, so the
# rules hold for any capacitor. It has moved if it changed by half of that.
_SPANS_A_TIME_CONSTANT = const(66)
_STEADY_SPANS = const(2)
_SINKING_SPANS = const(3)
_SINKING_PERCENT = const(5)  # more than the ADC's reference can account for


class Frame:
    def __init__(self, values: "array[int]") -> None:
        self.length_ms, self.flags, self.duty, self.set_ma = values[:4]
        self.vout_mv, self.peak_mv, self.trough_mv = values[4:7]
        self.current_ma, self.vin_mv = values[7:]


class Recording:
    """The newest frame's values are attributes too, which takes no allocation."""

    def __init__(self, bleed_ms: int, vout_mv: int) -> None:
        self._values = array("i", bytes(4 * _FIELDS * FRAMES))
        self._next = self.count = 0
        self.length_ms = self.flags = self.duty = self.set_ma = 0
        self.vout_mv = self.peak_mv = self.trough_mv = vout_mv
        self.current_ma = self.vin_mv = NOT_MEASURED
        # Since the chip was last enabled, and since it was last disabled.
        self.run_ms = self.off_ms = 0

        self._span_frames = max(1, round(bleed_ms / _SPANS_A_TIME_CONSTANT / FRAME_MS))
        self.span_ms = self._span_frames * FRAME_MS
        self._step_divisor = 2 * bleed_ms // self.span_ms + 1
        self._sum_mv = self._frames = self._last_mv = self._sunk_mv = 0
        self.steady_spans = self.sinking_spans = 0

    def begin(self, length_ms: int, flags: int, duty: int, set_ma: int) -> None:
        """What was driven in the frame that `end` completes."""
        if (flags ^ self.flags) & (ENABLED | FAIL):
            self._sum_mv = self._frames = self._last_mv = 0
            self.steady_spans = self.sinking_spans = 0
        if not flags & ENABLED:
            self.off_ms += length_ms * (self.off_ms < _LONG_MS)
        elif not self.flags & ENABLED:
            self.run_ms, self.off_ms = length_ms, 0
        else:
            self.run_ms += length_ms * (self.run_ms < _LONG_MS)
            moved = _differ(duty, self.duty) or _differ(set_ma, self.set_ma)
            if moved or flags & REARRANGED:
                self.steady_spans = 0  # VOUT may not have answered yet
        self.length_ms, self.flags = length_ms, flags
        self.duty, self.set_ma = duty, set_ma

    def end(self, mv: int, peak_mv: int, trough_mv: int, ma: int, vin_mv: int) -> None:
        """What was measured in it. A peak or trough near the mean is the mean."""
        self.vout_mv, self.peak_mv, self.trough_mv = mv, peak_mv, trough_mv
        self.current_ma, self.vin_mv = ma, vin_mv
        if self.length_ms >= FRAME_MS:
            self._follow_course(mv)
        if self.steady_spans >= _STEADY_SPANS:
            self.flags |= STEADY
        elif self.sinking_spans >= _SINKING_SPANS and mv < self._sunk_mv:
            self.flags |= SINKING
        values, at = self._values, self._next
        values[at], values[at + 1] = self.length_ms, self.flags
        values[at + 2], values[at + 3] = self.duty, self.set_ma
        values[at + 4], values[at + 5], values[at + 6] = mv, peak_mv, trough_mv
        values[at + 7], values[at + 8] = ma, vin_mv
        self._next = (at + _FIELDS) % (_FIELDS * FRAMES)
        self.count += self.count < FRAMES

    def frames(self, count: int) -> "list[Frame]":
        """The newest, oldest first."""
        values, size = self._values, len(self._values)
        first = self._next - _FIELDS * min(count, self.count)
        starts = (start % size for start in range(first, self._next, _FIELDS))
        return [Frame(values[start : start + _FIELDS]) for start in starts]

    def _follow_course(self, mv: int) -> None:
        step_mv, last_mv = mv // self._step_divisor, self._last_mv
        if not -4 * step_mv <= mv - last_mv <= 4 * step_mv:
            self.steady_spans = 0  # a step need not wait for its span to end
        self._sum_mv += mv
        self._frames += 1
        if self._frames < self._span_frames:
            return
        mv = self._sum_mv // self._frames
        self._sum_mv, self._frames, self._last_mv = 0, 0, mv
        if last_mv - mv > step_mv:
            self.sinking_spans += 1
        else:
            self.sinking_spans, self._sunk_mv = 0, mv - mv * _SINKING_PERCENT // 100
        steady = -step_mv <= mv - last_mv <= step_mv
        self.steady_spans = (self.steady_spans + (self.steady_spans < FRAMES)) * steady


def _differ(new: int, old: int) -> bool:
    """By more than 3 %."""
    return not -(new >> 5) <= new - old <= new >> 5
