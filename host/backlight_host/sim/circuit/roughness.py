"""How one real, healthy board differs from its board file."""

from dataclasses import dataclass
from typing import NamedTuple


class Habits(NamedTuple):
    """How a generic driver behaves, where its board file does not say."""

    in_a_fault: str = "latches"  # or "hiccups", or "carries on"
    smooths_pwm: bool = False
    isolated: bool = False  # so that VOUT rests at zero
    fails_when_off: bool = False
    bleed_s: float = 8.0  # the output's time constant, without our tap

    def describe(self) -> str:
        traits = (
            (True, f"{self.in_a_fault} in a fault"),
            (self.smooths_pwm, "smooths its PWM"),
            (self.isolated, "rests at 0 V"),
            (self.fails_when_off, "shows a fault while off"),
            (True, f"bleeds in {self.bleed_s:.1f} s"),
        )
        return "a driver that " + " and ".join(text for has, text in traits if has)


@dataclass(frozen=True)
class Roughness:
    """In SI units, or as a share of the nominal value. Each default is a plain board's.

    Ranges are in `draw.py`. An instance made by hand is used as it is, healthy or not.
    """

    crossover_hz: float | None = None
    # How long the converter runs on after PWM falls, in units of 1 / (2π crossover).
    # VOUT then rises by this share of I / (2π f C).
    run_on: float | None = None
    overshoot: float = 0.0  # of VOUT, at each start
    overshoot_s: float = 0.3  # until it is gone
    source_mode_v: float = 0.0  # on VOUT, while a BD9470A in FB source mode scans
    ground_v: float = 0.0  # on every tap, at the board's full input current
    reference_step: float = 0.0  # of the ADC's reference, each way
    reference_drift: float = 0.0  # each way
    reference_dip: float = 0.0
    led_error: float = 0.0  # of every LED's voltage
    string_errors: tuple[float, ...] = ()  # of each string's, on top of that
    c_out_share: float = 1.0
    vin_offset: float = 0.0
    vin_ripple: float = 0.0  # at 100 Hz, each way
    vin_rise_s: float = 0.0  # from 0 V at time 0
    habits: Habits = Habits()

    def led_share(self, index: int) -> float:
        """What the voltage of a string, counted from 0, is multiplied by."""
        own = self.string_errors[index] if index < len(self.string_errors) else 0.0
        return (1 + self.led_error) * (1 + own)

    def describe(self) -> str:
        """One line that names each effect that is present."""
        errors = self.string_errors or (0.0,)
        effects = (
            (self.crossover_hz, f"crossover {(self.crossover_hz or 0) / 1e3:.2f} kHz"),
            (self.run_on, f"PWM ripple {self.run_on or 0:.2f} × I/(2πfC)"),
            (
                self.overshoot,
                f"overshoot {self.overshoot:.1%} for {self.overshoot_s:.2f} s",
            ),
            (self.source_mode_v, f"{self.source_mode_v:.1f} V high in a scan"),
            (self.ground_v, f"ground {1e3 * self.ground_v:+.0f} mV"),
            (self.reference_step, f"ADC reference steps ±{self.reference_step:.1%}"),
            (self.reference_drift, f"ADC reference drift ±{self.reference_drift:.1%}"),
            (self.reference_dip, f"ADC reference dips {self.reference_dip:.1%}"),
            (self.led_error, f"LEDs {self.led_error:+.1%}"),
            (any(errors), f"strings {min(errors):+.1%} to {max(errors):+.1%}"),
            (self.c_out_share != 1, f"c_out {self.c_out_share:.0%}"),
            (self.vin_offset, f"VIN {self.vin_offset:+.1%}"),
            (self.vin_ripple, f"VIN ripple ±{self.vin_ripple:.1%}"),
            (self.vin_rise_s, f"VIN rises in {self.vin_rise_s:.2f} s"),
            (self.habits != Habits(), self.habits.describe()),
        )
        line = ", ".join(text for present, text in effects if present)
        return line.replace("%", " %") or "as the board file says"


PLAIN = Roughness()
