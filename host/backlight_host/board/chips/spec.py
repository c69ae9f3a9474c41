"""What the host must know of a chip to accept a board file for it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

Parts = Mapping[str, float]


@dataclass(frozen=True)
class Clock:
    """The resistor that sets the switching frequency, and the values it may have."""

    part: str
    hertz: Callable[[float], float]
    range_ohms: tuple[float, float]


@dataclass(frozen=True)
class ChipSpec:
    name: str
    max_strings: int
    pwm_pins: int
    # The level of the enable pin that runs the chip, and of the fault pin in a fault.
    runs_high: bool
    fault_high: bool | None
    taps: tuple[str, ...]
    pwm_range_hz: tuple[float, float]
    clock: Clock | None
    required_parts: tuple[str, ...]
    optional_parts: tuple[str, ...] = ()
    # None where the chip has no analog dimming; else the parts that it then needs.
    analog_parts: tuple[str, ...] | None = None
    has_uvlo_pin: bool = False
    has_sync_pin: bool = False
    # The most that a channel sinks, where channels may be tied together for more.
    most_sink_a: float | None = None
    runs_in_pairs: bool = False
    # Whether the converter keeps VOUT up while PWM is low.
    holds_vout: bool = False
    # Above this, each tap's chip pin is in a fault, so an ADC need read no higher.
    pin_full_scale_v: Mapping[str, float] = field(default_factory=dict)

    @property
    def parts(self) -> tuple[str, ...]:
        return self.required_parts + self.optional_parts
