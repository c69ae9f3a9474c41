"""Rules on the shape of PWM: width and duty.

A pulse has a period on either side, and they differ at a pause or a change of
frequency. Each rule takes the one that favours the controller.
"""

from collections.abc import Callable
from math import inf

from backlight_host.audit.findings import format_duration
from backlight_host.audit.rules.base import ANY_PWM, Rule
from backlight_host.audit.train import Pulse

# A limit on the high time, given the period; both in seconds.
WidthLimit = Callable[[float], float]


class _WidthRule(Rule):
    """A gap over `longest_period_s` is a pause, and never taken for the period."""

    needs = frozenset({ANY_PWM})

    def __init__(self, limit_s: WidthLimit, longest_period_s: float = inf) -> None:
        super().__init__()
        self._limit_s = limit_s
        self._longest_period_s = longest_period_s

    def _is_period(self, gap_s: float) -> bool:
        return 0 < gap_s < inf and (
            gap_s - self.bench.error_s(gap_s) < self._longest_period_s
        )

    def _needs_a_whole_pulse(self) -> None:
        if not any(train.statistics().pulses for train in self.bench.trains.values()):
            self.lacks = "a whole pulse"


class ShortPulse(_WidthRule):
    """No pulse is under the minimum, unless an emergency stop cuts it."""

    name = "short-pulse"

    def on_pulse(self, pulse: Pulse) -> None:
        bench = self.bench
        period_s = min(pulse.period_before_s, pulse.period_after_s)
        if not self._is_period(period_s):
            period_s = bench.expected_period_s
        width_s = pulse.fall_s - pulse.rise_s
        least_s = self._limit_s(period_s - bench.slack_s)
        if (
            width_s + bench.error_s(width_s) < least_s
            and bench.heeds(pulse)
            and not self._cut_by_emergency_stop(pulse)
        ):
            self.breach(pulse.pin, pulse.rise_s, self._message(width_s, period_s))
        else:
            self.comply(pulse.pin)
            if bench.resolution_s and bench.heeds(pulse):
                limit_s = self._limit_s(period_s)
                self.must_see(limit_s)
                self.passes_by(width_s - limit_s, limit_s)

    def on_finish(self, t: float) -> None:
        self._needs_a_whole_pulse()

    def on_missed_pulses(self, needed_s: float) -> None:
        """A pulse that shows as too short is so, whatever else was missed."""
        self.must_see(self._limit_s(self.bench.expected_period_s))

    def _message(self, width_s: float, period_s: float) -> str:
        limit_s = self._limit_s(period_s)
        follows_period = limit_s != self._limit_s(2 * period_s)
        return (
            f"is high for {format_duration(width_s)}; the shortest pulse allowed"
            + f" in a period of {format_duration(period_s)}" * follows_period
            + f" is {format_duration(limit_s)}"
        )

    def _cut_by_emergency_stop(self, pulse: Pulse) -> bool:
        run = pulse.run
        if not pulse.ends_train:
            return False
        if run.emergency_stop and pulse.fall_s + self.bench.slack_s >= run.stopped_s:
            return True
        # PWM may go off ahead of enable, or in the drain of an orderly stop.
        unrecorded = pulse.period_after_s == inf or "enable" not in self.bench.levels
        return pulse.fell_in_emergency and (run.has_stopped or unrecorded)


class HighDuty(_WidthRule):
    """No pulse of a train is over the maximum."""

    name = "high-duty"

    def on_pulse(self, pulse: Pulse) -> None:
        bench = self.bench
        period_s = max(pulse.period_before_s, pulse.period_after_s)
        width_s = pulse.fall_s - pulse.rise_s
        if (
            width_s - bench.slack_s > self._limit_s(period_s + bench.slack_s)
            and self._is_period(period_s)
            and bench.heeds(pulse)
        ):
            self.breach(
                pulse.pin,
                pulse.rise_s,
                f"has {100 * width_s / period_s:.4g} % duty; the most allowed in a "
                f"period of {format_duration(period_s)} is "
                f"{100 * self._limit_s(period_s) / period_s:.4g} %",
            )
        else:
            self.comply(pulse.pin)
            if bench.resolution_s and self._is_period(period_s) and bench.heeds(pulse):
                self._weigh(width_s, period_s)

    def on_finish(self, t: float) -> None:
        self._needs_a_whole_pulse()

    def _weigh(self, width_s: float, period_s: float) -> None:
        limit_s = self._limit_s(period_s)
        if limit_s < period_s:
            self.must_see(period_s - limit_s)
            self.passes_by(limit_s - width_s, period_s - limit_s)


class SoftStartDuty(_WidthRule):
    """Pulses stay narrow from enable until the soft start is over."""

    name = "soft-start-duty"
    needs = frozenset({"enable", ANY_PWM})
    occasion = "start"

    def __init__(
        self, limit_s: WidthLimit, longest_period_s: float, soft_start_s: float
    ) -> None:
        super().__init__(limit_s, longest_period_s)
        self._soft_start_s = soft_start_s

    def on_pulse(self, pulse: Pulse) -> None:
        bench, run = self.bench, pulse.run
        over_s = run.started_s + self._soft_start_s
        if pulse.rise_s >= over_s:
            self.comply(pulse.pin)
            return
        from_s = max(pulse.rise_s, run.started_s)
        high_s = min(pulse.fall_s, over_s, run.stopped_s) - from_s
        periods_s = filter(
            self._is_period, (pulse.period_before_s, pulse.period_after_s)
        )
        period_s = max(periods_s, default=bench.expected_period_s)
        if high_s - bench.slack_s > self._limit_s(period_s + bench.slack_s):
            limit_s = self._limit_s(period_s)
            self.breach(
                pulse.pin,
                from_s,
                f"is high for {format_duration(high_s)} in the "
                f"{format_duration(self._soft_start_s)} soft start; the most allowed "
                f"is {format_duration(limit_s)} "
                f"({100 * limit_s / period_s:.3g} % duty)",
            )
        else:
            self.comply(pulse.pin)
            if high_s > 0:
                limit_s = self._limit_s(period_s)
                self.passes_by(limit_s - high_s, limit_s)


class SteadyHigh(Rule):
    """PWM never rests high in a run, on a chip that has no 100 % duty."""

    name = "steady-high"
    needs = frozenset({ANY_PWM})

    def __init__(self, longest_high_s: float) -> None:
        super().__init__()
        self._longest_high_s = longest_high_s

    def on_pulse(self, pulse: Pulse) -> None:
        # A pulse that the recording cuts counts too, if what shows of it is too long.
        from_s = max(pulse.rise_s, pulse.run.started_s)
        high_s = min(pulse.fall_s, pulse.run.stopped_s) - from_s
        if high_s - self.bench.error_s(self._longest_high_s) > self._longest_high_s:
            self.breach(
                pulse.pin,
                from_s,
                f"stays high for {format_duration(high_s)}; "
                f"the longest pulse allowed is {format_duration(self._longest_high_s)}",
            )
        else:
            self.comply(pulse.pin)
            self.passes_by(self._longest_high_s - high_s, self._longest_high_s)
