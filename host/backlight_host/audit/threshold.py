"""Turns a trace in volts into logic levels, as an input with hysteresis would."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import isfinite

# The level changes at 70 % of the swing going up and at 30 % going down, as a CMOS
# input is rated to, so ringing makes no edge until it reaches that far.
_HYSTERESIS_SHARE = 0.2
# For a trace that stays at one level: the middle of TTL's 0.8 V and 2.0 V.
_STEADY_V, _STEADY_HYSTERESIS_V = 1.4, 0.4

_LOGIC_SWING_V = 0.8  # anything nearer to a level is its noise
_HIGHEST_LOW_V, _LOWEST_HIGH_V = 2.0, 1.4
# A ×10 probe on a ×1 input shows 3.3 V as 0.33 V. Such a trace must be clean to count.
_FAINT_SWING_V = 0.2
_FAINT_DUTY, _CLEAN_SHARE = 0.01, 0.9

_BINS_PER_V, _LARGEST_V = 200, 500.0  # which bound the histogram's size

# Each voltage that a trace took, in rising order, with the seconds spent at it.
_Dwell = list[tuple[float, float]]


@dataclass(frozen=True)
class Threshold:
    """The trace is high from `volts + hysteresis`, and low from `volts - hysteresis`.

    `low_v` and `high_v` are the levels at which it rests; a steady one has them equal.
    """

    volts: float
    hysteresis_v: float
    low_v: float
    high_v: float
    is_given: bool = False

    @property
    def is_steady(self) -> bool:
        return self.low_v == self.high_v

    @property
    def is_logic(self) -> bool:
        return _are_logic_levels(self.low_v, self.high_v)

    def level(self, volts: float, was_high: bool | None) -> bool:
        if was_high is None:
            return volts > self.volts
        if was_high:
            return volts > self.volts - self.hysteresis_v
        return volts >= self.volts + self.hysteresis_v


class Histogram:
    """How long a trace spends at each voltage."""

    def __init__(self) -> None:
        self.is_binary = True  # it holds only 0 and 1, so it is no voltage
        self._seconds: defaultdict[int, float] = defaultdict(float)
        self._bin: int | None = None
        self._since_s = 0.0

    def add(self, t: float, volts: float) -> None:
        if self._bin is not None:
            self._seconds[self._bin] += t - self._since_s
        if self.is_binary and volts not in (0, 1):
            self.is_binary = False
        in_range = isfinite(volts) and -_LARGEST_V < volts < _LARGEST_V
        self._bin, self._since_s = round(volts * _BINS_PER_V) if in_range else None, t

    def threshold(self, end_s: float, given_v: float | None, pulses: bool) -> Threshold:
        """`pulses` says that the signal is expected to swing, as PWM is."""
        self.add(max(end_s, self._since_s + 1e-12), 0)
        dwell = [(n / _BINS_PER_V, s) for n, s in sorted(self._seconds.items()) if s]
        low_v, high_v = _levels(dwell or [(0.0, 1.0)], pulses or given_v is not None)
        swing_v = high_v - low_v
        if given_v is not None:
            room_v = min(abs(given_v - low_v), abs(high_v - given_v)) / 2
            usual_v = _HYSTERESIS_SHARE * swing_v or _STEADY_HYSTERESIS_V
            return Threshold(given_v, min(usual_v, room_v), low_v, high_v, True)
        if not swing_v:
            return Threshold(_STEADY_V, _STEADY_HYSTERESIS_V, low_v, high_v)
        middle_v = (low_v + high_v) / 2
        return Threshold(middle_v, _HYSTERESIS_SHARE * swing_v, low_v, high_v)


def _levels(dwell: _Dwell, may_be_faint: bool) -> tuple[float, float]:
    for levels_v in _level_pairs(dwell, _LOGIC_SWING_V):
        if _are_logic_levels(*levels_v):
            return levels_v
    for levels_v in _level_pairs(dwell, _FAINT_SWING_V):
        if may_be_faint and _is_clean(dwell, *levels_v):
            return levels_v
    return _median_v(dwell), _median_v(dwell)


def _level_pairs(dwell: _Dwell, least_swing_v: float) -> Iterator[tuple[float, float]]:
    """The usual level with one above it and with one below, the likelier first.

    They are medians, so that neither overshoot nor a very low duty moves them.
    """
    usual_v = _median_v(dwell)
    above = [each for each in dwell if each[0] >= usual_v + least_swing_v]
    below = [each for each in dwell if each[0] <= usual_v - least_swing_v]
    for side in sorted(filter(None, (above, below)), key=_total_s, reverse=True):
        low_v, high_v = sorted((usual_v, _median_v(side)))
        for _ in range(3):  # near 50 % duty, the first median may lie on an edge
            middle_v = (low_v + high_v) / 2
            low_v = _median_v([each for each in dwell if each[0] < middle_v])
            high_v = _median_v([each for each in dwell if each[0] >= middle_v])
        yield low_v, high_v


def _are_logic_levels(low_v: float, high_v: float) -> bool:
    spans_ttl = low_v < _HIGHEST_LOW_V and high_v > _LOWEST_HIGH_V
    return spans_ttl and high_v - low_v >= _LOGIC_SWING_V


def _is_clean(dwell: _Dwell, low_v: float, high_v: float) -> bool:
    """Whether the trace rests at two levels, and is not one level with a wobble."""
    swing_v, total_s = high_v - low_v, _total_s(dwell)
    near_v = _HYSTERESIS_SHARE * swing_v
    rests_s = [
        _total_s(each for each in dwell if abs(each[0] - level_v) <= near_v)
        for level_v in (low_v, high_v)
    ]
    return (
        swing_v >= max(_FAINT_SWING_V, abs(high_v) / 4)
        and min(rests_s) >= _FAINT_DUTY * total_s
        and sum(rests_s) >= _CLEAN_SHARE * total_s
    )


def _total_s(dwell: Iterable[tuple[float, float]]) -> float:
    return sum(seconds for _, seconds in dwell)


def _median_v(dwell: _Dwell) -> float:
    left_s = _total_s(dwell) / 2
    for volts, seconds in dwell:
        left_s -= seconds
        if left_s <= 0:
            return volts
    return dwell[-1][0]
