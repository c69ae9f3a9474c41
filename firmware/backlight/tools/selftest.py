"""Takes the measurements for `backlight selftest`, which judges them.

It runs outside the tick, and never enables the chip.
"""

from time import sleep_ms, ticks_diff, ticks_us

from machine import time_pulse_us
from micropython import const

from backlight.control.supervisor import Supervisor
from backlight.sense import Tap

_SAVE_MS = const(500)  # for the write that follows a boot or a request
_TICKS_MS = const(1000)
_READINGS = const(64)
_PULSES = const(7)
_SUPPLY_WAIT_MS = const(4000)


def measure(supervisor: Supervisor, boot_ms: int) -> dict:
    sensors, port = supervisor.channels[0].sensors, supervisor.port
    nominal = sensors.nominal
    try:
        supervisor.machine.hold_dark(True)
        if (
            supervisor.state_name() not in ("off", "locked")
            or not supervisor.drive.is_resting()
        ):
            raise ValueError("selftest needs the panel off; run `backlight off` first")
        taps = (
            ("ovp", sensors.vout),
            ("isense", sensors.current),
            ("uvlo", sensors.vin),
        ) + tuple(("ovp2", each.sensors.vout) for each in supervisor.channels[1:])
        return {
            "boot_ms": boot_ms,
            "tick": _time_ticks(supervisor),
            "taps": {name: _read_tap(tap) for name, tap in taps if tap},
            "fail": sensors.fail if nominal.has_fail else None,
            "fails_when_off": nominal.chip.fails_when_off,
            "enabled": port.enable_reads_run(),
            "pwm": _read_pwm(supervisor) if _may_pulse(supervisor) else None,
            "sample_us": port.sample_us,
            "min_pulse_us": nominal.chip.min_pulse_s * 1e6,
            "vin_mv": nominal.vin_mv,
            "most_vin_mv": nominal.most_vin_mv,
            "rest_mv": nominal.rest_mv,
        }
    finally:
        supervisor.machine.hold_dark(False)


def _time_ticks(supervisor: Supervisor) -> dict:
    sample, tick = supervisor.tick.sample, supervisor.tick
    sleep_ms(_SAVE_MS)
    count, longest_us = -1, 0
    first_us = last_us = ticks_us()

    def timed() -> object:
        nonlocal count, longest_us, first_us, last_us
        now_us = ticks_us()
        if count < 0:
            first_us = last_us = now_us
        longest_us = max(longest_us, ticks_diff(now_us, last_us))
        count, last_us = count + 1, now_us
        return sample()

    try:
        tick.sample_with(timed)
        sleep_ms(_TICKS_MS)
    finally:
        tick.sample_with(sample)
    return {
        "set_us": supervisor.channels[0].sensors.tick_us,
        "mean_us": ticks_diff(last_us, first_us) / max(count, 1),
        "longest_us": longest_us,
    }


def _read_tap(tap: Tap) -> dict:
    """In thousandths of the tap's unit."""
    raws, times_us = [], []
    for _ in range(_READINGS):
        began_us = ticks_us()
        raw = tap.raw()
        times_us.append(ticks_diff(ticks_us(), began_us))
        raws.append(raw)
    readings = [tap.convert(raw) for raw in raws]
    # From each reading to the next, so that the supply's ripple is not taken for noise.
    steps = sum((a - b) ** 2 for a, b in zip(readings, readings[1:]))
    return {
        "mean": sum(readings) / _READINGS,
        "noise": (steps / (2 * _READINGS - 2)) ** 0.5,
        "zero": tap.zero,
        "scale": tap.scale,
        "time_us": sorted(times_us)[_READINGS // 2],
    }


def _may_pulse(supervisor: Supervisor) -> bool:
    """Pins that are rated against the supply stay low unless a tap shows one."""
    sensors = supervisor.channels[0].sensors
    if supervisor.port.enable_reads_run() is None:
        return False  # PWM alone would light the panel
    if not sensors.nominal.chip.pins_need_supply:
        return True
    if sensors.vin:
        return _is_supply(sensors.vin.read(), supervisor)
    for _ in range(_SUPPLY_WAIT_MS // 100 if sensors.vout else 0):
        # Charge that is left on the output would pass for a supply, but it sinks.
        if sensors.recording.steady_spans > 3:
            return _is_supply(sensors.recording.vout_mv, supervisor)
        sleep_ms(100)
    return False


def _is_supply(mv: int, supervisor: Supervisor) -> bool:
    """A tap that floats can read anything, so the reading must be the right one."""
    nominal = supervisor.channels[0].sensors.nominal
    return nominal.rest_mv * 3 // 4 < mv < nominal.unboosted_mv


def _read_pwm(supervisor: Supervisor) -> dict:
    """The shortest pulse, and then the longest that a start may have, up to half."""
    outputs, pwm = supervisor.drive.outputs, supervisor.port.pwm
    duties = outputs.plan.least_duty, min(outputs.plan.start_duty, 0x8000)
    labels = [supervisor.port.pin_prefix + str(claim.gpio) for claim in pwm.claims]
    pins: dict = {label: [] for label in labels}
    try:
        pwm.start(outputs.plan.period)
        for duty in duties + (0,):
            sleep_ms(2 * outputs.period_ms)
            for set_duty in pwm.setters:
                set_duty(duty)
            sleep_ms(2 * outputs.period_ms)
            for output in range(outputs.count if duty else 0):
                sleep_ms(1)  # for the tick, which each timing holds up
                pins[labels[output]].append([duty] + _time_pulses(supervisor, output))
    finally:
        pwm.stop()
    return {"period_us": outputs.plan.period * pwm.unit_s * 1e6, "pins": pins}


def _time_pulses(supervisor: Supervisor, output: int) -> "list[float]":
    """The width and the period. A timing may begin late, or be lengthened by a tick."""
    period_us = supervisor.drive.outputs.period_us
    pin, timeout_us = supervisor.port.pwm.claims[output].pin, period_us * 9 // 8
    level = not supervisor.port.is_inverted("pwm")
    widths_us, periods_us = [], []
    for _ in range(_PULSES):
        width_us = time_pulse_us(pin, level, timeout_us)
        began_us = ticks_us()
        width_us = time_pulse_us(pin, level, timeout_us)
        between_us = ticks_diff(ticks_us(), began_us)
        widths_us.append(width_us)
        # At a high rate, Python can be too slow for the very next pulse.
        periods_us.append(between_us / max(round(between_us / period_us), 1))
    return [sorted(widths_us)[_PULSES * 2 // 3], sorted(periods_us)[_PULSES // 2]]
