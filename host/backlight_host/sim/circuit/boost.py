"""A peak-current-mode boost converter, averaged over its switching cycle."""

from dataclasses import dataclass
from math import sqrt

# Both assumed, and the only losses: a Schottky diode; the winding and the wiring.
DIODE_V = 0.5
FEED_OHMS = 0.15


@dataclass(frozen=True, slots=True)
class Boost:
    henries: float
    clock_hz: float
    max_duty: float
    limit_a: float

    def output_a(self, vin: float, vout: float, peak_a: float) -> float:
        """The current into VOUT when each cycle ends at `peak_a` or at maximum duty."""
        switch_v = max(vout + DIODE_V, vin)
        duty = 1 - vin / switch_v
        swing_a = vin / (self.henries * self.clock_hz)  # in one whole cycle
        if duty > self.max_duty:
            peak_a = min(peak_a, swing_a * self.max_duty)
        if peak_a < swing_a * duty:  # discontinuous
            return peak_a**2 * vin / (2 * swing_a * (switch_v - vin))
        mean_a = min(peak_a - swing_a * duty / 2, vin / (2 * FEED_OHMS))
        return mean_a * (vin - mean_a * FEED_OHMS) / switch_v

    def peak_a(self, vin: float, vout: float, output_a: float) -> float:
        """The inductor's peak that delivers `output_a`: the inverse of the above."""
        switch_v = max(vout + DIODE_V, vin)
        swing_a = vin / (self.henries * self.clock_hz)
        ripple_a = swing_a * (1 - vin / switch_v)
        spare = max(vin**2 - 4 * FEED_OHMS * output_a * switch_v, 0.0)
        mean_a = (vin - sqrt(spare)) / (2 * FEED_OHMS)
        if mean_a < ripple_a / 2:  # discontinuous
            return sqrt(2 * output_a * swing_a * (switch_v - vin) / vin)
        return mean_a + ripple_a / 2
