"""The board file's shape. Every quantity is in SI units once it is here."""

from typing import Annotated, Any

from pydantic import BeforeValidator, model_validator

from backlight_host.board.chips import CHIPS, chip_name
from backlight_host.board.chips.spec import ChipSpec
from backlight_host.board.fields import (
    Delay,
    Farads,
    Gpio,
    Ohms,
    Seconds,
    Section,
    SupplyVolts,
    Tolerance,
    VoltsPerKelvin,
    as_list,
    celsius,
    flag,
    forward_volts,
    one_of,
    percent,
    whole,
    within,
)
from backlight_host.board.mcus import MCUS, mcu_name
from backlight_host.board.trips import Trips

FORMAT_VERSION = 1
INVERTIBLE = (
    *("enable", "pwm", "fail", "analog", "vsync"),
    *("bl_on", "dim_in", "error", "sync"),
)


class Pins(Section):
    enable: Gpio
    pwm: Annotated[tuple[Gpio, ...], BeforeValidator(as_list)]
    fail: Gpio | None = None
    vsync: Gpio | None = None
    bl_on: Gpio | None = None
    dim_in: Gpio | None = None
    error: Gpio | None = None
    sync: Gpio | None = None
    inverted: Annotated[
        tuple[Annotated[str, BeforeValidator(one_of(INVERTIBLE))], ...],
        BeforeValidator(as_list),
    ] = ()


class Analog(Section):
    pin: Gpio
    r: Ohms
    c: Farads


class Tap(Section):
    pin: Gpio
    top: Ohms
    bottom: Ohms | None = None

    @property
    def gain(self) -> float:
        return 1.0 if self.bottom is None else self.bottom / (self.top + self.bottom)


class Taps(Section):
    ovp: Tap | None = None
    isense: Tap | None = None
    uvlo: Tap | None = None

    def fitted(self) -> dict[str, Tap]:
        return {name: tap for name, tap in self if tap}


class Supply(Section):
    vin: SupplyVolts
    vcc: SupplyVolts | None = None


class Leds(Section):
    strings: Annotated[int, BeforeValidator(whole(1, 99))]
    per_string: Annotated[int, BeforeValidator(whole(1, 200))]
    vf: Annotated[float, BeforeValidator(forward_volts)]
    slope: Annotated[float, BeforeValidator(within("Ω", 0.01, 500))] = 0.0
    tempco: VoltsPerKelvin = 0.0

    @model_validator(mode="after")
    def _typical_unless_given(self) -> "Leds":
        # Typical of 3 V lighting LEDs, and of the 6 V kind with two dies in series.
        slope, tempco = (1.3, -0.002) if self.vf < 4.5 else (6.0, -0.003)
        object.__setattr__(self, "slope", self.slope or slope)
        object.__setattr__(self, "tempco", self.tempco or tempco)
        return self


class Dimming(Section):
    frequency: Annotated[float, BeforeValidator(within("Hz", 1, 1e6))] = 200.0
    mode: Annotated[
        str | None, BeforeValidator(one_of(("pwm", "analog", "hybrid")))
    ] = None
    max_current: Annotated[float, BeforeValidator(percent(10, 100))] = 1.0


_String = Annotated[int, BeforeValidator(whole(1, 99))]
_Group = Annotated[tuple[_String, ...], BeforeValidator(as_list)]


class Scan(Section):
    enabled: Annotated[bool, BeforeValidator(flag)] = False
    groups: Annotated[tuple[_Group, ...], BeforeValidator(as_list)] = ()
    offset: Annotated[float, BeforeValidator(within("s", 0, 0.05))] = 0.0


class MainBoard(Section):
    on_delay: Delay = 0.0
    off_delay: Delay = 0.0
    min_off: Delay = 0.0
    error: Annotated[str, BeforeValidator(one_of(("level", "blink")))] = "level"
    dim_in: Annotated[str, BeforeValidator(one_of(("pwm", "dc")))] = "pwm"
    dim_zero: Annotated[float, BeforeValidator(within("V", 0, 3.3))] = 0.0
    dim_full: Annotated[float | None, BeforeValidator(within("V", 0, 3.3))] = None
    fallback: Annotated[float, BeforeValidator(percent(0, 100))] = 0.5


