"""Picks a tick that is never in step with the PWM, and so visits all of its period."""

from micropython import const

_CHOICES = const(16)
_NEVER = const(1 << 29)
_VSYNC_RATES_HZ = (23.976, 24, 50, 59.94, 60, 100, 120, 144)


def ticks_to_hit(tick_us: float, period_us: float, target_us: float) -> int:
    """The most ticks that can pass before one falls in a given part of the period.

    The ticks so far cut the period into gaps of at most three lengths, which shrink as
    in Euclid's algorithm.
    """
    short = tick_us % period_us
    long, shorts, longs = period_us - short, 1, 1
    while True:
        if long < short:
            short, long, shorts, longs = long, short, longs, shorts
        if long <= target_us:
            return shorts + longs
        if short < 0.5:
            return _NEVER
        cuts = int((long - (short if short > target_us else target_us)) / short) or 1
        long, shorts = long - cuts * short, shorts + cuts * longs


def walking_tick_us(
    longest_us: int, period_us: float, follows_vsync: bool, target_us: float
) -> int:
    """`target_us` is the part of the period that must be hit soonest."""
    periods_us = {period_us}
    for hz in _VSYNC_RATES_HZ if follows_vsync else ():
        periods_us.add(round(1e6 / hz / max(1, round(1e6 / hz / period_us)), 2))
    best_us, fewest = longest_us, _NEVER
    for tick_us in range(longest_us, longest_us - 11 * _CHOICES, -11):
        ticks = 0
        for each_us in periods_us:
            ticks = max(ticks, ticks_to_hit(tick_us, each_us, target_us))
            if ticks >= fewest:  # which spares a boot most of the work
                break
        else:
            best_us, fewest = tick_us, ticks
    return best_us
