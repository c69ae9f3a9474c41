"""Judges what was sensed: protection, the retry policy and diagnosis, in that order.

It moves no pin. All that the supervisor tells it is marked in the recording, so that
`backlight replay` can tell it the same again.
"""

from micropython import const

from backlight.chips.base import Chip
from backlight.faults import Faults
from backlight.protect import Protection
from backlight.protect.retry import BLAMELESS, RetryPolicy, may_pass
from backlight.protect.supply import Supply
from backlight.sense import Sensors
from backlight.sense.recording import FRAME_MS, FRAMES
from backlight.store import Store

# A frame's marks. The lowest three bits are the place of the state's name, from 1.
RUNNING = const(1 << 3)
SEARCHING = const(1 << 4)  # strings are being lit alone, which is no fault
WANTED = const(1 << 5)  # a start is
UNJUDGED = const(1 << 6)  # a trip is
SUSPICIOUS = const(1 << 7)  # the dark test is
# What has happened since the last frame, in the order that it can.
INTERRUPTED = const(1 << 8)
ENDED = const(1 << 9)
FAILED = const(1 << 10)  # for a reason that no frame shows
JUDGED = const(1 << 11)
CLEARED = const(1 << 12)
BEGAN = const(1 << 13)

_WAIT_FRAMES = const(20)  # that show a supply to be missing
# For which the dark test looks oftener, after a finding that may be a ground.
_DOUBT_FRAMES = const(100)
_AT_LEVEL_MS = const(5000)


