"""Arithmetic that remembers its inputs, and so can be worked out again at any corner.

An equation is written once, on terms. Its worst case, the parts that it lacks and the
value that would mend it all follow from that one expression.
"""

import operator
from collections.abc import Callable, Mapping
from typing import NamedTuple

Point = dict["Term", float]
# Factors on the inputs with these board keys, to try another value for a part.
Trial = Mapping[str, float]


class Spread(NamedTuple):
    low: float
    typical: float
    high: float


class Term:
    """`formula`, applied to the values of `operands`."""

    def __init__(self, formula: Callable[..., float], *operands: "Term | float"):
        self._formula = formula
        self._operands = tuple(map(as_term, operands))
        self.inputs: tuple[Input, ...] = tuple(
            dict.fromkeys(each for term in self._operands for each in term.inputs)
        )

    @property
    def missing(self) -> list[str]:
        return [each.key for each in self.inputs if each.limits is None]

    def at(self, point: Point) -> float:
        if self not in point:
            point[self] = self._formula(*[term.at(point) for term in self._operands])
        return point[self]

    def typical(self, trial: Trial | None = None) -> float:
        return self.at({each: each.tried(trial).typical for each in self.inputs})

    def spread(self, trial: Trial | None = None) -> Spread:
        """Each input goes to the limit that lowers the result, then to the other."""
        limits = {each: each.tried(trial) for each in self.inputs}
        centre: Point = {each: limit.typical for each, limit in limits.items()}
        lowest, highest = dict(centre), dict(centre)
        typical = self.at(dict(centre))
        hidden = []
        for each, (low, middle, high) in limits.items():
            if low == high:
                continue
            probe = low if high == middle else high
            slope = (self.at(centre | {each: probe}) - typical) * (probe - middle)
            lowest[each], highest[each] = (high, low) if slope < 0 else (low, high)
            if slope == 0:
                hidden.append(each)
        # A clamp can hide an input at the centre, and not at a corner: look again.
        for each in hidden:
            low, _, high = limits[each]
            lowest[each] = min(low, high, key=lambda v: self.at(lowest | {each: v}))
            highest[each] = max(high, low, key=lambda v: self.at(highest | {each: v}))
        ends = (self.at(lowest), typical, self.at(highest))
        return Spread(min(ends), typical, max(ends))

    def __add__(self, other: "Term | float") -> "Term":
        return Term(operator.add, self, other)

    def __sub__(self, other: "Term | float") -> "Term":
        return Term(operator.sub, self, other)

    def __mul__(self, other: "Term | float") -> "Term":
        return Term(operator.mul, self, other)

    def __truediv__(self, other: "Term | float") -> "Term":
        return Term(operator.truediv, self, other)

    def __pow__(self, other: float) -> "Term":
        return Term(operator.pow, self, other)

    def __rsub__(self, other: float) -> "Term":
        return Term(operator.sub, other, self)

    def __rtruediv__(self, other: float) -> "Term":
        return Term(operator.truediv, other, self)

    __radd__ = __add__
    __rmul__ = __mul__


class Input(Term):
    """A datasheet limit or a board value. Without limits, it is a part left out."""

    def __init__(self, limits: Spread | None, key: str = "", unit: str = ""):
        self.limits, self.key, self.unit = limits, key, unit
        self.inputs = (self,)

    def tried(self, trial: Trial | None) -> Spread:
        assert self.limits is not None, f"{self.key} is left out"
        if trial and self.key in trial:
            return Spread(*(value * trial[self.key] for value in self.limits))
        return self.limits


class _Constant(Term):
    def __init__(self, value: float):
        self._value, self.inputs = value, ()

    def at(self, point: Point) -> float:
        return self._value


def as_term(value: Term | float) -> Term:
    return value if isinstance(value, Term) else _Constant(value)


def limits(low: float, typical: float, high: float) -> Input:
    """A row of a datasheet's table."""
    return Input(Spread(low, typical, high))


def within(typical: float, tolerance: float, key: str = "", unit: str = "") -> Input:
    error = typical * tolerance
    return Input(Spread(typical - error, typical, typical + error), key, unit)


def parallel(first: Term | float, second: Term | float) -> Term:
    return as_term(first) * second / (as_term(first) + second)
