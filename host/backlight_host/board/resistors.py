"""Resistors as repairers fit them: "3R3 || 3R0" in parallel, "100k + 47k" in series."""

import re

from backlight_host import values

# A plus sign that follows the e of a number is its exponent's.
_SERIES = re.compile(r"(?<![\d.][eE])\+")
_PARALLEL = re.compile(r"\|\||//|∥|‖")


def parse_ohms(value: object) -> float:
    """Parallel binds more tightly than series, as multiplication does than addition."""
    text = value.strip().removeprefix("+") if isinstance(value, str) else ""
    if "(" in text or ")" in text:
        raise ValueError(
            'has brackets, which are not read. "1k + 2k || 2k" is 1k in series with '
            "the pair; work out any other network, and give its value."
        )
    groups = [_PARALLEL.split(group) for group in _SERIES.split(text)]
    if len(groups) == len(groups[0]) == 1:
        if "|" in text:
            raise ValueError(
                'has one bar. Write resistors in parallel as "3R3 || 3R0".'
            )
        return values.parse(value, "Ω")
    return float(f"{sum(map(_in_parallel, groups)):.12g}")


def _in_parallel(typed: list[str]) -> float:
    ohms = []
    for each in map(str.strip, typed):
        if not each:
            raise ValueError(
                'lacks a resistor. Write it like "3R3 || 3R0" or "1M + 47k".'
            )
        try:
            ohms.append(values.parse(each, "Ω"))
        except ValueError as error:
            raise ValueError(f"has {each}, which {error}") from None
    return 1 / sum(1 / each for each in ohms) if all(ohms) else 0.0
