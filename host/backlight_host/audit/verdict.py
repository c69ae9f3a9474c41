"""What an audit of a capture hands back."""

from dataclasses import asdict, dataclass

from backlight_host.audit.findings import Violation
from backlight_host.audit.threshold import Threshold
from backlight_host.audit.train import PwmStatistics
from backlight_host.audit.vout import Vout


@dataclass(frozen=True)
class Verdict:
    violations: list[Violation]
    statistics: dict[str, PwmStatistics]
    frequency_ranges_hz: dict[str, tuple[float, float] | None]
    missing: dict[str, list[str]]  # for every rule, the signals that it lacked
    not_checked: dict[str, str]  # by rule, why it is neither kept nor broken
    untried: dict[str, str]  # by rule, the start or stop that never came
    channels: dict[str, str]  # by signal
    thresholds: dict[str, Threshold]  # by signal, for those recorded in volts
    vout: Vout | None
    notes: list[str]
    sample_period_s: float
    period_is_stated: bool

    def as_json(self) -> dict[str, object]:
        return {
            "violations": [asdict(violation) for violation in self.violations],
            "signals": {pin: asdict(each) for pin, each in self.statistics.items()},
            "not_checked": list(self.not_checked),
            "sample_period": self.sample_period_s,
            "frequency_ranges": self.frequency_ranges_hz,
            "thresholds": {
                signal: {
                    "threshold": round(each.volts, 6),
                    "hysteresis": round(each.hysteresis_v, 6),
                    "low": each.low_v,
                    "high": each.high_v,
                }
                for signal, each in self.thresholds.items()
            },
            "vout": asdict(self.vout) if self.vout else None,
            "notes": self.notes,
        }
