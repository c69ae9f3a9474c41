"""Edges of one PWM pin to pulses and statistics, in constant memory."""

from dataclasses import dataclass
from math import inf

from backlight_host.audit.run import Run

# Pins do not say whether a long gap is 0 % brightness or a slow train, so these
# three are judgement and come from no datasheet.
_SAME_PERIOD_TOLERANCE = 0.1
_OVERDUE_PERIODS = 1.5
SLOWEST_TRAIN_PERIOD_S = 0.25  # anything slower is a light being blinked

# One odd cycle is a pause or a shift of phase; it takes a few to make a frequency.
CYCLES_TO_A_FREQUENCY = 3


@dataclass(frozen=True)
class PwmStatistics:
    """Whole pulses, the shortest in seconds, and the mean frequency without pauses.

    A figure that the recording is too short to give is None.
    """

    pulses: int
    min_high: float | None
    frequency: float | None


@dataclass(slots=True)
class Stretch:
    """Cycles in a row, each like the one before. A frequency is measured over one."""

    cycles: int = 0
    span_s: float = 0.0

    @property
    def hz(self) -> float | None:
        return self.cycles / self.span_s if self.span_s else None


@dataclass(slots=True)
class Pulse:
    """A high time and its surroundings; the last three are known at the next rise."""

    pin: str
    rise_s: float
    fall_s: float
    whole: bool  # both of its edges are in the recording
    run: Run  # the latest one when it fell
    fell_in_emergency: bool
    period_before_s: float  # rise to rise; inf when the other rise is not recorded
    period_after_s: float = inf
    regular: bool = False  # those two periods are alike
    ends_train: bool = True  # a pause follows, or the end of the recording


class Train:
    """The state of one PWM pin."""

    def __init__(self, pin: str, expected_period_s: float, slack_s: float) -> None:
        self.pin = pin
        self.high: bool | None = None
        self.last_pulse: Pulse | None = None
        self.stretch = Stretch()
        self.cycles = 0  # from one recorded rise to the next
        self.min_low_s = inf
        self._slack_s = slack_s
        self._rise_s = -inf
        self._rise_recorded = False
        self._last_period_s = inf
        self._usual_period_s = expected_period_s
        self._whole_pulses = 0
        self._min_high_s = inf
        self._all_stretches = Stretch()
        self._lowest_hz, self._highest_hz = inf, 0.0

    def begin(self, t: float, high: bool) -> None:
        """Take the level at which the recording finds the pin."""
        self.high = high
        self._rise_s = t

    def rise(self, t: float) -> Pulse | None:
        """Take a rising edge, and return the pulse whose cycle it completes."""
        period_s = t - self._rise_s if self._rise_recorded else inf
        pulse = self.last_pulse
        if pulse is not None:
            pulse.period_after_s = period_s
            pulse.regular = (
                period_s <= SLOWEST_TRAIN_PERIOD_S
                and abs(period_s - self._last_period_s)
                <= _SAME_PERIOD_TOLERANCE * period_s + 2 * self._slack_s
            )
            if pulse.regular:
                self._usual_period_s = period_s
                self._count(1, period_s)
            elif self.stretch.cycles:
                self._end_stretch()
            self.cycles += self._rise_recorded
            if t - pulse.fall_s < self.min_low_s:
                self.min_low_s = t - pulse.fall_s
            pulse.ends_train = not pulse.regular and t > self.overdue_s()
        self.high = self._rise_recorded = True
        self._rise_s = t
        self._last_period_s = period_s
        return pulse

    def fall(self, t: float, run: Run, in_emergency: bool) -> None:
        self.high = False
        whole = self._rise_recorded
        self.last_pulse = Pulse(
            self.pin, self._rise_s, t, whole, run, in_emergency, self._last_period_s
        )
        if whole:
            self._whole_pulses += 1
            if t - self._rise_s < self._min_high_s:
                self._min_high_s = t - self._rise_s

    def end(self, t: float, run: Run) -> Pulse | None:
        """Return the pulse that the end of the recording leaves unjudged."""
        self._end_stretch()
        if self.high:
            return Pulse(
                self.pin, self._rise_s, t, False, run, False, self._last_period_s
            )
        return self.last_pulse

    def last_cycle(self) -> tuple[Pulse, float]:
        """The pulse that has just fallen, and the period that led up to it."""
        if self.high or self.last_pulse is None or self._last_period_s == inf:
            raise ValueError(f"{self.pin} has not just ended a whole cycle")
        return self.last_pulse, self._last_period_s

    def skip(self, cycles: int, period_s: float) -> None:
        """Move on by that many copies of the last cycle."""
        pulse, _ = self.last_cycle()
        skipped_s = cycles * period_s
        self._rise_s += skipped_s
        pulse.rise_s += skipped_s
        pulse.fall_s += skipped_s
        self._whole_pulses += cycles
        self.cycles += cycles
        if period_s <= SLOWEST_TRAIN_PERIOD_S:
            self._count(cycles, skipped_s)

    def overdue_s(self) -> float:
        """The time after which a pin that has not risen again has paused."""
        if self.high:
            return inf
        cycle_start_s = self._rise_s
        pulse = self.last_pulse
        if pulse is not None and pulse.fall_s - pulse.rise_s > self._usual_period_s:
            cycle_start_s = pulse.fall_s  # a steady high has no phase to go by
        return cycle_start_s + _OVERDUE_PERIODS * self._usual_period_s + self._slack_s

    def is_running(self, t: float) -> bool:
        """Whether the pin is high at `t`, or between two pulses of a train."""
        if self.last_pulse is None:
            return bool(self.high)
        return t <= self.overdue_s()

    def statistics(self) -> PwmStatistics:
        return PwmStatistics(
            pulses=self._whole_pulses,
            min_high=round(self._min_high_s, 12) if self._whole_pulses else None,
            frequency=self._all_stretches.hz,
        )

    def frequency_range_hz(self) -> tuple[float, float] | None:
        """The slowest and the fastest that the pin kept up, once it has ended."""
        if self._highest_hz:
            return self._lowest_hz, self._highest_hz
        mean_hz = self._all_stretches.hz
        return (mean_hz, mean_hz) if mean_hz else None

    def widen_range(self, hz: float) -> None:
        self._lowest_hz = min(self._lowest_hz, hz)
        self._highest_hz = max(self._highest_hz, hz)

    def _count(self, cycles: int, span_s: float) -> None:
        stretch, total = self.stretch, self._all_stretches
        stretch.cycles += cycles
        stretch.span_s += span_s
        total.cycles += cycles
        total.span_s += span_s

    def _end_stretch(self) -> None:
        if self.stretch.cycles >= CYCLES_TO_A_FREQUENCY and self.stretch.hz:
            self.widen_range(self.stretch.hz)
        self.stretch = Stretch()
