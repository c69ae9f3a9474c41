"""Judges what the firmware's self-test has measured."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from backlight_host.values import show

Verdict = Literal["pass", "warn", "fail", "skip", "info"]

# A short is cut at its third sample, which is within 10 ms only if none is late.
_LONGEST_GAP_US = 5000
_TICK_ERROR = 0.02
_MOST_NOISE_V = 0.005  # the firmware allows a reading three times this
_SUPPLY_ERROR = 0.2  # the supply's own spread, with the tap's
# A timing is in whole microseconds, and the pin is polled about once in each.
_TIMING_ERROR_US, _TIMING_ERROR = 2.5, 0.005
_FULL_DUTY = 65535


@dataclass(frozen=True)
class Check:
    name: str
    verdict: Verdict
    summary: str
    measured: dict[str, Any] = field(default_factory=dict)  # in SI units


def judge(found: dict[str, Any]) -> list[Check]:
    boot_s = found["boot_ms"] / 1000
    summary = f"The supervisor was running {boot_s:.2f} s after boot.py began."
    checks = [Check("boot", "info", summary, {"time": boot_s}), _tick(found["tick"])]
    for name, tap in found["taps"].items():
        checks.append(_adc(name, tap, found["sample_us"]))
    checks.append(_enable(found["enabled"]))
    checks += _pwm(found)
    if found["fail"] is not None:
        checks.append(_fail(found["fail"], found["fails_when_off"]))
    for name, tap in found["taps"].items():
        checks.append(_current(tap) if name == "isense" else _volts(name, tap, found))
    return checks


def _tick(tick: dict[str, float]) -> Check:
    set_us, mean_us, longest_us = tick["set_us"], tick["mean_us"], tick["longest_us"]
    verdict: Verdict = "pass"
    summary = (
        f"The pins are read every {mean_us:.0f} µs, which should be {set_us:.0f} µs. "
        f"The longest gap was {longest_us / 1000:.1f} ms."
    )
    if abs(mean_us / set_us - 1) > _TICK_ERROR:
        verdict, summary = "fail", f"{summary} Reset the board without your main.py."
    elif longest_us > set_us + _LONGEST_GAP_US:
        verdict, summary = "warn", f"{summary} A short would be cut that much later."
    measured = {"set": set_us / 1e6, "mean": mean_us / 1e6, "longest": longest_us / 1e6}
    return Check("tick", verdict, summary, measured)


def _adc(name: str, tap: dict[str, float], allowed_us: int) -> Check:
    noise_v, time_us = tap["noise"] / 1000 / tap["scale"], tap["time_us"]
    verdict: Verdict = "pass"
    summary = f"A reading takes {time_us} µs, with {noise_v * 1000:.1f} mV of noise."
    if noise_v > _MOST_NOISE_V:
        verdict = "warn"
        summary += " That is over 5 mV: check the tap's wire and its ground."
    if time_us > allowed_us:
        verdict = "warn"
        summary += f" The firmware assumes {allowed_us} µs at most; please report this."
    return Check(
        f"adc.{name}", verdict, summary, {"time": time_us / 1e6, "noise": noise_v}
    )


def _enable(reads_run: bool | None) -> Check:
    if reads_run is None:
        return Check("enable", "skip", "The board has no enable line.")
    if reads_run:
        summary = "The pin is at its on level, though it is set off. Look for a short."
        return Check("enable", "fail", summary)
    return Check("enable", "pass", "The pin is at its off level.")


def _pwm(found: dict[str, Any]) -> Iterator[Check]:
    pwm, min_pulse_us = found["pwm"], found["min_pulse_us"]
    if pwm is None:
        summary = "The chip's pins may not be driven without VIN, and no tap shows it."
        if found["enabled"] is None:
            summary = "With no enable line, a test pulse would light the panel."
        yield Check("pwm", "skip", summary)
        return
    for pin, timings in sorted(pwm["pins"].items(), key=lambda p: (len(p[0]), p[0])):
        yield _pwm_pin(pin, timings, pwm["period_us"], min_pulse_us)


def _pwm_pin(
    pin: str, timings: list[list[float]], period_us: float, min_pulse_us: float
) -> Check:
    name = f"pwm.{pin}"
    if any(width_us < 0 for _, width_us, _ in timings):
        return Check(name, "fail", "The pin does not move. Look for a short on it.")
    widths_us = [width_us for _, width_us, _ in timings]
    wanted_us = [duty * period_us / _FULL_DUTY for duty, *_ in timings]
    read_us = timings[0][2]
    pairs = [(read_us, period_us), *zip(widths_us, wanted_us, strict=True)]
    true = all(abs(a - b) <= _TIMING_ERROR_US + _TIMING_ERROR * b for a, b in pairs)
    summary = (
        f"The period is {read_us:.0f} µs, and should be {period_us:.0f} µs. Pulses of "
        f"{wanted_us[0]:.1f} and {wanted_us[-1]:.0f} µs measure {widths_us[0]} and "
        f"{widths_us[-1]} µs."
    )
    if not true or widths_us[0] + _TIMING_ERROR_US < min_pulse_us:
        summary += " Look for a load on the pin, and do not start the panel yet."
        true = False
    measured = {
        "period": read_us / 1e6,
        "set_period": period_us / 1e6,
        "widths": [us / 1e6 for us in widths_us],
        "set_widths": [us / 1e6 for us in wanted_us],
    }
    return Check(name, "pass" if true else "fail", summary, measured)


def _fail(asserted: bool, is_known: bool) -> Check:
    if not is_known:
        summary = (
            f"The fault line reads as {'a fault' if asserted else 'healthy'}. Drivers "
            "differ in what they show while they are off, so this is not judged."
        )
        return Check("fail", "info", summary)
    if asserted:
        return Check(
            "fail", "pass", "FAIL shows its fault level, as a chip that is off does."
        )
    summary = (
        "FAIL looks healthy while the chip is off. Check its wire and pull-up, and "
        'whether pins.inverted should list "fail".'
    )
    return Check("fail", "fail", summary)


def _current(tap: dict[str, float]) -> Check:
    amps = tap["mean"] / 1000
    if tap["mean"] <= tap["zero"]:
        return Check("taps.isense", "pass", "No LED current shows.", {"current": amps})
    summary = (
        f"It reads {show(amps, 'A')} with the chip off. Check the tap's wire and its "
        "ground, and look for a shorted dimming switch."
    )
    return Check("taps.isense", "fail", summary, {"current": amps})


def _volts(name: str, tap: dict[str, float], found: dict[str, Any]) -> Check:
    volts, is_vout = tap["mean"] / 1000, name.startswith("ovp")
    if is_vout and not found["rest_mv"]:
        summary = f"VOUT rests at {volts:.1f} V. Compare that with your meter."
        return Check(f"taps.{name}", "info", summary, {"volts": volts})
    least_mv = found["rest_mv" if is_vout else "vin_mv"]
    most_mv = least_mv + found["most_vin_mv"] - found["vin_mv"]
    expected_v = max(least_mv, min(tap["mean"], most_mv)) / 1000
    verdict: Verdict = "pass"
    summary = (
        f"{'VOUT rests at' if is_vout else 'VIN is'} {volts:.1f} V, and the "
        f"board file gives {expected_v:.1f} V."
    )
    keys = f"supply.vin, the chip's divider and taps.{name}"
    if volts < expected_v * (1 - _SUPPLY_ERROR):
        verdict = "fail"
        summary += f" If VIN is on, check its fuse, {keys}."
    elif volts > expected_v * (1 + _SUPPLY_ERROR) and is_vout:
        verdict = "warn"
        summary += f" If it is no longer charged from a run, check {keys}."
    elif volts > expected_v * (1 + _SUPPLY_ERROR):
        verdict = "fail"
        summary += f" Check {keys}."
    return Check(
        f"taps.{name}", verdict, summary, {"volts": volts, "expected": expected_v}
    )