class Recovery(Section):
    retries: Annotated[int, BeforeValidator(whole(0, 20))] = 3
    pause: Seconds = 1.0
    max_pause: Seconds = 30.0
    probation: Seconds = 60.0
    watchdog: Annotated[float, BeforeValidator(within("s", 2, 8))] = 2.0
    power_up: Annotated[str, BeforeValidator(one_of(("restore", "off", "on")))] = (
        "restore"
    )


class Tolerances(Section):
    resistor: Tolerance = 0.01
    capacitor: Tolerance = 0.10
    inductor: Tolerance = 0.20
    led: Tolerance = 0.07


class Conditions(Section):
    coldest: Annotated[float, BeforeValidator(celsius(-40, 25))] = 0.0
    hottest: Annotated[float, BeforeValidator(celsius(25, 85))] = 60.0
    efficiency: Annotated[float, BeforeValidator(percent(50, 100))] = 0.9


def _version(value: object) -> int:
    if str(value) != str(FORMAT_VERSION):
        raise ValueError(
            f"is not a format that this release reads (only {FORMAT_VERSION}). "
            "Upgrade backlight-supervisor."
        )
    return FORMAT_VERSION


def _plain_name(value: object) -> str:
    name = " ".join(str(value).split())
    # Emoji, and scripts such as Persian, are spelt with the two zero-width joiners.
    printable = name.replace("\u200c", "").replace("\u200d", "").isprintable()
    if isinstance(value, dict | list) or not printable or len(name) > 80:
        raise ValueError("must be at most 80 printable characters.")
    return name


class Board(Section):
    # Defaults are not validated, which spares each start a validator a section.
    version: Annotated[int, BeforeValidator(_version)] = FORMAT_VERSION
    name: Annotated[str, BeforeValidator(_plain_name)] = "Unnamed board"
    chip: Annotated[str, BeforeValidator(chip_name)]
    mcu: Annotated[str, BeforeValidator(mcu_name)]
    pins: Pins
    analog: Analog | None = None
    taps: Taps = Taps.model_construct()
    supply: Supply
    leds: Leds
    dimming: Dimming = Dimming.model_construct()
    scan: Scan = Scan.model_construct()
    mainboard: MainBoard = MainBoard.model_construct()
    recovery: Recovery = Recovery.model_construct()
    trips: Trips | None = None
    tolerances: Tolerances = Tolerances.model_construct()
    conditions: Conditions = Conditions.model_construct()
    parts: dict[str, float]

    @property
    def spec(self) -> ChipSpec:
        return CHIPS[self.chip]

    @property
    def dimming_mode(self) -> str:
        return self.dimming.mode or ("hybrid" if self.analog else "pwm")

    @property
    def dim_full_v(self) -> float:
        """The DC level on `dim_in` that means full light."""
        chosen = self.mainboard.dim_full
        return MCUS[self.mcu].adc_range_v[1] if chosen is None else chosen

    def chosen_trips(self) -> dict[str, dict[str, Any]]:
        """What the file says of each trip that it names."""
        return self.trips.model_dump(exclude_none=True) if self.trips else {}

    def with_parts(self, **parts: float) -> "Board":
        return self.model_copy(update={"parts": self.parts | parts})

    def gpios(self) -> list[tuple[str, int]]:
        """Every MCU pin in use, with the key that names it."""
        used = [("pins.pwm", gpio) for gpio in self.pins.pwm]
        used += [(f"pins.{key}", at) for key, at in self.pins if isinstance(at, int)]
        used += [(f"taps.{key}.pin", t.pin) for key, t in self.taps.fitted().items()]
        return used + ([("analog.pin", self.analog.pin)] if self.analog else [])
