"""Pins to samples: the fault pin and the ADC taps, in millivolts and milliamps."""

from time import ticks_diff, ticks_us

from micropython import const

from backlight.chips.base import Chip
from backlight.drive import Drive
from backlight.drive.sequencer import SOFT_START as SOFT_START_PHASE
from backlight.ports.base import FULL_DUTY, Adc, Port
from backlight.sense.nominal import Nominal
from backlight.sense.recording import (
    DARK_AT_ZERO,
    ENABLED,
    FAIL,
    FRAME_MS,
    LIT_AT_ZERO,
    MEASURABLE,
    NOT_MEASURED,
    REARRANGED,
    SOFT_START,
    UNEVEN,
    Recording,
)
from backlight.sense.walk import walking_tick_us

# Assumed: the time for the dimming switch and the tap to settle after PWM rises.
_SETTLE_US = const(30)
# The least part of a pulse that is left to aim at.
_TARGET_US = const(60)
# Reading the current costs two plain ticks, so a reading of a current stands a while.
_TICKS_A_READING = const(15)
# Its mean is true to a percent only if the readings cover the ringing in a pulse.
_TICKS_A_FINE_READING = const(1)
_READINGS_TO_A_DROPOUT = const(3)
_CALM_SHIFT = const(5)  # 3 % either way


def median(first: int, second: int, third: int) -> int:
    if first > second:
        first, second = second, first
    return first if third < first else second if third > second else third


class Tap:
    """Reads thousandths of the tap's unit."""

    def __init__(self, adc: Adc, scale: float) -> None:
        self.raw, self._shift, self.scale = adc.read, adc.shift, scale
        self._gain = int(adc.step_v * scale * 1000 * 1024)
        self.floor = int(adc.floor_v * scale * 1000)
        # A reading up to this may be of nothing at all.
        self.zero = self.floor + int(adc.error_v * scale * 1000)

    def read(self) -> int:
        return self.convert(self.raw())

    def convert(self, raw: int) -> int:
        return (raw >> self._shift) * self._gain >> 10

    def raw_for(self, value: int) -> int:
        return (value << 10) // self._gain << self._shift


