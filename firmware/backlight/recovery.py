"""Whether and when to start again after a fault has stopped the light."""

from backlight import diagnosis as verdicts
from backlight.diagnosis import Diagnosis

# These pass by themselves, so they never lock the board out.
_PASSING = ("undervoltage", "overtemperature")
# Starting into one of these does more damage.
_FATAL = ("output-short", "led-to-ground", "switch-short")


def may_pass(suspects: "list[str]") -> bool:
    return any(cause in _PASSING for cause in suspects)


class Recovery:
    """The lock and the retry count live in `state`, and so outlive a reboot."""

    def __init__(self, settings: dict, state: dict) -> None:
        self._max_retries: int = settings["retries"]
        self._first_pause_ms = int(settings["pause"] * 1000)
        self._max_pause_ms = int(settings["max_pause"] * 1000)
        self._probation_ms = int(settings["probation"] * 1000)
        self._state = state
        self.locked: bool = state.get("locked", False)
        self.retries: int = state.get("retries", 0)
        self.pause_ms = self._probes = 0

    def decide(self, verdict: Diagnosis) -> None:
        """Sets the verdict's outcome. Safe to call twice."""
        if "outcome" in verdict.details:
            return
        locked, retries, probes = self.locked, self.retries, self._probes
        if verdict.action != verdicts.LOCK and may_pass(verdict.suspects):
            outcome, doublings, probes = "probe", probes, min(probes + 1, 16)
        elif (
            locked
            or verdict.action == verdicts.LOCK
            or verdict.suspects[0] in _FATAL
            or retries >= self._max_retries
        ):
            outcome, doublings, locked = "lock", 0, True
        else:
            outcome, doublings, retries = "retry", retries, retries + 1
        self.pause_ms = min(self._first_pause_ms << doublings, self._max_pause_ms)
        self._state.update(locked=locked, retries=retries)
        self.locked, self.retries, self._probes = locked, retries, probes
        verdict.details["outcome"] = outcome

    def on_running(self, run_ms: int) -> bool:
        """A run that outlasts its probation wipes the slate. True if that is news."""
        if run_ms < self._probation_ms:
            return False
        self._probes = 0
        if not self.retries:
            return False
        self.retries = self._state["retries"] = 0
        return True

    def on_healed(self) -> None:
        """A supply that only dips now and then should not earn ever longer pauses."""
        self._probes //= 2

    def clear(self) -> None:
        self._state.update(locked=False, retries=0)
        self.locked = False
        self.retries = self._probes = self.pause_ms = 0
