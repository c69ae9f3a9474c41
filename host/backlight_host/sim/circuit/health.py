"""Whether a rough board is one that its chip would run without complaint."""

from dataclasses import replace

from backlight_host.sim.circuit.boost import DIODE_V
from backlight_host.sim.circuit.chips.chip import Chip
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.stage import PowerStage

# Assumed.
_GLOW_SHARE = 0.01  # of the set current: over this, a string counts as alight
_TRIP_MARGIN = 0.003  # of VOUT
_CURRENT_MARGIN = 0.03  # of the LEDs' current, for the loop to recover with
# The trial starts: their duty, and enough time for VOUT to arrive and settle.
_TRIAL_STARTS = ((1.0, 2.0), (0.01, 60.0))


def ripple_share(corner: Corner) -> float:
    """How much of VOUT is added after a long pulse."""
    chip = PowerStage(corner, 0).chip
    return _ripple_v(chip, corner, chip.regulated_v()) / chip.regulated_v()


def ailment(corner: Corner, seed: int) -> str | None:
    """What makes this board unhealthy at full current, if anything does."""
    rough = corner.roughness
    stage = PowerStage(corner, seed)
    chip, wiring = stage.chip, stage.chip.wiring
    wiring.set_supply(corner.board.supply.vin * (1 + rough.vin_offset))
    if wiring.vin_trough <= chip.starting_vin():
        return "VIN is under the chip's UVLO"
    if wiring.vcc <= chip.supply_lockout.release:
        return "VCC is under the chip's UVLO"
    glow_a = _GLOW_SHARE * chip.set_current_a()
    rest_v = (wiring.vin_crest - DIODE_V) * chip.passes_vin
    if any(s.current_at(rest_v) > glow_a for s in chip.strings):
        return "the supply alone lights the LEDs"

    level_v = chip.regulated_v()
    lasting_v = level_v + rough.source_mode_v
    start_v = lasting_v + rough.overshoot * level_v
    fed_v = start_v if chip.may_starve_s() < 2 * rough.overshoot_s else lasting_v
    most_a = chip.boost.output_a(wiring.vin_trough, fed_v, chip.boost.limit_a)
    if most_a < (1 + _CURRENT_MARGIN) * _load_a(chip, fed_v):
        return "the converter is at its current limit"

    trips = "VOUT reaches the chip's OVP or LED short level"
    ripple_v = _ripple_v(chip, corner, start_v)
    trip_v = chip.trip_v() * (1 - _TRIP_MARGIN)
    lasting_v += _ripple_v(chip, corner, lasting_v) / 2
    if start_v + ripple_v >= trip_v or lasting_v >= chip.lasting_trip_v():
        return trips
    surge_v = chip.surge_v(start_v - level_v)
    if surge_v is None:
        return trips if _trial_peak_v(corner, seed) + ripple_v >= trip_v else None
    return trips if level_v + surge_v >= trip_v else None


def _load_a(chip: Chip, vout: float) -> float:
    return sum(string.current_at(vout) for string in chip.strings)


def _ripple_v(chip: Chip, corner: Corner, vout: float) -> float:
    load_a, farads = _load_a(chip, vout), corner.output_farads
    rise_v, _ = chip.boost.edge_steps_v(corner.board.supply.vin, vout, load_a, farads)
    return rise_v + load_a * chip.compensation.run_on_s / farads


def _trial_peak_v(corner: Corner, seed: int) -> float:
    """The loop's own overshoot has no formula, so it is tried, with PWM averaged."""
    rough, peak_v = corner.roughness, 0.0
    vin = corner.board.supply.vin * (1 + rough.vin_offset) * (1 + rough.vin_ripple)
    steady = replace(rough, vin_ripple=0.0, overshoot_s=1e6)
    for duty, seconds in _TRIAL_STARTS:
        stage = PowerStage(replace(corner, roughness=steady), seed)
        chip = stage.chip
        chip.wiring.set_supply(vin)
        chip.wiring.enable = chip.RUNS_HIGH
        stage.rest()
        stage.set_pwm(chip.PWM_PINS, (duty,))
        stage.advance(seconds)
        peak_v = max(peak_v, stage.vout_peak)
    return peak_v
