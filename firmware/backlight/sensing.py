"""The fault pin and the ADC taps, in millivolts and milliamps."""

from time import ticks_diff, ticks_us

from micropython import const

from backlight.chips.base import Chip
from backlight.outputs import Outputs
from backlight.ports.base import FULL_DUTY, Adc, Port

NO_LIMIT = const(1 << 29)

# Assumed: the time for the dimming switch and the tap to settle after PWM rises.
_SETTLE_US = const(30)
# The least part of a pulse that is left to aim at.
TARGET_US = const(60)


class Tap:
    """Reads thousandths of the tap's unit."""

    def __init__(self, adc: Adc, scale: float) -> None:
        self.raw, self.shift = adc.read, adc.shift
        self.gain = int(adc.step_v * scale * 1000 * 1024)
        self.floor = int(adc.floor_v * scale * 1000)
        self.error = int(adc.error_v * scale * 1000)

    def read(self) -> int:
        return (self.raw() >> self.shift) * self.gain >> 10


class Sensors:
    def __init__(
        self, port: Port, chip: Chip, outputs: Outputs, settings: dict
    ) -> None:
        taps = {
            name: Tap(port.open_adc(tap["pin"], tap["full_scale"]), tap["scale"])
            for name, tap in settings["taps"].items()
        }
        self.vout, self.vin = taps.get("ovp"), taps.get("uvlo")
        self.current = taps.get("isense")
        self._read_fail = port.fail_reader()
        self.has_fail = self._read_fail is not None
        self._fault_level = chip.fail_high != port.is_inverted("fail")

        # The latest readings. FAIL is debounced.
        self.vout_mv = self.vout.read() if self.vout else 0
        self.fail = self.fail_sample = False
        self.current_ma = 0
        self.new_current = False
        # The extremes of VOUT since they were last reset.
        self.peak_mv, self.trough_mv = -NO_LIMIT, NO_LIMIT

        # `sample` raises the alarm outside these; while muted, only under `zero_mv`.
        self.low_mv, self.high_mv = -NO_LIMIT, NO_LIMIT
        self.low_ma, self.high_ma = -NO_LIMIT, NO_LIMIT
        self.zero_mv = 0
        self.muted = False

        self._quiet_level, self._changed_us = -1, ticks_us()
        self._vout_sum = self._vout_samples = 0
        self._outputs = outputs
        self._count = port.pwm.counter(0)
        self._sample_us = port.sample_us
        self._first_count = self._last_count = 0
        self.current_measurable = False
        self.current_trusted = True
        counts_per_us = outputs.steps / outputs.period_s / 1e6
        self._settle_counts = int(_SETTLE_US * counts_per_us) + 1
        self._least_counts = int(self.shortest_pulse_us() * counts_per_us)

    def sample(self) -> bool:
        """Reads the pins, and says whether any needs a look now. The hot path."""
        alarm = False
        tap = self.vout
        if tap:
            mv = self.vout_mv = (tap.raw() >> tap.shift) * tap.gain >> 10
            self._vout_sum += mv
            self._vout_samples += 1
            if mv > self.peak_mv:
                self.peak_mv = mv
                alarm = mv > self.high_mv and not self.muted
            if mv < self.trough_mv:
                self.trough_mv = mv
                if mv < self.low_mv and (not self.muted or mv < self.zero_mv):
                    alarm = True
        read_fail = self._read_fail
        if read_fail:
            level = read_fail()
            if level != self._quiet_level and self._debounce(level):
                alarm = True
        if self.current_measurable:
            before = self._count()
            if self._first_count <= before <= self._last_count:
                return self._sample_current(before) or alarm
        return alarm

    def take_mean_mv(self) -> int:
        """The mean of VOUT since the last call."""
        total, samples = self._vout_sum, self._vout_samples
        self._vout_sum = self._vout_samples = 0
        return total // samples if samples else self.vout_mv

    def shortest_pulse_us(self) -> int:
        return _SETTLE_US + TARGET_US + self._sample_us

    def aim(self, duty: int, expected_ma: int) -> None:
        """Sets the part of the period in which the current can be read."""
        tap = self.current
        if not tap:
            return
        self._last_count = (duty >> 2) * self._outputs.steps >> 14
        if self._outputs.slewing:
            self._last_count -= self._last_count >> 4
        self._first_count = 0 if duty == FULL_DUTY else self._settle_counts
        long_enough = self._last_count >= self._least_counts and self.current_trusted
        self.current_measurable = long_enough and expected_ma > 2 * (
            tap.floor + tap.error
        )

    def _debounce(self, level: int) -> bool:
        """FAIL changes once two samples, a millisecond apart or more, agree."""
        failed, was_sampled = level == self._fault_level, self.fail_sample
        self.fail_sample, self._quiet_level = failed, -1
        if failed == self.fail:
            self._quiet_level = level
        elif failed != was_sampled:
            self._changed_us = ticks_us()
        elif not 0 <= ticks_diff(ticks_us(), self._changed_us) < 1000:
            self.fail = failed
            return True
        return False

    def _sample_current(self, before: int) -> bool:
        assert self.current
        ma = self.current.read()
        if not before <= self._count() <= self._last_count:
            return False  # the pulse ended under the reading
        self.current_ma = ma
        self.new_current = True
        return not (self.muted or self.low_ma <= ma <= self.high_ma)
