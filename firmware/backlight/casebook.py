"""The standing diagnosis, and the record that each verdict leaves in the log."""

from backlight import diagnosis as verdicts
from backlight.diagnosis import Diagnosis
from backlight.journal import Journal
from backlight.recovery import may_pass
from backlight.sensing import Sensors

_OUTCOMES = {
    verdicts.WARN: "none",
    verdicts.PASSED: "resumed",
    verdicts.DEGRADE: "degrade",
    verdicts.WAIT: "wait",
}
_STANDING_KEYS = "cause suspects strings outcome peak_mv shorted_leds open shorted"


class Casebook:
    """Keeps `standing` and `located` in the saved state, as short forms of records."""

    def __init__(self, journal: Journal, sensors: Sensors) -> None:
        self._journal, self._sensors, self._state = journal, sensors, journal.state
        self.uptime_s = self._uptime_ms = self._lit_ms = 0
        # Called with each record as it is made, repeats included.
        self.listener = None

    def standing(self) -> "dict | None":
        """What is wrong now. Strings that `locate` found stay bad until `clear`."""
        return self._state.get("standing") or self._state.get("located")

    def is_dark(self) -> bool:
        """Whether the standing fault is one that stopped the light."""
        standing = self._state.get("standing")
        return standing is not None and standing["outcome"] != "degrade"

    def count_time(self, elapsed_ms: int, lit: bool) -> None:
        self._uptime_ms += elapsed_ms
        self._lit_ms += elapsed_ms * lit
        if self._uptime_ms >= 1000:
            self.uptime_s += self._uptime_ms // 1000
            self._uptime_ms %= 1000
            if self._lit_ms >= 1000:
                self._state["lit_s"] += self._lit_ms // 1000
                self._lit_ms %= 1000
                self._journal.save_within(15 * 60_000)

    def file(self, verdict: Diagnosis, state: str, level: int, run_ms: int) -> None:
        """Safe to call twice."""
        if verdict.record is None:
            shared = self._shared_suspects(verdict)
            if shared and verdict.action == verdicts.WAIT:
                return  # the low VOUT is what that fault has left behind
            verdict.suspects = shared or verdict.suspects
            verdict.record = self._record(verdict, state, level, run_ms)
        record = verdict.record
        self._journal.add(record)
        standing = self._state.get("standing")
        locked = standing is not None and standing["outcome"] == "lock"
        if verdict.action >= verdicts.DEGRADE and not locked:
            short = {
                key: record[key] for key in _STANDING_KEYS.split() if key in record
            }
            self._state["standing"] = None if "open" in short else short
            if "open" in short:
                self._state["located"] = short
        if self.listener:
            self.listener(record)

    def dismiss(self, located_too: bool = False) -> None:
        for key in ("standing", "located")[: 1 + located_too]:
            if self._state.get(key):
                self._journal.save_within(60_000)
                self._state[key] = None

    def _shared_suspects(self, verdict: Diagnosis) -> "list[str]":
        """Failed starts in a row have one cause, which each of them must suspect."""
        standing = self._state.get("standing")
        if not standing or standing["outcome"] == "degrade":
            return []
        shared = [cause for cause in standing["suspects"] if cause in verdict.suspects]
        if verdict.action == verdicts.WAIT:
            return shared
        # The report must not contradict the response, which went by this start alone.
        agree = may_pass(shared) == may_pass(verdict.suspects)
        lock = verdict.details.get("outcome") == "lock"
        if lock and verdict.suspects[0] in shared:
            shared.sort(key=verdict.suspects.index)
        return shared if verdict.action >= verdicts.STOP and agree else []

    def _record(self, verdict: Diagnosis, state: str, level: int, run_ms: int) -> dict:
        sensors = self._sensors
        record = {
            "kind": "warning" if verdict.action == verdicts.WARN else "fault",
            "boot": self._state["boot"],
            "uptime_s": self.uptime_s,
            "lit_s": self._state["lit_s"],
            "run_ms": run_ms,
            "cause": verdict.suspects[0],
            "suspects": verdict.suspects,
            "strings": verdict.strings,
            "outcome": _OUTCOMES.get(verdict.action),
            "state": state,
            "level": level,
            "vout_mv": sensors.vout_mv if sensors.vout else None,
            "vin_mv": sensors.vin.read() if sensors.vin else None,
            "current_ma": sensors.current_ma if sensors.current_measurable else None,
            "fail": sensors.fail if sensors.has_fail else None,
        }
        record.update(verdict.details)
        return record
