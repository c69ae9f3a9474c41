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
    # Pins with no other role, best first: clear of the defaults while they last.
    spare_gpios: tuple[int, ...] = ()
    # The pins that MicroPython gives each of these when a program names none.
    defaults: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    # What holds a pin low during reset, as min, typ and max; None where pins float.
    reset_pull_down_ohms: tuple[float, float, float] | None = None
    led: int | None = None
    # Pins that work, but that something else may disturb, with how.
    caveats: Mapping[int, str] = field(default_factory=dict)

    def label(self, gpio: int) -> str:
        return f"{self.pin_prefix}{gpio}"


def _because(reason: str, gpios: Iterable[int]) -> dict[int, str]:
    return dict.fromkeys(gpios, reason)


OTHER_MCU = "Use a module with an RP2040, an original ESP32 or an ESP32-S3."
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
            # Six slices, of which none is the LED's.
            spare_gpios=(2, 12, 14, 17, 20, 22, 13, 21),
            defaults={
                "I2C(0)": (4, 5),
                "I2C(1)": (6, 7),
                "SPI(0)": (16, 18, 19),
                "SPI(1)": (8, 10, 11),
                "UART(0)": (0, 1),
                "UART(1)": (4, 5),
            },
            led=25,
            caveats={
                15: "is let go for 1 ms whenever USB connects, on the early B0 and B1 "
                "chips (erratum E5)"
            },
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
            adc_pins=(34, 35, 36, 39, 32, 33, 37, 38),
            adc_range_v=(0.15, 2.45),
            adc_refusals=_because(_ADC2, (4, 13, 25, 26, 27)),
            input_only=tuple(range(34, 40)),
            spare_gpios=(4, 21, 22, 27, 32, 33, 13, 25),
            defaults={
                "I2C(0)": (18, 19),
                "I2C(1)": (25, 26),
                "SPI(1)": (12, 13, 14),
                "SPI(2)": (18, 19, 23),
                "UART(2)": (16, 17),
            },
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
            spare_gpios=(14, 15, 16, 17, 18, 21, 47, 7),
            defaults={
                "I2C(0)": (8, 9),
                "I2C(1)": (8, 9),
                "SPI(1)": (11, 12, 13),
                "UART(1)": (9, 10),
            },
        ),
    )
}


def mcu_of(part: str) -> str:
    """The family of a part, such as "ESP32-PICO-D4", as the firmware finds it."""
    name = re.sub("[-_ ]", "", part.lower())
    family = re.match(r"esp32([chps]\d)?|rp2\d{3}", name)
    return family[0] if family else name


def mcu_name(typed: object) -> str:
    name = re.sub("[-_ ]", "", str(typed).lower())
    if name in MCUS:
        return name
    family = mcu_of(name)
    if family not in MCUS and re.fullmatch(r"esp32..|rp2\d{3}", family):
        raise ValueError(f"is not supported: its PWM registers differ. {OTHER_MCU}")
    raise ValueError(f"is not a supported MCU. {suggest(name, MCUS)}")
