"""The events that a rule may listen for, and how it reports."""

from typing import ClassVar

from backlight_host.audit.bench import Bench
from backlight_host.audit.findings import Violation
from backlight_host.audit.train import Pulse, Train

ANY_PWM = "any PWM pin"


class Rule:
    """One datasheet rule, over one recording.

    After `Auditor.repeat` one PWM pin can be ahead of the others, so the time of a
    pulse says nothing of how far another pin has got.
    """

    name: ClassVar[str]
    needs: ClassVar[frozenset[str]]
    bench: Bench  # set by the auditor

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

    def report(self, t: float, message: str) -> None:
        self.bench.findings.add(Violation(t, self.name, message))

    def breach(self, signal: str, t: float, message: str) -> None:
        """Report something that may last: once, until every signal has complied."""
        if not self._in_breach:
            self.report(t, f"{signal} {message}")
        self._in_breach.add(signal)

    def comply(self, signal: str) -> None:
        self._in_breach.discard(signal)
