"""A peak-current-mode boost converter, averaged over its switching cycle."""

from dataclasses import dataclass
from math import inf, sqrt

# Both assumed, and the only losses: a Schottky diode; the winding and the wiring.
DIODE_V = 0.5
FEED_OHMS = 0.15

_CHORDS = 4  # that stand for the square law of discontinuous mode
_OVERLAP = 0.05  # of a chord, so that a peak on the joint of two does not hop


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

    def linearise(
        self, vin: float, vout: float, peak_a: float, most_a: float
    ) -> tuple[float, float, float, float, float]:
        """`output_a` near a demand of `peak_a`, of which `most_a` at most is met.

        Returns the current, its slopes against the peak and against VOUT, and the
        lowest and highest demand for which those hold.
        """
        if peak_a <= 0:
            return 0.0, 0.0, 0.0, -inf, 0.0
        switch_v = vout + DIODE_V if vout + DIODE_V > vin else vin
        duty = 1 - vin / switch_v
        swing_a = vin / (self.henries * self.clock_hz)
        if duty > self.max_duty:
            most_a = min(most_a, swing_a * self.max_duty)
        ripple_a = swing_a * duty
        if peak_a >= most_a:
            amps = self.output_a(vin, vout, most_a)
            siemens = (self.output_a(vin, vout + 1e-3, most_a) - amps) * 1e3
            # The cliff at maximum duty has no slope worth following.
            siemens = max(siemens, -amps / (switch_v - vin + 1e-3))
            return amps, 0.0, min(siemens, 0.0), most_a, inf
        if peak_a < ripple_a:  # discontinuous
            step_a = (ripple_a if ripple_a < self.limit_a else self.limit_a) / _CHORDS
            low_a = peak_a // step_a * step_a
            square = 0.5 / (ripple_a * switch_v) * vin
            gain = square * (2 * low_a + step_a)
            amps = square * low_a * low_a + gain * (peak_a - low_a)
            high_a = min(low_a + (1 + _OVERLAP) * step_a, most_a)
            low_a = low_a and low_a - _OVERLAP * step_a
            return amps, gain, -amps / (switch_v - vin), low_a, high_a
        mean_a = min(peak_a - ripple_a / 2, vin / (2 * FEED_OHMS))
        amps = mean_a * (vin - mean_a * FEED_OHMS) / switch_v
        gain = (vin - 2 * mean_a * FEED_OHMS) / switch_v
        siemens = -(amps + gain * swing_a * (1 - duty) / 2) / switch_v
        return amps, gain, siemens, ripple_a * (1 - _OVERLAP), most_a

    def edge_steps_v(
        self, vin: float, vout: float, output_a: float, farads: float
    ) -> tuple[float, float]:
        """VOUT's rise as a stopped inductor empties, and its fall as that refills.

        The refill first waits for a clock edge: half a cycle, on average.
        """
        if vin <= 0 or vout + DIODE_V <= vin:
            return 0.0, 0.0
        switch_v = vout + DIODE_V
        mean_a = min(output_a * switch_v / vin, self.limit_a)
        square_v = self.henries * mean_a * mean_a / farads
        step_up_v = switch_v - vin
        fall_v = square_v / switch_v + output_a / (2 * self.clock_hz * farads)
        return sqrt(step_up_v**2 + square_v) - step_up_v, fall_v

    def peak_a(self, vin: float, vout: float, output_a: float) -> float:
        """The inductor's peak that delivers `output_a`: the inverse of `output_a`."""
        switch_v = max(vout + DIODE_V, vin)
        swing_a = vin / (self.henries * self.clock_hz)
        ripple_a = swing_a * (1 - vin / switch_v)
        spare = max(vin**2 - 4 * FEED_OHMS * output_a * switch_v, 0.0)
        mean_a = (vin - sqrt(spare)) / (2 * FEED_OHMS)
        if mean_a < ripple_a / 2:  # discontinuous
            return sqrt(2 * output_a * swing_a * (switch_v - vin) / vin)
        return mean_a + ripple_a / 2
