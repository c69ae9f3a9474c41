"""Protection: holds the measurements against the trips, and says when one has acted.

It is small and blunt on purpose, and needs nothing from `diagnose`.
"""

from micropython import const

from backlight.chips.base import Chip
from backlight.protect.trips import Signs, Trip, build_trips
from backlight.sense import Sensors
from backlight.sense.recording import (
    ENABLED,
    FAIL,
    FRAME_MS,
    SINKING,
    SOFT_START,
    STALLED_MS,
    STEADY,
)

_NEVER_MS = const(1 << 29)
_SPANS_TO_PROVE = const(10)  # for a VOUT that is too noisy ever to count as steady
_TRIAL_MS = const(15_000)  # beyond what a healthy start takes to be proven


class Protection:
    def __init__(self, sensors: Sensors, chip: Chip, chosen: dict) -> None:
        self._sensors, self._chip, self.signs = sensors, chip, Signs(sensors, chip)
        self.table = table = build_trips(sensors, self.signs, chip)
        for trip in table:
            trip.configure(chosen.get(trip.key, {}))
        self.trips = {trip.key: trip for trip in table}
        self.collapse = self.trips["collapse"]
        # The others are judged at every sample, or by the dark test.
        self._by_frame = [trip for trip in table if trip.sign]
        self.dark_test = None
        if sensors.vout and not chip.holds_vout:
            from backlight.protect.dark_test import DarkTest

            self.dark_test = DarkTest(self.trips["dark_current"], sensors)
        # The trip that stops the light, and one that only reports, until each is taken.
        self.tripped: Trip | None = None
        self.reported: Trip | None = None
        self.begin()
        self.end()

    def begin(self) -> None:
        """The chip has just been asked to start."""
        self.signs.note_rest()
        for trip in self._by_frame:
            trip.judge(False, 0)
        if self.dark_test:
            self.dark_test.begin()
        self._reported_keys: list[str] = []
        self._low_samples = self._low_ms = self._quiet_ms = self._climb_ms = 0
        self._lowest_mv = self._sensors.recording.vout_mv
        self._peak_mv = self._fail = 0
        self._armed = False  # the converter has had time to raise VOUT
        self._boosted = self._flowed = False  # it has done so; current has flowed
        self._stalled = False  # in the last frame
        self._in_doubt = False  # a sign is being timed
        self.proven = False  # the start has outlasted every latch
        self._arm_collapse()
        self.watching = True

    def end(self) -> None:
        self.watching = self._in_doubt = False
        self._sensors.alarm_under(0)

    def interrupt(self, on_trial: bool) -> None:
        """Before a stop on request, which must not hide a start into a fault.

        A sign that no healthy board shows, however briefly, then needs no delay.
        """
        if self.proven or not self.watching:
            return
        no_current, sensors = self.trips["no_current"], self._sensors
        # In a healthy soft start, VOUT can be high before the current has been read.
        peak_mv = 0 if sensors.recording.flags & SOFT_START else self._peak_mv
        if on_trial:
            peak_mv = max(self._peak_mv, sensors.vout_mv)
        if self.signs.failed_start():
            self._act(self.trips["fail"])
        elif self.signs.open_load(no_current.limit, peak_mv):
            self._act(no_current)

    def conclude(self) -> bool:
        """Before a stop for another chip's sake. A sign that is half timed counts."""
        for trip in self._by_frame if self.watching else ():
            if trip.stops and 2 * trip.seen_ms > trip.delay_ms:
                self._act(trip)
        return bool(self.tripped)

    def take_trip(self) -> None:
        self.tripped = None

    def take_report(self) -> None:
        self.reported = None

    def has_held(self) -> "bool | None":
        """Whether this start showed the string to be whole. None if it never ran."""
        if self._flowed or self.proven:
            return True
        return False if self._boosted else None

    def may_have_latched(self) -> bool:
        """VOUT may be sinking through the LEDs' range, from an unknown driver's OVP."""
        now, chip = self._sensors.recording, self._chip
        towered = self._peak_mv >= self._sensors.nominal.towering_mv
        if chip.has_known_protections or not towered:
            return False
        too_soon = now.run_ms < chip.soft_start_ms + 2 * now.span_ms
        return not self.proven and (too_soon or now.sinking_spans > 0)

    def is_collapsing(self) -> bool:
        """While it is, nothing may hold up the next sample."""
        return self.watching and self._low_samples > 0 and not self.tripped

    def is_in_doubt(self) -> bool:
        """Whether a sign is being timed."""
        return self._in_doubt

    def is_undecided(self) -> bool:
        return self._in_doubt or (self.watching and not self._armed)

    def is_testing(self) -> bool:
        return self.watching and bool(self.dark_test and self.dark_test.is_busy())

    def poll(self, elapsed_ms: int) -> int:
        """The job for what cannot wait until a frame is complete."""
        if not self.watching:
            return _NEVER_MS
        self.judge_sample(elapsed_ms)
        if self.tripped:
            return 0
        return 1 if self._low_samples else self.run_dark_test()

    def run_dark_test(self) -> int:
        """Takes it a step on, which can last milliseconds. Returns as `poll` does."""
        if self.is_testing():
            assert self.dark_test
            self.dark_test.poll()
            if self.dark_test.convicts():
                self._act(self.trips["dark_current"])
        if self.tripped:
            return 0
        return 1 if self.is_testing() else _NEVER_MS

    def judge_sample(self, elapsed_ms: int) -> None:
        """Holds the newest against the collapse. It moves no pin, unlike `poll`."""
        sensors, delay_ms = self._sensors, self.collapse.delay_ms
        self._low_ms = self._low_ms + elapsed_ms if self._low_samples else 0
        self._low_samples = self._low_samples + 1 if sensors.is_alarmed() else 0
        # Both a count and a time, since ticks that queued behind a stall come at once.
        counted = (self._low_samples - 1) * sensors.tick_us >= delay_ms * 1000
        if counted and self._low_ms >= delay_ms // 2:
            self.tripped = self.collapse

    def on_frame(self, dark_test_asked: bool) -> None:
        sensors, now = self._sensors, self._sensors.recording
        if self.watching:
            self._arm_collapse()
        if not (self.watching and now.flags & ENABLED):
            return
        # A frame with a stall in it is stale, and counts only if stalls are the rule.
        stalled = now.length_ms >= STALLED_MS
        elapsed_ms = FRAME_MS * self._stalled if stalled else now.length_ms
        self._stalled = stalled
        if not (self._armed or now.flags & SOFT_START):
            self._armed = self._climb_ms >= self._needed_ms()
            self._climb_ms += elapsed_ms
        self._judge(elapsed_ms)
        # A current in the sense resistor has not gone to ground on its way.
        flows = sensors.nominal.is_flowing(sensors.current_ma, now.set_ma)
        if self.dark_test and not (flows and sensors.current_measurable):
            in_doubt = self._in_doubt or dark_test_asked or not self.proven
            self.dark_test.offer(elapsed_ms, in_doubt)
        if not self.proven:
            self._follow_start(elapsed_ms)

    def limit_trial(self) -> None:
        """A driver that restarts into a fault for ever may let no one sign last."""
        now = self._sensors.recording
        if self.watching and now.flags & ENABLED and not self.proven:
            needed_ms = self._needed_ms() + _SPANS_TO_PROVE * now.span_ms
            if now.run_ms > needed_ms + _TRIAL_MS:
                self._act(self.trips["low_output"])

    def _needed_ms(self) -> int:
        """To raise VOUT. A loop that works only in the pulses must first wind up."""
        now, nominal = self._sensors.recording, self._sensors.nominal
        flows = nominal.is_flowing(now.current_ma, now.set_ma)
        awake = flows or now.vout_mv > nominal.lit_mv
        return nominal.climb_ms(now.duty, 0 if awake else self._chip.waking_ms)

    def _arm_collapse(self) -> None:
        """An unplugged set's output gets to zero too, but not from afar in a frame."""
        sensors, limit_mv = self._sensors, self.collapse.limit
        clear_mv = limit_mv * 9 // 8 + sensors.nominal.ground_mv
        if not self._chip.rests_at_vin:  # such an output may empty fast when it is off
            clear_mv = max(clear_mv, sensors.nominal.unboosted_mv)
        sensors.alarm_under(limit_mv if sensors.recording.vout_mv > clear_mv else 0)

    def _judge(self, elapsed_ms: int) -> None:
        self._in_doubt = False
        for trip in self._by_frame:
            assert trip.sign
            # Until the converter has had its time, only the chip's own word counts.
            seen = (self._armed or trip.key == "fail") and trip.sign(trip.limit)
            if (seen or trip.seen_ms) and trip.judge(seen, elapsed_ms):
                self._act(trip)
            if trip.seen_ms and trip.stops:
                self._in_doubt = True

    def _follow_start(self, elapsed_ms: int) -> None:
        now, nominal = self._sensors.recording, self._sensors.nominal
        flows = nominal.is_flowing(now.current_ma, now.set_ma)
        self._lowest_mv = min(self._lowest_mv, now.vout_mv)
        self._peak_mv = max(self._peak_mv, now.peak_mv)
        self._boosted |= nominal.has_risen(self._lowest_mv, now.vout_mv, now.peak_mv)
        self._flowed |= flows
        suspicious = self.dark_test and self.dark_test.is_suspicious() and not flows
        # FAIL may stand for a shed string, but the wait begins again when it comes.
        news, self._fail = now.flags & FAIL & ~self._fail, now.flags & FAIL
        if self._in_doubt or suspicious or news or now.flags & (SOFT_START | SINKING):
            self._quiet_ms = 0
            return
        self._quiet_ms += elapsed_ms
        held = now.flags & STEADY or self._quiet_ms > _SPANS_TO_PROVE * now.span_ms
        outlasted = self._quiet_ms > self._chip.slowest_latch_ms + FRAME_MS
        self.proven = bool(self._armed and outlasted and (held or flows))

    def _act(self, trip: Trip) -> None:
        if trip.stops:
            self.tripped = self.tripped or trip
        elif not (self.reported or trip.key in self._reported_keys):
            self.reported = trip
            self._reported_keys.append(trip.key)
