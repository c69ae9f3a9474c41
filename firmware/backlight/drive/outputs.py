"""The enable, PWM and analog pins, held to the chip's limits."""

from math import ceil
from time import ticks_diff, ticks_ms

from micropython import const

from backlight.chips.base import Chip, whole_ms
from backlight.drive.dimming import FULL_CURRENT, Curve
from backlight.ports.base import FULL_DUTY, NO_PIN, RAIL_V, Port

FULL_SHARE = const(4096)

# Floats have 24 bits on the MCU, so limits are rounded with this much to spare.
_SPARE = 1.000001
_FILTER_TIME_CONSTANTS = const(6)
_NOT_HELD = const(1 << 16)


class Outputs:
    def __init__(self, port: Port, chip: Chip, settings: dict) -> None:
        self._port, self._pwm, self._sync_hz = port, port.pwm, chip.sync_hz
        self.count = len(settings["pins"]["pwm"])
        # Says how far the first output is into its period, out of `steps`.
        self.counter = port.pwm.counter(0)
        self.attached = self._enabled = False
        # As asked for, as written, and as written before that.
        self._shares = (FULL_SHARE,) * self.count
        self._written_shares = self._old_shares = self._shares
        self._held_duty = _NOT_HELD
        # The duty that the pulse in progress has at least, the set current and duty.
        self.sure_duty = self.current = self.duty = 0
        self._written = [0] * self.count
        self._written_ms = ticks_ms()
        self.settled = True

        unit_s = port.pwm.unit_s
        low_hz, high_hz = chip.steering_range_hz(settings)
        self.follows_vsync = chip.follows_vsync(settings)
        self.shortest_period = ceil(_SPARE / high_hz / unit_s)
        self.longest_period = int(1 / _SPARE / low_hz / unit_s)
        period = round(1 / settings["dimming"]["frequency"] / unit_s)
        self.period = max(self.shortest_period, min(period, self.longest_period))
        self.period_s = self.period * unit_s
        self._unit_ns = ceil(unit_s * 1e9)

        self._pulse_floor = ceil(chip.min_pulse_s / unit_s * FULL_DUTY * _SPARE)
        self._duty_floor = ceil(chip.min_duty * FULL_DUTY)
        floor = max(chip.min_duty, chip.min_pulse_s / self.period_s)
        self.least_duty = self._duty_at_least(floor)
        self._most_duty = self._duty_at_most(chip.max_duty)
        self.start_duty = self._duty_at_most(chip.max_start_duty)
        if self.follows_vsync and chip.max_start_duty < 1:
            self.start_duty -= self.start_duty >> 5
        self.start_duty = max(self.least_duty, self.start_duty)
        self.top_duty = FULL_DUTY if chip.takes_steady_high else self._most_duty
        self.curve = self._plan_curve(chip, settings["dimming"])
        self._plan_analog(chip, settings["analog"])
        self.steered = self.follows_vsync or len(settings["scan"]["groups"]) > 1
        self._steady_top = chip.takes_steady_high
        self.slewing = self._had_margin = False
        self._bounded_period = self.period
        self._reset_timing()

    def set_enable(self, run: bool) -> None:
        self._port.set_enable(run)
        self._enabled = run

    def attach(self) -> None:
        if not self.attached:
            self._pwm.start(self.period)
            self._port.set_sync(self._sync_hz)
            self._reset_timing()
            self._written = [0] * self.count
            self._written_ms = ticks_ms()
            self.attached = True

    def detach(self) -> None:
        """Darkens every pin at once, which cuts a pulse in progress."""
        self._pwm.stop()
        self._port.set_sync(0)
        self._port.stop_analog()
        self.sure_duty = self.duty = self.current = 0
        self._held_duty = _NOT_HELD
        self.attached = False
        self.settled = True

    def lost_pin(self) -> int:
        return self._pwm.lost_pin(self._written) if self.attached else NO_PIN

    def set_current(self, current: int) -> None:
        if current != self.current:
            if self.analog_settle_ms:
                change = current * self._analog_gain >> 13
                self._port.set_analog(self._analog_zero + change)
            self.current = current

    def set_shares(self, shares: "tuple[int, ...]") -> None:
        """Each output's share of the duty, from the next `set_duty`. 0 is dark.

        The strings that are lit at a stop must drain VOUT. So they stay until the next
        start, and if none stays lit, they wait until the new ones have had a pulse.
        Otherwise they go at once: VOUT can sag in the first pulse of a new pattern, and
        a BD9470A latches a string off as open if its last pulse ended in a sag.
        """
        self._shares = shares

    def brightest_duty(self) -> int:
        return self.duty * max(self._written_shares) >> 12

    def hold(self, duty: int) -> int:
        """Lowers a higher duty to this, from the next period until `release`.

        Returns the microseconds until the pulse of that period ends. If it has none,
        they are until the pulse of this period ends, and negative if it already has.
        """
        self._held_duty = duty  # which also keeps a fade or a slew from moving the gap
        if duty < self.duty:
            self.sure_duty = min(self.sure_duty, duty)
            self._write_duties()
        end = FULL_DUTY + min(duty, self.duty) if duty else self.duty
        gone = (self.counter() << 14) // self.steps * 4
        return (end - gone >> 4) * self.period_us >> 12

    def release(self) -> None:
        if self._held_duty != _NOT_HELD:
            # Unsettled, so that `set_duty` restores `sure_duty` a period from now.
            self._held_duty, self.settled = _NOT_HELD, False
            self._write_duties()

    def write_wait_ms(self) -> int:
        """An ESP32 can lose the second of two writes in one period."""
        if self._held_duty != _NOT_HELD:
            return 1
        since_ms = ticks_diff(ticks_ms(), self._written_ms)
        return self.period_ms + 1 - since_ms if 0 <= since_ms <= self.period_ms else 0

    def set_duty(self, duty: int) -> None:
        """Call until `settled`, which means that whole pulses of `duty` are out."""
        reshare = not (self._shares is self._written_shares is self._old_shares)
        reshare = reshare and (self._enabled or not self.duty)
        if self.settled and duty == self.duty and not reshare:
            return
        self.settled = False
        if not self.write_wait_ms():
            if reshare:
                overlap = self.duty and not self._one_stays_lit()
                self._old_shares = self._written_shares if overlap else self._shares
                self._written_shares = self._shares
            self.sure_duty = duty if duty < self.duty else self.duty
            self.duty = duty
            self.settled = not (self._write_duties() or reshare)

    def set_slewing(self, slewing: bool) -> None:
        """While the periods move fast, the pulses keep further from their limits."""
        self.slewing = slewing

    def set_periods(self, periods: "list[int]", leads: "list[int]") -> None:
        """New periods for the counters of the outputs in `leads`."""
        self._pwm.set_periods(leads, periods)
        trimmed = abs(periods[0] - self._bounded_period) <= periods[0] >> 10
        if self.slewing or self._had_margin or not trimmed:
            self._bound_duty(min(periods), max(periods))
        elif self.duty != FULL_DUTY:
            return
        if self._pwm.duty_is_in_steps:
            self._write_duties(again=True)
        elif self.write_wait_ms() or self._write_duties():
            self.settled = False

    def _one_stays_lit(self) -> bool:
        for output in range(self.count):
            if self._shares[output] and self._written_shares[output]:
                return True
        return False

    def _bound_duty(self, shortest: int, longest: int) -> None:
        """A new period and its duty may land a period apart, so the bounds keep clear
        by more than a period may step."""
        shift = 7 if self.slewing else 10  # three parts of it: 2.3 % or 0.3 %
        self.steps = self._pwm.steps(shortest)
        rounding = FULL_DUTY // self.steps + 3
        floor, ceiling = self._pulse_floor // shortest, self._most_duty
        floor = max(floor, self._duty_floor)
        self._floor = floor + (floor * 3 >> shift) + rounding
        if not self._steady_top:
            self._ceiling = ceiling - (ceiling * 3 >> shift) - rounding
        self.period_ms = longest * self._unit_ns // 980_000 + 1
        self.period_us = shortest * self._unit_ns // 1000
        self._bounded_period, self._had_margin = shortest, self.slewing

    def _reset_timing(self) -> None:
        self.slewing = False
        self._floor, self._ceiling = self.least_duty, self.top_duty
        self.steps = self._pwm.steps(self.period)
        self.period_ms = whole_ms(self.period_s)
        self.period_us = round(self.period_s * 1e6)
        if self.steered:
            self._bound_duty(self.period, self.period)

    def _write_duties(self, again: bool = False) -> bool:
        """True if any changed."""
        duty, floor, ceiling = self.duty, self._floor, self._ceiling
        if duty > self._held_duty:
            duty = self._held_duty
        written, shares = self._written, self._written_shares
        setters = self._pwm.setters
        changed = False
        for output in range(self.count):
            wanted = duty * (shares[output] or self._old_shares[output])
            if wanted:
                wanted >>= 12
                wanted = (
                    floor if wanted < floor else ceiling if wanted > ceiling else wanted
                )
            if wanted != written[output]:
                changed = True
            elif not again:
                continue
            setters[output](wanted)
            written[output] = wanted
        if changed and not again:
            self._written_ms = ticks_ms()
        return changed

    def _duty_at_least(self, fraction: float) -> int:
        steps = ceil(fraction * _SPARE * self._pwm.steps(self.period))
        return self._pwm.duty_for(steps, self.period)

    def _duty_at_most(self, fraction: float) -> int:
        if fraction >= 1:
            return FULL_DUTY
        steps = int(fraction / _SPARE * self._pwm.steps(self.period))
        return self._pwm.duty_for(steps, self.period)

    def _plan_curve(self, chip: Chip, dimming: dict) -> Curve:
        mode, top_duty = dimming["mode"], self.top_duty
        least_current = ceil(chip.least_current * FULL_CURRENT)
        most_current = max(least_current, int(dimming["max_current"] * FULL_CURRENT))
        return Curve(
            (top_duty,) * 2 if mode == "analog" else (self.least_duty, self._most_duty),
            (most_current if mode == "pwm" else least_current, most_current),
            top_duty,
        )

    def _plan_analog(self, chip: Chip, analog: "dict | None") -> None:
        self.analog_settle_ms = 0
        if analog:
            seconds = _FILTER_TIME_CONSTANTS * analog["r"] * analog["c"]
            self.analog_settle_ms = whole_ms(seconds)
            volts = (chip.analog_full_v - chip.analog_least_v) / (
                1 - chip.least_current
            )
            self._analog_gain = int(volts / RAIL_V * FULL_DUTY)
            full = int(chip.analog_full_v / RAIL_V * FULL_DUTY)
            self._analog_zero = full - self._analog_gain
