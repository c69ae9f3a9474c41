"""What a person asks `new` for, read as forgivingly as a board file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from backlight_host.board.chips import chip_name
from backlight_host.board.fields import forward_volts, supply_volts, whole, within
from backlight_host.board.mcus import mcu_name
from backlight_host.errors import InputError


@dataclass(frozen=True)
class Request:
    chip: str
    mcu: str
    vin: float
    strings: int
    per_string: int
    vf: float
    current: float


def _amps(typed: object) -> float:
    try:
        return within("A", 0.002, 3)(typed)
    except ValueError as error:
        bare = str(typed).strip().isdigit()
        raise ValueError(f"{error} A bare number is amps." if bare else error) from None


_READERS: dict[str, Callable[[object], Any]] = {
    "chip": chip_name,
    "mcu": mcu_name,
    "vin": supply_volts,
    "strings": whole(1, 99),
    "per_string": whole(1, 200),
    "vf": forward_volts,
    "current": _amps,
}


def read_request(**typed: object) -> Request:
    fields, problems = {}, []
    for name, value in typed.items():
        try:
            fields[name] = _READERS[name](value)
        except ValueError as error:
            flag = "" if name == "chip" else f"--{name.replace('_', '-')} "
            problems.append(f"{flag}{value} {error}")
    if problems:
        raise InputError(*problems)
    return Request(**fields)
