"""The power stage: turns a chip's decision into currents on the output capacitor."""

from bisect import bisect_right
from math import inf

from backlight_host.sim.circuit.boost import DIODE_V, FEED_OHMS
from backlight_host.sim.circuit.chips.chip import Chip, Drive
from backlight_host.sim.circuit.output import Line, Segment

# Assumed, for the faults of the same name.
_OUTPUT_SHORT_OHMS = 0.01
_OVERLOAD_SHARE = 0.4  # of the current that the strings are set to

# The converter's curve is straight between these values of VOUT - VIN: within 1 %.
_STEP_UPS_V = (-DIODE_V, *(0.5 * 1.2**power for power in range(70)))


def resting_v(vin: float) -> float:
    return max(vin - DIODE_V, 0.0)


def build_segment(chip: Chip, drive: Drive, farads: float) -> Segment:
    watch, wiring = chip.watch, chip.wiring
    led_a = led_s = 0.0
    for index, string in enumerate(chip.strings):
        if drive.strings >> index & 1 or string.is_grounded:
            amps, siemens = string.line(watch)
            led_a += amps
            led_s += siemens
    load_a = led_a + drive.pull_down_a
    load_s = led_s + wiring.ovp.siemens

    # Either short overwhelms the inductor's feed, whose limit spares the chip's supply.
    supply = Line()
    if "output-short" in wiring.faults:
        load_s += 1 / _OUTPUT_SHORT_OHMS
    elif "switch-short" not in wiring.faults:
        supply = _supply(chip, drive)
        rest_v = resting_v(wiring.vin)
        if not watch.above(rest_v):
            load_a -= rest_v / FEED_OHMS
            load_s += 1 / FEED_OHMS
    load, leds = Line(load_a, load_s), Line(led_a, led_s)
    return Segment(watch, farads, drive.target_v, supply, load, leds)


def _supply(chip: Chip, drive: Drive) -> Line:
    """The most that the converter can deliver: a chord of its curve around VOUT."""
    if drive.peak_a <= 0 or drive.target_v <= 0:
        return Line()
    vin, vout = chip.wiring.vin, chip.watch.vout
    piece = bisect_right(_STEP_UPS_V, vout, key=lambda step_up_v: vin + step_up_v)
    low_v = vin + _STEP_UPS_V[piece - 1] if piece else -2 * DIODE_V
    high_v = vin + _STEP_UPS_V[piece]
    chip.watch.confine(low_v, high_v)

    most_a = inf
    if "overload" in chip.wiring.faults:
        most_a = _OVERLOAD_SHARE * chip.set_current_a() * len(chip.strings)
    low_a = min(chip.boost.output_a(vin, low_v, drive.peak_a), most_a)
    high_a = min(chip.boost.output_a(vin, high_v, drive.peak_a), low_a)
    siemens = (high_a - low_a) / (high_v - low_v)
    return Line(low_a - siemens * low_v, siemens)
