"""The last moments: what was driven and what was measured, frame by frame.

A frame lasts 100 ms, or until the chip's phase or FAIL changes. Its VOUT is a mean, in
which ripple, noise and the dips of the ADC's reference count for little.

Frames are saved as they lie in the ring, so their layout is a stored format, which
docs/recordings.md describes.
"""

from array import array

from micropython import const

from backlight.sense.nominal import Nominal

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
        self.vout_mv = values[4] << MV_SHIFT
        self.peak_mv = values[5] << MV_SHIFT
        self.trough_mv = values[6] << MV_SHIFT
        self.vin_mv = values[7] << MV_SHIFT
        self.current_ma = values[8] - 1
        self.most_ma = values[9]


class Recording:
    """The newest frame's values are attributes too, which takes no allocation."""

    def __init__(self, nominal: Nominal, vout_mv: int) -> None:
        self.nominal = nominal
        self._values = array("H", bytes(2 * FIELDS * FRAMES))
        self._at = 0  # where the newest frame lies
        self.serial = 0  # which numbers it, and wraps
        self._count = 0

        # The newest frame. A peak or trough near the mean is the mean.
        self.length_ms = 0
        self.flags = 0
        self.duty = 0
        self.set_ma = 0
        self.vout_mv = vout_mv
        self.peak_mv = vout_mv
        self.trough_mv = vout_mv
        self.vin_mv = 0
        self.current_ma = NOT_MEASURED
        self.is_flowing = False  # the LEDs had their current

        # The frame before it.
        self.last_length_ms = 0
        self.last_flags = 0
        self.last_set_ma = 0
        self.last_trough_mv = vout_mv

        self.run_ms = 0  # since the chip was last enabled
        self.off_ms = 0  # since it was last disabled

        # VOUT's course.
        bleed_ms = nominal.bleed_ms
        self._span_frames = max(1, round(bleed_ms / _SPANS_A_TIME_CONSTANT / FRAME_MS))
        self.span_ms = self._span_frames * FRAME_MS
        self._step_divisor = 2 * bleed_ms // self.span_ms + 1
        self._sum_mv = 0  # of the span's frames so far
        self._frames = 0
        self._span_mv = 0  # the mean of the last span
        self._sunk_mv = 0  # under this, a fall is more than the reference's doing
        self.steady_spans = 0
        self.sinking_spans = 0

    def begin(self, length_ms: int, flags: int, duty: int, set_ma: int) -> None:
        """What was driven in the frame that `end` completes."""
        self.last_length_ms = self.length_ms
        self.last_flags = self.flags
        self.last_set_ma = self.set_ma
        self.last_trough_mv = self.trough_mv
        if (flags ^ self.flags) & (ENABLED | FAIL):
            self._sum_mv = 0
            self._frames = 0
            self._span_mv = 0
            self.steady_spans = 0
            self.sinking_spans = 0
        if not flags & ENABLED:
            if self.off_ms < _LONG_MS:
                self.off_ms += length_ms
        elif not self.flags & ENABLED:
            self.run_ms = length_ms
            self.off_ms = 0
        else:
            if self.run_ms < _LONG_MS:
                self.run_ms += length_ms
            moved = _differ(duty, self.duty) or _differ(set_ma, self.set_ma)
            if moved or flags & REARRANGED:
                self.steady_spans = 0  # VOUT may not have answered yet
        self.length_ms = length_ms if length_ms < _MOST else _MOST
        self.flags = flags
        self.duty = duty
        self.set_ma = set_ma

    def end(self, mv: int, peak_mv: int, trough_mv: int, ma: int, vin_mv: int) -> None:
        """What was measured in it."""
        # Rounded as saved, so that a replay sees the very same numbers.
        self.vout_mv = mv & -8
        self.peak_mv = peak_mv & -8
        self.trough_mv = trough_mv & -8
        self.vin_mv = vin_mv & -8
        self.current_ma = ma
        self.is_flowing = ma > 0 and self.nominal.is_flowing(ma, self.set_ma)
        if self.length_ms >= FRAME_MS:
            self._follow_course(self.vout_mv)
        if self.steady_spans >= _STEADY_SPANS:
            self.flags |= STEADY
        elif self.sinking_spans >= _SINKING_SPANS and self.vout_mv < self._sunk_mv:
            self.flags |= SINKING

        self.serial = self.serial + 1 & SERIAL_MASK
        self._at = at = self.serial % FRAMES * FIELDS
        values = self._values
        values[at] = self.length_ms
        values[at + 1] = self.flags
        values[at + 2] = self.duty
        values[at + 3] = self.set_ma
        values[at + 4] = mv >> MV_SHIFT
        values[at + 5] = peak_mv >> MV_SHIFT
        values[at + 6] = trough_mv >> MV_SHIFT
        values[at + 7] = vin_mv >> MV_SHIFT
        values[at + 8] = ma + 1
        values[at + 11] = self.sinking_spans << 8 | self.steady_spans
        values[at + 12] = 0
        if self._count < FRAMES:
            self._count += 1

    def add_readings(self, most_ma: int, last_mv: int) -> None:
        """The frame's highest reading of the current, and its last of VOUT."""
        self._values[self._at + 9] = most_ma
        self._values[self._at + 10] = last_mv >> MV_SHIFT

    def add_marks(self, marks: int, dark_mv: int) -> None:
        """What the channel was told about the frame, and the dark test's fall."""
        self._values[self._at + 12] = marks
        self._values[self._at + 13] = dark_mv >> MV_SHIFT

    def frames(self, count: int) -> "list[Frame]":
        """The newest, oldest first."""
        values = self.packed(count, self.serial)
        return [Frame(values[at : at + 10]) for at in range(0, len(values), FIELDS)]

    def packed(self, count: int, serial: int) -> "array[int]":
        """The frames up to that one, as they lie in the ring."""
        values, end = self._values, (serial % FRAMES + 1) * FIELDS
        first = end - FIELDS * min(count, self._count)
        return values[first:end] if first >= 0 else values[first:] + values[:end]

    def _follow_course(self, mv: int) -> None:
        step_mv, last_mv = mv // self._step_divisor, self._span_mv
        if not -4 * step_mv <= mv - last_mv <= 4 * step_mv:
            self.steady_spans = 0  # a step need not wait for its span to end
        self._sum_mv += mv
        self._frames += 1
        if self._frames < self._span_frames:
            return
        self._span_mv = mv = self._sum_mv // self._frames
        self._sum_mv = 0
        self._frames = 0
        if last_mv - mv <= step_mv:
            self.sinking_spans = 0
            self._sunk_mv = mv - mv * _SINKING_PERCENT // 100
        elif self.sinking_spans < FRAMES:
            self.sinking_spans += 1
        if not -step_mv <= mv - last_mv <= step_mv:
            self.steady_spans = 0
        elif self.steady_spans < FRAMES:
            self.steady_spans += 1


def _differ(new: int, old: int) -> bool:
    """By more than 3 %."""
    return not -(new >> 5) <= new - old <= new >> 5
