"""Measures the duty of a PWM input, in the way that suits its rate and its width.

Up to 550 Hz, interrupts time the edges. They come too late for a narrow pulse or gap,
which is timed by waiting for it. Up to about 1 kHz, a whole cycle is timed so, now and
then. A faster signal is sampled in brief bursts.
"""

from time import ticks_diff, ticks_us

from machine import Pin, time_pulse_us
from micropython import const

from backlight.ports.base import FULL_DUTY, NO_READING, Port
from backlight.ports.edges import Edges

try:
    from backlight.ports.burst import count_cycles
except SyntaxError:  # this MicroPython was built without its native compiler
    count_cycles = None  # type: ignore[assignment]

_POLL_MS = const(19)
_WINDOW_US = const(60_000)
_REGULAR_PARTS = const(4)  # a window with under one regular cycle in so many is doubted
_LATE_MS = const(30)  # longer than any level of a usable signal
_SILENT_MS = const(2 * _LATE_MS)
_LONG_SILENT_MS = const(400)
_NARROW_US = const(250)
_TICK_US = const(2400)
_MARGIN_US = const(400)
# A burst waits this long for an edge, and so takes twice that at most.
_BURST_US = const(2200)
_TIMING_SAMPLES = const(500)
_SHORTEST_TIMED_US = const(700)


