"""Rules on the shape of PWM: width, duty and frequency.

A pulse has a period on either side, and they differ at a pause or a change of
frequency. Each rule takes the one that favours the controller.
"""

from collections import Counter
from collections.abc import Callable
from math import inf

from backlight_host.audit.bench import Bench
from backlight_host.audit.findings import format_duration
from backlight_host.audit.rules.base import ANY_PWM, Rule
from backlight_host.audit.train import Pulse

# A limit on the high time, given the period; both in seconds.
WidthLimit = Callable[[float], float]

# One odd cycle is a pause or a shift of phase; it takes a few to make a frequency.
_CYCLES_TO_A_FREQUENCY = 3


def _is_judged(pulse: Pulse, bench: Bench) -> bool:
    """Whether the pulse is whole, and the chip was following PWM when it fell.

    It is judged as it is on the PWM pin: a controller cannot time enable, or the
    end of the drain, to the phase of its PWM.
    """
    heeded_until_s = pulse.run.stopped_s + bench.drain_s
    return pulse.whole and pulse.fall_s + bench.slack_s < heeded_until_s


class _WidthRule(Rule):
    """A gap over `longest_period_s` is a pause, and never taken for the period."""

    needs = frozenset({ANY_PWM})

    def __init__(self, limit_s: WidthLimit, longest_period_s: float = inf) -> None:
        super().__init__()
        self._limit_s = limit_s
        self._longest_period_s = longest_period_s

    def _is_period(self, gap_s: float) -> bool:
        return 0 < gap_s < self._longest_period_s + self.bench.slack_s


class ShortPulse(_WidthRule):
    """No pulse is under the minimum, unless an emergency stop cuts it."""

    name = "short-pulse"

    def on_pulse(self, pulse: Pulse) -> None:
        bench = self.bench
        period_s = min(pulse.period_before_s, pulse.period_after_s)
        if not self._is_period(period_s):
            period_s = bench.expected_period_s
        width_s = pulse.fall_s - pulse.rise_s
        if (
            width_s + bench.slack_s < self._limit_s(period_s - bench.slack_s)
            and _is_judged(pulse, bench)
            and not self._cut_by_emergency_stop(pulse)
        ):
            self.breach(
                pulse.pin,
                pulse.rise_s,
                f"is high for {format_duration(width_s)}; at {1 / period_s:.5g} Hz "
                f"the shortest pulse is {format_duration(self._limit_s(period_s))}",
            )
        else:
            self.comply(pulse.pin)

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
            and _is_judged(pulse, bench)
        ):
            self.breach(
                pulse.pin,
                pulse.rise_s,
                f"has {100 * width_s / period_s:.4g} % duty; at {1 / period_s:.5g} Hz "
                f"the most is {100 * self._limit_s(period_s) / period_s:.4g} %",
            )
        else:
            self.comply(pulse.pin)


class SoftStartDuty(_WidthRule):
    """Pulses stay narrow from enable until the soft start is over."""

    name = "soft-start-duty"
    needs = frozenset({"enable", ANY_PWM})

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
                f"{format_duration(self._soft_start_s)} soft start; the most is "
                f"{format_duration(limit_s)} ({100 * limit_s / period_s:.3g} % duty)",
            )
        else:
            self.comply(pulse.pin)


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
        if high_s - self.bench.slack_s > self._longest_high_s:
            self.breach(
                pulse.pin,
                from_s,
                f"stays high for {format_duration(high_s)}; "
                f"the longest pulse is {format_duration(self._longest_high_s)}",
            )
        else:
            self.comply(pulse.pin)


class PwmFrequency(Rule):
    """A train keeps within the chip's range."""

    name = "pwm-frequency"
    needs = frozenset({ANY_PWM})

    def __init__(self, lowest_hz: float, highest_hz: float) -> None:
        super().__init__()
        self._lowest_hz = lowest_hz
        self._highest_hz = highest_hz
        self._wrong_cycles: Counter[str] = Counter()

    def on_pulse(self, pulse: Pulse) -> None:
        period_s, slack_s = pulse.period_after_s, self.bench.slack_s
        too_fast = 0 < period_s < 1 / self._highest_hz - slack_s
        too_slow = period_s - slack_s > 1 / self._lowest_hz and pulse.regular
        if (too_fast or too_slow) and _is_judged(pulse, self.bench):
            self._wrong_cycles[pulse.pin] += 1
            if self._wrong_cycles[pulse.pin] == _CYCLES_TO_A_FREQUENCY:
                self.breach(
                    pulse.pin,
                    pulse.rise_s,
                    f"runs at {1 / period_s:.6g} Hz; the range is "
                    f"{self._lowest_hz:g} to {self._highest_hz:g} Hz",
                )
        elif self._wrong_cycles.pop(pulse.pin, 0):
            self.comply(pulse.pin)
