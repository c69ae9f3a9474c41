"""The bounded list of broken rules."""

from collections import Counter
from dataclasses import dataclass

# A limit for each rule, so that a noisy one cannot crowd out the others.
MOST_REPORTS_PER_RULE = 20


@dataclass(frozen=True)
class Violation:
    """A rule broken at `t` seconds; the message gives the figure and the limit."""

    t: float
    rule: str
    message: str


class Findings:
    """Keeps the first reports of each rule."""

    def __init__(self) -> None:
        self._violations: list[Violation] = []
        self._reports_per_rule: Counter[str] = Counter()

    def add(self, violation: Violation) -> None:
        if self._reports_per_rule[violation.rule] < MOST_REPORTS_PER_RULE:
            self._reports_per_rule[violation.rule] += 1
            self._violations.append(violation)

    def reword(self, old: Violation, message: str) -> None:
        new = Violation(old.t, old.rule, message)
        self._violations = [new if each is old else each for each in self._violations]

    def withdraw(self, rule: str) -> None:
        self._violations = [each for each in self._violations if each.rule != rule]

    def in_time_order(self) -> list[Violation]:
        return sorted(self._violations, key=lambda violation: violation.t)


def format_duration(duration_s: float) -> str:
    """Five digits, which is enough to tell a near miss from its limit."""
    if duration_s >= 1:
        return f"{duration_s:.5g} s"
    if duration_s >= 1e-3:
        return f"{duration_s * 1e3:.5g} ms"
    if 0 < duration_s < 1e-6:
        return f"{duration_s * 1e9:.5g} ns"
    return f"{duration_s * 1e6:.5g} µs"


def format_frequency(hz: float) -> str:
    """The one spelling of a frequency, so that a table and a message agree."""
    if hz >= 1e6:
        return f"{hz / 1e6:.5g} MHz"
    return f"{hz / 1e3:.5g} kHz" if hz >= 1e4 else f"{hz:.5g} Hz"
