"""LED strings, as straight pieces of current against VOUT."""

import random
from bisect import bisect_right
from itertools import pairwise
from math import inf, log

from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.watch import Watch

ROOM_C = 25.0

_Curve = list[tuple[float, float]]  # amps and volts, at each knee

# All assumed. `leds.slope` holds down to a quarter of full current. Below that the
# junction takes over: 80 mV for each factor of e, and nothing flows past the last knee.
_TOE_CURRENTS = (1 / 500, 1 / 100, 1 / 20, 1 / 4)
_TOE_V = 0.08
_MAX_SLOPE_SHARE = 0.5  # of vf, so that no slope makes an LED conduct near 0 V
_SPREAD = 0.01  # between the strings of one panel
_GROUND_FAULT_OHMS = 0.1


class LedString:
    """LEDs from VOUT to ground, through a sink or a switch and sense resistor.

    The path to ground is `path_ohms` until the current reaches the sink's limit. The
    LEDs may be several strips in parallel, and then those that short are all in one.
    """

    __slots__ = (
        *("is_open", "is_grounded", "shorted_leds", "_leds", "_tempco", "_path_ohms"),
        *("_limit_a", "_led_curve", "_knees_v", "_knees_a", "_slopes_s"),
        *("_strips", "_whole_strips"),
    )

    def __init__(
        self, corner: Corner, vf: float, full_current_a: float, path_ohms: float
    ) -> None:
        leds = corner.board.leds
        self.is_open = False
        self.is_grounded = False
        self.shorted_leds = 0
        self._leds = leds.per_string
        self._tempco = leds.tempco
        self._path_ohms = path_ohms
        self._strips = self._whole_strips = leds.parallel
        self._led_curve = _led_curve(vf, leds.slope, full_current_a / leds.parallel)
        self.retrace(ROOM_C, inf)

    def retrace(self, celsius: float, limit_a: float, wear: float = 0.0) -> None:
        """Works the curve out again, after a change of heat, sink current or damage.

        `wear` is the share by which age has lifted the voltage, at every current.
        """
        leds = max(self._leds - self.shorted_leds, 0)
        ohms = _GROUND_FAULT_OHMS if self.is_grounded else self._path_ohms
        shift_v = self._tempco * (celsius - ROOM_C)
        self._limit_a = inf if self.is_grounded else limit_a
        one_led = [(a, v * (1 + wear) + shift_v) for a, v in self._led_curve]
        curve = _side_by_side(one_led, leds, self._leds, max(self._whole_strips, 1) - 1)
        self._knees_a = [amps for amps, _ in curve]
        self._knees_v = [volts + amps * ohms for amps, volts in curve]
        self._slopes_s = [
            (a1 - a0) / (v1 - v0)
            for (a0, v0), (a1, v1) in pairwise(
                zip(self._knees_a, self._knees_v, strict=True)
            )
        ]
        del self._knees_a[-1], self._knees_v[-1]  # the last piece has no end
        if self._limit_a < inf:
            saturation_v = self._vout_at(limit_a)
            kept = bisect_right(self._knees_a, limit_a)
            self._knees_a[kept:] = [limit_a]
            self._knees_v[kept:] = [saturation_v]
            self._slopes_s[kept:] = [0.0]

    def open_a_strip(self) -> None:
        self._whole_strips = max(self._whole_strips - 1, 0)
        self.is_open = not self._whole_strips

    def repair(self) -> None:
        self.is_open = self.is_grounded = False
        self.shorted_leds, self._whole_strips = 0, self._strips

    def vout_for_pin(self, pin_v: float) -> float:
        """The VOUT that puts `pin_v` on the chip's sink or sense pin, if any does."""
        if self.is_open or self.is_grounded:
            return inf
        amps = min(pin_v / self._path_ohms, self._limit_a)
        return self._vout_at(amps) + pin_v - amps * self._path_ohms

    def pin_share(self, pin_v: float) -> float:
        """How much of a small change of VOUT shows on the pin, around `pin_v`."""
        amps = pin_v / self._path_ohms
        if amps >= self._limit_a:
            return 1.0
        return self._path_ohms * self._slopes_s[bisect_right(self._knees_a, amps) - 1]

    def current_at(self, vout: float) -> float:
        """The current while the string is switched on."""
        piece = bisect_right(self._knees_v, vout) - 1
        if piece < 0 or self.is_open:
            return 0.0
        over_v = vout - self._knees_v[piece]
        return self._knees_a[piece] + over_v * self._slopes_s[piece]

    def line(self, watch: Watch) -> tuple[float, float]:
        """The piece that VOUT is on: its amps at 0 V, and its slope in siemens."""
        if self.is_open:
            return 0.0, 0.0
        knees_v = self._knees_v
        piece = bisect_right(knees_v, watch.vout) - 1
        if piece < 0:
            watch.confine(-inf, knees_v[0])
            return 0.0, 0.0
        next_v = knees_v[piece + 1] if piece + 1 < len(knees_v) else inf
        watch.confine(knees_v[piece], next_v)
        slope_s = self._slopes_s[piece]
        return self._knees_a[piece] - knees_v[piece] * slope_s, slope_s

    def _vout_at(self, amps: float) -> float:
        piece = bisect_right(self._knees_a, amps) - 1
        over_a = amps - self._knees_a[piece]
        over_v = over_a / self._slopes_s[piece] if over_a else 0.0
        return self._knees_v[piece] + over_v


def build_strings(
    corner: Corner, seed: int, full_current_a: float, path_ohms: float
) -> list[LedString]:
    """The panel at this corner, each string a little off but inside the tolerance.

    A rough board's errors come on top of that.
    """
    leds, tolerance = corner.board.leds, corner.board.tolerances.led
    spread = random.Random(seed)
    strings = []
    for index in range(leds.strings):
        error = corner.sign * tolerance + spread.uniform(-_SPREAD, _SPREAD)
        vf = leds.vf * (1 + max(-tolerance, min(error, tolerance)))
        vf *= corner.roughness.led_share(index)
        strings.append(LedString(corner, vf, full_current_a, path_ohms))
    return strings


def _side_by_side(one_led: _Curve, leds: int, whole: int, others: int) -> _Curve:
    """A strip of `leds`, beside that many `others` of `whole` LEDs each."""
    if leds == whole or not (others and leds):
        count = others + 1 if leds else 1
        return [(count * amps, leds * volts) for amps, volts in one_led]
    knees_v = sorted({n * volts for _, volts in one_led for n in (leds, whole)})
    return [
        (_amps_at(one_led, v / leds) + others * _amps_at(one_led, v / whole), v)
        for v in knees_v
    ]


def _amps_at(curve: _Curve, volts: float) -> float:
    piece = min(bisect_right([v for _, v in curve], volts), len(curve) - 1)
    if not piece:
        return 0.0
    (low_a, low_v), (high_a, high_v) = curve[piece - 1 : piece + 1]
    return low_a + (volts - low_v) * (high_a - low_a) / (high_v - low_v)


def _led_curve(vf: float, slope: float, full_a: float) -> _Curve:
    """One LED at room temperature, as (amps, volts) from darkness to full current."""
    slope = min(slope, _MAX_SLOPE_SHARE * vf / full_a)
    toe = [
        (
            share * full_a,
            vf - slope * full_a * (1 - share) + _TOE_V * log(share / _TOE_CURRENTS[-1]),
        )
        for share in _TOE_CURRENTS
    ]
    return [(0.0, toe[0][1] - _TOE_V), *toe, (full_a, vf)]
