"""Comparators and timers that note how long their answers hold.

A chip model is asked what it does now. Each question it puts on the way ("is VOUT above
this?", "has that timer run out?") narrows the band of VOUT, or the span of time, in
which it would decide the same again. The circuit then runs to the edge of that band in
one step, so a 4-clock latch is timed exactly and a steady second costs almost nothing.
"""

from math import inf

_RAMP_STEPS = 48


class Watch:
    """One decision's view of time and VOUT, and the limits of its validity."""

    __slots__ = ("now_s", "vout", "low_v", "high_v", "until_s", "changed", "wound_up")

    def __init__(self) -> None:
        # Whether the loop's integrator is at its rail. A change voids all decisions.
        self.wound_up = False
        self.begin(0.0, 0.0)

    def begin(self, now_s: float, vout: float) -> None:
        self.now_s = now_s
        self.vout = vout
        self.low_v = -inf
        self.high_v = inf
        self.until_s = inf
        # Set by whatever alters the chip's memory, which voids all earlier decisions.
        self.changed = False

    def above(self, level_v: float) -> bool:
        """Whether VOUT is at or over a level."""
        if self.vout >= level_v:
            if level_v > self.low_v:
                self.low_v = level_v
            return True
        if level_v < self.high_v:
            self.high_v = level_v
        return False

    def confine(self, low_v: float, high_v: float) -> None:
        if low_v > self.low_v:
            self.low_v = low_v
        if high_v < self.high_v:
            self.high_v = high_v

    def reached(self, time_s: float) -> bool:
        if self.now_s >= time_s:
            return True
        if time_s < self.until_s:
            self.until_s = time_s
        return False


class Flag:
    """One bit of a chip's memory."""

    __slots__ = ("_watch", "is_set")

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self.is_set = False

    def put(self, value: bool) -> bool:
        """Stores the value, and says whether the bit has just risen."""
        if value == self.is_set:
            return False
        self.is_set = value
        self._watch.changed = True
        return value


class Lockout(Flag):
    """A comparator with hysteresis; `release` under `trip` makes it trip upwards."""

    __slots__ = ("trip", "release")

    def __init__(self, watch: Watch, trip: float, release: float) -> None:
        super().__init__(watch)
        self.trip = trip
        self.release = release
        self.is_set = trip < release  # every supply comes up from zero

    def holds(self, value: float) -> bool:
        level = self.release if self.is_set else self.trip
        self.put(value < level if self.trip < self.release else value >= level)
        return self.is_set


class Timer:
    """Counts while a condition lasts, and starts afresh after a break in it."""

    __slots__ = ("_watch", "duration_s", "started", "origin_s", "_paused_at_s")

    def __init__(self, watch: Watch, duration_s: float) -> None:
        self._watch = watch
        self.duration_s = duration_s
        self.started = False
        self.origin_s = 0.0
        self._paused_at_s: float | None = None

    def expired(self, condition: bool = True, paused: bool = False) -> bool:
        if not condition:
            if self.started:
                self.reset()
            return False
        watch = self._watch
        if not self.started:
            self.started = watch.changed = True
            self.origin_s, self._paused_at_s = watch.now_s, None
        if paused and self._paused_at_s is None:
            self._paused_at_s, watch.changed = watch.now_s, True
        elif not paused and self._paused_at_s is not None:
            self.origin_s += watch.now_s - self._paused_at_s
            self._paused_at_s, watch.changed = None, True
        return self._has_counted(self.duration_s)

    def reset(self) -> None:
        if self.started:
            self.started, self._watch.changed = False, True

    def progress(self) -> float:
        """From 0 to 1 in small steps: the voltage on a timing capacitor."""
        if not self.started:
            return 0.0
        last_s = self._watch.now_s if self._paused_at_s is None else self._paused_at_s
        step_s = self.duration_s / _RAMP_STEPS
        steps = int((last_s - self.origin_s) / step_s)
        while steps < _RAMP_STEPS and self._has_counted((steps + 1) * step_s):
            steps += 1
        return min(steps / _RAMP_STEPS, 1.0)

    def _has_counted(self, span_s: float) -> bool:
        if self._paused_at_s is None:
            return self._watch.reached(self.origin_s + span_s)
        return self._paused_at_s >= self.origin_s + span_s
