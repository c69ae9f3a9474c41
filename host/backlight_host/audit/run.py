"""One stretch of time for which the chip is enabled."""

from dataclasses import dataclass
from math import inf


@dataclass(slots=True)
class Run:
    """A start before the recording is at -inf, and a stop yet to come at +inf."""

    started_s: float = -inf
    stopped_s: float = inf
    emergency_stop: bool = False

    @property
    def has_stopped(self) -> bool:
        return self.stopped_s != inf