class DutyMeter:
    """After each `read`, its attributes say what kind of reading that was."""

    def __init__(self, port: Port, pin: Pin, gpio: int, inverted: bool) -> None:
        self._pin = pin
        self._inverted = inverted
        self._hard = port.has_hard_irqs
        self._address, self._bit = port.input_register(gpio)
        self._most_samples = self._samples_in(_BURST_US) if count_cycles else 0  # type: ignore[truthy-function]
        self._edges = Edges(pin, inverted, port.has_hard_irqs, both=True)
        self._count = 0
        self._window_cycles = 0  # regular or not
        self._silent_ms = 0
        # While a narrow pulse or gap is awaited: the period, and a rough duty.
        self._period_us = 0
        self._rough_duty = 0
        self._waited_ms = 0
        self._times_cycles = False
        self._was_active = False
        self.wait_ms = _POLL_MS  # until the next `read`
        self.is_exact = False
        self.is_steady = False
        self.is_sure = False
        self.may_be_spoilt = False  # by an interrupt
        self.blur = 0  # what one late edge more or fewer would do to an exact reading

    def read(self, elapsed_ms: int) -> int:
        self.is_exact = False
        self.is_steady = False
        self.is_sure = True
        self.may_be_spoilt = True
        self.wait_ms = _POLL_MS
        if self._edges.too_fast:
            self._silent_ms = 0
            self._period_us = 0
            return (
                self._time_a_cycle() if self._times_cycles else self._sample_a_burst()
            )
        if self._period_us:
            return self._time_a_narrow_one(elapsed_ms)
        self.may_be_spoilt = False
        if self._edges.count == self._count:
            return self._read_level(elapsed_ms)
        self._window_cycles += self._edges.count - self._count & 255
        self._count = self._edges.count
        self._silent_ms = 0
        return self._read_window()

    def _read_level(self, elapsed_ms: int) -> int:
        before_ms, active = self._silent_ms, self._edges.is_active()
        self._silent_ms = min(before_ms + min(elapsed_ms, 25), _LONG_SILENT_MS)
        moved = active != self._was_active
        self._was_active = active
        # Ctrl-C or the user's code can leave the interrupt off, which is silent too.
        if before_ms < _LATE_MS <= self._silent_ms or moved and before_ms >= _SILENT_MS:
            self._silent_ms = _LATE_MS
            self._edges.listen()
        if self._silent_ms < _SILENT_MS:
            return NO_READING
        self._begin_window()
        # Until then, it may be one half of a signal that is too slow.
        self.is_steady = True
        self.is_sure = self._silent_ms == _LONG_SILENT_MS
        return FULL_DUTY * active

    def _begin_window(self) -> None:
        self._edges.begin_window()
        self._window_cycles = 0

    def _read_window(self) -> int:
        edges = self._edges
        total_us, active_us, cycles = edges.total_us, edges.active_us, edges.cycles
        if total_us < _WINDOW_US or total_us != edges.total_us:
            return NO_READING
        self.blur = _duty(edges.jitter_us, total_us)
        # Among many that late interrupts have spoilt, a few look regular by chance.
        self.may_be_spoilt = cycles * _REGULAR_PARTS < self._window_cycles
        self._begin_window()
        duty = _duty(active_us, total_us)
        if min(active_us, total_us - active_us) < _NARROW_US * cycles:
            self._period_us = total_us // cycles
            self._rough_duty = duty
            self._waited_ms = 0
            self.wait_ms = 1
            return NO_READING
        self.is_exact = self._hard
        return duty

    def _time_a_narrow_one(self, elapsed_ms: int) -> int:
        """In the tick just before it is due, so that the wait is brief."""
        edges, period_us = self._edges, self._period_us
        due_us = period_us - ticks_diff(ticks_us(), edges.stamp_us) % period_us
        is_gap = self._rough_duty > FULL_DUTY // 2
        level = is_gap == self._inverted
        self._waited_ms += elapsed_ms
        near = period_us < _TICK_US or _MARGIN_US < due_us < _TICK_US + _MARGIN_US
        if not near or self._pin.value() == level:
            if self._waited_ms > 2 * _SILENT_MS:
                self._period_us = 0
            self.wait_ms = 1
            return NO_READING
        self._period_us = 0
        try:
            edges.ignore()
            width_us = time_pulse_us(self._pin, level, _TICK_US + 2 * _MARGIN_US)
        finally:
            edges.listen()
        if not 0 <= width_us < 2 * _NARROW_US:
            return self._rough_duty
        return _duty(period_us - width_us if is_gap else width_us, period_us)

    def _time_a_cycle(self) -> int:
        """From the end of its narrower level to the next, which leaves time between."""
        is_gap = self._rough_duty > FULL_DUTY // 2
        pin, level = self._pin, is_gap == self._inverted
        first_us = time_pulse_us(pin, level, _BURST_US)
        began_us = ticks_us()
        width_us = first_us if first_us < 0 else time_pulse_us(pin, level, _BURST_US)
        period_us = ticks_diff(ticks_us(), began_us)
        if width_us < 0 or not _SHORTEST_TIMED_US <= period_us <= _BURST_US:
            self._times_cycles = False
            return NO_READING
        self.wait_ms = _POLL_MS + period_us // 16
        self._rough_duty = _duty(
            period_us - width_us if is_gap else width_us, period_us
        )
        return self._rough_duty

    def _sample_a_burst(self) -> int:
        most = self._most_samples
        counts = most and count_cycles(self._address, self._bit, 1, most // 5, most)
        if not counts:
            self._begin_window()
            self._edges.listen()
            return NO_READING
        samples, highs = counts >> 15, counts & 0x7FFF
        self._rough_duty = _duty(samples - highs if self._inverted else highs, samples)
        # An interrupt steals samples, and a long burst is likely to have had one.
        self._times_cycles = samples > most * 2 // 5
        self.wait_ms = _POLL_MS if self._times_cycles else 2 * _POLL_MS
        return NO_READING if self._times_cycles else self._rough_duty

    def _samples_in(self, length_us: int) -> int:
        """The quickest of three runs, since an interrupt may lengthen one."""
        quickest_us = length_us
        for _ in range(3):
            began_us = ticks_us()
            count_cycles(self._address, self._bit, 0, 0, _TIMING_SAMPLES)
            quickest_us = min(quickest_us, ticks_diff(ticks_us(), began_us))
        return min(length_us * _TIMING_SAMPLES // quickest_us, 0x7FFF)


def _duty(active: int, total: int) -> int:
    while total > 65535:
        total, active = total >> 1, active >> 1
    return max(1, min((active << 14) // total << 2, FULL_DUTY - 1))
