"""The kinds of rule. The modules in `chips` choose among them and set the limits."""

from backlight_host.audit.rules.base import ANY_PWM, Rule
from backlight_host.audit.rules.delays import (
    EnableLeads,
    PwmLeads,
    PwmStopsFirst,
    Unstated,
)
from backlight_host.audit.rules.frequency import PwmFrequency
from backlight_host.audit.rules.inputs import AnalogRange, SyncFrequency
from backlight_host.audit.rules.pulses import (
    HighDuty,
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
    "EnableLeads",
    "HighDuty",
    "PinsBeforeSupply",
    "PwmBeforeEnable",
    "PwmFrequency",
    "PwmLeads",
    "PwmStopsFirst",
    "Rule",
    "ShortDrain",
    "ShortPulse",
    "ShortStandby",
    "SoftStartDuty",
    "SteadyHigh",
    "SyncFrequency",
    "Unstated",
]
