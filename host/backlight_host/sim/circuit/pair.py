"""Two chips side by side, each with its own converter, on one supply and one drive."""

from dataclasses import replace

from backlight_host.board import Board
from backlight_host.sim.circuit.circuit import Circuit
from backlight_host.sim.circuit.faults import (
    STRING_FAULTS,
    USUAL_AGEING,
    Ageing,
    check_fault,
)
from backlight_host.sim.circuit.roughness import Roughness

_SHARED_FAULTS = ("undervoltage", "led-ageing")


def build_circuit(
    board: Board, corner: str = "typ", seed: int = 0, rough: bool | Roughness = False
) -> Circuit:
    if board.chips == 1:
        return Circuit(board, corner, seed, rough)
    return CircuitPair(board, corner, seed, rough)


class CircuitPair(Circuit):
    """It is itself the first chip's circuit, so `vout` is the first chip's."""

    def __init__(
        self, board: Board, corner: str, seed: int, rough: bool | Roughness
    ) -> None:
        first, second = board.by_chip()
        self._first_strings = first.leds.strings
        super().__init__(first, corner, seed, rough)
        drawn = self.roughness
        if drawn:  # one panel and one MCU, but other strings
            errors = drawn.string_errors[: second.leds.strings]
            drawn = replace(drawn, string_errors=tuple(e - abs(e) / 2 for e in errors))
        self.second = Circuit(second, corner, seed, drawn or False)
        self.board = board

    def advance(self, dt_s: float) -> None:
        super().advance(dt_s)
        self.second.advance(dt_s)

    def set_enable(self, high: bool) -> None:
        super().set_enable(high)
        self.second.set_enable(high)

    def set_pwm(self, mask: int, duties: tuple[float, ...] = ()) -> None:
        super().set_pwm(mask, duties)
        self.second.set_pwm(mask, duties)

    def set_vin(self, volts: float) -> None:
        super().set_vin(volts)
        self.second.set_vin(volts)

    def set_temperature(self, celsius: float) -> None:
        super().set_temperature(celsius)
        self.second.set_temperature(celsius)

    def inject(
        self,
        name: str,
        string: int = 1,
        count: int = 1,
        tap: str = "ovp",
        ageing: Ageing = USUAL_AGEING,
    ) -> None:
        """A fault of a chip's own goes to the chip that drives `string`."""
        check_fault(self.board, name, string, count, tap, ageing)
        on_second = (
            tap == "ovp2" if name == "tap-open" else string > self._first_strings
        )
        if on_second or name in _SHARED_FAULTS:
            own = string - self._first_strings if name in STRING_FAULTS else 1
            self.second.inject(name, own, count, "ovp", ageing)
        if not on_second or name in _SHARED_FAULTS:
            super().inject(name, string, count, tap, ageing)

    def repair(self) -> None:
        super().repair()
        self.second.repair()

    @property
    def faulted(self) -> bool:
        return super().faulted or self.second.faulted

    @property
    def led_charge(self) -> float:
        return super().led_charge + self.second.led_charge

    @property
    def iled(self) -> float:
        return super().iled + self.second.iled

    @property
    def trips(self) -> list[tuple[float, str]]:
        return sorted(super().trips + self.second.trips)

    @property
    def lit(self) -> list[int]:
        return super().lit + [self._first_strings + n for n in self.second.lit]

    def tap_volts(self, name: str) -> float:
        return (
            self.second.tap_volts("ovp") if name == "ovp2" else super().tap_volts(name)
        )
