"""Brightness to PWM duty and LED current, and fades between levels.

A level is CIE 1931 lightness in hundredths of a percent. All that runs in the tick
stays within small ints, since anything larger allocates.
"""

from micropython import const

FULL_LEVEL = const(10_000)
FULL_CURRENT = const(8192)
FULL_LIGHT = const(1 << 20)
_LONGEST_STRIDE_MS = const(40)


def luminance(level: int) -> int:
    """CIE 1931 lightness to relative luminance, out of 2**20."""
    if level >= FULL_LEVEL:
        return FULL_LIGHT
    if level <= 800:
        return level * 11888 >> 10  # L* / 903.3
    root = (level + 1600) * 32768 // 11600  # (L* + 16) / 116, out of 2**15
    return (root * root + 16384 >> 15) * root >> 10


def times(value: int, factor: int) -> int:
    """value * factor / 2**20, in two halves to stay small."""
    return (value >> 10) * factor + ((value & 1023) * factor >> 10) >> 10


class Curve:
    """Spreads the levels from the least light that is legal up to full light.

    PWM dims below a hand-over point and current dims above it. Either part may be
    empty, which gives pure analog or pure PWM dimming.
    """

    # `setup/drive.py` fills these in.
    least_duty: int
    most_duty: int
    top_duty: int  # at full light, which may be a steady high
    least_current: int
    most_current: int
    handover: int  # in light
    duty_gain: int
    current_gain: int

    def duty(self, light: int) -> int:
        if light >= FULL_LIGHT:
            return self.top_duty
        if light >= self.handover:
            return self.most_duty
        duty = self.least_duty + times(light, self.duty_gain)
        return duty if duty < self.most_duty else self.most_duty

    def current(self, light: int) -> int:
        if light <= self.handover:
            return self.least_current
        rise = times(light - self.handover, self.current_gain)
        return min(self.most_current, self.least_current + rise + 1)


class Fade:
    """A level that moves evenly to its target."""

    def __init__(self) -> None:
        self.level = 0
        self.target = 0
        self._origin = 0
        self._length_ms = 0
        self._done_ms = 0
        self._ms_a_percent = 0

    def to(self, target: int, length_ms: int) -> None:
        # From dark, the first step is already lit.
        self._origin = self.level or min(target, 1)
        self._length_ms = length_ms
        self._done_ms = 0
        self.level = self._origin if length_ms else target
        self._ms_a_percent = min(
            length_ms * 100 // (abs(target - self._origin) or 1), 9999
        )
        self.target = target

    def stride_ms(self) -> int:
        """How long the light takes to change by about 3 %."""
        level = self.level
        base = level + 1600 if level > 800 else 3 * level  # as in `luminance`
        stride_ms = base * self._ms_a_percent // 10_000
        return stride_ms if stride_ms < _LONGEST_STRIDE_MS else _LONGEST_STRIDE_MS

    def advance(self, elapsed_ms: int) -> None:
        if self.level == self.target:
            return
        self._done_ms += elapsed_ms
        done, length = self._done_ms, self._length_ms
        if done >= length:
            self.level = self.target
            return
        while length > 65535:
            done, length = done >> 1, length >> 1
        level = self._origin + (self.target - self._origin) * done // length
        self.level = level or 1
