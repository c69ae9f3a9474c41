"""The kinds of rule. The modules in `chips` choose among them and set the limits."""

from backlight_host.audit.rules.base import ANY_PWM, Rule
from backlight_host.audit.rules.inputs import AnalogRange, SyncFrequency
from backlight_host.audit.rules.pulses import (
    HighDuty,
    PwmFrequency,
    ShortPulse,
    SoftStartDuty,
    SteadyHigh,
)
from backlight_host.audit.rules.sequence import (
    PinsBeforeSupply,
    PwmBeforeEnable,
    ShortDrain,
    ShortStandby,
)

__all__ = [
    "ANY_PWM",
    "AnalogRange",
    "HighDuty",
    "PinsBeforeSupply",
    "PwmBeforeEnable",
    "PwmFrequency",
    "Rule",
    "ShortDrain",
    "ShortPulse",
    "ShortStandby",
    "SoftStartDuty",
    "SteadyHigh",
    "SyncFrequency",
]
