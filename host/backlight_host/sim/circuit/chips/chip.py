"""What every chip model has in common.

The board file holds no compensation network, so the loop is ideal: the chip names the
VOUT that it wants and the inductor peak that it allows, and the power stage gets there
as fast as that peak lets it.
"""

from abc import ABC, abstractmethod
from math import inf
from typing import ClassVar, NamedTuple

from backlight_host.sim.circuit.boost import Boost
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.leds import LedString
from backlight_host.sim.circuit.watch import Lockout, Watch
from backlight_host.sim.circuit.wiring import Wiring

_KEPT_TRIPS = 256


class Drive(NamedTuple):
    """A chip's outputs. Bit k of `strings` switches string k + 1 on."""

    strings: int = 0
    target_v: float = -inf
    peak_a: float = 0.0
    pull_down_a: float = 0.0


IDLE = Drive()


class Chip(ABC):
    RUNS_HIGH: ClassVar[bool] = True
    PWM_PINS: ClassVar[int] = 0b1
    HAS_ISET_PIN: ClassVar[bool] = False
    HEALTHY_FAIL_LEVEL: ClassVar[bool | None] = None

    # Each model provides these.
    boost: Boost
    strings: list[LedString]
    path_ohms: float  # from a cathode to ground: a sink fully on, or the sense resistor
    supply_lockout: Lockout

    def __init__(self, corner: Corner, wiring: Wiring, seed: int) -> None:
        self.wiring = wiring
        self.watch = Watch()
        self.trips: list[tuple[float, str]] = []
        self.fail_high: bool | None = None
        self.live_strings = 0  # those that PWM may light: none unless the chip runs
        self._all_strings = (1 << corner.board.leds.strings) - 1
        self._halted_by: str | None = None

    @abstractmethod
    def decide(self) -> Drive:
        """The outputs for now. Time and VOUT may be read only through `watch`."""

    @abstractmethod
    def set_current_a(self) -> float:
        """What one string is meant to carry, analog dimming included."""

    def sink_limit_a(self) -> float:
        """The most that a string can carry: no limit, behind a plain switch."""
        return inf

    def stopping_vin(self) -> float:
        return self.supply_lockout.trip

    def sample_hold(self, vout: float) -> bool:
        """Called as the last PWM pin falls. True if the level to hold has changed."""
        return False

    def last_driven_s(self, index: int) -> float:
        return self.wiring.pwm_last_high_s(0)

    def _trip(self, protection: str) -> None:
        self.trips.append((self.watch.now_s, protection))
        del self.trips[:-_KEPT_TRIPS]
        self.watch.changed = True

    def _halt(self, protection: str | None) -> None:
        """Notes which self-clearing protection, if any, is holding the chip back."""
        if protection != self._halted_by:
            self._halted_by = protection
            self.watch.changed = True
            if protection:
                self._trip(protection)

    def _regulated_v(self, pin_v: float, strings: int) -> float:
        """The VOUT that gives the lowest pin among these strings `pin_v`."""
        if "overvoltage" in self.wiring.faults:
            return inf
        needed_v = -inf
        for index, string in enumerate(self.strings):
            if strings >> index & 1:
                needed_v = max(needed_v, string.vout_for_pin(pin_v))
        return needed_v

    def _ramped_peak_a(self, progress: float, threshold: float) -> float:
        """Soft start: no switching up to `threshold`, then a ramp to the limit."""
        return self.boost.limit_a * max(progress - threshold, 0.0) / (1 - threshold)
