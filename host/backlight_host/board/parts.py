"""The keys under [parts]. The ranges here only catch slips; chips narrow them."""

from collections.abc import Callable

from backlight_host.board.fields import within

_SHUNTS = ("r_cs", "r_sense")
_BY_PREFIX = {
    "r": within("Ω", 10, 100e6),
    "c": within("F", 1e-12, 0.01),
    "l": within("H", 1e-7, 0.01),
    "v": within("V", 0.01, 5),
}


def part_parser(key: str) -> Callable[[object], float]:
    return within("Ω", 0.001, 1000) if key in _SHUNTS else _BY_PREFIX[key[0]]
