"""Rules on the order of things at a start and at a stop."""

from math import inf

from backlight_host.audit.findings import format_duration
from backlight_host.audit.rules.base import ANY_PWM, Rule
from backlight_host.audit.train import Train


class PwmBeforeEnable(Rule):
    """At least one PWM pin is running when the chip is enabled, or starts with it."""

    name = "pwm-before-enable"
    occasion = "start"
    needs = frozenset({"enable", ANY_PWM})

    def __init__(self) -> None:
        super().__init__()
        self._waiting_since_s: float | None = None

    def on_start(self, t: float) -> None:
        if not self.bench.pwm_is_running(t):
            self._waiting_since_s = t

    def before_rise(self, t: float, train: Train) -> None:
        if self._waiting_since_s is not None:
            self._end_wait(t)

    def on_stop(self, t: float) -> None:
        self._end_wait(t)

    def on_finish(self, t: float) -> None:
        self._end_wait(t)

    def _end_wait(self, t: float) -> None:
        started_s, self._waiting_since_s = self._waiting_since_s, None
        if started_s is None:
            return
        if t - started_s <= self.bench.slack_s:
            self.passes_by(0, self.bench.expected_period_s)
            return
        # The recording may have begun between two pulses of a running train.
        if any(t <= train.overdue_s() for train in self.bench.trains.values()):
            return
        self.report(
            started_s,
            f"there is no PWM for {format_duration(t - started_s)} after the chip is "
            "enabled; PWM must start first, or at the same time",
        )


class ShortDrain(Rule):
    """PWM that ran at a stop runs on, on one pin at least, to drain the output."""

    name = "short-drain"
    occasion = "stop"
    needs = frozenset({"enable", ANY_PWM})

    def __init__(self) -> None:
        super().__init__()
        self._draining: set[Train] = set()
        self._stopped_s = self._last_fall_s = -inf

    def on_stop(self, t: float) -> None:
        if not self.bench.run.emergency_stop:
            trains = self.bench.trains.values()
            self._draining = {train for train in trains if train.is_running(t)}
            self._stopped_s = self._last_fall_s = t

    def before_rise(self, t: float, train: Train) -> None:
        if train in self._draining:
            self._check(t, train)

    def on_start(self, t: float) -> None:
        self._end_watch(t)

    def on_level(self, t: float, signal: str, high: bool) -> None:
        if signal == "emergency" and high:
            self._end_watch(t)

    def on_finish(self, t: float) -> None:
        self._end_watch(t)

    def _end_watch(self, t: float) -> None:
        for train in list(self._draining):
            self._check(t, train)
        self._draining.clear()

    def _check(self, t: float, train: Train) -> None:
        drain_s = self.bench.drain_s
        pulse = train.last_pulse
        if pulse is None or train.overdue_s() >= min(t, self._stopped_s + drain_s):
            return
        self._draining.remove(train)
        self._last_fall_s = max(self._last_fall_s, pulse.fall_s)
        if not self._draining:
            ran_s = self._last_fall_s - self._stopped_s
            self.report(
                self._last_fall_s,
                f"PWM stops {format_duration(ran_s)} after the chip is disabled; it "
                f"must run on for {format_duration(drain_s)} to discharge the output",
            )


class ShortStandby(Rule):
    """A stop lasts long enough for the chip to reach standby."""

    name = "short-standby"
    occasion = "stop"
    needs = frozenset({"enable"})

    def __init__(self, shortest_s: float) -> None:
        super().__init__()
        self._shortest_s = shortest_s
        self._stopped_s = -inf

    def on_stop(self, t: float) -> None:
        self._stopped_s = t

    def on_start(self, t: float) -> None:
        standby_s = t - self._stopped_s
        if standby_s + self.bench.error_s(self._shortest_s) < self._shortest_s:
            self.breach(
                "enable",
                t,
                f"asks for standby for {format_duration(standby_s)}; "
                f"the chip needs at least {format_duration(self._shortest_s)}",
            )
        else:
            self.comply("enable")
            self.passes_by(standby_s - self._shortest_s, self._shortest_s)

    def on_finish(self, t: float) -> None:
        self.must_see(self._shortest_s)


class PinsBeforeSupply(Rule):
    """Idle logic pins stay low until the chip has its supply.

    A supply that vanishes under running pins is not the controller's doing.
    """

    name = "pins-before-supply"
    needs = frozenset({"supply", "enable", ANY_PWM})

    def __init__(self, above_supply_v: float) -> None:
        super().__init__()
        self._above_supply_v = above_supply_v
        self._supplied = True

    def on_level(self, t: float, signal: str, high: bool) -> None:
        if signal == "supply":
            self._supplied = high
            self.comply("enable")
            for pin in self.bench.trains:
                self.comply(pin)

    def on_start(self, t: float) -> None:
        if not self._supplied:
            self._raised(t, "enable")

    def before_rise(self, t: float, train: Train) -> None:
        if not self._supplied and self.bench.run.has_stopped:
            self._raised(t, train.pin)

    def _raised(self, t: float, signal: str) -> None:
        if not self.bench.pwm_is_running(t):
            self.breach(
                signal,
                t,
                "goes high while the chip has no supply; "
                f"the pin is rated for only VIN + {self._above_supply_v:g} V",
            )
