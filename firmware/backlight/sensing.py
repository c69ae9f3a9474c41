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
_FIRST_NOISE_READINGS = const(24)
# Reading the current costs two plain ticks, so a good reading stands for a while.
_TICKS_A_GOOD_READING = const(15)


class Tap:
    """Reads thousandths of the tap's unit."""

    def __init__(self, adc: Adc, scale: float) -> None:
        self.raw, self.shift = adc.read, adc.shift
        self.gain = int(adc.step_v * scale * 1000 * 1024)
        self.floor = int(adc.floor_v * scale * 1000)
        self.error = int(adc.error_v * scale * 1000)

    def read(self) -> int:
        return self.convert(self.raw())

    def read_median(self, first: int) -> int:
        """Raw, of this reading and two more, so that one spike counts for nothing."""
        low, high = self.raw(), self.raw()
        if low > high:
            low, high = high, low
        return low if first < low else high if first > high else first

    def convert(self, raw: int) -> int:
        return (raw >> self.shift) * self.gain >> 10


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
        read_fail = port.fail_reader()
        self.has_fail = read_fail is not None
        # For a missing pin `int()` reads zero, which saves a test in each tick.
        self._read_vout = self.vout.raw if self.vout else int
        self._read_fail = read_fail or int
        self._fault_level = (
            chip.fail_high != port.is_inverted("fail") if read_fail else 1
        )

        # As of the last `refresh`: VOUT, and its extremes since the one before.
        self.vout_mv = self.peak_mv = self.trough_mv = 0
        # The noise on one reading, and what that adds to the usual allowance for it.
        self.noise_mv = self.slack_mv = 0
        # Always up to date. FAIL is debounced.
        self.fail = self.fail_sample = self.new_current = False
        self.current_ma = 0

        # `sample` raises the alarm outside these; while muted, only under `zero_mv`.
        self.low_mv, self.high_mv = -NO_LIMIT, NO_LIMIT
        self.low_ma, self.high_ma = -NO_LIMIT, NO_LIMIT
        self.zero_mv = 0
        self.muted = False

        self._quiet_level, self._changed_us = -1, ticks_us()
        self._raw = self._peak = self._trough = self._read_vout()
        self._raw_low = self._raw_high = self._vout_sum = self._vout_samples = 0
        self._outputs = outputs
        self._count = port.pwm.counter(0)
        self._sample_us = port.sample_us
        self._first_count = self._last_count = self._resting_ticks = 0
        self.current_measurable = False
        self.current_trusted = True
        counts_per_us = outputs.steps / outputs.period_s / 1e6
        self._settle_counts = int(_SETTLE_US * counts_per_us) + 1
        self._least_counts = int(self.shortest_pulse_us() * counts_per_us)
        for _ in range(_FIRST_NOISE_READINGS):
            self.measure_noise()
        self.refresh()

    def sample(self) -> bool:
        """Reads the pins, and says whether any needs a look now. The hot path."""
        raw = self._raw = self._read_vout()
        self._vout_sum += raw
        self._vout_samples += 1
        alarm = (raw < self._raw_low or raw > self._raw_high) and self._note_extreme()
        level = self._read_fail()
        if level != self._quiet_level and self._debounce(level):
            alarm = True
        if self.current_measurable:
            if alarm or not self._resting_ticks:
                return self._sample_current() or alarm
            self._resting_ticks -= 1
        return alarm

    def refresh(self) -> None:
        tap, raw = self.vout, self._raw
        if tap:
            self.vout_mv = mv = tap.convert(raw)
            peak_mv = tap.convert(self._peak) if self._peak > raw else mv
            trough_mv = tap.convert(self._trough) if self._trough < raw else mv
            self.peak_mv = peak_mv - self.slack_mv
            self.trough_mv = trough_mv + self.slack_mv

    def is_outside(self, mv: int) -> bool:
        return mv < self.low_mv - self.slack_mv or mv > self.high_mv + self.slack_mv

    def measure_noise(self) -> None:
        """Two readings in a row differ by the ADC's noise, but not by any ripple."""
        tap = self.vout
        if tap:
            change_mv = tap.read() - tap.read()
            change_mv = -change_mv if change_mv < 0 else change_mv
            # A spike must not pass for noise.
            if change_mv > 4 * self.noise_mv + tap.error:
                change_mv = 4 * self.noise_mv + tap.error
            self.noise_mv += (change_mv - self.noise_mv + 4) // 8
            excess_mv = 3 * self.noise_mv - tap.error
            self.slack_mv = excess_mv if excess_mv > 0 else 0

    def arm(self, every_extreme: bool) -> None:
        """Takes up the limits. Extremes inside them are kept only when asked for."""
        tap = self.vout
        self._peak, self._trough = 0, NO_LIMIT
        if every_extreme:
            self._resting_ticks = 0
        if not tap or self.high_mv == NO_LIMIT:
            self._raw_low, self._raw_high = 0, NO_LIMIT
        elif every_extreme:
            self._raw_low = NO_LIMIT
        else:
            low_mv = self.low_mv - self.slack_mv
            low_mv = low_mv if low_mv > self.zero_mv else self.zero_mv
            self._raw_low = (low_mv << 10) // tap.gain + 1 << tap.shift
            self._raw_high = (
                self.high_mv + self.slack_mv << 10
            ) // tap.gain << tap.shift

    def take_mean_mv(self) -> int:
        """The mean of VOUT since the last call."""
        tap, total, samples = self.vout, self._vout_sum, self._vout_samples
        self._vout_sum = self._vout_samples = 0
        if not (tap and samples):
            return self.vout_mv
        sixteenths = total // samples << 4 >> tap.shift
        return (sixteenths >> 4) * tap.gain + ((sixteenths & 15) * tap.gain >> 4) >> 10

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

    def _note_extreme(self) -> bool:
        raw, tap = self._raw, self.vout
        assert tap
        if not self._trough <= raw <= self._peak:
            self._vout_sum -= raw
            raw = self._raw = tap.read_median(raw)
            self._vout_sum += raw
        if raw > self._peak:
            self._peak = raw
        if raw < self._trough:
            self._trough = raw
        mv = tap.convert(raw)
        if mv < self.zero_mv or self.muted:
            return mv < self.zero_mv
        return self.is_outside(mv)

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

    def _sample_current(self) -> bool:
        before, self._resting_ticks = self._count(), 0
        if not self._first_count <= before <= self._last_count:
            return False
        assert self.current
        ma = self.current.read()
        if not before <= self._count() <= self._last_count:
            return False  # the pulse ended under the reading
        self.current_ma = ma
        self.new_current = True
        if self.muted or not self.low_ma <= ma <= self.high_ma:
            return not self.muted
        self._resting_ticks = _TICKS_A_GOOD_READING
        return False
