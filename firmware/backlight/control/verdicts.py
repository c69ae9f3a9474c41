"""Turns what the channels have seen into records, and a trip into a decision.

This is the only way to `diagnose`, and works without it: a trip is then logged with
every cause that can set it off. It moves no pin, so `backlight replay` runs it too.
"""

import gc

from micropython import const

from backlight import borrow
from backlight.control.channel import (
    CLEARED,
    JUDGED,
    RUNNING,
    SEARCHING,
    UNJUDGED,
    Channel,
)
from backlight.control.faults import Faults
from backlight.ports import is_out_of_stack
from backlight.protect.retry import BLAMELESS, RetryPolicy, may_pass
from backlight.protect.start import PROVEN, TRUSTED
from backlight.protect.trips import CUT, STOP_AND_WATCH, Trip
from backlight.sense.recording import FRAME_MS
from backlight.store import Store

_WATCH_MS = const(300)  # after a trip, for VOUT to show what is wrong
_WAIT_FRAMES = const(20)  # that show a supply to be missing
# With less free heap, loading a module would use up what saving a lock needs.
_ROOM_TO_LOAD_BYTES = const(8000)


class Verdicts:
    def __init__(
        self,
        channels: "list[Channel]",
        faults: Faults,
        policy: RetryPolicy,
        store: Store,
    ) -> None:
        self.channels = channels
        self.faults = faults
        self.policy = policy
        self.store = store
        self._details: dict = {}  # of a reason to stop that no frame shows
        self._verdicts: list[tuple[Channel, dict]] = []  # from their naming until filed
        self._waiting_for: tuple[str, ...] = ()  # as `Supply.missing_for` last said
        self._trusted = False  # the policy has been told so of this run
        self._running = False
        self._error: Exception | None = None  # in diagnosis, until it is filed

    # These take no memory.

    def tripped(self) -> "Trip | None":
        """Of two, the one that stops the chips more abruptly."""
        found = None
        for channel in self.channels:
            trip = channel.protection.tripped
            if trip and (not found or trip.stop < found.stop):
                found = trip
        return found

    def is_due(self) -> bool:
        """Whether there is a trip, and no more to learn about it."""
        trip, off_ms = self.tripped(), self.channels[0].sensors.recording.off_ms
        return trip is not None and (trip.stop != STOP_AND_WATCH or off_ms >= _WATCH_MS)

    def is_supply_missing(self) -> bool:
        for channel in self.channels:  # noqa: SIM110, as `any` would allocate
            if channel.supply.missing_for():
                return True
        return False

    def may_start(self) -> bool:
        policy, suspects = self.policy, self.faults.stopped_by
        # One trial is made at once, since a brief dip of the supply is far likelier.
        tried = policy.trials > 1 or policy.start_was_dead
        switch_in_doubt = tried and "switch-short" in suspects
        for channel in self.channels:
            if not channel.supply.is_ready("undervoltage" in suspects, switch_in_doubt):
                return False
        return not policy.pause_ms

    def is_lit(self) -> bool:
        """After a fault, the panel is not called lit until that has passed."""
        for channel in self.channels:
            if not channel.is_lit():
                return False
        return not self.faults.stopped_by

    def begin(self) -> None:
        self._trusted = False
        for channel in self.channels:
            channel.begin(self.policy.trials > 0)

    def on_frame(self, activity: int) -> bool:
        """Has every channel take its newest frame. True if there is news to file."""
        news = activity & UNJUDGED > 0
        held_up = news or bool(self.faults.stopped_by)
        for channel in self.channels:
            channel.on_frame(activity)
            if channel.watcher and not activity & SEARCHING:
                undecided = held_up or channel.protection.is_undecided()
                try:
                    channel.watcher.on_frame(undecided)
                except MemoryError:
                    raise  # for the tick, which then unlocks the heap
                except Exception as error:
                    self.drop_diagnosis(channel, error)
            news = news or self._has_news(channel)
        self._running = activity & (RUNNING | SEARCHING) == RUNNING
        if self._running:
            self._note_progress()
        return news or bool(self._error or self.faults.standing and self._find_passed())

    def _has_news(self, channel: Channel) -> bool:
        watcher, missing_for = channel.watcher, channel.supply.missing_for()
        if channel.protection.reported or watcher and watcher.question:
            return True
        if watcher and watcher.past.take_unsaved():
            self.store.save_within(0)
        return bool(missing_for) and self._is_new_wait(channel, missing_for)

    def _is_new_wait(self, channel: Channel, missing_for: "tuple[str, ...]") -> bool:
        if channel.watcher and channel.watcher.rest.has_news():
            return True
        # Both chips have the one supply, and the first to miss it speaks for both.
        first = self.channels[0]
        speaks = channel is first or not first.supply.missing_for()
        return speaks and missing_for != self._waiting_for

    def _note_progress(self) -> None:
        if not self._trusted and self._have_reached(TRUSTED):
            self.policy.on_trusted()
            self._trusted = True
        run_ms = self.channels[0].sensors.recording.run_ms
        if self._trusted and self.policy.on_running(run_ms):
            self.store.save_within(0)

    def _have_reached(self, phase: int) -> bool:
        for channel in self.channels:  # noqa: SIM110
            if channel.protection.start.phase < phase:
                return False
        return True

    def _find_passed(self) -> "dict | None":
        supplied = True
        for channel in self.channels:
            if channel.supply.is_low():
                supplied = False
        return self.faults.find_passed(
            self._running and self._have_reached(PROVEN), supplied
        )

    def drop_diagnosis(self, channel: Channel, error: Exception) -> None:
        """Protection goes on, and so does the picture."""
        if not is_out_of_stack(error):
            channel.watch_with(None)
            self._error = error

    # These do.

    def start_diagnosis(self) -> None:
        for channel in self.channels:
            saved = self.store.loaded
            if channel.number == 2:
                saved = saved.get("second", {})
            try:
                self.watch(channel, saved)
            except Exception as error:
                self.drop_diagnosis(channel, error)

    def watch(self, channel: Channel, learnt: dict) -> None:
        from backlight.diagnose import Watcher

        number, standing = channel.number, self.faults.all_standing()
        own = [fault for fault in standing if fault.get("chip", number) == number]
        channel.watch_with(Watcher(channel.sensors.recording, learnt, own))

    def fail(self, trip: Trip, details: dict) -> None:
        """Stops the light for a reason that no frame shows."""
        self._details.update(details)
        self.channels[0].fail(trip)

    def judge(self) -> None:
        """Names each chip's trip, and decides whether they may start again."""
        policy = self.policy
        if not self._verdicts:
            tripped = [each for each in self.channels if each.protection.tripped]
            verdicts = [(channel, self._describe_trip(channel)) for channel in tripped]
            self._verdicts = sorted(verdicts, key=_mildness)
        channel, record = self._verdicts[0]
        held, dead = None, False
        if "frames" in record:  # then this very run has shown the trip
            held = channel.protection.start.has_held()
            dead = held is None and channel.sensors.nominal.has_vout
        policy.decide(record, held, dead)
        cause = record["suspects"][0]
        if cause == "pin-taken" and not self._have_reached(PROVEN):
            policy.doubt()
        if policy.locked or not (cause in BLAMELESS or may_pass(record["suspects"])):
            self.store.save_now()
        elif record["outcome"] == "retry":
            self.store.save_within(0)  # within its budget: a supply may dip for ever

        for other, its_record in self._verdicts[1:]:
            if "chip" in its_record and "chip" in record:
                its_record["outcome"] = record["outcome"]
                self._file(other, its_record)
        self._file(channel, record)
        self._details = {}
        self._verdicts = []
        for channel in self.channels:
            channel.protection.take_trip()

    def file_news(self) -> None:
        """All but a trip that has stopped the light."""
        for channel in self.channels:
            trip = channel.protection.reported
            if trip:
                record = dict(_beginnings(trip), outcome="none")
                self._study(channel, record, name=False)
                self._file(channel, record)
                channel.protection.take_report()
            if channel.watcher and channel.watcher.question:
                self._file_finding(channel, channel.watcher)
            missing_for = channel.supply.missing_for()
            if missing_for and self._is_new_wait(channel, missing_for):
                self._file_wait(channel, missing_for)
        while fault := self._find_passed():
            self.faults.let_pass(fault)
            self._waiting_for = ()
        if self._error:
            what = "diagnosis is off: " + repr(self._error)[:60]
            self.faults.warn("internal-error", error=what)
            self._error = None

    def clear(self) -> None:
        self.policy.clear()
        self.faults.clear()
        self._waiting_for = ()
        for channel in self.channels:
            channel.mark(CLEARED)
            if channel.watcher:
                channel.watcher.forget()
        self.store.save_now()

    def saved(self) -> dict:
        """What diagnosis has learnt."""
        first, last = self.channels[0].watcher, self.channels[-1].watcher
        saved = first.saved() if first else {}
        if last and last is not first:
            saved["second"] = last.saved()
        return saved

    def _describe_trip(self, channel: Channel) -> dict:
        trip = channel.protection.tripped
        assert trip
        channel.mark(JUDGED)
        if "suspects" in self._details:
            return dict(self._details)
        if not trip.key:
            return dict(self._details, suspects=list(trip.causes))
        record = dict(self._details, **_beginnings(trip))
        record["frames"] += channel.sensors.recording.off_ms // FRAME_MS
        if not trip.sign:  # then its delay is no matter of frames
            record["naming_ms"] = trip.delay_ms
        self._study(channel, record)
        return record

    def _file_finding(self, channel: Channel, watcher: "Watcher") -> None:
        record: dict = {}
        named = self._study(channel, record)
        watcher.take_question(named)
        if record:
            self._file(channel, record)
        elif channel.watcher and not named:
            self.faults.warn("internal-error", error="no memory to name a fault")

    def _file_wait(self, channel: Channel, missing_for: "tuple[str, ...]") -> None:
        record: dict = {"suspects": list(missing_for), "outcome": "wait"}
        record["frames"] = _WAIT_FRAMES
        self._study(channel, record)
        before, suspects = self.faults.stopped_by, record["suspects"]
        record["narrows"] = all(cause in before for cause in suspects)
        if record["narrows"] and len(before) == len(suspects):
            self.faults.keep_waiting()
        else:
            self._file(channel, record)
        self._waiting_for = missing_for
        if channel.watcher:
            channel.watcher.rest.take_news()

    def _study(self, channel: Channel, record: dict, name: bool = True) -> bool:
        """Has diagnosis name a record, and adds its frames. True if it was named.

        Both are loaded only for this. A record does without what finds no room.
        """
        named = False
        try:
            _check_room_to_load()
            capture = borrow("backlight.control.capture").Capture(self, channel)
            if name and channel.watcher:
                borrow("backlight.diagnose.naming").name(channel.watcher, record)
                named = True
            if record:
                capture.add_to(record)
            return named
        except MemoryError:
            pass
        except Exception as error:
            self.drop_diagnosis(channel, error)
        if record and channel.number:
            record["chip"] = channel.number
        return named

    def _file(self, channel: Channel, record: dict) -> None:
        if record.get("is_echo"):
            return
        if record["outcome"] not in ("none", "resumed"):
            self._waiting_for = ()
        try:
            self.faults.file(record, channel)
        except MemoryError:
            record.pop("clip", None)  # so that the next try needs less room
            raise


def _check_room_to_load() -> None:
    if gc.mem_free() < _ROOM_TO_LOAD_BYTES:
        gc.collect()
        if gc.mem_free() < _ROOM_TO_LOAD_BYTES:
            raise MemoryError


def _beginnings(trip: Trip) -> dict:
    """Of a record. The suspects are all that can be behind the trip."""
    frames = trip.seen_ms // FRAME_MS
    return {"trip": trip.key, "suspects": list(trip.causes), "frames": frames}


def _mildness(verdict: "tuple[Channel, dict]") -> "tuple[bool, ...]":
    """Of two chips' trips, the one that sorts first decides for both."""
    protection, record = verdict[0].protection, verdict[1]
    assert protection.tripped
    return (
        protection.tripped.stop != CUT,
        may_pass(record["suspects"]),
        protection.start.has_held() is not False,
        protection.tripped.seen_ms < protection.tripped.delay_ms,
    )


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.diagnose import Watcher
