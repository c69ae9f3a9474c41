"""A pin that is ours. Nothing stops other code from using it, but that shows."""

from machine import Pin, mem32
from micropython import const

_PRIME = const(65521)


class Claim:
    """Registers are given as pairs of an address and a mask."""

    def __init__(
        self, gpio: int, registers: "Registers", set_up: "Callable[[Pin], object]"
    ) -> None:
        """The last register is the output's latch. `set_up` puts the pin at rest."""
        self.gpio = gpio
        self.pin = Pin(gpio)
        self._set_up = set_up
        self._routing = registers[:-1]
        self._latch = registers[-1:]
        self.rest()

    def rest(self) -> None:
        """Takes the pin from whatever has it. Allocates nothing for a plain pin."""
        self._set_up(self.pin)
        self.note(())

    def note(self, counter: "Registers") -> None:
        """We have just set the pin up, perhaps on a counter with these registers."""
        routing, digest = _digest(self._routing), _digest(counter)
        self._counter = counter
        self._settings = routing + digest
        self._level = _digest(self._latch)

    def write(self, level: bool) -> None:
        self.pin.value(level)
        self._level = _digest(self._latch)

    def is_intact(self) -> bool:
        settings = _digest(self._routing) + _digest(self._counter)
        return settings == self._settings and _digest(self._latch) == self._level


def _digest(registers: "Registers") -> int:
    digest = 0
    for address, mask in registers:
        digest = 3 * digest + (mem32[address] & mask) % _PRIME
    return digest


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Registers = tuple[tuple[int, int], ...]
