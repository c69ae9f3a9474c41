"""What every chip model has in common.

A chip says which strings are on, what its error amplifier compares, and when the switch
may run. The loop and the power stage do the rest.
"""

from abc import ABC, abstractmethod
from enum import Enum, auto
from math import inf
from typing import ClassVar, NamedTuple

from backlight_host.sim.circuit.amplifier import Amplifier, Compensation, OperatingPoint
from backlight_host.sim.circuit.boost import Boost
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.leds import ROOM_C, LedString
from backlight_host.sim.circuit.overshoot import Overshoot
from backlight_host.sim.circuit.watch import Lockout, Watch
from backlight_host.sim.circuit.wiring import Wiring

_KEPT_TRIPS = 256


class Mode(Enum):
    """What the converter does. The amplifier works only in the first."""

    REGULATE = auto()
    WAIT = auto()  # PWM is low, and the switch rests
    HOLD = auto()  # PWM is low, and the switch runs while VOUT is under `hold_v`
    STOP = auto()


class Ramp(NamedTuple):
    began_s: float  # at 0 V
    v_per_s: float


class Drive(NamedTuple):
    """A chip's outputs. Bit k of `strings` switches string k + 1 on.

    COMP stands for the error amplifier's output, which ROHM calls FB.
    """

    strings: int = 0
    mode: Mode = Mode.STOP
    target_v: float = inf  # the VOUT at which the amplifier sees no error
    stop_v: float = inf  # the VOUT over which the switch rests
    ceiling_v: float = inf  # on COMP
    ramp: Ramp | None = None  # that COMP is tied to
    pull_down_a: float = 0.0


IDLE = Drive(ceiling_v=0.0)


class Chip(ABC):
    RUNS_HIGH: ClassVar[bool] = True
    PWM_PINS: ClassVar[int] = 0b1
    HAS_ISET_PIN: ClassVar[bool] = False
    HAS_SOURCE_MODE: ClassVar[bool] = False
    HEALTHY_FAIL_LEVEL: ClassVar[bool | None] = None

    passes_vin = True  # to VOUT, through a boost converter's diode
    smooths_pwm = False  # into a steady current
    bleed_siemens = 0.0  # across the output, besides the OVP divider
    analog_load_ohms = inf  # on the analog filter

    # Each model provides these.
    AMPLIFIER: ClassVar[Amplifier]
    compensation: Compensation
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
        self.hold_v = 0.0
        self.due_s = inf  # when `update` must next be called
        self._overshoot = Overshoot(self.watch, corner.roughness)
        self._all_strings = (1 << corner.board.leds.strings) - 1
        self._halted_by: str | None = None

    @abstractmethod
    def decide(self) -> Drive:
        """The outputs for now. Time and VOUT may be read only through `watch`."""

    @abstractmethod
    def set_current_a(self) -> float:
        """What one string is meant to carry, analog dimming included."""

    @abstractmethod
    def reference_v(self) -> float:
        """What the loop holds the lowest sink or sense pin at."""

    @abstractmethod
    def trip_v(self) -> float:
        """The lowest VOUT at which a protection acts, with sound strings."""

    def lasting_trip_v(self) -> float:
        """The same, for a VOUT that stays there."""
        return self.trip_v()

    def surge_v(self, raised_v: float) -> float | None:
        """How far over its level the chip lets VOUT go, if a comparator bounds that.

        `raised_v` is what a rough board adds to the level.
        """
        return None

    def starting_vin(self) -> float:
        return self.supply_lockout.release

    def may_starve_s(self) -> float:
        """For how long COMP may stay at its rail without a latch."""
        return inf

    def regulated_v(self) -> float:
        """VOUT with every string on."""
        return self._needed_v(self._all_strings)

    def sink_limit_a(self) -> float:
        """The most that a string can carry: no limit, behind a plain switch."""
        return inf

    def stopping_vin(self) -> float:
        return self.supply_lockout.trip

    def sample_hold(self, vout: float, comp_v: float) -> float | None:
        """Called as the last PWM pin falls. Returns a level to put COMP at, if any."""
        return None

    def note_pattern(self, now_s: float, pwm: int, lasted_s: float) -> bool:
        """Called as a PWM pattern ends. True if that voids earlier decisions."""
        return False

    def update(self, now_s: float) -> bool:
        """Called at `due_s`. True if that voids earlier decisions."""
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

    def _needed_v(self, strings: int) -> float:
        """The VOUT that puts the lowest pin among these strings at the reference."""
        if "overvoltage" in self.wiring.faults:
            return inf
        needed_v, pin_v = -inf, self.reference_v()
        for index, string in enumerate(self.strings):
            if strings >> index & 1:
                needed_v = max(needed_v, string.vout_for_pin(pin_v))
        return needed_v

    def _compensate(
        self, corner: Corner, pin_v: float, ohms: float | None, farads: float | None
    ) -> None:
        """Sizes what the board file leaves out, for full current at `pin_v`."""
        for string in self.strings:
            string.retrace(ROOM_C, self.sink_limit_a())
        vout = max(string.vout_for_pin(pin_v) for string in self.strings)
        load_a = sum(string.current_at(vout) for string in self.strings)
        self.compensation = self.AMPLIFIER.compensate(
            corner,
            self.boost,
            OperatingPoint(vout, load_a, self.strings[0].pin_share(pin_v)),
            ohms,
            farads,
        )
