"""The error amplifier: a limited transconductance into a series RC on the COMP pin."""

from dataclasses import dataclass
from math import pi
from typing import NamedTuple

from backlight_host.sim.circuit.boost import Boost
from backlight_host.sim.circuit.corner import Corner

_ZERO_SHARE = 1 / 4  # of the crossover; assumed: it damps current sinks critically
_NUDGE = 1.001


class OperatingPoint(NamedTuple):
    """The board at full current."""

    vout: float
    load_a: float
    pin_share: float  # of a small change of VOUT, on the regulated pin


class Compensation(NamedTuple):
    ohms: float
    farads: float
    offset_v: float
    amps_per_v: float  # of inductor peak, for COMP over the offset
    crossover_hz: float
    run_on_s: float


@dataclass(frozen=True)
class Amplifier:
    siemens: float
    source_a: float
    sink_a: float
    offset_v: float  # COMP at the first pulse
    limit_v: float  # COMP at the current limit
    rail_v: float  # the highest that COMP winds up to
    crossover_hz: tuple[float, float, float]  # lowest, typical and highest
    run_on: float  # on a plain board; see `Roughness.run_on`

    def compensate(
        self,
        corner: Corner,
        boost: Boost,
        point: OperatingPoint,
        ohms: float | None,
        farads: float | None,
    ) -> Compensation:
        """A drawn crossover sets the resistor; else the board's, else a typical one.

        The crossover is where the resistor's gain into the output capacitor is 1.
        """
        rough, amps_per_v = corner.roughness, boost.limit_a / (
            self.limit_v - self.offset_v
        )
        vin = corner.board.supply.vin * (1 + rough.vin_offset)
        peak_a = boost.peak_a(vin, point.vout, max(point.load_a, 1e-3))
        more_a = boost.output_a(vin, point.vout, peak_a * _NUDGE)
        gain = (
            (more_a - boost.output_a(vin, point.vout, peak_a)) / (_NUDGE - 1) / peak_a
        )
        if gain <= 0:  # the converter cannot reach this point at all
            gain = vin / point.vout
        siemens_per_ohm = self.siemens * point.pin_share * amps_per_v * gain
        hz_per_ohm = siemens_per_ohm / (2 * pi * corner.output_farads)
        if rough.crossover_hz or not ohms:
            ohms = (rough.crossover_hz or self.crossover_hz[1]) / hz_per_ohm
        hertz = ohms * hz_per_ohm
        farads = farads or 1 / (2 * pi * ohms * hertz * _ZERO_SHARE)
        run_on = self.run_on if rough.run_on is None else rough.run_on
        # However slow a board file's own resistor makes the loop, PWM stops the switch.
        run_on_s = run_on / (2 * pi * max(hertz, self.crossover_hz[0]))
        return Compensation(ohms, farads, self.offset_v, amps_per_v, hertz, run_on_s)
