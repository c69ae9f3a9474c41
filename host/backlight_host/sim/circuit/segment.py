"""Turns a chip's decision into currents that are straight lines against VOUT."""

from math import inf
from typing import NamedTuple

from backlight_host.sim.circuit.boost import DIODE_V, FEED_OHMS
from backlight_host.sim.circuit.chips.chip import Chip, Drive, Mode
from backlight_host.sim.circuit.curves import Curve

# Assumed, for the faults of the same name.
_OUTPUT_SHORT_OHMS = 0.01
_OVERLOAD_SHARE = 0.4  # of the current that the strings are set to


def resting_v(vin: float) -> float:
    return max(vin - DIODE_V, 0.0)


class Arc(NamedTuple):
    """How VOUT and COMP move within a segment, for as long as all stays linear."""

    span_s: float
    vout: Curve
    comp: Curve | None  # None while it is held
    stop_v: float  # over which the switch rests
    high_v: float  # that VOUT does not pass
    # The converter's current at the start, and its slopes against VOUT and COMP.
    amps: float
    per_vout: float = 0.0
    per_comp: float = 0.0


class Segment:
    """One decision, and the band of VOUT and the span of time in which it stands.

    Each current is `_a` + `_s` × VOUT. `led` and `feed`, the current that the diode
    passes from VIN by itself, are parts of `load`.
    """

    __slots__ = (
        *("low_v", "high_v", "until_s", "load_a", "load_s", "led_a", "led_s"),
        *("feed_v", "amp_a", "amp_s", "duty", "most_peak_a", "most_output_a"),
        *("regulates", "holds", "may_run_on", "target_v", "stop_v", "ceiling_v"),
        "ramp",
        "arcs",
    )

    def __init__(self, chip: Chip, drive: Drive) -> None:
        watch, wiring, faults = chip.watch, chip.wiring, chip.wiring.faults
        # Either short overwhelms the inductor's feed, whose limit spares VCC.
        is_fed = "output-short" not in faults and "switch-short" not in faults
        self.regulates = drive.mode is Mode.REGULATE
        self.holds = drive.mode is Mode.HOLD
        self.may_run_on = is_fed and (self.holds or drive.mode is Mode.WAIT)
        self.target_v, self.stop_v = drive.target_v, drive.stop_v
        self.ceiling_v = min(drive.ceiling_v, chip.AMPLIFIER.rail_v)
        self.ramp = drive.ramp
        self.arcs: dict[tuple[float, ...], Arc] = {}  # by where each begins
        self.duty = max(wiring.duties, default=1.0)

        self.led_a, self.led_s = _leds(chip, drive.strings)
        self.load_a = self.led_a + drive.pull_down_a
        self.load_s = self.led_s + wiring.ovp.siemens + chip.bleed_siemens
        if "output-short" in faults:
            self.load_s += 1 / _OUTPUT_SHORT_OHMS
        self.feed_v = 0.0
        if is_fed and chip.passes_vin and not watch.above(resting_v(wiring.vin_crest)):
            self.feed_v = resting_v(wiring.vin_crest)
            self.load_a -= self.feed_v / FEED_OHMS
            self.load_s += 1 / FEED_OHMS

        self.amp_a = self.amp_s = self.most_peak_a = 0.0
        if self.regulates and not drive.ramp:
            self.amp_a, self.amp_s = _amplifier(chip, drive.target_v)
        if is_fed and (self.regulates or self.holds):
            network = chip.compensation
            clamped_a = (self.ceiling_v - network.offset_v) * network.amps_per_v
            self.most_peak_a = min(clamped_a, chip.boost.limit_a)
        self.most_output_a = inf
        if "overload" in faults:
            set_a = chip.set_current_a() * len(chip.strings)
            self.most_output_a = _OVERLOAD_SHARE * set_a
        self.low_v, self.high_v, self.until_s = watch.low_v, watch.high_v, watch.until_s


def _leds(chip: Chip, strings: int) -> tuple[float, float]:
    duties = chip.wiring.duties if chip.wiring.pwm else ()
    led_a = led_s = 0.0
    for index, string in enumerate(chip.strings):
        if strings >> index & 1 or string.is_grounded:
            amps, siemens = string.line(chip.watch)
            duty = 1.0
            if duties and not string.is_grounded:
                duty = duties[min(index, len(duties) - 1)]
            led_a += duty * amps
            led_s += duty * siemens
    return led_a, led_s


def _amplifier(chip: Chip, target_v: float) -> tuple[float, float]:
    """The current into COMP. The pin follows VOUT less once its sink drops out."""
    amplifier, watch, pin_v = chip.AMPLIFIER, chip.watch, chip.reference_v()
    source_a = min(amplifier.source_a, amplifier.siemens * pin_v)
    string = next((s for s in chip.strings if s.vout_for_pin(pin_v) < inf), None)
    if target_v == inf or string is None:
        return source_a, 0.0
    siemens = amplifier.siemens * string.pin_share(pin_v)
    if watch.above(target_v + amplifier.sink_a / siemens):
        return -amplifier.sink_a, 0.0
    zero_v = target_v
    dropout_v = chip.sink_limit_a() * chip.path_ohms
    knee_a = amplifier.siemens * (pin_v - dropout_v)
    if 0 < knee_a < source_a and not watch.above(target_v - knee_a / siemens):
        knee_v = target_v - knee_a / siemens
        siemens = amplifier.siemens * string.pin_share(0.99 * dropout_v)
        zero_v = knee_v + knee_a / siemens
    elif 0 < knee_a < source_a:
        return siemens * zero_v, -siemens
    if not watch.above(zero_v - source_a / siemens):
        return source_a, 0.0
    return siemens * zero_v, -siemens


class Decisions:
    """The segments that still stand, by PWM pattern, for steady dimming to reuse."""

    __slots__ = ("_by_pattern", "clear")

    _KEPT = 24

    def __init__(self) -> None:
        self._by_pattern: dict[int, list[Segment]] = {}
        self.clear = self._by_pattern.clear

    def find(self, pwm: int, now_s: float, vout: float) -> Segment | None:
        for segment in self._by_pattern.get(pwm, ()):
            if segment.low_v <= vout < segment.high_v and now_s < segment.until_s:
                return segment
        return None

    def add(self, pwm: int, now_s: float, segment: Segment) -> None:
        earlier = self._by_pattern.get(pwm, [])[: self._KEPT]
        self._by_pattern[pwm] = [segment, *(s for s in earlier if now_s < s.until_s)]
