"""Pins to samples: the fault pin and the ADC taps, in millivolts and milliamps."""

from time import ticks_diff, ticks_us

from micropython import const

from backlight.drive import Drive
from backlight.drive.sequencer import SOFT_START as SOFT_START_PHASE
from backlight.ports.base import FULL_DUTY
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

# Reading the current costs two plain ticks, so a reading of a current stands a while.
_TICKS_A_READING = const(15)
# Its mean is true to a percent only if the readings cover the ringing in a pulse.
_TICKS_A_FINE_READING = const(1)
_READINGS_TO_A_DROPOUT = const(3)
_CALM_SHIFT = const(5)  # 3 % either way
_DEBOUNCE_US = const(1000)


def median(first: int, second: int, third: int) -> int:
    if first > second:
        first, second = second, first
    if third < first:
        return first
    return second if third > second else third


class Tap:
    """Reads thousandths of the tap's unit. `setup/channels.py` fills it in."""

    raw: "Callable[[], int]"
    shift: int  # `raw() >> shift` counts the ADC's steps
    gain: int  # thousandths in 1024 steps
    scale: float  # units for each volt at the pin
    floor: int  # under this, a reading says nothing
    zero: int  # a reading up to this may be of nothing at all

    def read(self) -> int:
        return self.convert(self.raw())

    def convert(self, raw: int) -> int:
        return (raw >> self.shift) * self.gain >> 10

    def raw_for(self, value: int) -> int:
        return (value << 10) // self.gain << self.shift


