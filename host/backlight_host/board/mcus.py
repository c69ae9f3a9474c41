"""The microcontrollers that a board file may name, and what their pins can do."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from backlight_host.errors import suggest


@dataclass(frozen=True)
class McuSpec:
    name: str
    pin_prefix: str
    gpios: tuple[int, ...]
    # Pins that exist but must be left alone, with the reason.
    reserved: Mapping[int, str]
    adc_pins: tuple[int, ...]
    adc_range_v: tuple[float, float]
    adc_refusals: Mapping[int, str] = field(default_factory=dict)
    input_only: tuple[int, ...] = ()
    # Where pins are wired to fixed counters: the counter, and which of its outputs.
    pwm_output: Callable[[int], tuple[int, int]] | None = None
    pwm_counters: int = 8
    # Pins with no other role, best first.
    spare_gpios: tuple[int, ...] = ()
    # What holds a pin low during reset, as min, typ and max; None where pins float.
    reset_pull_down_ohms: tuple[float, float, float] | None = None

    def label(self, gpio: int) -> str:
        return f"{self.pin_prefix}{gpio}"


def _because(reason: str, gpios: Iterable[int]) -> dict[int, str]:
    return dict.fromkeys(gpios, reason)


_STRAPPING = "is a strapping pin, which the chip reads or drives at reset"
_FLASH = "is wired to the flash or PSRAM"
_ADC2 = "is on ADC2, which reads zero or fails while the radio is on"

MCUS = {
    spec.name: spec
    for spec in (
        McuSpec(
            name="rp2040",
            pin_prefix="GP",
            gpios=tuple(range(30)),
            reserved=_because("is used on the Pico's own board", (23, 24, 25, 29)),
            adc_pins=(26, 27, 28),
            adc_range_v=(0.0, 3.3),
            pwm_output=lambda gpio: (gpio // 2 % 8, gpio % 2),
            spare_gpios=(2, 4, 6, 8, 10, 12, 15, 14),
            reset_pull_down_ohms=(50e3, 55e3, 80e3),
        ),
        McuSpec(
            name="esp32",
            pin_prefix="GPIO",
            gpios=(*range(20), 21, 22, 23, 25, 26, 27, *range(32, 40)),
            reserved=_because(_STRAPPING, (0, 2, 5, 12, 15))
            | _because(_FLASH, (*range(6, 12), 16, 17))
            | _because("carries the REPL", (1, 3))
            | _because("toggles during boot", (14,)),
            adc_pins=tuple(range(32, 40)),
            adc_range_v=(0.15, 2.45),
            adc_refusals=_because(_ADC2, (4, 13, 25, 26, 27)),
            input_only=tuple(range(34, 40)),
            spare_gpios=(18, 19, 21, 22, 23, 25, 4, 26),
        ),
        McuSpec(
            name="esp32s3",
            pin_prefix="GPIO",
            gpios=(*range(22), *range(26, 49)),
            reserved=_because(_STRAPPING, (0, 3, 45, 46))
            | _because(_FLASH, range(26, 38))
            | _because("carries the REPL", (19, 20, 43, 44)),
            adc_pins=tuple(range(1, 11)),
            adc_range_v=(0.0, 2.9),
            adc_refusals=_because(_ADC2, range(11, 19)),
            pwm_counters=4,
            spare_gpios=tuple(range(11, 19)),
        ),
    )
}


def mcu_name(typed: object) -> str:
    name = re.sub("[-_ ]", "", str(typed).lower())
    if name.startswith("rp235"):
        raise ValueError("is not supported: its PWM registers differ. Use an rp2040.")
    if name not in MCUS:
        raise ValueError(f"is not a supported MCU. {suggest(name, MCUS)}")
    return name