class Monitor:
    def __init__(
        self,
        sensors: Sensors,
        faults: Faults,
        store: Store,
        chip: Chip,
        settings: dict,
        policy: "RetryPolicy | None" = None,
    ) -> None:
        """A second chip's monitor is given the first's `policy`."""
        self._sensors, self._faults, self._store = sensors, faults, store
        self.protection = Protection(sensors, chip, settings.get("trips", {}))
        self._supply = Supply(sensors, chip, self.protection.collapse.limit)
        self.policy = policy or RetryPolicy(settings["recovery"], store.loaded)
        store.add_owner(self.policy.saved)
        self._on_trial = self.protection  # all that must hold for a start to be proven
        # The record of what has stopped the light, from when it is known until filed.
        self.failure: dict | None = None
        self._proven, self._marks, self._doubt_frames = False, 0, 0
        self._runs_when_dim = chip.runs_when_dim
        self._proven_ms = 0  # into the run, until the trials are forgotten

    def begin(self) -> None:
        """The chip is about to start."""
        self.protection.begin()
        self._proven, self._marks = False, self._marks | BEGAN

    def interrupt(self) -> None:
        """The chip is about to stop on request."""
        if self.protection.watching:
            self.protection.interrupt(self.policy.trials > 0)
            self._marks |= INTERRUPTED

    def end(self) -> None:
        self._marks |= ENDED * self.protection.watching
        self.protection.end()

    def fail(self, record: dict) -> None:
        """Something other than a trip calls for the light to stop."""
        self.failure, self._marks = record, self._marks | FAILED

    def crash(self, what: str) -> None:
        """A verdict that was about to be filed stands, without its trace."""
        if not self.failure or self.failure["suspects"][0] in BLAMELESS:
            self.fail({"suspects": ["internal-error"]})
        assert self.failure
        self.failure["error"] = what[:80]
        _drop_frames(self.failure)

    def explain(self) -> None:
        """Names the trip, unless something else has stopped the light."""
        trip = self.protection.tripped
        if trip and not self.failure:
            self.failure = self._with_clip(self._faults.explain(trip))

    def judge(self) -> None:
        """Names what stopped the light, and decides whether it may start again."""
        protection, trip = self.protection, self.protection.tripped
        self._marks |= JUDGED
        self.explain()
        assert self.failure
        suspects = self.failure["suspects"]
        passing = self._faults.has_diagnosis() and may_pass(suspects)
        passing = passing or suspects[0] in BLAMELESS
        held = protection.has_held() if trip else None
        self.policy.decide(self.failure, passing, held)
        if suspects[0] == "pin-taken" and not protection.proven:
            self.policy.doubt()
        if self.policy.locked or not passing:
            self._store.save_now()
        elif self.failure["outcome"] == "retry":
            self._store.save_within(0)  # within its budget: a supply may dip for ever
        try:
            self._faults.file(self.failure)
        except MemoryError:
            _drop_frames(self.failure)  # so that the next try needs less room
            raise
        protection.take_trip()
        self.failure = None

    def take_search(self, result: dict) -> None:
        """What `locate` or `calibrate` has found."""
        finding = result.get("finding")
        if finding and "outcome" in finding:
            self._faults.file(finding)
        elif finding:
            self.fail(finding)
        self._faults.learn(result)

    def clear(self) -> None:
        self.policy.clear()
        self._faults.clear()
        self._store.save_now()
        self._marks |= CLEARED

    def on_frame(self, activity: int) -> bool:
        """False if a start is wanted, and the supply is missing."""
        protection, faults = self.protection, self._faults
        self._mark_frame(activity)
        self._doubt_frames -= self._doubt_frames > 0
        doubts = self.policy.trials > 0 or self._doubt_frames > 0
        protection.on_frame(doubts or faults.is_looking())
        if self.policy.trials:
            protection.limit_trial()
        if protection.reported:
            trip = protection.reported
            frames = trip.seen_ms // FRAME_MS
            self._file(dict(trip.describe(), outcome="none", frames=frames))
            protection.take_report()
        if not activity & SEARCHING:
            undecided = protection.is_undecided() or bool(activity & UNJUDGED)
            self._file(faults.diagnose(undecided))
            if activity & RUNNING:
                self._note_progress()
        if self._supply.is_missing(wanted=bool(activity & WANTED)):
            self._file(faults.explain_wait(self._supply.causes(), _WAIT_FRAMES))
            return False
        if faults.stopped_the_light() and not self._supply.is_low():
            faults.dismiss("wait")
        return True

    def may_start(self) -> bool:
        if self.policy.pause_ms:
            return False
        fault = self._faults.stopped_the_light()
        # One trial is made at once, since a brief dip of the supply is far likelier.
        switch_in_doubt = self.policy.trials > 1 and "switch-short" in fault
        return self._supply.is_ready("undervoltage" in fault, switch_in_doubt)

    def is_lit(self) -> bool:
        """After a fault, the panel is not called lit until the start has held."""
        sensors = self._sensors
        if self.policy.trials or self._faults.stopped_the_light():
            return self._proven
        if self.protection.may_have_latched():
            return False
        arrived = not sensors.vout or sensors.vout_mv > sensors.nominal.lit_mv
        return arrived or not self.protection.is_undecided()

    def clip_so_far(self) -> dict:
        """For a recording that begins now, perhaps in the middle of a fault."""
        diagnosis, trip = self._faults.diagnosis, self.protection.tripped
        frames = diagnosis.frames_in_doubt() if diagnosis else 0
        if trip or self.protection.is_undecided():
            frames = max(frames, _WAIT_FRAMES)
        return self._faults.clip({"frames": FRAMES, "judged": frames}, self._memory())

    def _memory(self) -> dict:
        """What it knows that the frames do not show. A replay begins with this."""
        now, protection = self._sensors.recording, self.protection
        return dict(
            self.policy.saved(),
            pause_ms=self.policy.pause_ms,
            doublings=self.policy.doublings,
            proven=protection.proven,
            supply_mv=protection.signs.supply_mv,
            tap_is_broken=protection.signs.tap_is_broken,
            held=protection.has_held(),
            run_ms=now.run_ms,
            off_ms=now.off_ms,
            # Of what has happened since the newest frame.
            marks=self._marks,
            dark_mv=self._dark_mv(),
            last_mv=self._sensors.vout_mv,
        )

    def _mark_frame(self, activity: int) -> None:
        test = self.protection.dark_test
        activity |= SUSPICIOUS * bool(test and test.is_suspicious())
        self._sensors.recording.add_marks(self._marks | activity, self._dark_mv())
        self._marks = 0

    def _dark_mv(self) -> int:
        return self.protection.dark_test.drain_mv if self.protection.dark_test else 0

    def _note_progress(self) -> None:
        run_ms = self._sensors.recording.run_ms
        if self._on_trial.proven and not self._proven:
            self._faults.dismiss("wait probe retry")
            self._proven, self._proven_ms = True, run_ms
        if self._proven and self._proven_ms and self._has_outlasted_doubt(run_ms):
            self.policy.on_proven()
            self._proven_ms = 0
        if self._proven and self.policy.on_running(run_ms):
            self._store.save_within(0)

    def _has_outlasted_doubt(self, run_ms: int) -> bool:
        """A dim trial of an unknown driver may show nothing, so its level must hold.

        Without a current to see, that is for as long as VOUT could take to sink.
        """
        if self._runs_when_dim:
            return True
        now, nominal = self._sensors.recording, self._sensors.nominal
        at_level_ms = run_ms - self._proven_ms
        if nominal.is_flowing(now.current_ma, now.set_ma):
            return at_level_ms >= _AT_LEVEL_MS
        return at_level_ms >= _AT_LEVEL_MS + nominal.bleed_ms

    def _file(self, record: "dict | None") -> None:
        if record:
            if "led-to-ground" in record["suspects"]:
                self._doubt_frames = _DOUBT_FRAMES
            self._faults.file(self._with_clip(record))

    def _with_clip(self, record: dict) -> dict:
        try:
            record["clip"] = self._faults.clip(record, self._memory())
        except MemoryError:
            pass  # the record matters more
        return record


def _drop_frames(record: dict) -> None:
    record.pop("frames", None)
    record.pop("clip", None)
