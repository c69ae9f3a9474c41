"""The trips: every reason for which the firmware turns the light off by itself.

`setup/limits.py` gives each its limit and its delay, and docs/protection.md repeats
both.
"""

from micropython import const

from backlight.protect.signs import (
    fail,
    high_current,
    high_vout,
    long_trial,
    low_vout,
    no_current,
)
from backlight.protect.start import HOLDING, SOFT, TRUSTED

# How a trip stops the chip.
CUT = const(0)  # every output goes off at once
STOP = const(1)  # in the datasheet's order
STOP_AND_WATCH = const(2)  # the same, and what VOUT does next helps to name the cause

# A chip adds its own to these.
LIGHT_LOST = (
    "undervoltage",
    "overtemperature",
    "led-open",
    "led-to-ground",
    "overvoltage",
    "overload",
    "switch-short",
    "pwm-open",
)

# Each has a key, a way to stop and its possible causes. One that is judged at each
# frame also has its sign, and the first and the last phase of a start in which it is.
# fmt: off
TRIPS = (
    # A working output never falls under its supply. `cut.py` judges each sample.
    ("collapse", CUT, ("output-short", "tap-open")),
    # With PWM low, a whole string has no path to ground. `dark_test.py` tries that.
    ("dark_current", STOP, ("led-to-ground",)),
    # The chip says so itself.
    ("fail", STOP_AND_WATCH, LIGHT_LOST, fail, SOFT),
    # A working chip has stopped its converter before VOUT can read this high.
    ("overvoltage", STOP_AND_WATCH, ("overvoltage",), high_vout),
    # The loop holds the current to a few percent; an overshoot is gone in 0.3 s.
    ("overcurrent", STOP_AND_WATCH, ("overvoltage", "led-short"), high_current),
    # Both taps agree that the converter has stopped.
    ("no_current", STOP_AND_WATCH, LIGHT_LOST, no_current),
    # No string can be lit at this voltage, and nothing is raising it.
    ("low_output", STOP_AND_WATCH, LIGHT_LOST, low_vout),
    # A start that may be into damage has had far longer than it needs to settle.
    ("long_trial", STOP_AND_WATCH, LIGHT_LOST, long_trial, HOLDING, HOLDING),
)
# fmt: on


class Trip:
    """It acts once its sign has lasted for its delay."""

    limit = 0
    delay_ms = 0
    gap_ms = 0  # a chip that hiccups shows the sign only now and then, this far apart
    only_reports = False

    def __init__(
        self,
        key: str,
        stop: int,
        causes: "tuple[str, ...]",
        sign: "Callable[[Run, int], bool | None] | None" = None,
        first_phase: int = HOLDING,
        last_phase: int = TRUSTED,
    ) -> None:
        self.key = key
        self.stop = stop
        self.causes = causes
        self.sign = sign
        self.first_phase = first_phase
        self.last_phase = last_phase
        self.begin()

    def begin(self) -> None:
        self.seen_ms = 0
        self._unseen_ms = 0
        self._reported = False

    def report(self) -> bool:
        """True the first time in each run."""
        first = not self._reported
        self._reported = True
        return first

    def judge(self, seen: "bool | None", elapsed_ms: int) -> bool:
        """A frame that does not say lets a delay run on, but cannot begin or end it."""
        if seen:
            self._unseen_ms = 0
        elif seen is False and self._unseen_ms >= self.gap_ms or not self.seen_ms:
            self.seen_ms = 0
            return False
        elif self._unseen_ms < self.gap_ms:
            self._unseen_ms += elapsed_ms
        if self.seen_ms <= self.delay_ms:
            self.seen_ms += elapsed_ms or 1
        return bool(seen) and self.seen_ms >= self.delay_ms


# These come from outside the recording. They have no key, as no board file sets them.
PIN_TAKEN = Trip("", CUT, ("pin-taken",))  # by the user's program
WATCHDOG = Trip("", STOP, ("watchdog",))  # which that program has let bite
CRASH = Trip("", CUT, ("internal-error",))  # an exception in the tick
GROUND_FOUND = Trip("", STOP, ("led-to-ground",))  # while a string was lit alone

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.sense.run import Run
