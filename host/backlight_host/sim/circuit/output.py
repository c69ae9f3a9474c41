"""The output capacitor, solved in closed form while its currents are linear."""

from bisect import bisect_right, insort
from math import expm1, log1p
from operator import attrgetter
from typing import NamedTuple

from backlight_host.sim.circuit.watch import Watch

_JUST_UNDER_V = 1e-9  # a band includes its lower edge, so leaving it takes a nudge


class Line(NamedTuple):
    """A current that is a straight line against VOUT."""

    amps: float = 0.0  # at 0 V
    siemens: float = 0.0

    def at(self, vout: float) -> float:
        return self.amps + self.siemens * vout


class Segment:
    """How VOUT moves for as long as one decision of the chip stands.

    The converter gives `supply` under `target_v`, nothing over it, and at it whatever
    `load` takes. `leds` is part of `load`.
    """

    __slots__ = (
        *("low_v", "high_v", "until_s", "target_v", "supply", "load", "led_a", "led_s"),
        *("idle_v", "idle_tau_s", "boosted_v", "boosted_tau_s", "holds_target"),
    )

    def __init__(
        self,
        watch: Watch,
        farads: float,
        target_v: float,
        supply: Line,
        load: Line,
        leds: Line,
    ) -> None:
        self.low_v = watch.low_v
        self.high_v = watch.high_v
        self.until_s = watch.until_s
        self.target_v = target_v
        self.supply = supply
        self.load = load
        self.led_a, self.led_s = leds
        # Where VOUT heads, and how fast, with the converter idle and with it flat out.
        self.idle_v = -load.amps / load.siemens
        self.idle_tau_s = farads / load.siemens
        self.boosted_v = (supply.amps - load.amps) / (load.siemens - supply.siemens)
        self.boosted_tau_s = farads / (load.siemens - supply.siemens)
        self.holds_target = self.idle_v <= target_v <= self.boosted_v

    def converter_a(self, vout: float) -> float:
        if vout != self.target_v:
            return self.supply.at(vout) if vout < self.target_v else 0.0
        return max(0.0, min(self.load.at(vout), self.supply.at(vout)))


class Decisions:
    """The segments that still stand, by PWM pattern, for steady dimming to reuse."""

    __slots__ = ("latest", "_by_band")

    _KEPT = 200
    _LOW_V = attrgetter("low_v")

    def __init__(self) -> None:
        self.latest: dict[int, Segment] = {}
        self._by_band: dict[int, list[Segment]] = {}

    def find(self, pwm: int, now_s: float, vout: float) -> Segment | None:
        segments = self._by_band.get(pwm)
        if not segments:
            return None
        segment = segments[bisect_right(segments, vout, key=self._LOW_V) - 1]
        if now_s < segment.until_s and segment.low_v <= vout < segment.high_v:
            self.latest[pwm] = segment
            return segment
        return None

    def add(self, pwm: int, now_s: float, segment: Segment) -> None:
        earlier = self._by_band.get(pwm, [])[-self._KEPT :]
        self._by_band[pwm] = [kept for kept in earlier if now_s < kept.until_s]
        insort(self._by_band[pwm], segment, key=self._LOW_V)
        self.latest[pwm] = segment

    def drop(self, pwm: int) -> None:
        self.latest.pop(pwm, None)
        self._by_band.pop(pwm, None)

    def clear(self) -> None:
        self.latest.clear()
        self._by_band.clear()


class Output:
    __slots__ = ("volts", "peak_v", "led_coulombs")

    def __init__(self, volts: float) -> None:
        self.volts = volts
        self.peak_v = volts
        self.led_coulombs = 0.0

    def follow(self, segment: Segment, span_s: float) -> float:
        """Runs for `span_s`, or to the target or the band's edge; returns the time."""
        start_v, target_v = self.volts, segment.target_v
        if start_v == target_v and segment.holds_target:
            self.led_coulombs += (segment.led_a + segment.led_s * start_v) * span_s
            return span_s

        if start_v > target_v or start_v == target_v < segment.idle_v:
            aim_v, tau_s = segment.idle_v, segment.idle_tau_s
        else:
            aim_v, tau_s = segment.boosted_v, segment.boosted_tau_s
        end_v = start_v + (start_v - aim_v) * expm1(-span_s / tau_s)
        if aim_v > start_v:
            stop_v = segment.high_v
            if start_v < target_v < stop_v:
                stop_v = target_v
            stopped = end_v > stop_v and aim_v > stop_v
        else:
            stop_v = segment.low_v - _JUST_UNDER_V
            if start_v > target_v > stop_v:
                stop_v = target_v
            stopped = end_v < stop_v and aim_v < stop_v
        if stopped:
            end_v = stop_v
            span_s = tau_s * log1p((stop_v - start_v) / (aim_v - stop_v))

        volt_seconds = aim_v * span_s - tau_s * (end_v - start_v)
        self.led_coulombs += segment.led_a * span_s + segment.led_s * volt_seconds
        self.volts = end_v
        if end_v > self.peak_v:
            self.peak_v = end_v
        return span_s
