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
_MOST_DOUBLINGS = const(16)


def may_pass(suspects: "list[str]") -> bool:
    return any(cause in _PASSING for cause in suspects)


class RetryPolicy:
    """The lock and both counts are saved, and so outlive a reboot."""

    # From `[recovery]`. `setup/` fills them in.
    most_retries: int
    first_pause_ms: int
    max_pause_ms: int
    probation_ms: int

    def __init__(self, saved: dict) -> None:
        self.locked: bool = saved.get("locked", False)
        self.retries: int = saved.get("retries", 0)
        self.trials: int = saved.get("trials", 0)
        self.pause_ms = 0  # until the next start
        self.doublings = 0  # of the pause after a cause that may pass
        self.start_was_dead = False  # the last one never raised VOUT

    def saved(self) -> dict:
        return {"locked": self.locked, "retries": self.retries, "trials": self.trials}

    def decide(self, record: dict, held: "bool | None", dead: bool) -> None:
        """Gives a trip's record its outcome. Safe to call twice.

        The suspects are an opinion, but the rest is measured. `held` is False if the
        converter ran and tripped within its start, so a diagnosis that wrongly blames
        the supply earns no endless starts. A `dead` start was seen not to raise VOUT,
        and so did no harm.
        """
        if "outcome" in record:
            return
        suspects = record["suspects"]
        blameless = suspects[0] in BLAMELESS
        passing = blameless or may_pass(suspects)
        risky = any(cause in DAMAGING for cause in suspects)
        if passing and held is False:
            risky = True
        elif passing and dead:
            risky = False

        retries, trials = self.retries, self.trials
        if not passing:
            retries = max(retries, trials) + 1  # any trials were into this fault too
        if risky:
            trials += 1
        elif held:
            trials = 0

        certain = record.get("trip") == "collapse"
        if suspects[0] in DAMAGING and not passing:
            certain = True
        spent = trials > _MOST_TRIALS or retries > self.most_retries
        if self.locked or certain or spent:
            outcome, retries, trials = "lock", self.retries, self.trials
        elif passing and not (risky or blameless):
            outcome = "probe"
        else:
            outcome = "retry"

        doublings = self.doublings if passing else self.retries
        pause_ms = min(self.first_pause_ms << doublings, self.max_pause_ms)
        # A full heap can fail only the first, and Ctrl-C finds no branch in between.
        record["outcome"] = outcome
        self.locked = outcome == "lock"
        self.retries = retries
        self.trials = trials
        self.pause_ms = pause_ms
        self.doublings = min(doublings + 1, _MOST_DOUBLINGS)
        self.start_was_dead = dead

    def doubt(self) -> None:
        """A start was cut short before it could show a fault, so the next is dim."""
        self.trials = max(self.trials, 1)

    def most_duty(self) -> int:
        return _TRIAL_DUTY if self.trials else FULL_DUTY

    def wait(self, elapsed_ms: int) -> bool:
        """True once the pause is over."""
        self.pause_ms = max(self.pause_ms - elapsed_ms, 0)
        return not self.pause_ms

    def on_trusted(self) -> None:
        """A supply that only dips now and then should not earn ever longer pauses."""
        self.trials = 0
        self.doublings //= 2

    def on_running(self, run_ms: int) -> bool:
        """A run that outlasts its probation wipes the slate. True if that is news."""
        if run_ms < self.probation_ms:
            return False
        news = self.retries > 0
        self.retries = 0
        self.doublings = 0
        return news

    def clear(self) -> None:
        self.locked = False
        self.retries = 0
        self.trials = 0
        self.pause_ms = 0
        self.doublings = 0
