"""Tells the firmware's channel all that a take says it was told, and compares."""

from dataclasses import dataclass, field
from typing import Any

from backlight_host.board import Board
from backlight_host.recording.take import Event, Moment, Sample, Take
from backlight_host.replay import reasons
from backlight_host.replay.rig import Rig

STATES = ("off", "starting", "on", "degraded", "stopping", "retrying", "locked")
_STATE_MASK = 7
# A log keeps only the last sample of a collapse, which stands for those before it.
_COLLAPSE_SAMPLES = 3
# The board starts between two frames, so a start this close is the same start.
_START_SLACK_MS = 350
_UNRECORDED_CAUSES = (
    *("vsync-lost", "dim-in-bad", "internal-error"),
    *("watchdog", "stall", "pin-taken"),
)


@dataclass
class Outcome:
    take: Take
    # The frames as the board file scales them.
    moments: list[Moment] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    # For each event with a cause: what was seen, and what ruled the others out.
    verdicts: list[Event] = field(default_factory=list)
    recorded: list[Event] = field(default_factory=list)
    difference: Event | None = None

    @property
    def agrees(self) -> bool:
        ours, boards = (
            [_essence(event) for event in events if event.get("suspects")]
            for events in (self.events, self.recorded)
        )
        return ours == boards and not self.difference


def _essence(event: Event) -> tuple[object, ...]:
    return event["suspects"], event.get("outcome"), event.get("trip")


class _Diverged(Exception):
    """From here on, the board would not have seen what was recorded."""


