"""The kinds of value that a board file holds, each with its plausible range."""

import unicodedata
from collections.abc import Callable, Iterable
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict

from backlight_host import values
from backlight_host.board.resistors import parse_ohms
from backlight_host.errors import suggest

_MAX_LIST_ITEMS = 20


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def within(unit: str, low: float, high: float) -> Callable[[object], float]:
    def check(value: object) -> float:
        result = parse_ohms(value) if unit == "Ω" else values.parse(value, unit)
        if low <= result <= high:
            return result
        span = f"{values.show(low, unit)} to {values.show(high, unit)}"
        hint = ""
        if unit == "Ω" and low <= result * 1e9 <= high:
            hint = " A small m is milli; write M or meg for mega."
        elif unit in ("F", "H") and result >= 1:
            hint = " Give a prefix, as in 100n or 47u; marking codes are not read."
        raise ValueError(f"reads as {values.show(result, unit)}. Use {span}.{hint}")

    return check


def whole(low: int, high: int) -> Callable[[object], int]:
    def check(value: object) -> int:
        text = str(value).strip().removesuffix(".0")
        if text.isascii() and text.isdigit() and low <= int(text) <= high:
            return int(text)
        raise ValueError(f"must be a whole number from {low} to {high}.")

    return check


def one_of(names: Iterable[str]) -> Callable[[object], str]:
    def check(value: object) -> str:
        name = unicodedata.normalize("NFKC", str(value)).strip().lower()
        if name not in names:
            raise ValueError(f"is not known. {suggest(name, names)}")
        return name

    return check


def percent(low: float, high: float) -> Callable[[object], float]:
    def check(value: object) -> float:
        # A bare 0.5 could be a half, or half a percent.
        if not str(value).strip().endswith("%"):
            raise ValueError('needs a percent sign, as in "5%".')
        number = values.parse_number(value, "%")
        if not low <= number <= high:
            raise ValueError(f"must be from {low:g}% to {high:g}%.")
        return number / 100

    return check


def celsius(low: float, high: float) -> Callable[[object], float]:
    def check(value: object) -> float:
        degrees = values.parse_number(value, "°?C")
        if not low <= degrees <= high:
            raise ValueError(f'must be from "{low:g}C" to "{high:g}C".')
        return degrees

    return check


def flag(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise ValueError("must be true or false.")
    return word == "true"


def as_list(value: object) -> object:
    items = value if isinstance(value, list) else [value]
    if len(items) > _MAX_LIST_ITEMS:
        raise ValueError(f"has more than {_MAX_LIST_ITEMS} entries. Shorten it.")
    return items


def _gpio(value: object) -> int:
    return whole(0, 99)(str(value).lower().removeprefix("gpio").removeprefix("gp"))


def _tempco(value: object) -> float:
    millivolts = values.parse_number(value, "mV/°?[CK]")
    if not -10 <= millivolts <= -0.1:
        raise ValueError('must be from "-10mV/C" to "-0.1mV/C".')
    return millivolts / 1000


supply_volts = within("V", 3, 240)
forward_volts = within("V", 1.5, 50)

Gpio = Annotated[int, BeforeValidator(_gpio)]
Ohms = Annotated[float, BeforeValidator(within("Ω", 10, 100e6))]
Farads = Annotated[float, BeforeValidator(within("F", 1e-12, 0.01))]
SupplyVolts = Annotated[float, BeforeValidator(supply_volts)]
Seconds = Annotated[float, BeforeValidator(within("s", 0.1, 3600))]
Delay = Annotated[float, BeforeValidator(within("s", 0, 60))]
Tolerance = Annotated[float, BeforeValidator(percent(0, 50))]
VoltsPerKelvin = Annotated[float, BeforeValidator(_tempco)]
