"""The experiment that finds a grounded string: does VOUT drain while PWM is low?

A glance watches VOUT for a millisecond after a pulse. Where the pulses leave no such
gap, it shortens one of them, too little for the eye. Only after a run of glances that
all saw VOUT fall is PWM held low for long enough to be sure. A string then drains the
output quickly at first and ever more slowly, where a divider or a chip's pull-down
drains it evenly. The converter must be one that rests while PWM is low.
"""

from time import sleep_us, ticks_add, ticks_diff, ticks_us

from micropython import const

from backlight.drive.outputs import Outputs
from backlight.ports.base import FULL_DUTY
from backlight.protect.trips import Trip
from backlight.sense import Tap, median
from backlight.sense.recording import Recording

# After a pulse the inductor empties. The input current, which shifts the tap's ground,
# can take much longer to die away, so a glance waits for that when it can afford to.
_EARLY_US = const(150)
_LATE_US = const(1500)
_GLANCE_US = const(1200)
_READINGS_US = const(550)  # with a little lateness
_TICK_US = const(2400)
_LONGEST_SPIN_US = const(1000)
# At a dim level, VOUT takes several pulses to come back from a gap.
_DIM_DUTY = const(1 << 14)  # a quarter
_RECOVERY_US = const(10_000)

# A grounded string drains VOUT, and starves its sink so the loop lurches up to OVP.
# Ripple and the ADC's reference stay under a twelfth one way, and an eighth in all.
_FALL_PARTS = const(12)
_LURCH_PARTS = const(8)
_RISE_PARTS = const(16)  # is enough where the OVP level leaves no room for more
_DOUBT_MS = const(2000)

_GLANCES_TO_COMPARE = const(3)
_GLANCES_TO_SUSPECT = const(6)
_CLEAN_TESTS_TO_EASE_OFF = const(3)

# The pauses after a glance that took no light, and after one that took some: as a rule,
# and while anything is in doubt.
_FREE_PAUSES_MS = (1000, 100)
_COSTLY_PAUSES_MS = (10_000, 500)
_CLEAN_TEST_PAUSES_MS = (2000, 2000)

_IDLE = const(0)
_GLANCING = const(1)
_FIRST_HALF = const(2)
_SECOND_HALF = const(3)


def _spin_us(wait_us: int) -> None:
    """A longer sleep would wait for an RP2040's timers, which the tick may hold up."""
    while wait_us > 0:
        sleep_us(min(wait_us, _LONGEST_SPIN_US))
        wait_us -= _LONGEST_SPIN_US


