"""The rule on PWM frequency. It quotes the figures that the pin's statistics give."""

from collections import defaultdict
from dataclasses import dataclass
from math import inf

from backlight_host.audit.findings import (
    MOST_REPORTS_PER_RULE,
    Violation,
    format_frequency,
)
from backlight_host.audit.rules.base import ANY_PWM, Rule
from backlight_host.audit.train import (
    CYCLES_TO_A_FREQUENCY,
    SLOWEST_TRAIN_PERIOD_S,
    Pulse,
    Stretch,
    Train,
)

# A frequency is held to a finer share than a width is: this much of one cycle.
_JUDGED_SHARE = 0.1


@dataclass(frozen=True)
class _Report:
    violation: Violation
    train: Train
    stretch: Stretch  # it goes on growing, and gives the better figure in the end
    first_hz: float


class PwmFrequency(Rule):
    """A train keeps within the chip's range."""

    name = "pwm-frequency"
    needs = frozenset({ANY_PWM})

    def __init__(self, lowest_hz: float, highest_hz: float) -> None:
        super().__init__()
        self._lowest_hz = lowest_hz
        self._highest_hz = highest_hz
        self._wrong: defaultdict[str, Stretch] = defaultdict(Stretch)
        self._reports: list[_Report] = []
        self._last_wrong_s = 0.0
        self._any_heeded = False

    def on_pulse(self, pulse: Pulse) -> None:
        bench, period_s = self.bench, pulse.period_after_s
        if pulse.fall_s - pulse.rise_s > SLOWEST_TRAIN_PERIOD_S:
            self._any_heeded = True  # a steady high has no frequency to get wrong
        if period_s == inf:
            return
        heeded = bench.heeds(pulse)
        self._any_heeded |= heeded and pulse.regular
        error_s = bench.error_s(period_s)
        too_fast = 0 < period_s < 1 / self._highest_hz - error_s
        too_slow = period_s - error_s > 1 / self._lowest_hz and pulse.regular
        if heeded and (too_fast or too_slow):
            self._count_wrong(pulse)
            return
        if self._wrong.pop(pulse.pin, None):
            self.comply(pulse.pin)
        if bench.resolution_s and heeded and pulse.regular:
            self.passes_by(self._margin_s(period_s), _JUDGED_SHARE * period_s)

    def on_finish(self, t: float) -> None:
        for report in self._reports:
            hz = report.stretch.hz or report.first_hz
            if self._margin_s(1 / hz) >= 0:  # diluted by cycles that were in range
                hz = report.first_hz
                report.train.widen_range(report.stretch.hz or hz)
            report.train.widen_range(hz)
            self.bench.findings.reword(
                report.violation, self._message(report.train, hz)
            )
        for train in self.bench.trains.values():
            self._judge_whole(train)
        if not self._any_heeded:
            self.lacks = "two like cycles in a row while the chip runs"

    def _count_wrong(self, pulse: Pulse) -> None:
        wrong, train = self._wrong[pulse.pin], self.bench.trains[pulse.pin]
        wrong.cycles += 1
        wrong.span_s += pulse.period_after_s
        self._last_wrong_s = pulse.rise_s
        if wrong.cycles != CYCLES_TO_A_FREQUENCY:
            return
        # Samples make one frequency flicker in and out of range; that is one breach.
        known = any(report.stretch is train.stretch for report in self._reports)
        if not (self._in_breach or known or self._is_full()):
            hz = wrong.cycles / wrong.span_s
            violation = Violation(pulse.rise_s, self.name, self._message(train, hz))
            self.bench.findings.add(violation)
            self._reports.append(_Report(violation, train, train.stretch, hz))
        self._in_breach.add(pulse.pin)

    def _is_full(self) -> bool:
        return len(self._reports) >= MOST_REPORTS_PER_RULE

    def _judge_whole(self, train: Train) -> None:
        """A frequency that is shown as out of range is never also shown as kept."""
        hz = train.statistics().frequency
        if self._reports or hz is None:
            return
        if self._margin_s(1 / hz) >= -self.bench.error_s(1 / hz):
            return
        # One screen of a scope may hold fewer cycles than a breach usually takes.
        if train.pin in self._wrong and train.cycles <= CYCLES_TO_A_FREQUENCY:
            self.report(self._last_wrong_s, self._message(train, hz))
        else:
            self.lacks = f"enough cycles at {format_frequency(hz)} while the chip runs"

    def _margin_s(self, period_s: float) -> float:
        return min(period_s - 1 / self._highest_hz, 1 / self._lowest_hz - period_s)

    def _message(self, train: Train, hz: float) -> str:
        return (
            f"{train.pin} runs at {format_frequency(hz)}; the range allowed is "
            f"{format_frequency(self._lowest_hz)} to "
            f"{format_frequency(self._highest_hz)}"
        )
