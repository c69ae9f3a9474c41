"""A rough board's ADC reference, which moves the readings of all taps alike."""

import random
from math import pi, sin

from backlight_host.sim.circuit.roughness import Roughness

# All assumed.
_MOST_WANDER = 0.02  # steps and drift together, unless either alone is set higher
_STEP_EVERY_S = (0.3, 3.0)
_DRIFT_PERIOD_S = (4.0, 40.0)
_DIP_EVERY_S = 0.1
_DIP_S = 0.005
_PATTERN = 61  # steps and dips, before they repeat


class AdcReference:
    """The reference as a share of its nominal value, at any time."""

    def __init__(self, roughness: Roughness, seed: int) -> None:
        dice, step = random.Random(f"reference {seed}"), roughness.reference_step
        self._drift, self._dip = roughness.reference_drift, roughness.reference_dip
        self._most = max(_MOST_WANDER, step, self._drift)
        self._step_s = dice.uniform(*_STEP_EVERY_S)
        self._drift_rate = 2 * pi / dice.uniform(*_DRIFT_PERIOD_S)
        self._drift_phase = dice.uniform(0, 2 * pi)
        self._levels = [step * dice.choice((-1, 0, 1)) for _ in range(_PATTERN)]
        # Each dip has its own place in its tenth of a second, so none locks to PWM.
        latest_s = _DIP_EVERY_S - _DIP_S
        self._dips_s = [dice.uniform(0, latest_s) for _ in range(_PATTERN)]

    def share(self, now_s: float) -> float:
        error = self._levels[int(now_s / self._step_s) % _PATTERN]
        error += self._drift * sin(self._drift_rate * now_s + self._drift_phase)
        if not -self._most < error < self._most:
            error = self._most if error > 0 else -self._most
        slot, into_s = divmod(now_s, _DIP_EVERY_S)
        if 0 <= into_s - self._dips_s[int(slot) % _PATTERN] < _DIP_S:
            error -= self._dip
        return 1 + error
