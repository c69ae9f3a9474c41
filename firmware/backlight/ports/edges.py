"""Timestamps the edges on an input, and shuts out a line that chatters."""

from time import ticks_diff, ticks_us

from machine import Pin
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _mpy_shed.time_mp import _TicksUs as Stamp

_SHORTEST_PERIOD_US = const(400)
_LONGEST_PERIOD_US = const(30_000)
_ALIKE_US = const(150)
_CHATTER_CYCLES = const(3)
_REST_US = const(500_000)


class Edges:
    """The handlers may run as hard interrupts, so they allocate nothing."""

    def __init__(self, pin: Pin, inverted: bool, hard: bool, both: bool) -> None:
        self._pin, self._inverted, self._hard = pin, inverted, hard
        leading = Pin.IRQ_FALLING if inverted else Pin.IRQ_RISING
        self._trigger = Pin.IRQ_FALLING | Pin.IRQ_RISING if both else leading
        self._handler = self._on_either if both else self._on_leading
        # Leading edges, modulo 256, and the time of the last.
        self.count = 0
        self.stamp_us = self._trailing_us = ticks_us()
        # Over the regular cycles since `begin_window`: their length, and how
        # long the line was active.
        self.total_us = self.active_us = 0
        self.chattering = self._was_active = False
        self._period_us = self._width_us = self._quick_cycles = 0
        self._listen()

    def is_active(self) -> bool:
        return self._pin.value() != self._inverted

    def begin_window(self) -> None:
        self.total_us = self.active_us = 0

    def rest(self) -> None:
        """Call while `chattering`, to give the line another chance now and then."""
        if not 0 <= ticks_diff(ticks_us(), self.stamp_us) < _REST_US:
            self._quick_cycles, self.chattering = 0, False
            self._listen()

    def _listen(self) -> None:
        if self._hard:
            self._pin.irq(self._handler, self._trigger, hard=True)  # type: ignore
        else:
            self._pin.irq(self._handler, self._trigger)

    def _on_leading(self, pin: Pin) -> None:
        self._count_cycle(ticks_us())

    def _on_either(self, pin: Pin) -> None:
        now_us = ticks_us()
        active = pin.value() != self._inverted
        if self._was_active and not active:
            self._trailing_us, self._was_active = now_us, False
            return
        # The same level twice means a pulse, or a gap, too brief to catch both ends of.
        if 0 <= ticks_diff(now_us, self.stamp_us) < _ALIKE_US:
            self._count_quick_cycle()
            return
        if self._was_active:
            self._trailing_us = now_us
        active_us = ticks_diff(self._trailing_us, self.stamp_us)
        period_before_us, active_before_us = self._period_us, self._width_us
        self._count_cycle(now_us)
        self._trailing_us, self._was_active, self._width_us = now_us, active, active_us
        # A late interrupt spoils a cycle, which then looks unlike the one before.
        if (
            -_ALIKE_US < self._period_us - period_before_us < _ALIKE_US
            and -_ALIKE_US < active_us - active_before_us < _ALIKE_US
            and self._period_us < _LONGEST_PERIOD_US
        ):
            self.total_us += self._period_us
            self.active_us += active_us

    def _count_cycle(self, now_us: "Stamp") -> None:
        period_us = ticks_diff(now_us, self.stamp_us)
        in_range = 0 <= period_us < _LONGEST_PERIOD_US
        self._period_us = period_us if in_range else _LONGEST_PERIOD_US
        self.stamp_us = now_us
        self.count = self.count + 1 & 255
        if self._period_us >= _SHORTEST_PERIOD_US:
            self._quick_cycles = 0
        else:
            self._count_quick_cycle()

    def _count_quick_cycle(self) -> None:
        self._quick_cycles += 1
        if self._quick_cycles >= _CHATTER_CYCLES:
            # Soft interrupts share a queue of 8 with the tick, and would crowd it out.
            self._pin.irq(None)
            self.chattering = True
