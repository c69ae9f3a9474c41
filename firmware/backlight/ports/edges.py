"""Timestamps the edges on an input, and stops listening to one that is too fast."""

from time import ticks_diff, ticks_us

from machine import Pin
from micropython import const

from backlight.ports.console import pass_on_ctrl_c

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _mpy_shed.time_mp import _TicksUs as Stamp

_SHORTEST_PERIOD_US = const(1800)
_LONGEST_PERIOD_US = const(30_000)
_ALIKE_US = const(150)
_QUICK_CYCLES = const(3)
# Soft interrupts wait in a queue of 8, so after a stall that many come at once.
_QUEUE_DEPTH = const(8)
_REST_US = const(500_000)


class Edges:
    """The handlers may run as hard interrupts, so they allocate nothing."""

    def __init__(self, pin: Pin, inverted: bool, hard: bool, both: bool) -> None:
        self._pin = pin
        self._inverted = inverted
        self._hard = hard
        leading = Pin.IRQ_FALLING if inverted else Pin.IRQ_RISING
        self._trigger = Pin.IRQ_FALLING | Pin.IRQ_RISING if both else leading
        self._handler = self._on_either if both else self._on_leading
        self._most_quick = _QUICK_CYCLES if hard else _QUICK_CYCLES + _QUEUE_DEPTH
        # Leading edges, modulo 256, and the time of the last.
        self.count = 0
        self.stamp_us = self._trailing_us = ticks_us()
        # The regular cycles since `begin_window`: how many, their length, how long the
        # line was active, and the most that this differed from one cycle to the next.
        self.cycles = 0
        self.total_us = 0
        self.active_us = 0
        self.jitter_us = 0
        self._was_active = False
        self._period_us = 0
        self._width_us = 0
        self.listen()

    def is_active(self) -> bool:
        return self._pin.value() != self._inverted

    def begin_window(self) -> None:
        self.cycles = 0
        self.total_us = 0
        self.active_us = 0
        self.jitter_us = 0

    def rest(self) -> None:
        """Call while it is `too_fast`, to give the line another chance now and then."""
        if not 0 <= ticks_diff(ticks_us(), self.stamp_us) < _REST_US:
            self.listen()

    def listen(self) -> None:
        if self._hard:
            self._pin.irq(self._handler, self._trigger, hard=True)  # type: ignore
        else:
            self._pin.irq(self._handler, self._trigger)
        self._quick_cycles = 0
        self.too_fast = False

    def ignore(self) -> None:
        self._pin.irq(None)

    def _on_leading(self, pin: Pin) -> None:
        now_us = ticks_us()
        try:
            return self._count_cycle(now_us)
        except KeyboardInterrupt:
            return pass_on_ctrl_c()

    def _on_either(self, pin: Pin) -> None:
        """Brief, since an edge of VSYNC must wait for it."""
        now_us = ticks_us()
        try:
            if pin.value() != self._inverted:
                return self._take_leading(now_us, True)
            if not self._was_active:
                return self._take_leading(now_us, False)
            self._trailing_us = now_us
            self._was_active = False
            return None
        except KeyboardInterrupt:
            return pass_on_ctrl_c()

    def _take_leading(self, now_us: "Stamp", active: bool) -> None:
        period_us = ticks_diff(now_us, self.stamp_us)
        # The same level twice means a pulse, or a gap, too brief to catch both ends of.
        if 0 <= period_us < _ALIKE_US:
            self._was_active = active  # or a narrow gap could pass for a pulse for ever
            self._count_quick_cycle()
            return
        active_us = period_us
        if not self._was_active:
            active_us = ticks_diff(self._trailing_us, self.stamp_us)
        # A late interrupt spoils a cycle, which then looks unlike the one before.
        jitter_us = abs(active_us - self._width_us)
        if (
            0 < period_us < _LONGEST_PERIOD_US
            and abs(period_us - self._period_us) < _ALIKE_US
            and jitter_us < _ALIKE_US + (period_us >> 5)
        ):
            self.total_us += period_us
            self.active_us += active_us
            self.cycles += 1
            if jitter_us > self.jitter_us:
                self.jitter_us = jitter_us
        self._period_us = period_us
        self._width_us = active_us
        self._was_active = active
        self.stamp_us = now_us
        self._trailing_us = now_us
        self.count = self.count + 1 & 255
        if 0 <= period_us < _SHORTEST_PERIOD_US:
            self._count_quick_cycle()
        else:
            self._quick_cycles = 0

    def _count_cycle(self, now_us: "Stamp") -> None:
        period_us = ticks_diff(now_us, self.stamp_us)
        self.stamp_us = now_us
        self.count = self.count + 1 & 255
        if 0 <= period_us < _SHORTEST_PERIOD_US:
            self._count_quick_cycle()
        else:
            self._quick_cycles = 0

    def _count_quick_cycle(self) -> None:
        self._quick_cycles += 1
        if self._quick_cycles >= self._most_quick:
            self.ignore()  # or its interrupts would crowd out the tick
            self.too_fast = True
