"""The last moments: what was driven and what was measured, frame by frame.

A frame lasts 100 ms, or until the chip's phase or FAIL changes. Its VOUT is a mean, in
which ripple, noise and the dips of the ADC's reference count for little.

Frames are saved as they lie in the ring, so their layout is a stored format, which
docs/recordings.md describes.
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
REARRANGED = const(1 << 3)  # the pattern of the pulses, or their rate, changed
STEADY = const(1 << 4)  # something was holding VOUT where it was
SINKING = const(1 << 5)  # VOUT kept falling, as it does when nothing feeds it
LIT_AT_ZERO = const(1 << 6)  # the LEDs had their current while VOUT read near zero
MEASURABLE = const(1 << 7)  # the current was, though no reading may have hit a pulse
UNEVEN = const(1 << 8)  # the strings were not all lit alike
DARK_AT_ZERO = const(1 << 9)  # the LEDs had none while VOUT read near zero

FIELDS = const(14)
MV_SHIFT = const(3)  # 16 bits then reach 524 V
SERIAL_MASK = const(0x7FFF)
_MOST = const(0xFFFF)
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
        self.vout_mv, self.peak_mv = values[4] << MV_SHIFT, values[5] << MV_SHIFT
        self.trough_mv, self.vin_mv = values[6] << MV_SHIFT, values[7] << MV_SHIFT
        self.current_ma, self.most_ma = values[8] - 1, values[9]


class Recording:
    """The newest frame's values are attributes too, which takes no allocation."""

    def __init__(self, bleed_ms: int, vout_mv: int) -> None:
        self._values = array("H", bytes(2 * FIELDS * FRAMES))
        self.count = self.serial = 0  # which numbers the newest frame, and wraps
        self.length_ms = self.flags = self.duty = self.set_ma = 0
        self.vout_mv = self.peak_mv = self.trough_mv = vout_mv
        self.current_ma, self.vin_mv = NOT_MEASURED, 0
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
        self.length_ms, self.flags = min(length_ms, _MOST), flags
        self.duty, self.set_ma = duty, set_ma

    def end(self, mv: int, peak_mv: int, trough_mv: int, ma: int, vin_mv: int) -> None:
        """What was measured in it. A peak or trough near the mean is the mean."""
        values, at = self._values, (self.serial + 1) % FRAMES * FIELDS
        values[at + 4], values[at + 5] = mv >> MV_SHIFT, peak_mv >> MV_SHIFT
        values[at + 6], values[at + 7] = trough_mv >> MV_SHIFT, vin_mv >> MV_SHIFT
        # Rounded as saved, so that a replay sees the very same numbers.
        self.vout_mv, self.peak_mv = mv & -8, peak_mv & -8
        self.trough_mv, self.vin_mv, self.current_ma = trough_mv & -8, vin_mv & -8, ma
        if self.length_ms >= FRAME_MS:
            self._follow_course(self.vout_mv)
        if self.steady_spans >= _STEADY_SPANS:
            self.flags |= STEADY
        elif self.sinking_spans >= _SINKING_SPANS and self.vout_mv < self._sunk_mv:
            self.flags |= SINKING
        values[at], values[at + 1] = self.length_ms, self.flags
        values[at + 2], values[at + 3] = self.duty, self.set_ma
        values[at + 8], values[at + 12] = ma + 1, 0
        values[at + 11] = self.sinking_spans << 8 | self.steady_spans
        self.serial = self.serial + 1 & SERIAL_MASK
        self.count += self.count < FRAMES

    def add_readings(self, most_ma: int, last_mv: int) -> None:
        """The frame's highest reading of the current, and its last of VOUT."""
        values, at = self._values, self.serial % FRAMES * FIELDS
        values[at + 9], values[at + 10] = most_ma, last_mv >> MV_SHIFT

    def add_marks(self, marks: int, dark_mv: int) -> None:
        """What the monitor was told about the frame, and the dark test's fall."""
        values, at = self._values, self.serial % FRAMES * FIELDS
        values[at + 12], values[at + 13] = marks, dark_mv >> MV_SHIFT

    def frames(self, count: int) -> "list[Frame]":
        """The newest, oldest first."""
        values = self.packed(count, self.serial)
        return [Frame(values[at : at + 10]) for at in range(0, len(values), FIELDS)]

    def packed(self, count: int, serial: int) -> "array[int]":
        """The frames up to that one, as they lie in the ring."""
        values, end = self._values, (serial % FRAMES + 1) * FIELDS
        first = end - FIELDS * min(count, self.count)
        return values[first:end] if first >= 0 else values[first:] + values[:end]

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
            self.sinking_spans += self.sinking_spans < FRAMES
        else:
            self.sinking_spans, self._sunk_mv = 0, mv - mv * _SINKING_PERCENT // 100
        steady = -step_mv <= mv - last_mv <= step_mv
        self.steady_spans = (self.steady_spans + (self.steady_spans < FRAMES)) * steady


def _differ(new: int, old: int) -> bool:
    """By more than 3 %."""
    return not -(new >> 5) <= new - old <= new >> 5
