"""Builds the drive, with the chip's limits in the port's own units."""

from math import ceil

from micropython import const

from backlight.chips import Traits
from backlight.chips.base import Chip, whole_ms
from backlight.drive import Drive
from backlight.drive.dimming import FULL_CURRENT, FULL_LIGHT, Curve
from backlight.drive.outputs import Outputs, Plan
from backlight.ports.base import FULL_DUTY, RAIL_V, Port, Pwm

# Floats have 24 bits on the MCU, so limits are rounded with this much to spare.
_SPARE = 1.000001
_FILTER_TIME_CONSTANTS = const(6)


def build_drive(port: Port, chip: Chip, traits: Traits, settings: dict) -> Drive:
    plan = Plan()
    plan.sync_hz = chip.sync_hz
    _plan_periods(plan, port.pwm, chip, settings)
    _plan_duties(plan, port.pwm, chip, settings)
    _plan_analog(plan, chip, settings["analog"])
    plan.curve = _plan_curve(plan, chip, settings["dimming"])
    if chip.follows_vsync(settings) or len(settings["scan"]["groups"]) > 1:
        return _build_steered(port, plan, chip, traits, settings)
    return Drive(Outputs(port, plan, len(settings["pins"]["pwm"])), traits, None)


def _plan_periods(plan: Plan, pwm: Pwm, chip: Chip, settings: dict) -> None:
    low_hz, high_hz = chip.steering_range_hz(settings)
    plan.unit_ns = ceil(pwm.unit_s * 1e9)
    plan.shortest_period = ceil(_SPARE / high_hz / pwm.unit_s)
    plan.longest_period = int(1 / _SPARE / low_hz / pwm.unit_s)
    period = round(1 / settings["dimming"]["frequency"] / pwm.unit_s)
    plan.period = max(plan.shortest_period, min(period, plan.longest_period))
    plan.period_us = round(plan.period * pwm.unit_s * 1e6)
    plan.period_ms = whole_ms(plan.period * pwm.unit_s)


def _plan_duties(plan: Plan, pwm: Pwm, chip: Chip, settings: dict) -> None:
    plan.pulse_floor = ceil(chip.min_pulse_s / pwm.unit_s * FULL_DUTY * _SPARE)
    plan.duty_floor = ceil(chip.min_duty * FULL_DUTY)
    least = max(chip.min_duty, chip.min_pulse_s / (plan.period * pwm.unit_s))
    least_steps = ceil(least * _SPARE * pwm.steps(plan.period))
    plan.least_duty = pwm.duty_for(least_steps, plan.period)
    plan.most_duty = _duty_at_most(chip.max_duty, pwm, plan.period)
    plan.takes_steady_high = chip.takes_steady_high
    plan.top_duty = FULL_DUTY if chip.takes_steady_high else plan.most_duty
    start_duty = _duty_at_most(chip.max_start_duty, pwm, plan.period)
    if chip.follows_vsync(settings) and chip.max_start_duty < 1:
        start_duty -= start_duty >> 5  # a period may shorten ahead of its pulse
    plan.start_duty = max(plan.least_duty, start_duty)


def _duty_at_most(fraction: float, pwm: Pwm, period: int) -> int:
    if fraction >= 1:
        return FULL_DUTY
    return pwm.duty_for(int(fraction / _SPARE * pwm.steps(period)), period)


def _plan_analog(plan: Plan, chip: Chip, analog: "dict | None") -> None:
    plan.analog_settle_ms = 0
    if analog:
        seconds = _FILTER_TIME_CONSTANTS * analog["r"] * analog["c"]
        plan.analog_settle_ms = whole_ms(seconds)
        volts = (chip.analog_full_v - chip.analog_least_v) / (1 - chip.least_current)
        plan.analog_gain = int(volts / RAIL_V * FULL_DUTY)
        full = int(chip.analog_full_v / RAIL_V * FULL_DUTY)
        plan.analog_zero = full - plan.analog_gain


def _plan_curve(plan: Plan, chip: Chip, dimming: dict) -> Curve:
    curve = Curve()
    curve.top_duty = plan.top_duty
    curve.least_duty = plan.least_duty
    curve.most_duty = plan.most_duty
    curve.least_current = ceil(chip.least_current * FULL_CURRENT)
    most_current = int(dimming["max_current"] * FULL_CURRENT)
    curve.most_current = max(curve.least_current, most_current)
    if dimming["mode"] == "analog":
        curve.least_duty = plan.top_duty
        curve.most_duty = plan.top_duty
    elif dimming["mode"] == "pwm":
        curve.least_current = curve.most_current

    least = curve.least_duty * curve.least_current
    span = curve.most_duty * curve.most_current - least
    handover = curve.most_duty * curve.least_current - least
    curve.handover = int(handover / span * FULL_LIGHT) if span else 0
    curve.duty_gain = span // curve.least_current
    curve.current_gain = span // curve.most_duty
    return curve


def _build_steered(
    port: Port, plan: Plan, chip: Chip, traits: Traits, settings: dict
) -> Drive:
    from backlight.drive.pacing import Pacer
    from backlight.drive.steered import SteeredOutputs
    from backlight.drive.vsync import Vsync

    outputs = SteeredOutputs(port, plan, len(settings["pins"]["pwm"]))
    vsync = Vsync(port) if chip.follows_vsync(settings) else None
    pwm, groups = port.pwm, settings["scan"]["groups"]
    counters, leads, places = [], [], []
    for place, group in enumerate(groups):
        for string in group:
            if pwm.counter_of[string - 1] not in counters:
                counters.append(pwm.counter_of[string - 1])
                leads.append(string - 1)
                places.append(place)
    pacer = Pacer(pwm, outputs, leads, places, vsync)
    pacer.groups = len(groups)
    pacer.unit_us_q20 = int(pwm.unit_s * 1e6 * (1 << 20) + 0.5)
    pacer.units_per_us_q8 = int(256 / (pwm.unit_s * 1e6) + 0.5)
    pacer.offset_256ths = int(settings["scan"]["offset"] * 256e6)
    return Drive(outputs, traits, pacer)
