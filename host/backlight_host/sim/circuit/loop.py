"""The output capacitor and the COMP capacitor, solved together in closed form.

An arc ends where VOUT leaves its segment's band, the demand meets a limit, or COMP
meets a rail.
"""

from math import inf

from backlight_host.sim.circuit.boost import DIODE_V
from backlight_host.sim.circuit.chips.chip import Chip
from backlight_host.sim.circuit.curves import (
    MARGIN,
    Exponential,
    response,
)
from backlight_host.sim.circuit.segment import Arc, Segment

# The converter's tangent against VOUT is trusted this far: within about 2 %.
_TRUSTED_SHARE = 0.15  # of VOUT - VIN
_TRUSTED_V = 0.1

_LONGEST_ARC_S = 10.0
_KEPT_ARCS = 500  # for each segment
_STEPS_PER_V = 2.0**16


class Loop:
    """`vout` and `comp_v` are as the present arc began; times count from then."""

    __slots__ = (
        *("vout", "comp_v", "peak_v", "led_coulombs", "segment", "arc"),
        *("_farads", "_chip"),
    )

    segment: Segment
    arc: Arc

    def __init__(self, chip: Chip, farads: float) -> None:
        self.vout = self.peak_v = self.comp_v = self.led_coulombs = 0.0
        self._chip, self._farads = chip, farads

    def finish(self, t_s: float) -> None:
        """Ends the arc after `t_s`."""
        _, curve, comp, stop_v, high_v, _, _, _ = self.arc
        segment, vout = self.segment, curve.at(t_s)
        self.vout = stop_v if -2 * MARGIN < vout - stop_v < 2 * MARGIN else vout
        if segment.led_s:
            self.led_coulombs += segment.led_s * curve.area(t_s)
        self.led_coulombs += segment.led_a * t_s
        if high_v > self.peak_v:
            self.peak_v = self.peak_at(t_s)
        if comp:
            comp_v = comp.at(t_s)
            self.comp_v = comp_v if comp_v > 0 else 0.0

    def round_off(self) -> None:
        """Done at PWM edges, so that steady dimming meets the same arcs again."""
        if self.vout != self.arc.stop_v:
            self.vout = round(self.vout * _STEPS_PER_V) / _STEPS_PER_V
        if self.comp_v < self.segment.ceiling_v:
            self.comp_v = round(self.comp_v * _STEPS_PER_V) / _STEPS_PER_V

    def peak_at(self, t_s: float) -> float:
        return max(self.peak_v, self.arc.vout.highest(t_s))

    def charge_at(self, t_s: float) -> float:
        segment, area = self.segment, self.arc.vout.area(t_s)
        return self.led_coulombs + segment.led_a * t_s + segment.led_s * area

    def converter_a(self, t_s: float) -> float:
        _, curve, comp, _, _, amps, per_vout, per_comp = self.arc
        if per_vout:
            amps += per_vout * (curve.at(t_s) - curve.start)
        if per_comp and comp:
            amps += per_comp * (comp.at(t_s) - comp.start)
        return amps if amps > 0 else 0.0

    def pin_v(self) -> float:
        """COMP with the drop on its resistor, between arcs."""
        segment = self.segment
        amp_a = segment.amp_a + segment.amp_s * self.vout
        pin_v = self.comp_v + self._chip.compensation.ohms * amp_a
        return max(0.0, min(pin_v, segment.ceiling_v))

    def coast(self, segment: Segment, amps: float, stop_v: float) -> None:
        """Begins an arc with COMP held and a fixed current."""
        vout, low_v, high_v = self.vout, segment.low_v, segment.high_v
        load_a = segment.load_a + segment.load_s * vout
        if vout < stop_v:
            if stop_v < high_v:
                high_v = stop_v
        elif vout == stop_v and load_a >= 0:
            amps = min(amps, load_a)
        else:
            amps, low_v = 0.0, stop_v if stop_v > low_v else low_v
        farads = self._farads
        curve = Exponential(vout, (amps - load_a) / farads, -segment.load_s / farads)
        span_s = curve.leaves_s(low_v, high_v, _LONGEST_ARC_S)
        high_v = high_v if amps > load_a else vout
        self.segment, self.arc = segment, Arc(span_s, curve, None, stop_v, high_v, amps)

    def convert(self, segment: Segment, vin: float, stop_v: float) -> None:
        """Begins an arc in which COMP sets the inductor's peak."""
        arcs, start = segment.arcs, (self.vout, self.comp_v, vin, stop_v)
        arc = arcs.get(start)
        if arc is None:
            if len(arcs) >= _KEPT_ARCS:
                arcs.clear()
            arc = arcs[start] = self._solve(segment, vin, stop_v)
        self.segment, self.arc = segment, arc

    def _solve(self, segment: Segment, vin: float, stop_v: float) -> Arc:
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
                if vout - trusted_v > low_v:
                    low_v = vout - trusted_v
                if vout + trusted_v < high_v:
                    high_v = vout + trusted_v
            high_v = stop_v if stop_v < high_v else high_v

        per_comp = gain * amps_per_v
        per_vout = siemens + per_comp * ohms * amp_s

        # vout'' = own × vout' + cross × comp', and comp'' = back × vout'.
        own = (per_vout - segment.load_s) / self._farads
        cross, back = per_comp / self._farads, charging * amp_s
        slope = 0.0 if is_clamped else (amps - load_a) / self._farads
        comp_slope, comp_bend = charging * amp_a, back * slope
        if segment.ramp:
            comp_slope = charging = segment.ramp.v_per_s
        bend = own * slope + cross * comp_slope
        kind, first, second = response(own, -cross * back)

        span_s, comp = _LONGEST_ARC_S, None
        if (charging or amp_s) and (low_a > -inf or high_a < inf):
            drop = ohms * amp_s
            peak_slope = (comp_slope + drop * slope) * amps_per_v
            peak_bend = (comp_bend + drop * bend) * amps_per_v
            demand = kind(peak_a, peak_slope, peak_bend, first, second)
            span_s = demand.leaves_s(low_a, high_a, span_s)
        curve = kind(vout, slope, bend, first, second)
        span_s = curve.leaves_s(low_v, high_v, span_s)
        if charging:
            comp = kind(comp_v, comp_slope, comp_bend, first, second)
            span_s = comp.leaves_s(0.0, ceiling_v, span_s)
        if high_v > self.peak_v:
            high_v = curve.highest(span_s)
        return Arc(span_s, curve, comp, stop_v, high_v, amps, per_vout, per_comp)
