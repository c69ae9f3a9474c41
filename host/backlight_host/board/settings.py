"""The board as the firmware reads it: plain JSON in SI units.

A key for an optional feature is there only on a board that has it. A calibration rests
on these values, and so outlives a release that adds such a key.
"""

from typing import Any

from backlight_host.board.mcus import MCUS
from backlight_host.board.model import Board
from backlight_host.board.scanning import scan_groups
from backlight_host.board.taps import divider_ratio, tap_full_scale_v, tap_scale

SETTINGS_VERSION = 1

# A generic driver's output can go anywhere, so its taps read well past what is healthy.
_GENERIC_REACH = 1.5
_LARGE_C_OUT = 100e-6
# VOUT's course is judged in spans of a 66th of this, and 64 frames must hold several.
_BLEED_RANGE_S = (1.0, 60.0)


def device_settings(board: Board) -> dict[str, Any]:
    first, *others = board.by_chip()
    settings = {
        "version": SETTINGS_VERSION,
        "name": board.name,
        "chip": board.chip,
        "mcu": board.mcu,
        "pins": _pins(board),
        "analog": board.analog and board.analog.model_dump(),
        **_chip(first),
        "vin": board.supply.vin if board.states("supply") else 0,
        "dimming": board.dimming.model_dump() | {"mode": board.dimming_mode},
        "scan": board.scan.model_dump() | {"groups": _groups_of_outputs(board)},
        "mainboard": board.mainboard.model_dump() | {"dim_full": board.dim_full_v},
        "recovery": board.recovery.model_dump(),
        "trips": board.chosen_trips(),
        "tolerances": board.tolerances.model_dump(),
        "parts": board.parts,
    }
    if board.supply.vin_min or board.supply.vin_max:
        settings["vin_range"] = board.supply.range_v
    if board.is_generic:
        settings["driver"] = _driver(board)
    if others and board.taps.ovp2:
        first_string = first.leds.strings + 1
        settings["second"] = _chip(others[0]) | {"first_string": first_string}
    elif others:  # with no taps, the two are as one
        settings["leds"] = _chip(board)["leds"]
    return settings


def _pins(board: Board) -> dict[str, Any]:
    pins, outputs = (
        board.pins.model_dump(mode="json", exclude_none=True),
        board.pins.outputs,
    )
    pins["pwm"] = list(outputs)
    if 1 < len(outputs) < len(board.pins.pwm):
        pins["output_of"] = [outputs.index(gpio) for gpio in board.pins.pwm]
    return pins


def _groups_of_outputs(board: Board) -> tuple[tuple[int, ...], ...]:
    numbers = [board.pins.outputs.index(gpio) + 1 for gpio in board.pins.pwm]
    return tuple(
        tuple(dict.fromkeys(numbers[string - 1] for string in group))
        for group in scan_groups(board)
    )


def _chip(board: Board) -> dict[str, Any]:
    """What each of two chips has its own of."""
    leds = board.leds.model_dump()
    for key in ("parallel", "sinks_per_string"):
        if leds[key] == 1:
            del leds[key]
    if not board.states("leds") and len(board.pins.pwm) == 1:
        leds["strings"] = 0  # not known
    return {
        "taps": {name: _tap(board, name) for name in board.taps.fitted()},
        "ratios": {name: divider_ratio(board, name) for name in ("ovp", "uvlo")},
        "leds": leds,
    }


def _tap(board: Board, name: str) -> dict[str, float]:
    volts = tap_full_scale_v(board, name)
    if board.is_generic:
        volts = min(volts * _GENERIC_REACH, MCUS[board.mcu].adc_range_v[1])
    pin = board.taps.fitted()[name].pin
    return {"pin": pin, "scale": tap_scale(board, name), "full_scale": volts}


def _driver(board: Board) -> dict[str, Any]:
    driver = board.driver
    return {
        "order": driver.order,
        "start_delay": driver.start_delay,
        "stop_order": driver.first_to_stop,
        "stop_delay": driver.stop_delay,
        "min_pulse": driver.shortest_pulse_s(board.dimming.frequency),
        "frequencies": board.spec.pwm_range_hz,
        "soft_start": driver.soft_start,
        "min_off": driver.min_off,
        "current": driver.current,
        "ovp": driver.ovp,
        "switches_leds": driver.switches_leds,
        "rests_at_vin": driver.rests_at_vin,
        "analog": board.analog and driver.analog_span(),
        "bleed": _slowest_bleed_s(board),
    }


def _slowest_bleed_s(board: Board) -> float:
    """The time constant of the output, were the VOUT divider its only load."""
    tap, parts = board.taps.ovp, board.parts
    ohms = tap.top + tap.bottom if tap and tap.bottom else 0.0
    if "r_ovp_top" in parts:
        ohms = parts["r_ovp_top"] + parts["r_ovp_bottom"]
    low_s, high_s = _BLEED_RANGE_S
    return max(low_s, min(ohms * parts.get("c_out", _LARGE_C_OUT), high_s))
