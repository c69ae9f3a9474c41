"""Why a capture may break no rule, and still not show that the rule is kept."""

from dataclasses import dataclass
from math import inf

from backlight_host.audit.bench import Bench
from backlight_host.audit.train import Train

_SHORTEST_LEGAL_PULSE_S = 2e-6  # of any chip here; finer samples miss none
_FEWEST_SAMPLES_A_CYCLE = 10
_ADVISED_SAMPLES_A_CYCLE = 100


@dataclass(frozen=True)
class Doubt:
    needed_resolution_s: float = inf  # the sample period that would settle it
    lacks: str = ""  # or what the capture does not hold, such as "a whole pulse"


def resolution_to_follow_s(bench: Bench) -> float | None:
    """The sample period to ask for, if PWM pulses may have been missed."""
    if not any(_may_have_missed(train, bench) for train in bench.trains.values()):
        return None
    advised_s = bench.expected_period_s / _ADVISED_SAMPLES_A_CYCLE
    return min(advised_s, bench.resolution_s / 4)


def _may_have_missed(train: Train, bench: Bench) -> bool:
    """A pulse that only one sample caught may have had fellows that none did."""
    one_sample_s = 1.5 * bench.resolution_s
    min_high_s = train.statistics().min_high
    if bench.resolution_s * _FEWEST_SAMPLES_A_CYCLE > bench.expected_period_s:
        return min_high_s is None or min(min_high_s, train.min_low_s) < one_sample_s
    return (
        bench.resolution_s > _SHORTEST_LEGAL_PULSE_S
        and min_high_s is not None
        and min_high_s < one_sample_s
    )
