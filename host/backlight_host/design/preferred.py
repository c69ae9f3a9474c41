"""The values that can be bought: E96 resistors, E24 shunts, E12 otherwise."""

from math import ceil, floor

import eseries

_SHUNT_OHMS = 1.0


def preferred_values(unit: str, low: float, high: float) -> list[float]:
    """In rising order. With no unit, they are counts."""
    if low > high:
        return []
    if not unit:
        return list(range(ceil(low), floor(high) + 1))
    if unit != "Ω":
        return _series(eseries.E12 if unit in ("F", "H") else eseries.E24, low, high)
    shunts = [ohms for ohms in _series(eseries.E24, low, high) if ohms < _SHUNT_OHMS]
    return shunts + _series(eseries.E96, max(low, _SHUNT_OHMS), high)


def nearest(unit: str, ideal: float) -> float:
    around = preferred_values(unit, ideal / 1.5, ideal * 1.5)
    return min(around, key=lambda value: abs(value - ideal))


def _series(series: object, low: float, high: float) -> list[float]:
    return list(eseries.erange(series, low, high)) if low <= high else []