class DarkTest:
    def __init__(self, trip: Trip, tap: Tap, now: Recording, outputs: Outputs) -> None:
        self._limit_mv = trip.limit
        self._half_test_us = trip.delay_ms * 1000 // 2
        self._tap = tap
        self._now = now
        self._outputs = outputs
        self._due_us = ticks_us()  # of the next step
        self._since_ms = 0  # the last glance
        self._doubt_ms = 0  # left after a lurch, or two falls in a row
        self._mean_mv = 0  # of the last frame
        self._last_mv = 0  # the last reading
        self._noise_mv = 0  # and its spread
        self._glance_fall_mv = 0
        self._half_fall_mv = 0
        self.begin()

    def begin(self) -> None:
        """The chip has just been asked to start."""
        nominal = self._now.nominal
        self._phase = _IDLE
        self._pauses_ms = (0, 0)
        self._suspicion = 0  # 1 for a first glance, and one more for each fall
        self._clean_tests = 0
        # The least fall in a glance that counts.
        self._glance_mv = self._limit_mv // 5 + nominal.bleed_mv(nominal.string_mv, 1)
        # By how much more VOUT fell early than late: in the last test, and the less of
        # the last two, since a dip of the ADC's reference can spoil one.
        self._excess_mv = 0
        self.drain_mv = 0

    def is_busy(self) -> bool:
        return self._phase != _IDLE or self._suspicion > 0

    def is_suspicious(self) -> bool:
        return self._suspicion > 1 or self._pauses_ms is _CLEAN_TEST_PAUSES_MS

    def convicts(self) -> bool:
        return self.drain_mv > self._limit_mv

    def offer(self, elapsed_ms: int, in_doubt: bool) -> None:
        """Takes a frame, and begins a glance if the last was long enough ago."""
        if self._has_lurched() and not in_doubt:
            self._doubt_ms = _DOUBT_MS
        self._mean_mv = self._now.vout_mv
        if self._doubt_ms > 0:
            self._doubt_ms -= elapsed_ms
            in_doubt = True
        if self._since_ms < _COSTLY_PAUSES_MS[0]:
            self._since_ms += elapsed_ms
        rested = self._since_ms >= self._pauses_ms[1 if in_doubt else 0]
        if rested and not (self.is_busy() or self.convicts()):
            self._wait(0)
            self._suspicion = 1

    def poll(self) -> None:
        """Call at every tick while it is busy."""
        ready = self._phase == _IDLE and self._left_us() <= 0
        # That wait also lasts while another chip's test has the PWM.
        if ready and not self._outputs.write_wait_ms():
            self._open_gap()
        wait_us = self._left_us()
        if self._phase != _IDLE and wait_us < _TICK_US:
            _spin_us(wait_us)
            if self._phase == _GLANCING:
                self._glance()
            else:
                self._look_in_the_dark()

    def _has_lurched(self) -> bool:
        now, mean_mv = self._now, self._mean_mv
        if mean_mv - now.trough_mv > mean_mv // _FALL_PARTS:
            return True
        at_ovp = now.peak_mv > now.nominal.ovp_low_mv
        if at_ovp and now.peak_mv - mean_mv > mean_mv // _RISE_PARTS:
            return True
        return now.peak_mv - min(now.trough_mv, mean_mv) > now.peak_mv // _LURCH_PARTS

    def _open_gap(self) -> None:
        outputs, wait_us = self._outputs, _LATE_US
        if self._suspicion < 2 and outputs.duty > self._duty_leaving(wait_us):
            wait_us = _EARLY_US
        if outputs.slewing:  # the period in progress may be longer than the next
            wait_us += outputs.period_us >> 5
        duty = self._duty_leaving(wait_us)
        self._pauses_ms = _FREE_PAUSES_MS if outputs.duty <= duty else _COSTLY_PAUSES_MS
        self._wait(0)
        self._phase = _GLANCING  # first, so that a hold is never forgotten
        self._wait(max(outputs.hold(duty) + wait_us, 0))

    def _duty_leaving(self, wait_us: int) -> int:
        """The most that leaves room in a period for that wait, and for a glance."""
        outputs, gap_us = self._outputs, wait_us + _GLANCE_US + _READINGS_US
        duty = FULL_DUTY - (gap_us << 14) // outputs.period_us * 4
        return duty if duty > 2 * outputs.plan.least_duty else 0

    def _glance(self) -> None:
        before_mv = self._read_mv()
        least_mv = self._glance_mv + self._noise_mv // 2
        _spin_us(_GLANCE_US)
        # A chip that pulls VOUT down in a hiccup does not bring it back in between.
        came_back = before_mv > self._last_mv or self._suspicion < _GLANCES_TO_COMPARE
        self._last_mv = self._read_mv()
        self._glance_fall_mv = before_mv - self._last_mv
        drains = came_back and self._glance_fall_mv > least_mv
        if drains and self._is_on_time(_GLANCE_US):
            suspicion = self._suspicion + 1
        else:
            suspicion = max(self._suspicion - 2, 0)
        if suspicion == _GLANCES_TO_COMPARE:
            self._doubt_ms = _DOUBT_MS  # a faint drain may need many runs of glances
        if suspicion > _GLANCES_TO_SUSPECT:
            self._outputs.hold(0)
            self._wait(self._half_test_us)
            self._phase = _FIRST_HALF
        elif suspicion and self._duty_leaving(_LATE_US):
            # The hold stays, as gaps in a steady high would be an illegally slow PWM.
            self._suspicion = suspicion
            self._open_gap()
        else:
            self._end(suspicion)

    def _look_in_the_dark(self) -> None:
        before_mv = self._last_mv
        self._last_mv = self._read_mv()
        fall_mv = before_mv - self._last_mv
        if not self._is_on_time(0):
            self._end(1)
        elif self._phase == _FIRST_HALF:
            self._wait(self._half_test_us)
            self._half_fall_mv = fall_mv
            self._phase = _SECOND_HALF
        else:
            excess_mv = max(self._half_fall_mv - max(fall_mv, 0), 0)
            self._weigh(excess_mv & -8)  # rounded as it is saved

    def _weigh(self, excess_mv: int) -> None:
        self.drain_mv = min(excess_mv, self._excess_mv)
        self._excess_mv = excess_mv
        if excess_mv > self._limit_mv:
            self._clean_tests = 0
            self._end(0 if self.convicts() else 1)
            return
        self._clean_tests += 1
        if self._clean_tests >= _CLEAN_TESTS_TO_EASE_OFF:
            # This board's ground fools a glance. It must not blink for ever.
            self._glance_mv = 2 * self._glance_fall_mv
        self._pauses_ms = _CLEAN_TEST_PAUSES_MS
        self._end(0)

    def _end(self, suspicion: int) -> None:
        self._outputs.release()
        self._wait(_RECOVERY_US if self._outputs.duty < _DIM_DUTY else 0)
        self._suspicion = suspicion
        self._since_ms = 0
        self._phase = _IDLE

    def _wait(self, wait_us: int) -> None:
        self._due_us = ticks_add(ticks_us(), wait_us)

    def _left_us(self) -> int:
        return ticks_diff(self._due_us, ticks_us())

    def _is_on_time(self, length_us: int) -> bool:
        return -self._left_us() < length_us + _READINGS_US

    def _read_mv(self) -> int:
        """The median of three readings, so that a spike counts for nothing."""
        tap = self._tap
        first, second, third = tap.raw(), tap.raw(), tap.raw()
        spread = max(first, second, third) - min(first, second, third)
        self._noise_mv = tap.convert(spread)
        return tap.convert(median(first, second, third))