class Player:
    def __init__(
        self, board: Board, take: Take, memory: dict[str, Any], notes: list[str]
    ) -> None:
        self._take, self._rig = take, Rig(board, memory)
        self._outcome, self._t_s = Outcome(take), take.start_s
        self._state, self._failing, self._ready_ms = "", True, 0
        # The board's own verdicts that are still to be reached, and its last states.
        self._expected: list[Event] = []
        self._states: list[Event] = []
        self._rig.faults.listeners.append(self._on_record)
        watcher = self._rig.channel.watcher
        if watcher and watcher.normal.saved and not watcher.normal.calibration:
            notes.append(
                "The board was calibrated with other parts than this board file has, "
                "so the replay goes without its calibration, as the board would."
            )

    def play(self) -> Outcome:
        take, outcome = self._take, self._outcome
        clip, live = self._fitted(take.clip), self._fitted(take.live)
        outcome.moments = clip + live
        recorded = take.early + [e for moment in live for e in moment.events]
        outcome.recorded = [take.verdict] if take.verdict else recorded
        self._expected = [event for event in outcome.recorded if event.get("suspects")]
        try:
            self._play_clip(clip)
            if take.state:
                self._note_state(take.state, take.start_s)
            self._pass_on(take.early)
            for moment in self._without_old_marks(live):
                self._play_moment(moment, live=True)
            self._play_ending(outcome.moments)
            self._note_states()
        except _Diverged as diverged:
            outcome.difference = {"t": self._t_s, "summary": str(diverged)}
        if self._rig.channel.watcher is None:
            raise RuntimeError("diagnosis failed")
        outcome.events.sort(key=lambda event: event["t"])
        outcome.recorded = [
            e for e in outcome.recorded if e.get("kind") != "calibration"
        ]
        return outcome

    def _fitted(self, moments: list[Moment]) -> list[Moment]:
        fit = self._rig.fit
        return [
            m._replace(
                frame=fit.frame(m.frame), samples=list(map(fit.sample, m.samples))
            )
            for m in moments
        ]

    def _without_old_marks(self, live: list[Moment]) -> list[Moment]:
        """A verdict just before the take is in its memory, and in its first frame."""
        marks = self._rig.marks
        old = self._rig.memory.get("marks", 0) & (marks.JUDGED | marks.FAILED)
        if not old & marks.JUDGED:
            return live
        first = [
            m._replace(frame=m.frame._replace(marks=m.frame.marks & ~old))
            for m in live[:1]
        ]
        return first + live[1:]

    def _play_clip(self, clip: list[Moment]) -> None:
        if not clip:
            return
        rig, marks = self._rig, self._rig.marks
        first = self._first_to_judge(clip)
        pause_ms, rig.policy.pause_ms = rig.policy.pause_ms, 0
        rig.wind_back([moment.frame for moment in clip])
        for moment in clip[:first]:
            rig.add_frame(moment.frame)
            rig.set_sample(moment.frame.last_mv, moment.frame.current_ma)
            self._failing = rig.sensors.fail
        began = any(moment.frame.marks & marks.BEGAN for moment in clip[first:][:1])
        lead = clip[max(first - 1, 0)].frame
        if not began and (lead.marks & marks.RUNNING or lead.flags & rig.flags.ENABLED):
            rig.take_up_run()
        for index, moment in enumerate(clip[first:]):
            if not index:  # whatever ended before it is in the memory already
                over = marks.INTERRUPTED | marks.FAILED | marks.JUDGED | marks.CLEARED
                frame = moment.frame._replace(marks=moment.frame.marks & ~over)
                moment = moment._replace(frame=frame)
            self._play_moment(moment, live=False)
        if not self._take.verdict:
            rig.policy.pause_ms = pause_ms

    def _first_to_judge(self, clip: list[Moment]) -> int:
        """From the start of a run that had yet to hold; never from before a verdict."""
        marks, first = self._rig.marks, max(len(clip) - self._take.judged, 0)
        starts = [i for i, m in enumerate(clip) if m.frame.marks & marks.BEGAN]
        ends = [i for i, m in enumerate(clip) if m.frame.marks & marks.ENDED]
        young = not self._rig.memory.get("proven", True)
        if young and starts and not any(starts[-1] < end <= first for end in ends):
            first = min(first, starts[-1])
        over = marks.JUDGED | marks.CLEARED
        if not self._take.verdict and self._rig.memory.get("marks", 0) & over:
            return len(clip)
        return max([first] + [i for i, m in enumerate(clip) if m.frame.marks & over])

    def _play_moment(self, moment: Moment, live: bool) -> None:
        rig, frame, marks = self._rig, moment.frame, self._rig.marks
        self._t_s, watching = moment.t_s, rig.protection.watching
        if watching:
            self._play_samples(moment)
        ma = frame.current_ma if frame.current_ma >= 0 else rig.sensors.current_ma
        rig.set_sample(
            frame.last_mv, moment.samples[-1].current_ma if moment.samples else ma
        )
        rig.weigh_dark_test(frame.dark_mv * (not frame.marks & marks.BEGAN))
        self._obey(frame.marks, live)
        if not watching:
            self._play_samples(moment)
        rig.add_frame(frame)
        if frame.marks:  # or else a collapse left no time to judge it
            self._note_fail(frame.flags, frame.marks)
            self._check_stop(frame.marks)
            self._note_states()
            if not frame.marks & marks.UNJUDGED:
                rig.policy.wait(frame.length_ms)
            rig.dark_test.suspicious = bool(frame.marks & marks.SUSPICIOUS)
            rig.judge_frame(frame.marks)
            if live:
                self._check_start(frame.marks, frame.length_ms)
            else:
                self._note_state(STATES[(frame.marks & _STATE_MASK) - 1], self._t_s)
        self._pass_on(moment.events)

    def _play_samples(self, moment: Moment) -> None:
        rig, samples = self._rig, moment.samples
        if not samples and not moment.frame.marks:
            samples = self._repeated(moment.frame.last_mv)
        last_s = samples[0].t_s if samples else 0
        for sample in samples:
            rig.set_sample(sample.vout_mv, sample.current_ma)
            rig.check_cut(sample.t_s - last_s)
            last_s = sample.t_s

    def _repeated(self, vout_mv: int) -> list[Sample]:
        tick_s = self._rig.sensors.tick_us / 1e6
        return [Sample(n * tick_s, vout_mv, -1, 0) for n in range(_COLLAPSE_SAMPLES)]

    def _play_ending(self, moments: list[Moment]) -> None:
        """A log's clip ends in its verdict, which may have come between two frames."""
        rig, verdict = self._rig, self._take.verdict
        if verdict and verdict.get("search"):
            self._pass_on([verdict])
        elif verdict:
            last_mv = rig.fit.mv(rig.memory.get("last_mv", 0))
            if verdict["trip"] == "collapse":
                samples = self._repeated(last_mv)
                self._play_samples(moments[-1]._replace(samples=samples))
            rig.set_sample(last_mv, rig.sensors.current_ma)
            rig.weigh_dark_test(rig.fit.mv(rig.memory.get("dark_mv", 0)))
            self._obey(
                rig.memory.get("marks", 0) | rig.marks.JUDGED * _stops(verdict), False
            )
        elif self._expected and _stops(self._expected[0]) and rig.protection.tripped:
            self._obey(rig.marks.ENDED | rig.marks.JUDGED, False)
        if rig.protection.tripped and not rig.protection.tripped.key:
            rig.verdicts.judge()
        elif verdict:
            self._check_stop(0)

    def _obey(self, told: int, live: bool) -> None:
        rig, marks, channel = self._rig, self._rig.marks, self._rig.channel
        if told & marks.INTERRUPTED:
            channel.interrupt()
        if told & marks.ENDED:
            channel.end(False)
        failure = self._expected[0] if self._expected else {}
        tripped = rig.protection.tripped and failure.get("cause") != "pin-taken"
        if told & marks.FAILED and not tripped:
            trip = {"trip": failure["trip"]} if failure.get("second") else {}
            rig.fail({"suspects": failure.get("suspects", ["internal-error"])} | trip)
        if told & (marks.JUDGED | marks.UNJUDGED) and not told & marks.BEGAN:
            self._require_trip()
        if told & marks.JUDGED and rig.protection.tripped:
            rig.verdicts.judge()
        if told & marks.CLEARED:
            rig.verdicts.clear()
        if told & marks.BEGAN:
            if live:
                self._require_leave_to_start()
            rig.verdicts.begin()
            if not told & marks.RUNNING:
                channel.end(False)

    def _require_trip(self) -> None:
        if not self._rig.protection.tripped:
            trips = [event["trip"] for event in self._expected if event.get("trip")]
            by = f" by trips.{trips[0]}" if trips else ""
            raise _Diverged(f"The board was stopped{by}. This board file leaves it on.")

    def _require_leave_to_start(self) -> None:
        policy = self._rig.policy
        if policy.locked:
            raise _Diverged("The board started again. This board file locks it out.")
        if policy.pause_ms > _START_SLACK_MS:
            raise _Diverged(
                "The board started again. This board file waits "
                f"{policy.pause_ms / 1000:.1f} s longer."
            )
        policy.wait(_START_SLACK_MS)

    def _check_stop(self, told: int) -> None:
        rig, trip = self._rig, self._rig.protection.tripped
        if trip and trip.key and not told & rig.marks.UNJUDGED:
            rig.channel.end(False)
            rig.verdicts.judge()
            raise _Diverged(
                f"The board ran on. This board file stops it by trips.{trip.key}."
            )

    def _check_start(self, told: int, length_ms: int) -> None:
        rig = self._rig
        locked = STATES.index("locked") + 1 == told & _STATE_MASK
        if locked and not rig.policy.locked:
            raise _Diverged("The board was locked out. This board file tries again.")
        if rig.has_other_chip:
            return  # which may be the one to hold a start back, and is not recorded
        ready = told & rig.marks.WANTED and rig.verdicts.may_start()
        self._ready_ms = self._ready_ms + min(length_ms, 100) if ready else 0
        if self._ready_ms > _START_SLACK_MS:
            raise _Diverged("The board waited. This board file starts it now.")

    def _pass_on(self, events: list[Event]) -> None:
        """What the board learnt from something other than its frames."""
        rig = self._rig
        for event in events:
            if event.get("search"):
                search = event["search"]
                judge = rig.load("backlight.tools.strings").judge_turns
                turns = [
                    (rig.fit.mv(a), b, rig.fit.mv(c)) for a, b, c in search["turns"]
                ]
                result = judge(turns, rig.sensors.nominal, search["past_mv"])
                rig.load("backlight.tools.locate").take_result(rig.verdicts, result)
            elif event["kind"] == "state":
                self._states.append(event)
            elif event["kind"] == "calibration":
                rig.channel.watcher.take_calibration(event["calibration"])
            elif _is_unrecorded(event):
                keys = ("suspects", "outcome", "chip")
                rig.faults.file({key: event[key] for key in keys if event.get(key)})

    def _note_fail(self, flags: int, told: int) -> None:
        rig, was_failing = self._rig, self._failing
        self._failing = rig.sensors.fail
        lit = flags & rig.flags.ENABLED and not told & rig.marks.SEARCHING
        if self._failing and lit and not was_failing:
            since_s = round(self._t_s - rig.recording.length_ms / 1000, 6)
            event = {"kind": "warning", "summary": "FAIL asserted; watching VOUT"}
            self._outcome.events.append({"t": since_s} | event)

    def _note_states(self) -> None:
        """Only once the next frame has shown that the replay went the same way."""
        for event in self._states:
            self._note_state(event["state"], event["t"])
        self._states.clear()

    def _note_state(self, state: str, t_s: float) -> None:
        if state in ("on", "degraded") and not self._agreed():
            state = "degraded" if self._rig.faults.standing else "on"
        if state != self._state and state in STATES:
            self._state = state
            self._outcome.events.append({"t": t_s, "kind": "state", "state": state})

    def _agreed(self) -> bool:
        ours = [_essence(e) for e in self._outcome.events if e.get("suspects")]
        boards = [_essence(e) for e in self._outcome.recorded if e.get("suspects")]
        overdue = any(event["t"] < self._t_s - 0.2 for event in self._expected)
        return ours == boards[: len(ours)] and not overdue

    def _on_record(self, record: dict[str, Any]) -> None:
        event = {"t": self._t_s} | self._rig.describe(record)
        if "cause" in event:
            if self._expected and _essence(self._expected[0]) == _essence(event):
                event["t"] = self._expected.pop(0)["t"]  # which is finer than a frame
            verdict = {key: event[key] for key in ("t", "cause", "suspects", "outcome")}
            verdict |= {"record": self._take.number} | reasons.explain(
                record, self._rig
            )
            self._outcome.verdicts.append(verdict)
        self._outcome.events.append(event)


def _is_unrecorded(event: Event) -> bool:
    """Whether it is a finding that the frames cannot show, and that stopped nothing."""
    if event.get("second"):
        return not _stops(event)
    return event.get("outcome") == "none" and event["cause"] in _UNRECORDED_CAUSES


def _stops(verdict: Event) -> bool:
    return verdict.get("outcome") in ("retry", "probe", "lock")