class Sensors:
    def __init__(self, port: Port, chip: Chip, drive: Drive, settings: dict) -> None:
        taps = {
            name: Tap(port.open_adc(tap["pin"], tap["full_scale"]), tap["scale"])
            for name, tap in settings["taps"].items()
        }
        self.vout, self.vin = taps.get("ovp"), taps.get("uvlo")
        self.current = taps.get("isense")
        read_fail = port.fail_reader()
        # For a missing pin `int()` reads zero, which saves a test in each tick.
        self._read_vout = self.vout.raw if self.vout else int
        self._read_fail = read_fail or int
        self._fault_level = (
            chip.fail_high != port.is_inverted("fail") if read_fail else 1
        )
        self._quiet_level, self._changed_us = -1, ticks_us()
        self.fail = self._fail_sample = False  # the first is debounced

        self._drive, self.outputs, self._dips = drive, drive.outputs, 0
        counts_per_us = drive.outputs.steps / drive.outputs.period_s / 1e6
        settle_us = max(_SETTLE_US, chip.settle_s * 1e6)
        self._settle_counts = int(settle_us * counts_per_us) + 1
        shortest_us = settle_us + _TARGET_US + port.sample_us
        self._least_counts = int(shortest_us * counts_per_us)
        self.current_measurable, self._ticks_a_reading = False, _TICKS_A_READING
        self.current_ma = self._resting_ticks = self._zero_readings = self._set_ma = 0

        self._raw, self._alarm_raw, self._alarm_mv = self._read_vout(), 0, 0
        self.vout_mv = self.newest_mv()
        self.nominal = Nominal(chip, settings, self.vout.zero if self.vout else 0)
        self.recording = Recording(self.nominal.bleed_ms, self.vout_mv)
        self.tick_us = self._choose_tick_us()
        self._begin_frame(0)

    def _choose_tick_us(self) -> int:
        """A period for `sample` that soon shows it every part of the PWM's period."""
        outputs, pacer = self.outputs, self._drive.pacer
        period_us = outputs.period_s * 1e6
        target_us = period_us / max(2 * pacer.groups if pacer else 0, 8)
        if self.current:
            target_us = _TARGET_US
        return walking_tick_us(period_us, outputs.follows_vsync, target_us)

    def scales(self) -> dict:
        """What its numbers rest on, so that a replay can put them to another board."""
        taps = (("ovp", self.vout), ("uvlo", self.vin), ("isense", self.current))
        scales: dict = {name: tap.scale for name, tap in taps if tap}
        nominal = self.nominal
        scales.update(chip=nominal.chip, fail=nominal.has_fail, full_ma=nominal.full_ma)
        if nominal.first_string > 1:
            scales["second"] = True
        return dict(scales, bleed_ms=nominal.bleed_ms)

    def by_chip(self) -> "tuple[Sensors, ...]":
        """A board with two chips has one of these for each."""
        return (self,)

    def read_current_finely(self, wanted: bool) -> None:
        fine = wanted and self.nominal.has_ruler
        self._ticks_a_reading = _TICKS_A_FINE_READING if fine else _TICKS_A_READING

    def alarm_under(self, vout_mv: int) -> None:
        if self.vout and vout_mv != self._alarm_mv:
            self._alarm_raw, self._alarm_mv = self.vout.raw_for(vout_mv), vout_mv

    def sample(self) -> bool:
        """Reads the pins, and says whether any needs a look now. The hot path."""
        raw = self._read_vout()
        if not self._trough <= raw <= self._peak:
            raw = self._take_extreme(raw)
        self._raw = raw
        self._raw_sum += raw
        self._samples += 1
        if self.current_measurable:
            if self._resting_ticks and raw >= self._alarm_raw:
                self._resting_ticks -= 1
            else:
                self._sample_current()
        level = self._read_fail()
        if level != self._quiet_level and self._debounce(level):
            return True
        return raw < self._alarm_raw

    def measured_ma(self) -> "int | None":
        """The last reading of the current, unless it has ceased to be measurable."""
        fresh = self.current_measurable and self.current_ma >= 0
        return self.current_ma if fresh else None

    def newest_mv(self) -> int:
        return self.vout.convert(self._raw) if self.vout else 0

    def is_alarmed(self) -> bool:
        return self._raw < self._alarm_raw

    def record(self, elapsed_ms: int) -> bool:
        """Brings the readings up to date. True if that completed a frame."""
        self._frame_ms += elapsed_ms
        if self._flags & FAIL and self._flags & ENABLED and not self._fail_sample:
            self._drop_unsampled_fail()
        drive, flags = self._drive, FAIL * self.fail
        if drive.sequencer.enabled:
            flags |= ENABLED | SOFT_START * (drive.sequencer.phase == SOFT_START_PHASE)
        self.vout_mv = self.newest_mv()
        self._duty_moved |= self.outputs.brightest_duty() != self.recording.duty
        over = self._frame_ms >= FRAME_MS or flags != self._flags
        complete = over and self._samples > 0
        if complete:
            self._end_frame()
        if over:
            self._begin_frame(flags)
        if self.current:
            self._aim(self.current)
        return complete

    def discard(self) -> None:
        """In place of `record`, to leave the recording as it is."""
        self.vout_mv = self.newest_mv()
        self._begin_frame(self._flags)

    def frame_left_ms(self) -> int:
        return FRAME_MS - self._frame_ms

    def _begin_frame(self, flags: int) -> None:
        self._flags = flags
        self._frame_ms = self._raw_sum = self._samples = 0
        self._sum_ma = self._readings = self._most_ma = 0
        self._dropout = self._duty_moved = False
        self._at_zero = 0  # the flag for what the current was while VOUT read none
        # Only a sample outside the usual ripple is worth the time to confirm.
        self._peak = self._calm_peak = self._raw + (self._raw >> _CALM_SHIFT)
        self._trough = self._lowest = self._raw - (self._raw >> _CALM_SHIFT)
        self._calm_trough = self._trough

    def _drop_unsampled_fail(self) -> None:
        """It may have let go early in a stall, as it does just after each start."""
        if self._samples < self._frame_ms * 500 // self.tick_us:
            self.fail, self._flags = False, self._flags & ~FAIL

    def _end_frame(self) -> None:
        outputs, tap, recording = self.outputs, self.vout, self.recording
        flags = self._flags | self._at_zero
        flags |= MEASURABLE * self.current_measurable | UNEVEN * self._drive.is_uneven()
        duty = outputs.brightest_duty()
        changed = duty != recording.duty
        # There and back within the frame.
        dips, self._dips = self._dips, self._drive.count_dips()
        blipped = self._dips != dips or self._duty_moved and not changed
        flags |= REARRANGED * (self._drive.was_rearranged(changed) or blipped)
        self._set_ma = recording.set_ma
        set_ma = self.nominal.set_ma(outputs.current, outputs.duty)
        recording.begin(self._frame_ms, flags, duty, set_ma)

        mv = tap.convert(self._raw_sum // self._samples) if tap else 0
        peak_mv = trough_mv = mv
        if tap and self._peak != self._calm_peak:
            peak_mv = tap.convert(self._peak)
        if tap and self._trough != self._calm_trough:
            trough_mv = tap.convert(self._trough)
        ma = self._sum_ma // self._readings if self._readings else NOT_MEASURED
        vin_mv = self.vin.read() if self.vin else 0
        recording.end(mv, peak_mv, trough_mv, 0 if self._dropout else ma, vin_mv)
        recording.add_readings(self._most_ma, self.vout_mv)

    def _aim(self, tap: Tap) -> None:
        """Decides whether the pulses are long and strong enough for a reading."""
        outputs = self.outputs
        set_ma = self.nominal.set_ma(outputs.current, outputs.sure_duty)
        # The current takes a while to follow a higher setting.
        set_ma = min(set_ma, self.recording.set_ma, self._set_ma)
        counts = (outputs.sure_duty >> 2) * outputs.steps >> 14
        long_enough = counts >= self._least_counts
        if not self._drive.sequencer.enabled:
            self.current_ma = NOT_MEASURED  # until the next run has a reading
        self.current_measurable = (
            self._drive.sequencer.enabled and long_enough and set_ma > 2 * tap.zero
        )

    def _take_extreme(self, first: int) -> int:
        """The median of it and two more readings, so a spike counts for nothing."""
        raw = median(first, self._read_vout(), self._read_vout())
        if raw > self._peak:
            self._peak = raw
        elif raw < self._lowest:
            # The trough is the second lowest, as a tap can lose contact for a tick.
            self._trough, self._lowest = self._lowest, raw
        elif raw < self._trough:
            self._trough = raw
        return raw

    def _debounce(self, level: int) -> bool:
        """FAIL changes once two samples, a millisecond apart or more, agree."""
        failed, was_sampled = level == self._fault_level, self._fail_sample
        self._fail_sample, self._quiet_level = failed, -1
        if failed == self.fail:
            self._quiet_level = level
        elif failed != was_sampled:
            self._changed_us = ticks_us()
        elif not 0 <= ticks_diff(ticks_us(), self._changed_us) < 1000:
            self.fail = failed
            return True
        return False

    def _sample_current(self) -> None:
        """Only inside a pulse, which the counter shows on both sides of the reading."""
        outputs = self.outputs
        last = (outputs.sure_duty >> 2) * outputs.steps >> 14
        if outputs.slewing:
            last -= last >> 4
        before = outputs.counter()
        if (
            before > last
            or before < self._settle_counts
            and outputs.sure_duty < FULL_DUTY
        ):
            return
        assert self.current
        ma = self.current.read()
        if before <= outputs.counter() <= last:
            self._take_current(ma, ma > self.current.zero)

    def _take_current(self, ma: int, flows: bool) -> None:
        self.current_ma = ma
        self._sum_ma += ma
        self._readings += 1
        if ma > self._most_ma:
            self._most_ma = ma
        if not self.is_alarmed():
            self._at_zero = 0
        elif self.nominal.is_flowing(ma, self._set_ma):
            self._at_zero = LIT_AT_ZERO
        elif ma < self._set_ma // 4 and not self._at_zero:
            self._at_zero = DARK_AT_ZERO
        if flows:
            self._resting_ticks, self._zero_readings = self._ticks_a_reading, 0
        elif self._zero_readings < _READINGS_TO_A_DROPOUT - 1:
            self._zero_readings += 1
        else:
            self._dropout = True  # however brief, it must not vanish in the mean
