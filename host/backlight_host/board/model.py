"""The board file's shape. Every quantity is in SI units once it is here."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, model_validator

from backlight_host.board.chips import CHIPS, chip_name
from backlight_host.board.chips.spec import ChipSpec
from backlight_host.board.driver import Driver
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
    supply_volts,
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
    enable: Gpio | None = None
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

    @property
    def outputs(self) -> tuple[int, ...]:
        """Each PWM pin once, however many strings share it."""
        return tuple(dict.fromkeys(self.pwm))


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
    ovp2: Tap | None = None  # the second chip's

    def fitted(self) -> dict[str, Tap]:
        return {name: tap for name, tap in self if tap}


class Supply(Section):
    vin: SupplyVolts
    vin_min: SupplyVolts | None = None
    vin_max: SupplyVolts | None = None
    vcc: SupplyVolts | None = None

    @model_validator(mode="before")
    @classmethod
    def _midway_unless_given(cls, table: Any) -> Any:
        try:
            ends = supply_volts(table["vin_min"]), supply_volts(table["vin_max"])
        except (KeyError, TypeError, ValueError):
            return table
        return {"vin": sum(ends) / 2} | table

    @property
    def range_v(self) -> tuple[float, float]:
        return self.vin_min or self.vin, self.vin_max or self.vin


class Leds(Section):
    strings: Annotated[int, BeforeValidator(whole(1, 99))]
    per_string: Annotated[int, BeforeValidator(whole(1, 200))]
    vf: Annotated[float, BeforeValidator(forward_volts)]
    slope: Annotated[float, BeforeValidator(within("Ω", 0.01, 500))] = 0.0
    tempco: VoltsPerKelvin = 0.0
    parallel: Annotated[int, BeforeValidator(whole(1, 20))] = 1
    sinks_per_string: Annotated[int, BeforeValidator(whole(1, 10))] = 1

    @property
    def string_v(self) -> float:
        return self.per_string * self.vf

    @property
    def string_ohms(self) -> float:
        """The slope of one channel's LEDs, with all of its strips."""
        return self.per_string * self.slope / self.parallel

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
    chips: Annotated[int, BeforeValidator(whole(1, 2))] = 1
    mcu: Annotated[str, BeforeValidator(mcu_name)]
    pins: Pins
    driver: Driver = Driver.model_construct()
    analog: Analog | None = None
    taps: Taps = Taps.model_construct()
    # A generic board may leave these out. They are then stand-ins, for the simulator.
    supply: Supply = Supply.model_construct(vin=0.0)
    leds: Leds = Leds.model_construct(per_string=24, vf=3.1, slope=1.3, tempco=-0.002)
    dimming: Dimming = Dimming.model_construct()
    scan: Scan = Scan.model_construct()
    mainboard: MainBoard = MainBoard.model_construct()
    recovery: Recovery = Recovery.model_construct()
    trips: Trips | None = None
    tolerances: Tolerances = Tolerances.model_construct()
    conditions: Conditions = Conditions.model_construct()
    parts: dict[str, float]

    @model_validator(mode="after")
    def _fit_the_stand_ins(self) -> "Board":
        if not self.states("leds"):
            leds = self.leds.model_copy(update={"strings": len(self.pins.pwm) or 1})
            object.__setattr__(self, "leds", leds)
        if not self.states("supply"):
            supply = Supply.model_construct(vin=self.leds.string_v / 2)
            object.__setattr__(self, "supply", supply)
        return self

    def states(self, section: str) -> bool:
        """Whether the file has that section."""
        return section in self.model_fields_set

    @property
    def is_generic(self) -> bool:
        return self.chip == "generic"

    @property
    def spec(self) -> ChipSpec:
        spec, driver = CHIPS[self.chip], self.driver
        if not self.is_generic:
            return spec
        low_hz, high_hz = spec.pwm_range_hz
        range_hz = driver.min_frequency or low_hz, driver.max_frequency or high_hz
        # Without an enable line, a long low on PWM is how a driver is shut down.
        can_blank = driver.switches_leds and self.pins.enable is not None
        can_blank = can_blank and len(self.pins.outputs) == 1
        return replace(spec, pwm_range_hz=range_hz, holds_vout=not can_blank)

    @property
    def pwm_inputs(self) -> int:
        """How many of the driver's own PWM inputs are in use."""
        if self.is_generic:
            return len(self.pins.pwm)
        return min(self.spec.pwm_pins, self.leds.strings)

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

    def by_chip(self) -> list["Board"]:
        """Each chip, with its strings and its OVP tap, as if it were a whole board."""
        if self.chips == 1:
            return [self]
        fewer = self.leds.strings // 2
        shares = (self.leds.strings - fewer, self.taps.ovp), (fewer, self.taps.ovp2)
        return [
            self.model_copy(
                update={
                    "chips": 1,
                    "leds": self.leds.model_copy(update={"strings": strings}),
                    "taps": self.taps.model_copy(update={"ovp": tap, "ovp2": None}),
                }
            )
            for strings, tap in shares
        ]

    def with_parts(self, **parts: float) -> "Board":
        return self.model_copy(update={"parts": self.parts | parts})

    def gpios(self) -> list[tuple[str, int]]:
        """Every MCU pin in use, with the key that names it."""
        used = [("pins.pwm", gpio) for gpio in self.pins.outputs]
        used += [(f"pins.{key}", at) for key, at in self.pins if isinstance(at, int)]
        used += [(f"taps.{key}.pin", t.pin) for key, t in self.taps.fitted().items()]
        return used + ([("analog.pin", self.analog.pin)] if self.analog else [])
