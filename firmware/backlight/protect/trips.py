"""The trips: every reason for which the firmware turns the light off by itself.

A trip acts when its sign has lasted for its delay. A sign is a function of the newest
frame and of the trip's limit: True, False, or None when the frame does not say. None
lets a delay run on, but cannot end it. docs/protection.md repeats the table.
"""

from micropython import const

from backlight.chips.base import Chip
from backlight.sense import Sensors
from backlight.sense.recording import (
    ENABLED,
    FAIL,
    FRAME_MS,
    MEASURABLE,
    NOT_MEASURED,
    SINKING,
    SOFT_START,
    STALLED_MS,
    STEADY,
)

# Assumed: an LED loses 80 mV or more each time its current falls by a factor of e. One
# that drains VOUT passes nearly two more of those in the dark test's first half than in
# its second.
_DARK_FALL_MV = const(40)
_LIGHT_LOST = (
    "undervoltage overtemperature led-open led-to-ground overvoltage overload "
    "switch-short pwm-open"
)


class Trip:
    def __init__(
        self,
        key: str,
        sign: "Callable[[int], bool | None] | None",
        limit: int,
        delay_ms: int,
        causes: str,
    ) -> None:
        self.key, self.sign, self.limit, self.delay_ms = key, sign, limit, delay_ms
        self._causes, self.stops, self.seen_ms = causes, True, 0

    def configure(self, chosen: dict) -> None:
        """From the board file's `[trips.KEY]`, in SI units."""
        if "limit" in chosen:
            self.limit = round(chosen["limit"] * 1000)
        if "delay" in chosen:
            self.delay_ms = round(chosen["delay"] * 1000)
        self.stops = chosen.get("action") != "report" or self.key == "collapse"

    def describe(self) -> dict:
        """The beginnings of its record. The suspects are all that can be behind it."""
        return {"trip": self.key, "suspects": self._causes.split()}

    def judge(self, seen: "bool | None", elapsed_ms: int) -> bool:
        if seen is False:
            self.seen_ms = 0
        elif (seen or self.seen_ms) and self.seen_ms <= self.delay_ms:
            self.seen_ms += elapsed_ms or 1
        return bool(seen) and self.seen_ms >= self.delay_ms


