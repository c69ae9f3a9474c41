"""Datasheet limits and part tolerances, all pushed the same way.

At "min" every timer is shortest and every threshold, current and LED voltage lowest;
at "max" the reverse. A value that works backwards, such as the current that charges a
timing capacitor, is taken from the `opposite` corner.
"""

from dataclasses import dataclass, replace

from backlight_host.board import Board
from backlight_host.sim.circuit.roughness import PLAIN, Roughness

CORNERS = ("min", "typ", "max")


@dataclass(frozen=True)
class Corner:
    board: Board
    sign: int
    roughness: Roughness = PLAIN  # on top of the corner

    @classmethod
    def named(cls, board: Board, name: str) -> "Corner":
        if name not in CORNERS:
            raise ValueError(f"{name} is not a corner. Use min, typ or max.")
        return cls(board, CORNERS.index(name) - 1)

    def at_its_supply(self) -> "Corner":
        """A supply that has a range goes to the end of it."""
        supply, (low_v, high_v) = self.board.supply, self.board.supply.range_v
        ranged = {"vin": self.pick(low_v, supply.vin, high_v)}
        board = self.board.model_copy(
            update={"supply": supply.model_copy(update=ranged)}
        )
        return replace(self, board=board)

    @property
    def opposite(self) -> "Corner":
        return replace(self, sign=-self.sign)

    def pick(self, low: float, typical: float, high: float) -> float:
        return (low, typical, high)[self.sign + 1]

    def within(self, typical: float, tolerance: float) -> float:
        return typical * (1 + self.sign * tolerance)

    def ohms(self, part: str) -> float:
        return self.within(self.board.parts[part], self.board.tolerances.resistor)

    def farads(self, part: str) -> float:
        return self.within(self.board.parts[part], self.board.tolerances.capacitor)

    @property
    def output_farads(self) -> float:
        return self.farads("c_out") * self.roughness.c_out_share

    def henries(self, part: str) -> float:
        return self.within(self.board.parts[part], self.board.tolerances.inductor)
