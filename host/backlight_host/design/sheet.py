"""The worksheet on which a chip's module writes its figures and its rules."""

from dataclasses import dataclass
from functools import cached_property

from backlight_host.board import Board
from backlight_host.board.parts import part_unit
from backlight_host.design.findings import Finding, Level
from backlight_host.design.terms import (
    Input,
    Spread,
    Term,
    Trial,
    as_term,
    parallel,
    within,
)

_ROUNDING = 1e-9


class Named(Term):
    """A term with the words and the unit that a person reads it by."""

    def __init__(self, label: str, unit: str, term: Term | float):
        super().__init__(float, term)
        self.label, self.unit = label, unit


@dataclass(frozen=True)
class Rule:
    figure: Named
    limit: Term
    is_ceiling: bool
    # Finishes the sentence "... over the 3 A", and says what is at stake.
    reason: str
    # The board keys that could mend it. The finding is filed under the first.
    keys: tuple[str, ...]
    is_advice: bool
    # For a range of settings, in which the datasheet has allowed for the tolerances.
    typical_only: bool

    @cached_property
    def margin(self) -> Term:
        headroom = self.limit - self.figure
        return headroom * (1 if self.is_ceiling else -1) + self.limit * _ROUNDING

    def holds_typically(self, trial: Trial | None = None) -> bool:
        return self.margin.typical(trial) >= 0

    def holds(self, trial: Trial | None = None) -> bool:
        if not self.holds_typically(trial):
            return False
        return self.typical_only or self.margin.spread(trial).low >= 0


class Sheet:
    def __init__(self, board: Board) -> None:
        self.board = board
        self.figures: dict[str, Named] = {}
        self.quoted_at_worst: set[str] = set()
        self.rules: list[Rule] = []
        self.findings: list[Finding] = []
        self.notes: list[str] = []
        self._inputs: dict[str, Input] = {}
        self.vin = self.value("supply.vin", board.supply.vin, "V")
        if board.supply.vin_min or board.supply.vin_max:
            low_v, high_v = board.supply.range_v
            spread = Spread(low_v, board.supply.vin, high_v)
            self.vin = self._inputs["supply.vin"] = Input(spread, "supply.vin", "V")
        self.vcc = self.vin
        if board.supply.vcc:
            self.vcc = self.value("supply.vcc", board.supply.vcc, "V")
        self.pwm_hz = self.value("dimming.frequency", board.dimming.frequency, "Hz")

    def value(self, key: str, typical: float, unit: str) -> Input:
        """A value from the board file, with the tolerance of its kind of part."""
        given = self.board.tolerances
        kinds = {"Ω": given.resistor, "F": given.capacitor, "H": given.inductor}
        fresh = within(typical, kinds.get(unit, 0), key, unit)
        return self._inputs.setdefault(key, fresh)

    def has(self, part: str) -> bool:
        return part in self.board.parts

    def has_divider(self, name: str) -> bool:
        return self.has(f"r_{name}_top") or self.has(f"r_{name}_bottom")

    def part(self, part: str) -> Input:
        key, unit = f"parts.{part}", part_unit(part)
        if self.has(part):
            return self.value(key, self.board.parts[part], unit)
        return Input(None, key, unit)

    def tap_ohms(self, name: str) -> tuple[Input, Input | None]:
        tap = self.board.taps.fitted()[name]
        top = self.value(f"taps.{name}.top", tap.top, "Ω")
        if tap.bottom is None:
            return top, None
        return top, self.value(f"taps.{name}.bottom", tap.bottom, "Ω")

    def divider_ratio(self, name: str, with_tap: bool = True) -> Term:
        """Volts at the divider's top per volt on the chip's pin."""
        lower: Term = self.part(f"r_{name}_bottom")
        if with_tap and name in self.board.taps.fitted():
            top, bottom = self.tap_ohms(name)
            lower = parallel(lower, top + bottom) if bottom else lower
        return 1 + self.part(f"r_{name}_top") / lower

    def level_v(self, name: str, pin_v: Term, leak_a: Term | float) -> Term:
        """What puts that on the pin. Its own current flows through the top too."""
        return pin_v * self.divider_ratio(name) + self.part(f"r_{name}_top") * leak_a

    def divider_ohms(self, name: str) -> Term:
        return self.part(f"r_{name}_top") + self.part(f"r_{name}_bottom")

    def show(self, name: str, label: str, unit: str, term: Term | float) -> Named:
        """Puts a figure in the table. `name` is its key in the JSON."""
        self.figures[name] = Named(label, unit, term)
        return self.figures[name]

    def at_most(
        self,
        figure: Named,
        limit: Term | float,
        reason: str,
        *keys: str,
        advice: bool = False,
        typical: bool = False,
    ) -> None:
        rule = Rule(figure, as_term(limit), True, reason, keys, advice, typical)
        self.rules.append(rule)

    def at_least(
        self,
        figure: Named,
        limit: Term | float,
        reason: str,
        *keys: str,
        advice: bool = False,
        typical: bool = False,
    ) -> None:
        rule = Rule(figure, as_term(limit), False, reason, keys, advice, typical)
        self.rules.append(rule)

    def operating_range(
        self, figure: Named, low: float, high: float, key: str, typical: bool = False
    ) -> None:
        chip = self.board.chip
        self.at_least(figure, low, f"that the {chip} needs", key, typical=typical)
        self.at_most(figure, high, f"that the {chip} allows", key, typical=typical)

    def recommend(self, part: str, label: str, low: float, high: float) -> None:
        value = self.part(part)
        figure = Named(label, value.unit, value)
        reason = "that the datasheet recommends"
        self.at_least(figure, low, reason, value.key, advice=True, typical=True)
        self.at_most(figure, high, reason, value.key, advice=True, typical=True)

    def flag(self, level: Level, key: str, problem: str, cure: str) -> None:
        """A finding about how the board is wired, rather than about a figure."""
        self.findings.append(Finding(level, key, problem, cure))