class Sensors:
    """One chip's. `setup/channels.py` fills in what never changes."""

    vout: "Tap | None"
    vin: "Tap | None"
    current: "Tap | None"
    read_vout: "Callable[[], int]"  # zero without the tap
    read_fail: "Callable[[], int]"
    fault_level: int
    zero_raw: int  # VOUT reads near zero under this
    # In counts of the PWM: until the current has settled, and the shortest pulse that
    # then leaves room for a reading.
    settle_counts: int
    least_counts: int
    tick_us: int

    def __init__(self, drive: Drive, recording: Recording) -> None:
        self._drive = drive
        self._outputs = drive.outputs
        self.recording = recording
        self.nominal = recording.nominal

        self._raw = 0  # the newest sample of VOUT
        self.vout_mv = recording.vout_mv  # as of the last `record`

        self.fail = False  # debounced
        self._fail_sample = False
        self._quiet_level = -1  # the level of the pin that is no news
        self._changed_us = ticks_us()

        self._pulse_is_long = False  # enough for a reading
        self.current_measurable = False  # and the setting is well over the tap's error
        self.current_ma = 0  # the last reading
        self._ticks_a_reading = _TICKS_A_READING
        self._resting_ticks = 0  # until the next reading
        self._zero_readings = 0  # in a row
        self._begin_frame(0)

    def read_current_finely(self, wanted: bool) -> None:
        fine = wanted and self.nominal.current_is_reference
        self._ticks_a_reading = _TICKS_A_FINE_READING if fine else _TICKS_A_READING

    def sample(self) -> bool:
        """Reads the pins, and says whether FAIL has changed. This is the hot path."""
        raw = self.read_vout()
        if not self._trough <= raw <= self._peak:
            raw = self._take_extreme(raw)
        self._raw = raw
        self._raw_sum += raw
        self._samples += 1
        if self._pulse_is_long:
            if self._resting_ticks and raw >= self.zero_raw:
                self._resting_ticks -= 1
            else:
                self._sample_current()
        level = self.read_fail()
        return level != self._quiet_level and self._debounce(level)

    def measured_ma(self) -> "int | None":
        """The last reading of the current, unless it has ceased to be measurable."""
        fresh = self.current_measurable and self.current_ma >= 0
        return self.current_ma if fresh else None

    def newest_mv(self) -> int:
        return self.vout.convert(self._raw) if self.vout else 0

    def record(self, elapsed_ms: int) -> bool:
        """Brings the readings up to date. True if that completed a frame."""
        self.frame_ms += elapsed_ms
        if self._flags & FAIL and self._flags & ENABLED and not self._fail_sample:
            self._drop_unsampled_fail()
        sequencer = self._drive.sequencer
        flags = FAIL if self.fail else 0
        if sequencer.phase == SOFT_START_PHASE:
            flags |= ENABLED | SOFT_START
        elif sequencer.enabled:
            flags |= ENABLED
        self.vout_mv = self.newest_mv()
        duty = self._outputs.brightest_duty()
        if duty != self.recording.duty:
            self._duty_moved = True
        over = self.frame_ms >= FRAME_MS or flags != self._flags
        complete = over and self._samples > 0
        if complete:
            self._end_frame(duty)
        if over:
            self._begin_frame(flags)
        if self.current:
            self._aim(self.current)
        return complete

    def _begin_frame(self, flags: int) -> None:
        self._flags = flags
        self.frame_ms = 0
        self._duty_moved = False

        self._raw_sum = 0
        self._samples = 0
        # Only a sample outside the usual ripple is worth the time to confirm.
        raw = self._raw
        self._peak = self._calm_peak = raw + (raw >> _CALM_SHIFT)
        self._trough = self._calm_trough = raw - (raw >> _CALM_SHIFT)
        self._lowest = self._trough

        self._sum_ma = 0
        self._readings = 0
        self._most_ma = 0
        self._dropout = False
        self._at_zero = 0  # the flag for what the current was while VOUT read none

    def _drop_unsampled_fail(self) -> None:
        """Takes back a FAIL that has let go, if most of its frame went unsampled.

        It is active at each start, and a stall there would pass it off as a fault.
        """
        if 2 * self._samples * self.tick_us < self.frame_ms * 1000:
            self.fail = False
            self._flags &= ~FAIL

    def _end_frame(self, duty: int) -> None:
        drive, tap, recording = self._drive, self.vout, self.recording
        flags = self._flags | self._at_zero
        if self.current_measurable:
            flags |= MEASURABLE
        changed = duty != recording.duty
        uneven = drive.is_uneven()
        if uneven:
            flags |= UNEVEN
        there_and_back = self._duty_moved and not changed
        if drive.take_rearranged(changed and uneven) or there_and_back:
            flags |= REARRANGED
        set_ma = self.nominal.set_ma(self._outputs.current, self._outputs.duty)
        recording.begin(self.frame_ms, flags, duty, set_ma)

        mv = peak_mv = trough_mv = 0
        if tap:
            mv = peak_mv = trough_mv = tap.convert(self._raw_sum // self._samples)
            if self._peak != self._calm_peak:
                peak_mv = tap.convert(self._peak)
            if self._trough != self._calm_trough:
                trough_mv = tap.convert(self._trough)
        ma = self._sum_ma // self._readings if self._readings else NOT_MEASURED
        vin_mv = self.vin.read() if self.vin else 0
        recording.end(mv, peak_mv, trough_mv, 0 if self._dropout else ma, vin_mv)
        recording.add_readings(self._most_ma, self.vout_mv)

    def _aim(self, tap: Tap) -> None:
        """Decides whether the pulses are long and strong enough for a reading."""
        outputs, now = self._outputs, self.recording
        if not self._drive.sequencer.enabled:
            self.current_ma = NOT_MEASURED  # until the next run has a reading
            self._pulse_is_long = False
            self.current_measurable = False
            return
        set_ma = self.nominal.set_ma(outputs.current, outputs.sure_duty)
        # The current takes a while to follow a higher setting.
        set_ma = min(set_ma, now.set_ma, now.last_set_ma)
        counts = (outputs.sure_duty >> 2) * outputs.steps >> 14
        self._pulse_is_long = counts >= self.least_counts
        self.current_measurable = self._pulse_is_long and set_ma > 2 * tap.zero

    def _take_extreme(self, first: int) -> int:
        """The median of it and two more readings, so a spike counts for nothing."""
        raw = median(first, self.read_vout(), self.read_vout())
        if raw > self._peak:
            self._peak = raw
        elif raw < self._lowest:
            # The trough is the second lowest, as a tap can lose contact for a tick.
            self._trough = self._lowest
            self._lowest = raw
        elif raw < self._trough:
            self._trough = raw
        return raw

    def _debounce(self, level: int) -> bool:
        """FAIL changes once two samples, a millisecond apart or more, agree."""
        failed, was_sampled = level == self.fault_level, self._fail_sample
        self._fail_sample = failed
        self._quiet_level = -1
        if failed == self.fail:
            self._quiet_level = level
        elif failed != was_sampled:
            self._changed_us = ticks_us()
        elif not 0 <= ticks_diff(ticks_us(), self._changed_us) < _DEBOUNCE_US:
            self.fail = failed
            return True
        return False

    def _sample_current(self) -> None:
        """Only inside a pulse, which the counter shows on both sides of the reading."""
        outputs = self._outputs
        last = (outputs.sure_duty >> 2) * outputs.steps >> 14
        if outputs.slewing:
            last -= last >> 4
        first = self.settle_counts if outputs.sure_duty < FULL_DUTY else 0
        before = outputs.counter()
        if first <= before <= last:
            assert self.current
            ma = self.current.read()
            if not before <= outputs.counter() <= last:
                return
            # A setting that is too small to check must not hide an overcurrent.
            if self.current_measurable or ma > self.nominal.full_ma + self.current.zero:
                self._take_current(ma, ma > self.current.zero)
            else:
                self._resting_ticks = self._ticks_a_reading

    def _take_current(self, ma: int, flows: bool) -> None:
        if self._raw >= self.zero_raw:
            self._at_zero = 0
        elif self._outputs.is_cut():
            return  # which has ended the current, whatever the fault
        elif self.nominal.is_flowing(ma, self.recording.last_set_ma):
            self._at_zero = LIT_AT_ZERO
        elif ma < self.recording.last_set_ma // 4 and not self._at_zero:
            self._at_zero = DARK_AT_ZERO
        self.current_ma = ma
        self._sum_ma += ma
        self._readings += 1
        if ma > self._most_ma:
            self._most_ma = ma
        if flows:
            self._resting_ticks = self._ticks_a_reading
            self._zero_readings = 0
        elif self._zero_readings < _READINGS_TO_A_DROPOUT - 1:
            self._zero_readings += 1
        else:
            self._dropout = True  # however brief, it must not vanish in the mean


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
