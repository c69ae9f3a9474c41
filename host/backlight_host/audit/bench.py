"""What every rule can see: the state of the pins, and how precisely it is known."""

from dataclasses import dataclass, field

from backlight_host.audit.findings import Findings
from backlight_host.audit.run import Run
from backlight_host.audit.train import Train


@dataclass(slots=True)
class Bench:
    trains: dict[str, Train]
    run: Run  # the present one, or else the last
    drain_s: float  # how long the chip goes on following PWM after a stop
    expected_period_s: float  # the board file's
    slack_s: float  # the error of a measured duration, in the controller's favour
    levels: dict[str, bool] = field(default_factory=dict)  # of all but the PWM pins
    findings: Findings = field(default_factory=Findings)

    def pwm_is_running(self, t: float) -> bool:
        return any(train.is_running(t) for train in self.trains.values())
