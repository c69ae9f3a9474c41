"""Cuts a shorted output. Nothing else samples for that.

On an RP2040, `check` runs in a hard timer interrupt, which no collection, long call or
full heap can delay. An ESP32 has none, so there it runs first in each tick.
"""

from time import ticks_diff, ticks_us

from micropython import const

# Fewer could be a spike, or a tap that has lost contact for a moment.
_LEAST_SAMPLES = const(3)


class Cut:
    def __init__(
        self, read: "Callable[[], int]", delay_ms: int, darken: "Callable[[], None]"
    ) -> None:
        """`read` and `darken` must be fit for an interrupt."""
        self._read = read
        self._delay_us = delay_ms * 1000
        self._darken = darken
        self._limit_raw = 0  # no reading is under zero, which so disarms it
        self._low_samples = 0
        self._first_low_us = ticks_us()
        self.has_acted = False

    def arm(self, limit_raw: int) -> None:
        self._limit_raw = limit_raw

    def reset(self) -> None:
        self.has_acted = False

    def check(self) -> None:
        if self._read() >= self._limit_raw:
            self._low_samples = 0
            return
        if not self._low_samples:
            self._first_low_us = ticks_us()
        self._low_samples += 1
        # Both a count and a time, since the calls that a stall held up come at once.
        lasted = ticks_diff(ticks_us(), self._first_low_us) >= self._delay_us
        if lasted and self._low_samples >= _LEAST_SAMPLES:
            self.has_acted = True
            self._darken()


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
