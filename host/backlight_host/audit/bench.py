"""What every rule can see: the state of the pins, and how precisely it is known."""

from dataclasses import dataclass, field

from backlight_host.audit.findings import Findings
from backlight_host.audit.run import Run
from backlight_host.audit.train import Pulse, Train


@dataclass(slots=True)
class Bench:
    trains: dict[str, Train]
    run: Run  # the present one, or else the last
    drain_s: float  # how long the chip goes on following PWM after a stop
    expected_period_s: float  # the board file's
    slack_s: float  # the error of a measured duration, in the controller's favour
    resolution_s: float = 0.0  # a capture's sample period; a simulation has none
    clock_error: float = 0.0  # of the instrument, as a share of any duration
    levels: dict[str, bool] = field(default_factory=dict)  # of all but the PWM pins
    findings: Findings = field(default_factory=Findings)

    def error_s(self, duration_s: float) -> float:
        """As `slack_s`, for a duration that is held against a fixed time."""
        return self.slack_s + self.clock_error * duration_s

    def heeds(self, pulse: Pulse) -> bool:
        """Whether the pulse is whole, and the chip was following PWM when it fell.

        It is judged as it is on the PWM pin: a controller cannot time enable, or the
        end of the drain, to the phase of its PWM.
        """
        heeded_until_s = pulse.run.stopped_s + self.drain_s
        return pulse.whole and pulse.fall_s + self.slack_s < heeded_until_s

    def pwm_is_running(self, t: float) -> bool:
        return any(train.is_running(t) for train in self.trains.values())
