"""What a person asks `new` for, read as forgivingly as a board file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from backlight_host.board.chips import CHIPS, chip_name
from backlight_host.board.fields import forward_volts, supply_volts, whole, within
from backlight_host.board.mcus import mcu_name
from backlight_host.errors import InputError

_NEEDED = {"vin": "24V", "per_string": "12", "current": "120mA"}


@dataclass(frozen=True)
class Request:
    """Zero stands for what was not given."""

    chip: str
    mcu: str
    vin: float = 0.0
    strings: int = 1
    per_string: int = 0
    vf: float = 3.1
    current: float = 0.0
    vin_min: float = 0.0
    vin_max: float = 0.0
    pwm_pins: int = 0

    def share_out(self, gpios: list[int], strings: int = 0) -> list[int]:
        """`pins.pwm`, with neighbouring strings on one pin where there are too few."""
        count = (strings or self.strings) if len(gpios) > 1 else 1
        return [gpios[string * len(gpios) // count] for string in range(count)]


def _amps(typed: object) -> float:
    try:
        return within("A", 0.002, 3)(typed)
    except ValueError as error:
        bare = str(typed).strip().isdigit()
        raise ValueError(f"{error} A bare number is amps." if bare else error) from None


_READERS: dict[str, Callable[[object], Any]] = {
    "chip": chip_name,
    "mcu": mcu_name,
    **dict.fromkeys(("vin", "vin_min", "vin_max"), supply_volts),
    "strings": whole(1, 99),
    "per_string": whole(1, 200),
    "vf": forward_volts,
    "current": _amps,
    "pwm_pins": whole(1, 6),
}


def read_request(**typed: object) -> Request:
    """A value of None was not given."""
    fields, problems = {}, []
    for name, value in typed.items():
        try:
            if value is not None:
                fields[name] = _READERS[name](value)
        except ValueError as error:
            problems.append(
                f"{'' if name == 'chip' else _flag(name) + ' '}{value} {error}"
            )
    if "vin" not in fields and {"vin_min", "vin_max"} <= fields.keys():
        fields["vin"] = (fields["vin_min"] + fields["vin_max"]) / 2
    problems = problems or list(_misfits(Request(**fields)))
    if problems:
        raise InputError(*problems)
    return Request(**fields)


def _misfits(request: Request) -> Iterator[str]:
    for name, example in _NEEDED.items():
        if request.chip != "generic" and not getattr(request, name):
            yield f"{_flag(name)} is missing. Add it, as in {_flag(name)} {example}."
    low_v, high_v = request.vin_min or request.vin, request.vin_max or request.vin
    if not low_v <= request.vin <= high_v or high_v and not request.vin:
        yield "--vin-min, --vin and --vin-max must be in rising order. Give two or all."
    most = min(request.strings, CHIPS[request.chip].pwm_pins)
    if request.pwm_pins > most:
        yield f"--pwm-pins {request.pwm_pins} is too many. Give 1 to {most}."


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
