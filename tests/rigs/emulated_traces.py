"""Measurements on the recorded edges of one signal. Times are in seconds."""

from itertools import pairwise
from math import inf
from typing import NamedTuple

from backlight_host.sim.signals import NS_PER_S


class Cycle(NamedTuple):
    rise_s: float
    high_s: float
    period_s: float

    @property
    def duty(self) -> float:
        return self.high_s / self.period_s


class Trace:
    def __init__(self, edges: list[tuple[int, bool]]) -> None:
        """Edges are (ns, high), and the first gives the level at the start."""
        self._edges = edges

    @property
    def is_high(self) -> bool:
        return self._edges[-1][1]

    def inverse(self) -> "Trace":
        return Trace([(t_ns, not high) for t_ns, high in self._edges])

    def rises(self, since_s: float = 0, until_s: float = inf) -> list[float]:
        times_s = (t_ns / NS_PER_S for t_ns, high in self._edges[1:] if high)
        return [t_s for t_s in times_s if since_s <= t_s < until_s]

    def falls(self, since_s: float = 0, until_s: float = inf) -> list[float]:
        return self.inverse().rises(since_s, until_s)

    def cycles(self, since_s: float = 0, until_s: float = inf) -> list[Cycle]:
        """Only whole ones, from a rise to the next."""
        rises_s = self.rises(since_s, until_s)
        falls_s = self.falls(rises_s[0], until_s) if rises_s else []
        return [
            Cycle(rise_s, fall_s - rise_s, next_s - rise_s)
            for (rise_s, next_s), fall_s in zip(
                pairwise(rises_s), falls_s, strict=False
            )
        ]

    def low_since_s(self, until_s: float = inf) -> float:
        """When it last fell, as seen at `until_s`; infinity if it was high then."""
        t_ns, high = [edge for edge in self._edges if edge[0] / NS_PER_S < until_s][-1]
        return inf if high else t_ns / NS_PER_S
