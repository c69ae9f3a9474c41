"""What the host adds to a board's short summary. The words are in `advice.toml`."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

# A status, a record of the log, or an event of a simulation or a replay.
Finding = Mapping[str, Any]

CAUTION = "CAUTION: unplug the set and discharge VOUT before you touch it."
_UNLOCK = "Repair it, then run `backlight clear`."
_ERRORS = {
    "log_error": "The log cannot be written: ",
    "callback_error": "Your on_change function raised ",
}


@dataclass(frozen=True)
class Advice:
    """In the order in which it is shown. Only `summary` is never empty."""

    caution: str
    summary: str
    points: list[str]

    def in_one_line(self) -> str:
        return " ".join(filter(None, [self.caution, self.summary, *self.points]))


@cache
def causes() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def for_record(record: Finding) -> Advice:
    notes = []
    if passed := record.get("intermittent"):
        times = "once" if passed == 1 else f"{passed} times"
        notes.append(f"It is intermittent, and went away by itself {times}.")
    if record.get("outcome") == "lock":
        notes.append("A lock lasts until you run `backlight clear`.")
    return _advise(record["summary"], _suspects(record), notes)


def for_status(status: Finding, log: Iterable[Finding] = ()) -> Advice:
    """The suspects of any `log` follow those that stand now."""
    notes = [
        f"{lead}{status[key]}." for key, lead in _ERRORS.items() if status.get(key)
    ]
    if status["state"] == "locked":
        notes.append(_UNLOCK)
    return _advise(status["summary"], _suspects(status, *log), notes)


def for_faults(faults: Iterable[Finding]) -> Advice:
    """For faults that have been shown already, and that come oldest first."""
    return _advise("What to check.", _latest_suspects(faults), [])


def headline(finding: Finding) -> str:
    """What happened, with the other suspects, and with no caution and no next step."""
    summary = finding["summary"]
    if _has_own_advice(summary):
        return str(summary.partition(". ")[0])
    text = re.split(r"(?<=\.) (?=[A-Z])", _split_caution(summary)[1])[0]
    if others := finding.get("suspects", [])[1:]:
        text += f" Other suspects: {', '.join(map(str, others))}."
    return text


def _advise(summary: str, suspects: list[str], notes: list[str]) -> Advice:
    if _has_own_advice(summary):
        first, *rest = (f"{part}." for part in summary.split(". "))
        cautions = [part for part in rest if part.startswith("CAUTION")]
        points = [part for part in rest if part not in cautions]
        return Advice(" ".join(cautions), first, points)
    caution, summary = _split_caution(summary)
    if not caution and _is_hands_on(suspects):
        caution = CAUTION
    return Advice(caution, summary, _points(suspects) + notes)


def _has_own_advice(summary: str) -> bool:
    """Those of firmware 0.1.0 and 0.2.0 do, and they have no closing full stop.

    A record does not say which firmware worded it, so the version cannot be asked.
    """
    return not summary.endswith(".")


def _split_caution(summary: str) -> tuple[str, str]:
    caution, _, rest = summary.partition(". ")
    if rest and caution.startswith("CAUTION"):
        return f"{caution}.", rest
    return "", summary


def _suspects(*findings: Finding) -> list[str]:
    lists = (each.get(key, []) for each in findings for key in ("suspects", "also"))
    return list(dict.fromkeys(str(cause) for causes in lists for cause in causes))


def _latest_suspects(findings: Iterable[Finding]) -> list[str]:
    """A retry can shorten a list, so a list that overlaps a later one is left out."""
    suspects: list[str] = []
    for finding in reversed(list(findings)):
        if set(suspects).isdisjoint(_suspects(finding)):
            suspects += _suspects(finding)
    return suspects


def _is_hands_on(suspects: list[str]) -> bool:
    return any(causes().get(cause, {}).get("hands_on") for cause in suspects)


def _points(suspects: list[str]) -> list[str]:
    points = []
    for cause in suspects:
        entry = causes().get(cause, {"repair": "See the manual."})
        words = filter(None, [entry.get("test"), entry["repair"]])
        points.append(f"{cause}: {' '.join(words)}")
    return points
