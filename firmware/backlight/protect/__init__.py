"""Protection: holds one chip's recording against the trips, and says when one acts.

It is small and blunt on purpose. It needs nothing from `diagnose`, and no memory.
Read `trips.py` first.
"""

from backlight.protect.cut import Cut
from backlight.protect.signs import fail, open_load
from backlight.protect.start import HOLDING, PROVEN, TRUSTED, Start
from backlight.protect.trips import Trip
from backlight.sense import Sensors
from backlight.sense.recording import ENABLED, FRAME_MS, STALLED_MS
from backlight.sense.run import Run


class Protection:
    def __init__(
        self,
        sensors: Sensors,
        trips: "dict[str, Trip]",
        timed: "list[Trip]",
        cut: Cut,
        dark_test: "DarkTest | None",
    ) -> None:
        """`timed` are the trips that have a sign, and the wires to show it."""
        self._sensors = sensors
        self.trips = trips
        self._timed = timed
        self.cut = cut
        self.dark_test = dark_test
        self.run = Run(sensors.recording)
        self.start = Start(self.run)
        self.watching = False  # from a request to start until the stop
        self.in_doubt = False  # a sign is being timed
        # The trip that stops the light, and one that only reports, until each is taken.
        self.tripped: Trip | None = None
        self.reported: Trip | None = None

    def begin(self, on_trial: bool) -> None:
        """The chip is about to start."""
        self.run.begin(on_trial)
        self.start.begin()
        for key in self.trips:
            self.trips[key].begin()
        if self.dark_test:
            self.dark_test.begin()
        self._arm_cut()
        self.watching = True

    def end(self) -> None:
        self.cut.arm(0)
        self.watching = False
        self.in_doubt = False

    def poll(self) -> None:
        """Hears the cut and takes the dark test a step on, between two frames."""
        if self.cut.has_acted:
            self.tripped = self.trips["collapse"]
            self.cut.arm(0)
        elif self.dark_test and self.is_testing():
            self.dark_test.poll()
            if self.dark_test.convicts():
                self.act(self.trips["dark_current"])

    def on_frame(self) -> None:
        if not self.watching:
            return
        # A short that the cut has yet to see must not disarm it.
        if self._sensors.vout_mv >= self.run.nominal.collapse_mv:
            self._arm_cut()
        now, start = self.run.now, self.start
        if not now.flags & ENABLED:
            return
        # A frame with a stall in it is stale, and counts only if stalls are the rule.
        elapsed_ms = now.length_ms
        if elapsed_ms >= STALLED_MS:
            elapsed_ms = FRAME_MS if now.last_length_ms >= STALLED_MS else 0

        self.run.take_frame()
        if start.phase < TRUSTED:
            start.climb(elapsed_ms)
        self._time_signs(elapsed_ms)
        # A current in the sense resistor has not gone to ground on its way.
        test = None if now.is_flowing else self.dark_test
        if test:
            on_trial = self.run.on_trial and start.phase < TRUSTED
            test.offer(elapsed_ms, self.in_doubt or on_trial or start.phase < PROVEN)
        if start.phase < TRUSTED:
            start.hold(elapsed_ms, self.in_doubt or bool(test and test.is_suspicious()))

    def interrupt(self) -> None:
        """Judges a start that is turned off early, which must not hide its fault.

        A sign that no healthy board shows, however briefly, then needs no delay.
        """
        run = self.run
        if self.start.phase >= PROVEN or not run.now.flags & ENABLED:
            return
        awake = run.now.run_ms > run.nominal.chip.fail_mask_ms + FRAME_MS
        if awake and fail(run, 0) is not False:
            self.act(self.trips["fail"])
        elif open_load(run):
            self.act(self.trips["no_current"])

    def conclude(self) -> None:
        """Judges a run that another chip's trip ends. A half-timed sign then counts."""
        for trip in self._timed:
            if 2 * trip.seen_ms > trip.delay_ms:
                self.act(trip)

    def act(self, trip: Trip) -> None:
        if not trip.only_reports:
            self.tripped = self.tripped or trip
        elif not self.reported and trip.report():
            self.reported = trip

    def take_trip(self) -> None:
        self.cut.reset()
        self.tripped = None

    def take_report(self) -> None:
        self.reported = None

    def is_undecided(self) -> bool:
        return self.in_doubt or self.watching and self.start.phase < HOLDING

    def is_testing(self) -> bool:
        return self.watching and bool(self.dark_test and self.dark_test.is_busy())

    def _time_signs(self, elapsed_ms: int) -> None:
        run, phase = self.run, self.start.phase
        self.in_doubt = False
        for trip in self._timed:
            seen: bool | None = False
            if trip.sign and trip.first_phase <= phase <= trip.last_phase:
                seen = trip.sign(run, trip.limit)
            if seen or trip.seen_ms:
                if trip.judge(seen, elapsed_ms):
                    self.act(trip)
                if trip.seen_ms and not trip.only_reports:
                    self.in_doubt = True

    def _arm_cut(self) -> None:
        """An unplugged set's output gets to zero too, but not from afar in a frame."""
        clear = self.run.now.vout_mv > self.run.nominal.clear_of_collapse_mv
        self.cut.arm(self._sensors.zero_raw if clear else 0)


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.protect.dark_test import DarkTest
