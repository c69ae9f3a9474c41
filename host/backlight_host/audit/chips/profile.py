"""What the auditor needs to know of a chip."""

from dataclasses import dataclass

from backlight_host.audit.rules import Rule


@dataclass(frozen=True)
class Profile:
    rules: tuple[Rule, ...]
    pwm_pins: int = 1
    runs_when_high: bool = True  # the polarity of enable
    fails_when_high: bool | None = None  # None: the chip has no fault output
    drain_s: float = 0.0  # the longest that it follows PWM after a stop
