"""Datasheet rules, held against the waveforms at an LED driver chip's pins.

The rules are a second opinion on the firmware, so they share no code with it.
"""

from backlight_host.audit.auditor import Auditor
from backlight_host.audit.findings import Violation
from backlight_host.audit.train import PwmStatistics

__all__ = ["Auditor", "PwmStatistics", "Violation"]
