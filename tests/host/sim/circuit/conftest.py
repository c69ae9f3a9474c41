"""A bench that drives a circuit's pins by hand, as a correct supervisor would."""

from functools import cache
from itertools import pairwise

import pytest
from backlight_host.board.model import Tolerances
from backlight_host.sim.circuit import Circuit
from board_edits import board_with

ALL_PINS = 0b111111
example = cache(lambda chip: board_with(f"example:{chip}-pico"))


class Bench(Circuit):
    """An example board. A part set to None is left off; other keys replace sections."""

    def __init__(
        self,
        chip,
        corner="typ",
        seed=0,
        parts=None,
        exact_leds=False,
        rough=False,
        **sections,
    ):
        board = example(chip)
        if exact_leds:
            sections["tolerances"] = Tolerances(led="0%")
        parts = board.parts | (parts or {})
        parts = {key: value for key, value in parts.items() if value is not None}
        board = board.model_copy(update={"parts": parts, **sections})
        super().__init__(board, corner, seed, rough)
        self.runs_high = chip != "ncs29001"
        self.period_s = 1 / self.board.dimming.frequency
        if chip == "bd9486f":
            self.set_analog(3.3)

    def on(self):
        self.set_enable(self.runs_high)

    def off(self):
        self.set_enable(not self.runs_high)

    def start(self, seconds=0.5):
        """Starts with PWM held high, and lets the soft start finish."""
        self.set_pwm(ALL_PINS)
        self.on()
        self.advance(seconds)
        return self

    def pulse(self, high_s, pins=ALL_PINS):
        """One PWM period. Returns the LED current at the end of its pulse."""
        self.set_pwm(pins)
        self.advance(high_s)
        amps = self.iled
        if high_s < self.period_s:
            self.set_pwm(0)
            self.advance(self.period_s - high_s)
        return amps

    def dim(self, high_s, seconds, pins=ALL_PINS):
        return [self.pulse(high_s, pins) for _ in range(round(seconds / self.period_s))]

    def scan(self, high_s, seconds):
        """The six PWM pins in turn, evenly spaced."""
        period_s = self.period_s
        rises_s = [pin * period_s / 6 for pin in range(6)]
        falls_s = [(rise_s + high_s) % period_s for rise_s in rises_s]
        spans = list(pairwise(sorted({*rises_s, *falls_s, period_s})))
        for start_s, end_s in spans * round(seconds / period_s):
            middle_s = (start_s + end_s) / 2
            high = [(middle_s - rise_s) % period_s < high_s for rise_s in rises_s]
            self.set_pwm(sum(on << pin for pin, on in enumerate(high)))
            self.advance(end_s - start_s)

    def trace(self, seconds, read=lambda board: board.vout, samples=500):
        values = []
        for _ in range(samples):
            values.append(read(self))
            self.advance(seconds / samples)
        return values

    def ripple_v(self):
        """VOUT's peak-to-peak swing, once dimming at half duty has settled."""
        self.dim(self.period_s / 2, 0.2)
        volts = []
        for pins in (ALL_PINS, 0):
            self.set_pwm(pins)
            volts += self.trace(self.period_s / 2)
        return max(volts) - min(volts)

    def time_until(self, condition, step_s=1e-3, limit_s=5.0):
        began_s = self.time_s
        while not condition():
            assert self.time_s - began_s < limit_s, "it never happened"
            self.advance(step_s)
        return self.time_s - began_s

    @property
    def tripped(self):
        return [name for _, name in self.trips]

    def trip_time(self, protection):
        return next(at_s for at_s, name in self.trips if name == protection)


@pytest.fixture(name="bench")
def bench_fixture():
    return Bench
