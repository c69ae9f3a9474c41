"""The events that a rule may listen for, and how it reports."""

from math import inf
from typing import ClassVar

from backlight_host.audit.bench import Bench
from backlight_host.audit.findings import Violation
from backlight_host.audit.train import Pulse, Train

ANY_PWM = "any PWM pin"

# A near miss gets the benefit of the doubt only from samples this fine, as a share
# of the time that is being judged. That is judgement, and from no datasheet.
FINE_SHARE = 0.05


class Rule:
    """One datasheet rule, over one recording.

    After `Auditor.repeat` one PWM pin can be ahead of the others, so the time of a
    pulse says nothing of how far another pin has got.
    """

    name: ClassVar[str]
    needs: ClassVar[frozenset[str]]
    occasion: ClassVar[str] = ""  # "start" or "stop", if only that can break it
    bench: Bench  # set by the auditor

    # What keeps a capture from showing that the rule is kept.
    needed_resolution_s = inf
    lacks = ""

    def __init__(self) -> None:
        self._in_breach: set[str] = set()

    def on_start(self, t: float) -> None:
        """The chip has been enabled."""

    def on_stop(self, t: float) -> None:
        """The chip has been disabled."""

    def before_rise(self, t: float, train: Train) -> None:
        """A PWM pin rises; `train` does not know it yet."""

    def on_pulse(self, pulse: Pulse) -> None:
        """The next rise, or the end of the recording, has completed a pulse."""

    def on_level(self, t: float, signal: str, high: bool) -> None:
        """A signal other than enable and PWM has a new level."""

    def on_analog(self, t: float, volts: float) -> None:
        """The dimming voltage has been sampled."""

    def on_finish(self, t: float) -> None:
        """The recording has ended."""

    def on_missed_pulses(self, needed_s: float) -> None:
        """PWM pulses may have fallen between samples, which fakes and hides faults."""
        if ANY_PWM in self.needs:
            self.bench.findings.withdraw(self.name)
            self.needs_samples(needed_s)

    def needs_samples(self, every_s: float) -> None:
        if 0 < every_s * (1 + 1e-6) < self.bench.resolution_s:
            self.needed_resolution_s = min(self.needed_resolution_s, every_s)

    def passes_by(self, margin_s: float, judged_s: float) -> None:
        """A margin of under one sample proves nothing, unless samples are fine."""
        if margin_s < self.bench.resolution_s:
            self.needs_samples(FINE_SHARE * judged_s)

    def must_see(self, shortest_s: float) -> None:
        """Something this short breaks the rule, so it may not fit between samples."""
        if self.bench.resolution_s >= shortest_s:
            self.needs_samples(FINE_SHARE * shortest_s)

    def report(self, t: float, message: str) -> None:
        self.bench.findings.add(Violation(t, self.name, message))

    def breach(self, signal: str, t: float, message: str) -> None:
        """Report something that may last: once, until every signal has complied."""
        if not self._in_breach:
            self.report(t, f"{signal} {message}")
        self._in_breach.add(signal)

    def comply(self, signal: str) -> None:
        self._in_breach.discard(signal)
