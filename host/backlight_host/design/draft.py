"""A board whose parts are being chosen, one at a time, against its own worksheet."""

from bisect import bisect_left
from collections.abc import Callable

from backlight_host.board import Board
from backlight_host.board.parts import part_range, part_unit
from backlight_host.design.preferred import nearest, preferred_values
from backlight_host.design.sheet import Sheet
from backlight_host.design.terms import Spread
from backlight_host.values import show

# Room beyond the worst case, for ripple and overshoot.
_OVP_MARGIN = 1.03
_CLOSE_ENOUGH = 0.015


class Impossible(Exception):
    """A request that this chip cannot meet. Each argument is one reason."""


class Draft:
    def __init__(
        self, board: Board, current_a: float, fill: Callable[[Board], Sheet]
    ) -> None:
        self.board, self.current_a, self._fill = board, current_a, fill
        self.total_a = current_a * board.by_chip()[0].leds.strings
        self.remarks: dict[str, str] = {}
        self.pairs: dict[str, tuple[float, float]] = {}  # of resistors in parallel

    def __getitem__(self, figure: str) -> Spread:
        return self._fill(self.board).figures[figure].spread()

    def fit(self, part: str, ideal: float, remark: str) -> None:
        """Fits the nearest value that can be bought."""
        low, high = part_range(part)
        self._put(part, nearest(part_unit(part), max(low, min(ideal, high))))
        self.remarks[part] = remark

    def fit_shunt(self, part: str, ideal: float, remark: str) -> None:
        """Shunts come in coarse steps, so it may take two in parallel."""
        self.fit(part, ideal, remark)
        if abs(self.board.parts[part] / ideal - 1) > _CLOSE_ENOUGH:
            first = nearest("Ω", 2 * ideal)
            second = nearest("Ω", 1 / (1 / ideal - 1 / first))
            self.pairs[part] = first, second
            self._put(part, 1 / (1 / first + 1 / second))

    def search(
        self, part: str, best: float, last: float, test: Callable[[], bool], remark: str
    ) -> None:
        """Fits the first value from `best` towards `last` that passes; else `last`."""
        values = preferred_values(part_unit(part), min(best, last), max(best, last))
        values.sort(reverse=best > last)

        def passes(value: float) -> bool:
            self._put(part, value)
            return test()

        # Tried last, so that any part which the test itself fits matches it.
        passes(values[bisect_left(values[:-1], True, key=passes)])
        self.remarks[part] = remark

    def require_current(self, low_a: float, high_a: float) -> None:
        if not low_a <= self.current_a <= high_a:
            raise Impossible(
                f"It drives {show(low_a, 'A')} to {show(high_a, 'A')} a string, "
                f"not {show(self.current_a, 'A')}."
            )

    def supply_chip(self, highest_v: float) -> None:
        """Above what the chip's own supply pin takes, it needs a rail of its own."""
        if self.board.supply.range_v[1] > highest_v:
            supply = self.board.supply.model_copy(update={"vcc": 12.0})
            self.board = self.board.model_copy(update={"supply": supply})

    def invert(self, signal: str, remark: str) -> None:
        pins = self.board.pins.model_copy(update={"inverted": (signal,)})
        self.board = self.board.model_copy(update={"pins": pins})
        self.remarks["inverted"] = remark

    def fit_ovp(self, bottom_ohms: float, level: str = "ovp_trip") -> None:
        needed_v = self["cold_output_voltage"].high * _OVP_MARGIN
        self.fit("r_ovp_bottom", bottom_ohms, "")
        self.search(
            "r_ovp_top",
            1e3,
            10e6,
            lambda: self[level].low >= needed_v,
            "OVP just clears the coldest, tallest string",
        )

    def _put(self, part: str, value: float) -> None:
        self.board = self.board.with_parts(**{part: value})
