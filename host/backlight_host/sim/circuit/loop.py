"""The output capacitor and the COMP capacitor, solved together in closed form.

An arc is how the two move for as long as everything stays linear. It ends where VOUT
leaves its segment's band, the demand meets a limit, or COMP meets a rail.
"""

from math import inf, sqrt

from backlight_host.sim.circuit.boost import DIODE_V
from backlight_host.sim.circuit.chips.chip import Chip
from backlight_host.sim.circuit.curves import (
    MARGIN,
    Curve,
    Exponential,
    Overdamped,
    Ringing,
)
from backlight_host.sim.circuit.segment import Segment

# The converter's tangent against VOUT is trusted this far: within about 2 %.
_TRUSTED_SHARE = 0.15  # of VOUT - VIN
_TRUSTED_V = 0.1
_NO_RATE = -1e-12  # per second: an integrator's, which must not be exactly zero


class Loop:
    """`vout` and `comp_v` are as the present arc began; times count from then."""

    __slots__ = (
        *("vout", "comp_v", "peak_v", "led_coulombs", "segment", "vout_curve"),
        *("_comp_curve", "_stop_v", "_high_v", "_supply", "_farads", "_chip"),
    )

    segment: Segment
    vout_curve: Curve

    def __init__(self, chip: Chip, farads: float) -> None:
        self.vout = self.peak_v = self.comp_v = self.led_coulombs = 0.0
        self._chip, self._farads = chip, farads
        self._comp_curve: Curve | None = None
        self._stop_v = self._high_v = inf
        # The converter's current at the start, and its slopes against VOUT and COMP.
        self._supply = 0.0, 0.0, 0.0

    def finish(self, t_s: float) -> None:
        """Ends the arc after `t_s`."""
        curve, segment = self.vout_curve, self.segment
        vout = curve.at(t_s)
        if -2 * MARGIN < vout - self._stop_v < 2 * MARGIN:
            vout = self._stop_v
        if segment.led_s:
            self.led_coulombs += segment.led_s * curve.area(t_s)
        self.led_coulombs += segment.led_a * t_s
        if self._high_v > self.peak_v:
            self.peak_v = self.peak_at(t_s)
        self.vout = vout
        if self._comp_curve:
            comp_v = self._comp_curve.at(t_s)
            self.comp_v = comp_v if comp_v > 0 else 0.0

    def peak_at(self, t_s: float) -> float:
        return max(self.peak_v, self.vout_curve.highest(t_s))

    def charge_at(self, t_s: float) -> float:
        segment, area = self.segment, self.vout_curve.area(t_s)
        return self.led_coulombs + segment.led_a * t_s + segment.led_s * area

    def converter_a(self, t_s: float) -> float:
        amps, per_vout, per_comp = self._supply
        if per_vout:
            amps += per_vout * (self.vout_curve.at(t_s) - self.vout)
        if per_comp and self._comp_curve:
            amps += per_comp * (self._comp_curve.at(t_s) - self.comp_v)
        return amps if amps > 0 else 0.0

    def pin_v(self) -> float:
        """COMP with the drop on its resistor, between arcs."""
        segment = self.segment
        amp_a = segment.amp_a + segment.amp_s * self.vout
        pin_v = self.comp_v + self._chip.compensation.ohms * amp_a
        return max(0.0, min(pin_v, segment.ceiling_v))

    def coast(
        self, segment: Segment, amps: float, stop_v: float, horizon_s: float
    ) -> float:
        """Begins an arc with COMP held and a fixed current. Returns its length."""
        vout, low_v, high_v = self.vout, segment.low_v, segment.high_v
        load_a = segment.load_a + segment.load_s * vout
        if vout < stop_v:
            if stop_v < high_v:
                high_v = stop_v
        elif vout == stop_v and load_a >= 0:
            amps = min(amps, load_a)
        else:
            amps, low_v = 0.0, stop_v if stop_v > low_v else low_v
        self.segment, self._stop_v, self._comp_curve = segment, stop_v, None
        self._supply = amps, 0.0, 0.0
        self._high_v = high_v if amps > load_a else vout
        self.vout_curve = curve = Exponential(
            vout, (amps - load_a) / self._farads, -segment.load_s / self._farads
        )
        return curve.leaves_s(low_v, high_v, horizon_s)

    def convert(
        self, segment: Segment, vin: float, stop_v: float, horizon_s: float
    ) -> float:
        """Begins an arc in which COMP sets the inductor's peak. Returns its length."""
        ohms, comp_farads, offset_v, amps_per_v, _, _ = self._chip.compensation
        vout, comp_v, duty = self.vout, self.comp_v, segment.duty
        low_v, high_v, ceiling_v = segment.low_v, segment.high_v, segment.ceiling_v
        load_a = segment.load_a + segment.load_s * vout

        amp_s = segment.amp_s
        amp_a = segment.amp_a + amp_s * vout
        charging = duty / comp_farads if amp_a or amp_s else 0.0
        if comp_v >= ceiling_v and amp_a > 0:  # at a rail, until the error turns
            charging = 0.0
            high_v = min(high_v, vout - amp_a / amp_s) if amp_s else high_v
        elif comp_v <= 0 and amp_a < 0:
            charging = 0.0
            low_v = max(low_v, vout - amp_a / amp_s) if amp_s else low_v

        peak_a = (comp_v + ohms * amp_a - offset_v) * amps_per_v
        amps = gain = siemens = 0.0
        low_a, high_a, is_clamped = -inf, inf, False
        if vout > stop_v or vout == stop_v and load_a < 0:
            low_v = stop_v if stop_v > low_v else low_v
        elif segment.most_peak_a > 0 and vin > 0:
            boost, most_a = self._chip.boost, segment.most_peak_a
            if segment.most_output_a < inf:
                most_a = min(most_a, boost.peak_a(vin, vout, segment.most_output_a))
            amps, gain, siemens, low_a, high_a = boost.linearise(
                vin, vout, peak_a, most_a
            )
            if segment.most_output_a < inf and peak_a >= most_a < segment.most_peak_a:
                siemens = 0.0
            amps, gain, siemens = duty * amps, duty * gain, duty * siemens
            if vout == stop_v and amps >= load_a:  # skipping pulses
                if gain:
                    low_a = max(low_a, peak_a - (amps - load_a) / gain)
                amps, gain, siemens, is_clamped = load_a, 0.0, 0.0, True
            elif peak_a > 0:
                trusted_v = _TRUSTED_V + _TRUSTED_SHARE * abs(vout + DIODE_V - vin)
                low_v = max(low_v, vout - trusted_v)
                high_v = min(high_v, vout + trusted_v)
            high_v = stop_v if stop_v < high_v else high_v

        per_comp = gain * amps_per_v
        per_vout = siemens + per_comp * ohms * amp_s
        self.segment, self._stop_v, self._high_v = segment, stop_v, high_v
        self._supply = amps, per_vout, per_comp

        # vout'' = own × vout' + cross × comp', and comp'' = back × vout'.
        own = (per_vout - segment.load_s) / self._farads
        cross, back = per_comp / self._farads, charging * amp_s
        slope = 0.0 if is_clamped else (amps - load_a) / self._farads
        comp_slope, comp_bend = charging * amp_a, back * slope
        if segment.ramp:
            comp_slope = charging = segment.ramp.v_per_s
        bend = own * slope + cross * comp_slope
        kind, first, second = _response(own, -cross * back)

        self.vout_curve = curve = kind(vout, slope, bend, first, second)
        span_s = curve.leaves_s(low_v, high_v, horizon_s)
        if (charging or amp_s) and (low_a > -inf or high_a < inf):
            drop = ohms * amp_s
            peak_slope = (comp_slope + drop * slope) * amps_per_v
            peak_bend = (comp_bend + drop * bend) * amps_per_v
            curve = kind(peak_a, peak_slope, peak_bend, first, second)
            span_s = curve.leaves_s(low_a, high_a, span_s)
        self._comp_curve = None
        if charging:
            self._comp_curve = curve = kind(
                comp_v, comp_slope, comp_bend, first, second
            )
            span_s = curve.leaves_s(0.0, ceiling_v, span_s)
        return span_s


def _response(
    trace: float, determinant: float
) -> tuple[type[Overdamped] | type[Ringing], float, float]:
    """The kind of curve that a system makes, and its two constants."""
    half = trace / 2
    spread, least = half * half - determinant, 1e-6 * half * half
    if spread < -least:
        return Ringing, half, sqrt(-spread)
    fast = half - sqrt(spread if spread > least else least)
    return Overdamped, fast, determinant / fast or _NO_RATE
