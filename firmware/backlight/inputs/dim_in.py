"""The main board's dimming input, as a duty that holds still until the input moves."""

from micropython import const

from backlight.ports.base import FULL_DUTY, NO_READING

# A reading moves the duty only by more than this: 0.05 and 0.4 points.
_EXACT_DEADBAND = const(32)
_NOISY_DEADBAND = const(260)
# Noisy readings within 3 points of each other are averaged, up to this many.
_ALIKE = const(2000)
_MOST_AVERAGED = const(8)
_LEAST_AVERAGED = const(3)  # before the duty holds still
# Each good reading makes up for a while without one. The rest is doubt.
_CREDIT_MS = const(300)
_MOST_DOUBT_MS = const(1600)

_POLL_MS = const(19)
_READINGS_A_LEVEL = const(5)


class LevelMeter:
    """A DC level on an ADC pin. It has what `DimInput` needs of a `DutyMeter`."""

    wait_ms, is_sure, blur = _POLL_MS, True, 0
    is_exact = is_steady = may_be_spoilt = False

    def __init__(self, tap: "Tap", zero_mv: int, full_mv: int, inverted: bool) -> None:
        self._tap = tap
        self._inverted = inverted
        self._zero = zero_mv
        self._span = full_mv - zero_mv
        self._sum = 0
        self._count = 0
        self._lowest = 0
        self._highest = 0

    def read(self, _elapsed_ms: int) -> int:
        """A mean without its extremes, which a dip of the ADC's reference makes."""
        mv = self._tap.read() - self._zero
        if not self._count:
            self._sum = 0
            self._lowest = mv
            self._highest = mv
        self._lowest = min(self._lowest, mv)
        self._highest = max(self._highest, mv)
        self._sum += mv
        self._count = (self._count + 1) % _READINGS_A_LEVEL
        if self._count or self._highest - self._lowest > self._span // 4:
            return NO_READING
        mv = (self._sum - self._lowest - self._highest) // (_READINGS_A_LEVEL - 2)
        duty = mv * FULL_DUTY // self._span
        # Never dark, or noise at the bottom of the range would start and stop the chip.
        return max(1, min(FULL_DUTY - duty if self._inverted else duty, FULL_DUTY))


class DimInput:
    def __init__(self, meter: "LevelMeter | DutyMeter", fallback_duty: int) -> None:
        self._meter = meter
        self.fallback_duty = fallback_duty
        self.duty = NO_READING
        self._anchor = NO_READING
        self.usable = True
        # How often the input has moved, and how often it has become unusable.
        self.changes = 0
        self.losses = 0
        self._mean = -FULL_DUTY
        self._averaged = 0
        self._doubt_ms = 0
        self._doubts = 0
        self._odd = -FULL_DUTY
        self._is_new = True
        self._refines = False
        self._waited_ms = 0

    def poll(self, elapsed_ms: int) -> int:
        """Returns how soon it is next needed."""
        meter = self._meter
        self._waited_ms = since_ms = self._waited_ms + elapsed_ms
        if since_ms < meter.wait_ms:
            return meter.wait_ms - since_ms
        self._waited_ms, duty = 0, meter.read(since_ms)
        if duty != NO_READING and not (meter.is_exact or meter.is_steady):
            duty = self._average(duty)
        good = duty != NO_READING and meter.is_sure
        credit_ms = _CREDIT_MS if good else 0
        self._weigh(min(since_ms, _CREDIT_MS // 2) - credit_ms)
        if duty != NO_READING and self.usable:
            self._take(duty)
        return meter.wait_ms

    def excuse(self, time_ms: int) -> None:
        """So much of the time without a reading is not held against the signal."""
        if self.usable:
            self._weigh(-time_ms)

    def _average(self, duty: int) -> int:
        odd = self._odd
        self._odd = -FULL_DUTY
        if abs(duty - self._mean) <= _ALIKE:
            self._averaged = min(self._averaged + 1, _MOST_AVERAGED)
            self._mean += (duty - self._mean) // self._averaged
        elif self._meter.may_be_spoilt and abs(duty - odd) > _ALIKE:
            self._odd = duty  # it counts if the next agrees
            return NO_READING
        else:
            # The first reading of a change holds some of the old duty, so the next
            # takes its place.
            self._mean = duty
            self._averaged = 0 if self._averaged else 1
        return self._mean

    def _weigh(self, doubt_ms: int) -> None:
        self._doubt_ms = max(0, min(self._doubt_ms + doubt_ms, _MOST_DOUBT_MS))
        if self.usable and self._doubt_ms == _MOST_DOUBT_MS:
            self.duty = self.fallback_duty
            self._is_new = True
            self.usable = False
            self.losses += 1
        self.usable = self.usable or not self._doubt_ms

    def _take(self, duty: int) -> None:
        meter, change = self._meter, abs(duty - self.duty)
        deadband = _EXACT_DEADBAND + meter.blur if meter.is_exact else _NOISY_DEADBAND
        self._doubts = self._doubts + 1 if change > deadband else 0
        leapt = self._is_new or meter.is_steady or change > 4 * deadband + 600
        if leapt or self._doubts > 2:
            if abs(duty - self._anchor) > 4 * deadband or self._anchor == NO_READING:
                if self._anchor != NO_READING:
                    self.changes += 1
                self._anchor = duty
            # The reading may have held some of the old duty, so the next counts too.
            self.duty = duty
            self._doubts = 0
            self._refines = True
            self._is_new = meter.is_steady
        elif self._refines:
            self.duty = duty
            self._anchor = duty
            self._refines = not meter.is_exact and self._averaged < _LEAST_AVERAGED


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.ports.duty import DutyMeter
    from backlight.sense import Tap
