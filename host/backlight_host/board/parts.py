"""The keys under [parts]. The ranges here only catch slips; chips narrow them."""

from collections.abc import Callable

from backlight_host.board.fields import within

_UNITS = {"r": "Ω", "c": "F", "l": "H", "v": "V", "i": "A"}
_RANGES = {
    "Ω": (10, 100e6),
    "F": (1e-12, 0.01),
    "H": (1e-7, 0.01),
    "V": (0.01, 5),
    "A": (0.01, 500),
}
_OWN_RANGES = {
    "r_cs": (0.001, 1000),
    "r_sense": (0.001, 1000),
    "r_esr": (0, 100),
    "r_vcc": (0, 100e3),
    "r_slope": (0, 1e6),
    "v_adim": (0.2, 20),
    "v_rating": (1, 2000),
}


def part_unit(key: str) -> str:
    return _UNITS[key[0]]


def part_range(key: str) -> tuple[float, float]:
    return _OWN_RANGES.get(key, _RANGES[part_unit(key)])


def part_parser(key: str) -> Callable[[object], float]:
    return within(part_unit(key), *part_range(key))
