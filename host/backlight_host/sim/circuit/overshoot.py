"""A rough board's overshoot at a start, beyond what its modelled loop makes.

It stands for wind-up in compensation parts that no board file states: the loop aims too
high until the LEDs have had their current for a while, and then comes down in steps.
"""

from math import inf

from backlight_host.sim.circuit.roughness import Roughness
from backlight_host.sim.circuit.watch import Watch

# Assumed: the share of the overshoot that is left, in equal spans of its time.
_PROFILE = (1.0, 1.0, 1.0, 1.0, 0.8, 0.6, 0.45, 0.3, 0.2, 0.1, 0.0, 0.0)


class Overshoot:
    def __init__(self, watch: Watch, roughness: Roughness) -> None:
        self._watch = watch
        self._share = roughness.overshoot
        self._step_s = roughness.overshoot_s / len(_PROFILE)
        self._began_s = inf

    def rearm(self) -> None:
        if self._began_s < inf:
            self._began_s, self._watch.changed = inf, True

    def raised(self, needed_v: float) -> float:
        """The level that the loop aims for, when the LEDs need `needed_v`."""
        watch = self._watch
        if not self._share:
            return needed_v
        if self._began_s == inf and watch.above(needed_v):
            self._began_s, watch.changed = watch.now_s, True
        for step, left in enumerate(_PROFILE, 1):
            if not left or not watch.reached(self._began_s + step * self._step_s):
                break
        return needed_v * (1 + self._share * left)
