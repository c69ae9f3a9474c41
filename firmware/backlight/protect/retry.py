"""Whether and when to start again after a trip."""

from micropython import const

from backlight.ports.base import FULL_DUTY

# These pass by themselves, so they alone never lock the board out.
_PASSING = ("undervoltage", "overtemperature")
# These are the user's program's doing, and say nothing about the panel.
BLAMELESS = ("watchdog", "pin-taken")
# Starting into one of these does more damage.
DAMAGING = ("output-short", "led-to-ground", "switch-short")

# A trial is a start that may be into one of those. It stays dim until it has held.
_MOST_TRIALS = const(3)
_TRIAL_DUTY = const(4096)


def may_pass(suspects: "list[str]") -> bool:
    return any(cause in _PASSING for cause in suspects)


class RetryPolicy:
    """The lock and both counts are saved, and so outlive a reboot."""

    def __init__(self, settings: dict, saved: dict) -> None:
        self._most_retries: int = settings["retries"]
        self._first_pause_ms = int(settings["pause"] * 1000)
        self._max_pause_ms = int(settings["max_pause"] * 1000)
        self._probation_ms = int(settings["probation"] * 1000)
        self.locked: bool = saved.get("locked", False)
        self.retries: int = saved.get("retries", 0)
        self.trials: int = saved.get("trials", 0)
        self.pause_ms = self.doublings = 0

    def saved(self) -> dict:
        return {"locked": self.locked, "retries": self.retries, "trials": self.trials}

    def decide(self, record: dict, passing: bool, held: "bool | None") -> None:
        """Gives a trip's record its outcome. Safe to call twice.

        `passing` is the opinion that the panel itself may well be healthy.
        `held` is measured, and False if the converter ran but tripped within its start.
        So a diagnosis that wrongly blames the supply cannot earn endless starts.
        """
        if "outcome" in record:
            return
        suspects = record["suspects"]
        may_damage = any(cause in DAMAGING for cause in suspects)
        risky = may_damage or passing and held is False
        retries = self.retries + (not passing)
        trials = self.trials + risky if risky or not held else 0
        spent = trials > _MOST_TRIALS or retries > self._most_retries
        certain = suspects[0] in DAMAGING and not passing
        certain = certain or record.get("trip") == "collapse"
        probes = passing and not risky and suspects[0] not in BLAMELESS
        outcome = "probe" if probes else "retry"
        if self.locked or certain or spent:
            outcome, retries, trials = "lock", self.retries, self.trials
        doublings = self.doublings if passing else self.retries
        pause_ms = min(self._first_pause_ms << doublings, self._max_pause_ms)
        doublings = min(doublings + 1, 16)
        # A full heap can fail only the first, and Ctrl-C finds no branch in between.
        record["outcome"], self.pause_ms, self.doublings = outcome, pause_ms, doublings
        self.retries, self.trials, self.locked = retries, trials, outcome == "lock"

    def doubt(self) -> None:
        """A start was cut short before it could show a fault, so the next is dim."""
        self.trials = max(self.trials, 1)

    def most_duty(self) -> int:
        return _TRIAL_DUTY if self.trials else FULL_DUTY

    def wait(self, elapsed_ms: int) -> bool:
        """True once the pause is over."""
        self.pause_ms = max(self.pause_ms - elapsed_ms, 0)
        return not self.pause_ms

    def on_proven(self) -> None:
        """A supply that only dips now and then should not earn ever longer pauses."""
        self.trials, self.doublings = 0, self.doublings // 2

    def on_running(self, run_ms: int) -> bool:
        """A run that outlasts its probation wipes the slate. True if that is news."""
        if run_ms < self._probation_ms:
            return False
        news, self.retries, self.doublings = self.retries > 0, 0, 0
        return news

    def clear(self) -> None:
        self.locked = False
        self.retries = self.trials = self.pause_ms = self.doublings = 0
