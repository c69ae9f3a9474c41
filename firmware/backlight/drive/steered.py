"""Outputs whose periods move, to follow VSYNC or to scan."""

from backlight.drive.outputs import Outputs
from backlight.ports.base import FULL_DUTY


class SteeredOutputs(Outputs):
    # When the duty was last bounded: for which period, and whether for slewing.
    _bounded_period = 0
    _had_margin = False

    def set_slewing(self, slewing: bool) -> None:
        """While the periods move fast, the pulses keep further from their limits."""
        self.slewing = slewing

    def set_periods(self, periods: "list[int]", leads: "list[int]") -> None:
        """New periods for the counters of the outputs in `leads`."""
        self._pwm.set_periods(leads, periods)
        trimmed = abs(periods[0] - self._bounded_period) <= periods[0] >> 10
        if self.slewing or self._had_margin or not trimmed:
            self._bound_duty(min(periods), max(periods))
        elif self.duty != FULL_DUTY:
            return
        if self._pwm.duty_is_in_steps:
            self._write_duties(again=True)
        elif self.write_wait_ms() or self._write_duties():
            self.settled = False

    def _bound_duty(self, shortest: int, longest: int) -> None:
        """A new period and its duty may land a period apart, so the bounds keep clear
        by more than a period may step."""
        shift = 7 if self.slewing else 10  # three parts of it: 2.3 % or 0.3 %
        self.steps = self._pwm.steps(shortest)
        rounding = FULL_DUTY // self.steps + 3
        plan = self.plan
        floor = max(plan.pulse_floor // shortest, plan.duty_floor)
        self._floor = floor + (floor * 3 >> shift) + rounding
        if not plan.takes_steady_high:
            self._ceiling = plan.most_duty - (plan.most_duty * 3 >> shift) - rounding
        self.period_ms = longest * plan.unit_ns // 980_000 + 1
        self.period_us = shortest * plan.unit_ns // 1000
        self._bounded_period = shortest
        self._had_margin = self.slewing

    def _reset_timing(self) -> None:
        super()._reset_timing()
        self._bound_duty(self.plan.period, self.plan.period)
