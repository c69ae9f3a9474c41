"""Steers the PWM counters: onto VSYNC, and apart from each other for scanning.

Hardware makes every edge, and no counter is ever set. A phase moves only because its
period is made a little longer or shorter for a while, with the duty kept, so no pulse
is cut, dropped or doubled. The first counter leads and the others follow it. Times are
in the port's period units unless their name says otherwise.
"""

from time import ticks_diff, ticks_ms, ticks_us

from micropython import const

from backlight.drive.dimming import times
from backlight.drive.steered import SteeredOutputs
from backlight.ports.base import Pwm

# As right shifts of a period: the most that it may change by at once (1.6 %), the most
# that it may stray to move a phase (6 %), and what counts as a mere trim (0.2 %).
_STEP = const(6)
_STRAY = const(4)
_TRIM = const(9)

_IN_PLACE = const(2)  # a follower this close is left alone
_ROUNDS_IN_PLACE = const(3)
# The pulses get their margin, and it takes effect, before any period moves.
_ROUNDS_FOR_MARGIN = const(4)
_WRITE_US = const(70)
_GIVE_UP_MS = const(600)
_LOCKED_UPDATE_MS = const(24)
_SPAN_MASK = const((1 << 24) - 1)  # which makes a span across a wrap a long one


class Pacer:
    # `setup/drive.py` fills these in.
    groups: int  # of strings, which are scanned in turn
    unit_us_q20: int
    units_per_us_q8: int
    offset_256ths: int  # of a microsecond, from VSYNC to the first pulse

    def __init__(
        self,
        pwm: Pwm,
        outputs: SteeredOutputs,
        leads: "list[int]",
        places: "list[int]",
        vsync: "Vsync | None",
    ) -> None:
        """One output in `leads` stands for each counter, with its place in the scan."""
        self._pwm = pwm
        self._outputs = outputs
        self._leads = leads
        self._places = places
        self.vsync = vsync
        self._counts = [pwm.counter(output) for output in leads]
        self._periods = [0] * len(leads)
        self._trims = [0] * len(leads)
        self._reading: Any = 0
        self.scanning = False
        self.vsync_losses = 0
        self._paced_ms = ticks_ms()
        self._pace_ms = 0  # from then until it is next due
        self.begin()

    def begin(self) -> None:
        """The counters have just started, at the board's own frequency."""
        self._target = self._base = self._next_base = self._outputs.plan.period
        for index in range(len(self._periods)):
            self._periods[index], self._trims[index] = self._base, 0
        self._multiple = 0
        self._unlocked_ms = 0
        self._checked = 0
        self._good_rounds = 0
        # Until something asks for a phase, the counters may stay as they started.
        self._steering = self.scanning
        self._slewing_rounds = 0
        self.locked = False
        self._near = False
        self._troubled = False
        self._reported = False

    def scan(self, scanning: bool) -> None:
        if scanning != self.scanning:
            self._good_rounds = 0
            self._steering = True
            self.scanning = scanning

    def listen_again(self) -> None:
        """Call now and then, to give a VSYNC that was too fast another chance."""
        if self.vsync and self.vsync.edges.too_fast:
            self.vsync.edges.rest()

    def excuse(self, time_ms: int) -> None:
        """So much of the time without a lock is not held against VSYNC."""
        self._unlocked_ms = max(self._unlocked_ms - time_ms, 0)

    def pace(self) -> int:
        """Returns how soon it is next needed, or 0 while it is idle."""
        if not (self._pace_ms or self._has_work()):
            return 0
        outputs, since_ms = self._outputs, ticks_diff(ticks_ms(), self._paced_ms)
        period_ms = outputs.period_ms
        self._pace_ms = self._pace_ms or 1
        if not 0 <= since_ms <= max(self._pace_ms, period_ms):
            if outputs.slewing and outputs.write_wait_ms():
                return 1  # a new period must be able to bring its duty along
            self._paced_ms = ticks_ms()
            self._pace_ms = self.update(since_ms if 0 <= since_ms < 200 else 0)
            since_ms = 0
        if not self.commit():
            self._pace_ms = self._pace_ms or period_ms
            return 1
        return self._pace_ms and max(self._pace_ms, period_ms) + 1 - since_ms

    def _has_work(self) -> bool:
        """Whether an idle pacer has been given something to do."""
        if (
            self._good_rounds < _ROUNDS_IN_PLACE
            or self._troubled
            and not self._reported
        ):
            return True
        return self.vsync is not None and self.vsync.has_news()

    def vsync_hz(self) -> "float | None":
        """The rate that it is locked to."""
        frame_256ths = self.vsync.frame_256ths if self.vsync and self.locked else 0
        return round(256e6 / frame_256ths, 3) if frame_256ths else None

    def update(self, elapsed_ms: int) -> int:
        """At most once a period. Returns how soon it is wanted again; 0 for never."""
        error = self._follow_vsync(elapsed_ms) if self.vsync else 0
        target, outputs = self._target, self._outputs
        trim_limit = target >> _TRIM
        near = -trim_limit <= self._base - target <= trim_limit
        near = near and -trim_limit <= error >> 3 <= trim_limit
        self._near = near
        self.locked = near and self._multiple > 0
        # Close in, it is looked at half as often, and so must pull half as hard.
        at_ease = self.locked and -trim_limit <= error <= trim_limit
        if self._multiple or not near or self._base != target:
            shift = 4 if at_ease else 3 if near else 2
            pull = _limit(error + (1 << shift - 1) >> shift, target >> _STRAY)
            self._next_base = self._reachable(self._base, target + pull)
        spread = self._steer_followers(near)

        was_slewing = outputs.slewing
        slewing = not near or spread > trim_limit
        outputs.set_slewing(slewing)
        self._slewing_rounds = self._slewing_rounds + 1 if slewing else 0
        if 0 < self._slewing_rounds < _ROUNDS_FOR_MARGIN:
            outputs.set_periods(self._periods, self._leads)
        elif was_slewing or self._good_rounds < _ROUNDS_IN_PLACE:
            if not near:
                self._base = self._next_base
            self._write()
        arriving = self._base != target and not self.locked
        if slewing or arriving or self._good_rounds < _ROUNDS_IN_PLACE:
            return outputs.period_ms
        if not (self.vsync and self.vsync.present):
            return 0
        return _LOCKED_UPDATE_MS << (at_ease and not self.vsync.strikes)

    def commit(self) -> bool:
        """Tries to apply a trim to all counters. True once none is waiting.

        Each takes a new period at its own next wrap. Only between the last group's wrap
        and the first's does that fall in the same cycle, which keeps their spacing.
        """
        if self._next_base == self._base or not self._near:
            return True
        counters = len(self._leads)
        if counters > 1:
            position = self._pwm.position(self._counts[0](), self._base)
            first = 1 if self.scanning and self._places[1] else counters
            guard = _WRITE_US * (first + 1) * self.units_per_us_q8 >> 8
            if not self._offset(counters - 1) + 8 < position < self._base - guard:
                return False
        self._base = self._next_base
        self._write()
        return True

    def _write(self) -> None:
        periods, base, trims = self._periods, self._base, self._trims
        if 0 < self._slewing_rounds < _ROUNDS_FOR_MARGIN:
            return
        gentle = self._outputs.slewing
        for index in range(len(periods)):
            period = base + trims[index]
            periods[index] = (
                self._reachable(periods[index], period) if gentle else period
            )
        self._outputs.set_periods(periods, self._leads)

    def _reachable(self, period: int, wanted: int) -> int:
        outputs = self._outputs
        wanted = period + _limit(wanted - period, period >> _STEP)
        if wanted < outputs.plan.shortest_period:
            return outputs.plan.shortest_period
        return (
            wanted
            if wanted < outputs.plan.longest_period
            else outputs.plan.longest_period
        )

    def _offset(self, index: int) -> int:
        return self._target * self._places[index] // self.groups if self.scanning else 0

    def _steer_followers(self, leader_near: bool) -> int:
        """Sets their trims, and returns the largest."""
        followers = len(self._leads) - 1 if self._steering else 0
        if not leader_near:
            self._good_rounds = 0
        elif self._good_rounds >= _ROUNDS_IN_PLACE:
            if followers:
                self._checked = self._checked % followers + 1
                if abs(self._follower_error(self._checked)) > _IN_PLACE + 1:
                    self._good_rounds = 0
            return 0
        largest = 0
        for index in range(1, followers + 1):
            error = self._follower_error(index)
            size = _limit(abs(error) + 2 >> 2, self._target >> _STRAY)
            if abs(error) <= _IN_PLACE:
                size = 0
            self._trims[index] = size if error > 0 else -size
            largest = max(largest, size, abs(self._periods[index] - self._base) - 1)
        self._good_rounds = 0 if largest else self._good_rounds + 1
        return largest

    def _time_reading(self, read: "Callable[[], Any]") -> int:
        """Returns the leader's count at the instant of `read`, and keeps its result.

        An interrupt or a wrap can spoil one try, so the quicker of two counts.
        """
        lead, quickest, count = self._counts[0], _SPAN_MASK + 1, 0
        for _ in range(2):
            before, reading, after = lead(), read(), lead()
            if after - before & _SPAN_MASK < quickest:
                quickest, count = after - before & _SPAN_MASK, before + after >> 1
                self._reading = reading
        return count

    def _follower_error(self, index: int) -> int:
        """How early it wraps."""
        pwm, period = self._pwm, self._periods[0]
        ahead = pwm.position(self._time_reading(self._counts[index]), period)
        ahead -= pwm.position(self._reading, self._periods[index])
        if ahead < 0:
            ahead += period
        return (self._offset(index) - ahead + period // 2) % period - period // 2

    def _follow_vsync(self, elapsed_ms: int) -> int:
        """Sets the target period, and returns how early the leader wraps."""
        vsync = self.vsync
        assert vsync
        vsync.observe()
        if not vsync.steady:
            self._multiple = 0
        elif not self._multiple:
            self._choose_multiple(vsync.frame_256ths)
        if vsync.is_wandering():
            self._unlocked_ms = 0
        if not self._multiple:
            self._run_free(elapsed_ms, vsync.present)
            return 0
        self._unlocked_ms = 0
        self._troubled = True
        self._reported = False

        period_256ths = vsync.frame_256ths // self._multiple
        self._target = self._units(period_256ths)
        if not self._can_hold(self._target):
            self._multiple = 0  # it has wandered out of range: choose afresh
        position = self._pwm.position(self._time_reading(ticks_us), self._base)
        gone_256ths = times(position << 4, self.unit_us_q20) << 4
        late = vsync.since_256ths(self._reading) - self.offset_256ths - gone_256ths
        late = (late + period_256ths // 2) % period_256ths - period_256ths // 2
        return -(late >> 6) * self.units_per_us_q8 >> 10

    def _choose_multiple(self, frame_256ths: int) -> None:
        """The one nearest the board's frequency, of those that the chip can take."""
        frame, period = self._units(frame_256ths), self._outputs.plan.period
        fewer = frame // period
        rounds_up = 2 * (frame - fewer * period) >= period
        for attempt in range(2):
            multiple = fewer + (rounds_up ^ attempt)
            if multiple and self._can_hold(frame // multiple):
                self._multiple = multiple
                self._good_rounds = 0
                self._steering = True
                return

    def _can_hold(self, period: int) -> bool:
        """Whether there is room to trim it either way."""
        room, outputs = period >> _TRIM, self._outputs
        return (
            outputs.plan.shortest_period + room
            < period
            < outputs.plan.longest_period - room
        )

    def _units(self, time_256ths: int) -> int:
        """A long division, in two parts to stay within small ints."""
        high, divisor = time_256ths << 6, self.unit_us_q20
        return (high // divisor << 6) + (
            (high % divisor << 6) + divisor // 2
        ) // divisor

    def _run_free(self, elapsed_ms: int, edges_come: bool) -> None:
        """The old rate is held for a while, as a change of rate looks like a loss."""
        if not (edges_come or self._troubled) or self._reported:
            self._target = self._outputs.plan.period
            return
        self._troubled = True
        self._unlocked_ms += elapsed_ms
        if self._unlocked_ms >= _GIVE_UP_MS:
            self._reported = True
            self.vsync_losses += 1
            self._target = self._outputs.plan.period


def _limit(value: int, most: int) -> int:
    return most if value > most else -most if value < -most else value


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.drive.vsync import Vsync
