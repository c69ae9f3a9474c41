"""What the host relies on in a board's answers. Other keys pass through untouched.

A shape is a type or a tuple of types, a list of one shape, a dict of shapes by key, or
a function that says whether a value fits. A key that ends in "?" may be missing, as it
is from older firmware.
"""

from typing import Any

Shape = Any

_NUMBER = (int, float)
_READING = (int, float, type(None))


def fits(value: object, shape: Shape) -> bool:
    if isinstance(shape, type | tuple):
        return isinstance(value, shape)
    if isinstance(shape, list):
        return isinstance(value, list) and all(fits(item, shape[0]) for item in value)
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(
            (
                fits(value[name], part)
                if (name := key.rstrip("?")) in value
                else "?" in key
            )
            for key, part in shape.items()
        )
    return bool(shape(value))


def _is_point(point: Any) -> bool:
    """Time, VOUT and LED current."""
    return fits(point, [_READING]) and len(point) >= 3 and point[0] is not None


STATUS: Shape = {
    **dict.fromkeys(("summary", "state", "board", "version"), str),
    **dict.fromkeys(("brightness", "uptime", "hours_lit", "boot", "retries"), _NUMBER),
    **dict.fromkeys(("vout", "vout2?", "vin", "led_current"), _READING),
    **{"strings": list, "suspects": list, "totals": dict, "locating": bool},
    "also?": list,
}
RECORD: Shape = {
    **dict.fromkeys(("summary", "cause", "outcome?"), str),
    **dict.fromkeys(("number", "boot", "count", "uptime", "brightness"), _NUMBER),
    **dict.fromkeys(("vout?", "vout_peak?", "vin?", "led_current?"), _READING),
    **{"hours_lit?": _NUMBER, "time_to_name?": _READING, "fail?": (bool, type(None))},
    **{"suspects?": list, "strings?": list, "times_to_fault?": [_NUMBER]},
    "trace?": [_is_point],
}
CLIP: Shape = {"n": int, "uptime_s": int, "suspects?": list}
_LEVEL: Shape = {
    **dict.fromkeys(("brightness", "vout", "ripple", "noise"), _NUMBER),
    "led_current": _READING,
}
CALIBRATION: Shape = {
    **{"levels": [_LEVEL], "strings": [_NUMBER], "disagreements": list},
    **dict.fromkeys(("overshoot", "vout_scale"), _NUMBER),
    **dict.fromkeys(("ground_shift", "reference_wander"), _NUMBER),
    "current_offset": _READING,
}
