"""Rules on the delays between enable and PWM, for a driver that states its own."""

from math import inf

from backlight_host.audit.findings import format_duration
from backlight_host.audit.rules.base import ANY_PWM, Rule
from backlight_host.audit.train import Train


class Unstated(Rule):
    """Stands for a rule whose figure the board file does not give, and is never run."""

    def __init__(self, name: str, key: str) -> None:
        super().__init__()
        vars(self).update(name=name, needs=frozenset({key}))


class PwmLeads(Rule):
    """PWM has been running for a while when the driver is enabled."""

    name = "start-delay"
    occasion = "start"
    needs = frozenset({"enable", ANY_PWM})

    def __init__(self, delay_s: float) -> None:
        super().__init__()
        self._delay_s = delay_s
        self._began_s = -inf  # a train that the recording finds running is old enough

    def before_rise(self, t: float, train: Train) -> None:
        if not self.bench.pwm_is_running(t) and t > train.overdue_s():
            self._began_s = t

    def on_start(self, t: float) -> None:
        lead_s, delay_s = t - self._began_s, self._delay_s
        if not self.bench.pwm_is_running(t):
            lead_s = 0.0
        if lead_s + self.bench.error_s(delay_s) < delay_s:
            self.report(
                t,
                f"enable comes {format_duration(lead_s)} after PWM; it must wait "
                f"{format_duration(delay_s)}",
            )
        else:
            self.passes_by(lead_s - delay_s, delay_s)


class EnableLeads(Rule):
    """PWM is dark when the driver is enabled, and for a while afterwards."""

    name = "enable-before-pwm"
    occasion = "start"
    needs = frozenset({"enable", ANY_PWM})

    def __init__(self, delay_s: float) -> None:
        super().__init__()
        self._delay_s = delay_s
        self._started_s = -inf

    def on_start(self, t: float) -> None:
        self._started_s = t
        if any(train.high for train in self.bench.trains.values()):
            self._too_soon(t, "is high at enable")

    def before_rise(self, t: float, train: Train) -> None:
        lag_s, slack_s, last = t - self._started_s, self.bench.slack_s, train.last_pulse
        if self.bench.run.has_stopped:
            return
        if lag_s + self.bench.error_s(self._delay_s) < self._delay_s:
            self._too_soon(t, f"starts {format_duration(lag_s)} after enable")
        elif last and last.rise_s < self._started_s - slack_s and train.is_running(t):
            self._too_soon(t, "is running at enable")
        else:
            self.passes_by(lag_s - self._delay_s, self._delay_s)

    def _too_soon(self, t: float, how: str) -> None:
        self._started_s = -inf
        wait = f" by {format_duration(self._delay_s)}" if self._delay_s else ""
        self.report(t, f"PWM {how}; it must follow enable{wait}")


class PwmStopsFirst(Rule):
    """PWM has been dark for a while when the driver is disabled."""

    name = "pwm-stops-first"
    occasion = "stop"
    needs = frozenset({"enable", ANY_PWM})

    def __init__(self, delay_s: float) -> None:
        super().__init__()
        self._delay_s = delay_s
        self._running: set[Train] = set()

    def on_stop(self, t: float) -> None:
        bench = self.bench
        if bench.run.emergency_stop:
            return
        trains = bench.trains.values()
        falls_s = [train.last_pulse.fall_s for train in trains if train.last_pulse]
        falls_s += [t for train in trains if train.high]
        dark_s = t - max(falls_s, default=-inf)
        if dark_s + bench.error_s(self._delay_s) < self._delay_s or not dark_s:
            self._too_soon(
                t, f"has been dark for {format_duration(dark_s)} at the stop"
            )
        else:
            self.passes_by(dark_s - self._delay_s, self._delay_s)
            self._running = {
                each for each in bench.trains.values() if each.is_running(t)
            }

    def before_rise(self, t: float, train: Train) -> None:
        if (
            train in self._running
            and train.is_running(t)
            and self.bench.run.has_stopped
        ):
            self._too_soon(t, "runs on after the stop")
        self._running.discard(train)

    def _too_soon(self, t: float, how: str) -> None:
        self._running = set()
        wait = f" by {format_duration(self._delay_s)}" if self._delay_s else ""
        self.report(t, f"PWM {how}; it must stop ahead of enable{wait}")