def build_trips(sensors: Sensors, signs: "Signs", chip: Chip) -> "tuple[Trip, ...]":
    nominal = sensors.nominal
    vout, current = sensors.vout, sensors.current
    collapse_mv = nominal.vin_mv // 5 if chip.rests_at_vin else nominal.string_mv // 12
    collapse_mv = max(collapse_mv, vout.floor * 9 // 8 if vout else 0)
    excess_ma = nominal.full_ma * 3 // 2 + nominal.ground_ma
    zero_ma = current.zero if current else 0
    # A FAIL that lasts out the soft start may let go within the next frame.
    fail_ms = STALLED_MS if chip.fails_in_soft_start else chip.fail_mask_ms + 50
    fail_ms += 0 if chip.fail_means_dark else 450
    lost = _LIGHT_LOST + chip.stop_causes
    lost_ms = 1000 + chip.hiccup_ms
    fall_mv = nominal.leds * _DARK_FALL_MV
    # fmt: off
    return (
        # Judged at every sample. A working output never falls under its supply.
        Trip("collapse", None, collapse_mv, 4, "output-short tap-open"),
        # Judged by the dark test. With PWM low, a whole string has no path to ground.
        Trip("dark_current", None, fall_mv, 50, "led-to-ground"),
        # The chip says so itself.
        Trip("fail", signs.fail, 0, fail_ms, lost + chip.fail_causes),
        # A working chip has stopped its converter before VOUT can read this high.
        Trip("overvoltage", signs.high_vout, nominal.ovp_high_mv, 500, "overvoltage"),
        # The loop holds the current to a few percent; an overshoot is gone in 0.3 s.
        Trip("overcurrent", signs.excess, excess_ma, 600, "overvoltage led-short"),
        # Both taps agree that the converter has stopped.
        Trip("no_current", signs.no_current, zero_ma, 300, lost),
        # No string can be lit at this voltage, and nothing is raising it.
        Trip("low_output", signs.low_vout, nominal.unlit_mv, lost_ms, lost),
    )
    # fmt: on


class Signs:
    def __init__(self, sensors: Sensors, chip: Chip) -> None:
        self._now, self._nominal, self._chip = sensors.recording, sensors.nominal, chip
        self._sensors = sensors
        self.tap_is_broken, self._unloaded_ms = False, 0
        self._since_hiccup_ms = chip.hiccup_ms
        self._last_trough_mv = self._last_set_ma = 0
        self.supply_mv = self._nominal.unboosted_mv  # the most that the supply gives

    def note_rest(self) -> None:
        """Before a start."""
        self._last_set_ma = 0
        if self._now.vout_mv < self._nominal.unboosted_mv:
            self.supply_mv = self._nominal.most_rest_mv(self._now.vout_mv)

    def fail(self, _limit: int) -> "bool | None":
        """A chip with several strings also raises FAIL when it has shed just one."""
        flags = self._now.flags
        if not flags & FAIL or flags & SOFT_START and self._chip.fails_in_soft_start:
            return False
        return self._chip.fail_means_dark or self._once_unfed()

    def high_vout(self, limit_mv: int) -> bool:
        return self._now.vout_mv > limit_mv

    def excess(self, limit_ma: int) -> "bool | None":
        if self._now.current_ma == NOT_MEASURED:
            return self._until_a_reading()
        return self._now.current_ma > limit_ma

    def no_current(self, limit_ma: int) -> "bool | None":
        """No current from an output that is being held up is a broken tap.

        An unknown driver, though, may go on holding it up into a grounded string.
        """
        now = self._now
        if now.current_ma == NOT_MEASURED:
            return self._until_a_reading()
        if now.current_ma > limit_ma:
            self.tap_is_broken, self._unloaded_ms = False, 0
            return False
        if not (self._nominal.has_vout and self._chip.has_known_protections):
            return True
        unfed = self._once_unfed()
        if not self.tap_is_broken:
            self._unloaded_ms = self._unloaded_ms + FRAME_MS if unfed is False else 0
            self.tap_is_broken = self._unloaded_ms > 4 * now.span_ms
        return not self.tap_is_broken and unfed

    def open_load(self, limit_ma: int, peak_mv: int) -> bool:
        """VOUT has been to the OVP level, and still there is no current."""
        unloaded = self._now.current_ma >= 0 and self._sensors.current_ma <= limit_ma
        at_ovp = peak_mv > self._nominal.ovp_low_mv
        return unloaded and at_ovp and not self.tap_is_broken

    def failed_start(self) -> bool:
        """FAIL past its mask, with nothing yet to show that the picture is still on."""
        now = self._now
        awake = now.run_ms > self._chip.fail_mask_ms + FRAME_MS
        return awake and bool(now.flags & ENABLED) and self.fail(0) is not False

    def low_vout(self, limit_mv: int) -> "bool | None":
        """A chip that hiccups is under the limit only now and then, but keeps on."""
        now, nominal = self._now, self._nominal
        if nominal.is_flowing(now.current_ma, now.set_ma) or not nominal.has_vout:
            return False
        limit_mv -= nominal.dimmed_mv(now.set_ma)
        hiccup_ms = self._chip.hiccup_ms
        dark_mv = min(limit_mv * 31 // 32, nominal.unboosted_mv)
        if hiccup_ms and (self._has_leapt() or now.trough_mv < dark_mv):
            self._since_hiccup_ms = 0
            return True
        if self._since_hiccup_ms < hiccup_ms:
            self._since_hiccup_ms += FRAME_MS
            return None
        if now.vout_mv < limit_mv:
            return self._once_unfed()
        return False if now.flags & STEADY else None

    def _has_leapt(self) -> bool:
        """From the supply, as after a hiccup, and by more than any ripple.

        Where the supply is close to a string's voltage, nothing else shows a hiccup.
        """
        now = self._now
        alike = now.set_ma == self._last_set_ma
        from_mv = min(now.trough_mv, self._last_trough_mv)
        self._last_trough_mv, self._last_set_ma = now.trough_mv, now.set_ma
        leapt = now.peak_mv > from_mv * 6 // 5 + self._nominal.ground_mv
        return alike and leapt and from_mv < self.supply_mv

    def _until_a_reading(self) -> "bool | None":
        return None if self._now.flags & MEASURABLE else False

    def _once_unfed(self) -> "bool | None":
        """True if nothing boosts VOUT, False if something holds it up, or else None."""
        now, nominal = self._now, self._nominal
        at_supply = nominal.has_vout and now.vout_mv < self.supply_mv
        if at_supply or now.flags & SINKING:
            return True
        return False if now.flags & STEADY else None


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
