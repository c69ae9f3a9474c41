"""Logic levels as functions of time, in whole nanoseconds."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

NS_PER_S = 1_000_000_000
FOREVER_NS = 1 << 62


def to_ns(seconds: float) -> int:
    return round(seconds * NS_PER_S)


@dataclass(frozen=True, slots=True)
class Signal:
    """A pulse begins each period. From `switch_ns` on, the `next_` values hold.

    That is how PWM hardware behaves: what is written waits for the counter to wrap.
    """

    start_ns: int = 0
    period_ns: int = 1
    width_ns: int = 0
    switch_ns: int = FOREVER_NS
    next_period_ns: int = 1
    next_width_ns: int = 0
    inverted: bool = False

    def shape(self, t_ns: int) -> tuple[int, int, int, int]:
        """The start, period and width in force at `t_ns`, and when they end."""
        if t_ns >= self.switch_ns:
            return self.switch_ns, self.next_period_ns, self.next_width_ns, FOREVER_NS
        return self.start_ns, self.period_ns, self.width_ns, self.switch_ns

    def at(self, t_ns: int) -> tuple[bool, int]:
        """The level, and the next time at which it may change."""
        start, period, width, end = self.shape(t_ns)
        if width <= 0 or width >= period:
            return (width > 0) != self.inverted, end
        phase = (t_ns - start) % period
        if phase < width:
            return not self.inverted, t_ns - phase + width
        return self.inverted, t_ns - phase + period

    def duty(self, t_ns: int) -> float:
        """The share of the time that the level is high."""
        _, period, width, _ = self.shape(t_ns)
        share = min(width / period, 1.0)
        return 1 - share if self.inverted else share

    def invert(self, really: bool = True) -> "Signal":
        return replace(self, inverted=not self.inverted) if really else self

    def edges(self, after_ns: int, until_ns: int) -> Iterator[tuple[int, bool]]:
        level, t_ns = self.at(after_ns)
        while t_ns <= until_ns:
            new_level, next_ns = self.at(t_ns)
            if new_level != level:
                yield t_ns, new_level
            level, t_ns = new_level, next_ns


LOW = Signal()
HIGH = LOW.invert()


def steady(high: bool) -> Signal:
    return HIGH if high else LOW


def square(start_ns: int, hz: float, duty: float) -> Signal:
    period_ns = to_ns(1 / hz)
    return Signal(start_ns, period_ns, round(period_ns * duty))
