"""Turns a stream of edges into the events that the rules listen for."""

import re
from collections.abc import Iterable
from math import inf

from backlight_host.audit.bench import Bench
from backlight_host.audit.chips import profile_for
from backlight_host.audit.doubt import Doubt, resolution_to_follow_s
from backlight_host.audit.findings import Violation
from backlight_host.audit.rules import ANY_PWM, Rule
from backlight_host.audit.run import Run
from backlight_host.audit.train import PwmStatistics, Train
from backlight_host.board import Board

_PWM_PIN = re.compile(r"pwm\d+")

# Times are floats, and a driver exactly on a limit must not fail by their rounding.
_ROUNDING_S = 1e-9

# No rule needs more cycles than this to reach its verdict on a steady train.
_REPLAYED_CYCLES = 3


class Auditor:
    """Holds one recording of a chip's pins against that chip's datasheet.

    Times are in seconds, and levels are those at the chip. `signals` names all that
    will be fed, by default `enable` and the PWM pins. Without `enable` the chip is
    taken to run throughout. `resolution_s` is a capture's sample period, and
    `clock_error` the share by which its instrument's clock may be off.
    """

    def __init__(
        self,
        board: Board,
        signals: Iterable[str] | None = None,
        resolution_s: float = 0.0,
        clock_error: float = 0.0,
    ) -> None:
        self._chip = profile_for(board)
        if signals is None:
            pin_numbers = range(1, self._chip.pwm_pins + 1)
            signals = ["enable", *(f"pwm{number}" for number in pin_numbers)]
        self._signals = frozenset(signals)

        slack_s = resolution_s + _ROUNDING_S
        period_s = 1 / board.dimming.frequency
        self._trains = {
            pin: Train(pin, period_s, slack_s)
            for pin in sorted(filter(_PWM_PIN.fullmatch, self._signals))
        }
        run = Run(stopped_s=-inf) if "enable" in self._signals else Run()
        drain_s = self._chip.drain_s
        self._bench = Bench(
            self._trains, run, drain_s, period_s, slack_s, resolution_s, clock_error
        )
        self._occasions = {""}
        self._emergency_since_s = inf

        recorded = self._signals | {ANY_PWM} if self._trains else self._signals
        self._rules = [rule for rule in self._chip.rules if rule.needs <= recorded]
        # For every rule of the chip, the signals that it needs and does not have.
        self.missing = {
            rule.name: sorted(rule.needs - recorded) for rule in self._chip.rules
        }
        self.not_checked = [name for name, lacked in self.missing.items() if lacked]
        for rule in self._rules:
            rule.bench = self._bench
        # PWM edges are nearly all of the work, so they go only to rules that listen.
        self._rise_listeners = [
            rule.before_rise
            for rule in self._rules
            if type(rule).before_rise is not Rule.before_rise
        ]
        self._pulse_listeners = [
            rule.on_pulse
            for rule in self._rules
            if type(rule).on_pulse is not Rule.on_pulse
        ]

    @property
    def violations(self) -> list[Violation]:
        """In time order. Some verdicts wait for a later edge, or for `finish`."""
        return self._bench.findings.in_time_order()

    @property
    def is_running(self) -> bool:
        return not self._bench.run.has_stopped

    def doubts(self) -> dict[str, Doubt]:
        """After `finish`: the rules that are not broken, yet not shown to be kept."""
        broken = {violation.rule for violation in self.violations}
        return {
            rule.name: Doubt(rule.needed_resolution_s, rule.lacks)
            for rule in self._rules
            if rule.name not in broken
            and (rule.needed_resolution_s < inf or rule.lacks)
        }

    def untried(self) -> dict[str, str]:
        """By rule, the start or stop that it watches for and that never came."""
        return {
            rule.name: rule.occasion
            for rule in self._rules
            if rule.occasion not in self._occasions
        }

    def frequency_ranges_hz(self) -> dict[str, tuple[float, float] | None]:
        return {pin: train.frequency_range_hz() for pin, train in self._trains.items()}

    def pwm_statistics(self) -> dict[str, PwmStatistics]:
        return {pin: train.statistics() for pin, train in self._trains.items()}

    def edge(self, t: float, signal: str, high: bool) -> None:
        """Take a level, in time order. A signal's first is its initial level."""
        train = self._trains.get(signal)
        if train is None:
            self._control_edge(t, signal, high)
        elif train.high is None:
            train.begin(t, high)
        elif high == train.high:
            return
        elif high:
            for before_rise in self._rise_listeners:
                before_rise(t, train)
            pulse = train.rise(t)
            if pulse is not None:
                for on_pulse in self._pulse_listeners:
                    on_pulse(pulse)
        else:
            train.fall(t, self._bench.run, t >= self._emergency_since_s)

    def repeat(self, signal: str, cycles: int) -> None:
        """After a falling edge, take `cycles` more copies of that pin's last cycle.

        Only PWM pins may change in the time that they cover.
        """
        if signal not in self._trains:
            raise ValueError(f"{signal} is not a PWM pin of this recording")
        train = self._trains[signal]
        pulse, period_s = train.last_cycle()
        for cycle in range(1, min(cycles, _REPLAYED_CYCLES) + 1):
            self.edge(pulse.rise_s + cycle * period_s, signal, True)
            self.edge(pulse.fall_s + cycle * period_s, signal, False)
        if cycles > _REPLAYED_CYCLES:
            train.skip(cycles - _REPLAYED_CYCLES, period_s)

    def analog(self, t: float, volts: float) -> None:
        """Take a sample of the dimming voltage, which holds until the next."""
        self._require("analog")
        for rule in self._rules:
            rule.on_analog(t, volts)

    def finish(self, t: float) -> None:
        """End the recording, and give the verdicts that were still waiting."""
        for train in self._trains.values():
            pulse = train.end(t, self._bench.run)
            if pulse is not None:
                for on_pulse in self._pulse_listeners:
                    on_pulse(pulse)
        needed_s = resolution_to_follow_s(self._bench)
        for rule in self._rules:
            rule.on_finish(t)
            if needed_s is not None:
                rule.on_missed_pulses(needed_s)

    def _require(self, signal: str) -> None:
        if signal not in self._signals:
            declared = ", ".join(sorted(self._signals))
            raise ValueError(f"{signal} is not among the audited signals: {declared}")

    def _control_edge(self, t: float, signal: str, high: bool) -> None:
        self._require(signal)
        previous = self._bench.levels.get(signal)
        if high == previous:
            return
        self._bench.levels[signal] = high
        if signal == "enable":
            self._enable_edge(t, high == self._chip.runs_when_high, previous is None)
        else:
            for rule in self._rules:
                rule.on_level(t, signal, high)
        self._track_emergency(t)

    def _enable_edge(self, t: float, runs: bool, initial: bool) -> None:
        bench = self._bench
        if initial:
            if runs:
                bench.run = Run()
        elif runs:
            bench.run = Run(started_s=t)
            self._occasions.add("start")
            for rule in self._rules:
                rule.on_start(t)
        else:
            bench.run.stopped_s = t
            self._occasions.add("stop")
            bench.run.emergency_stop = t >= self._emergency_since_s
            for rule in self._rules:
                rule.on_stop(t)

    def _track_emergency(self, t: float) -> None:
        bench = self._bench
        if "emergency" in self._signals:
            asserted = bench.levels.get("emergency", False)
            since_s = t
        else:
            # FAIL also asserts because the chip is off. It tells of a fault only in
            # a run, and only if it came measurably before the stop.
            asserted = (
                "fail" in bench.levels
                and bench.levels["fail"] == self._chip.fails_when_high
                and not bench.run.has_stopped
            )
            since_s = t + bench.slack_s
        self._emergency_since_s = (
            min(self._emergency_since_s, since_s) if asserted else inf
        )
