"""The enable, PWM and analog pins, held to the chip's limits."""

from math import ceil
from time import ticks_diff, ticks_ms

from backlight.chips.base import Chip, whole_ms
from backlight.dimming import FULL_CURRENT, Curve
from backlight.ports.base import FULL_DUTY, RAIL_V, Port

# Floats have 24 bits on the MCU, so limits are rounded with this much to spare.
_SPARE = 1.000001
_FILTER_TIME_CONSTANTS = 6


class Outputs:
    def __init__(self, port: Port, chip: Chip, settings: dict) -> None:
        self._port, self._pwm = port, port.pwm
        self.count = len(settings["pins"]["pwm"])
        self.attached = False
        # Bit n is set while output n is held dark.
        self.left_out = self._was_left_out = 0
        # The duty that the pulse in progress has at least, and the set current.
        self.sure_duty = self.current = 0
        self._duty = 0
        self._written = [0] * self.count
        self._written_ms = ticks_ms()
        self.settled = True

        unit_s = port.pwm.unit_s
        low_hz, high_hz = chip.pwm_range_hz
        period = round(1 / settings["dimming"]["frequency"] / unit_s)
        period = max(period, ceil(_SPARE / high_hz / unit_s))
        self.period = min(period, int(1 / _SPARE / low_hz / unit_s))
        self.period_s = self.period * unit_s
        self.period_ms = whole_ms(self.period_s)

        floor = max(chip.min_duty, chip.min_pulse_s / self.period_s)
        self.least_duty = self._duty_at_least(floor)
        self.start_duty = max(self.least_duty, self._duty_at_most(chip.max_start_duty))
        self.curve = self._plan_curve(chip, settings["dimming"])
        self._plan_analog(chip, settings["analog"])

    def set_enable(self, run: bool) -> None:
        self._port.set_enable(run)

    def attach(self) -> None:
        if not self.attached:
            self._pwm.start(self.period)
            self._written = [0] * self.count
            self._written_ms = ticks_ms()
            self.attached = True

    def detach(self) -> None:
        """Darkens every pin at once, which cuts a pulse in progress."""
        self._pwm.stop()
        self._port.stop_analog()
        self.sure_duty = self._duty = self.current = 0
        self.attached = False
        self.settled = True

    def set_current(self, current: int) -> None:
        if current != self.current:
            if self.analog_settle_ms:
                change = current * self._analog_gain >> 13
                self._port.set_analog(self._analog_zero + change)
            self.current = current

    def may_write(self) -> bool:
        """An ESP32 can lose the second of two writes in one period."""
        return not 0 <= ticks_diff(ticks_ms(), self._written_ms) <= self.period_ms

    def set_duty(self, duty: int) -> None:
        """Call until `settled`, which means that whole pulses of `duty` are out."""
        if self.settled and duty == self._duty and self.left_out == self._was_left_out:
            return
        self.settled = False
        if not self.may_write():
            return
        self.sure_duty = duty if duty < self._duty else self._duty
        self._duty = duty
        settled, written, set_duty = True, self._written, self._pwm.setters
        self._was_left_out = left_out = self.left_out
        for output in range(self.count):
            wanted = 0 if left_out >> output & 1 else duty
            if wanted != written[output]:
                set_duty[output](wanted)
                written[output] = wanted
                settled = False
        if not settled:
            self._written_ms = ticks_ms()
        self.settled = settled

    def _duty_at_least(self, fraction: float) -> int:
        steps = ceil(fraction * _SPARE * self._pwm.steps(self.period))
        return self._pwm.duty_for(steps, self.period)

    def _duty_at_most(self, fraction: float) -> int:
        if fraction >= 1:
            return FULL_DUTY
        steps = int(fraction / _SPARE * self._pwm.steps(self.period))
        return self._pwm.duty_for(steps, self.period)

    def _plan_curve(self, chip: Chip, dimming: dict) -> Curve:
        mode = dimming["mode"]
        most_duty = self._duty_at_most(chip.max_duty)
        top_duty = FULL_DUTY if chip.takes_steady_high else most_duty
        least_current = ceil(chip.least_current * FULL_CURRENT)
        most_current = max(least_current, int(dimming["max_current"] * FULL_CURRENT))
        return Curve(
            (top_duty, top_duty) if mode == "analog" else (self.least_duty, most_duty),
            (most_current if mode == "pwm" else least_current, most_current),
            top_duty,
        )

    def _plan_analog(self, chip: Chip, analog: "dict | None") -> None:
        self.analog_settle_ms = 0
        if analog:
            seconds = _FILTER_TIME_CONSTANTS * analog["r"] * analog["c"]
            self.analog_settle_ms = whole_ms(seconds)
            span_v = chip.analog_full_v - chip.analog_least_v
            self._analog_gain = int(
                span_v / (1 - chip.least_current) / RAIL_V * FULL_DUTY
            )
            full = int(chip.analog_full_v / RAIL_V * FULL_DUTY)
            self._analog_zero = full - self._analog_gain
