"""Two chips on one enable and one PWM. Loaded only on a board that has them.

Each has its own converter, and so its own sensors, protection, diagnosis and standing
faults. They share one retry policy, since neither can be stopped without the other.
The classes named for a pair show the supervisor the two as if they were one.
"""

from micropython import const, heap_lock, heap_unlock

from backlight.chips.base import Chip
from backlight.drive import Drive
from backlight.faults import Faults
from backlight.monitor import FAILED, JUDGED, Monitor
from backlight.ports.base import Port
from backlight.protect.retry import may_pass
from backlight.sense import Sensors
from backlight.store import Store

# Both chips feel their supply, within this many frames of each other.
_TOGETHER_FRAMES = const(12)


def pair_up(
    port: Port,
    chip: Chip,
    drive: Drive,
    store: Store,
    settings: dict,
    moment: "Callable[[], dict]",
    meanwhile: "Meanwhile",
) -> "tuple[Any, Any, Any]":
    """The sensors, the faults and the monitor."""
    second = dict(settings, **settings["second"])
    sensors = [Sensors(port, chip, drive, each) for each in (settings, second)]
    stores: list[Any] = [store, _SecondStore(store, None)]
    faults = [Faults(sensors[n], stores[n], chip, moment, meanwhile) for n in (0, 1)]
    one = _ChipMonitor(sensors[0], faults[0], store, chip, settings)
    two = _ChipMonitor(sensors[1], faults[1], store, chip, second, one.policy)
    monitors = MonitorPair(one, two, meanwhile)
    return SensorPair(*sensors), FaultPair(*faults), monitors


class _Pair:
    """Whatever a subclass leaves out is the first chip's. Only a method allocates."""

    def __init__(self, first: "Any", second: "Any") -> None:
        self.first, self.second = first, second

    def __getattr__(self, name: str) -> "Any":
        return getattr(self.first, name)


class _SecondStore(_Pair):
    """The one store, with the second chip's state under a key of its own."""

    @property
    def loaded(self) -> dict:
        return self.first.loaded.get("second", {})

    def add_owner(self, saved: "Callable[[], dict]") -> None:
        self.first.add_owner(lambda: {"second": saved()})


class SensorPair(_Pair):
    def sample(self) -> bool:
        return self.first.sample() | self.second.sample()

    def record(self, elapsed_ms: int) -> bool:
        # No sample can come between the two, so their frames must not search the heap.
        try:
            heap_lock()
            return self.first.record(elapsed_ms) & self.second.record(elapsed_ms)
        finally:
            heap_unlock()

    def discard(self) -> None:
        self.first.discard()
        self.second.discard()

    def frame_left_ms(self) -> int:
        return self.first.frame_left_ms()

    def read_current_finely(self, _wanted: bool) -> None:
        """These chips have no pin that shows it."""

    def by_chip(self) -> "tuple[Sensors, ...]":
        return self.first, self.second


class FaultPair(_Pair):
    def __init__(self, first: Faults, second: Faults) -> None:
        super().__init__(first, second)
        second.listeners.append(first.tell_listeners)

    @property
    def standing(self) -> "dict | None":
        if self.second.stopped_the_light() and not self.first.stopped_the_light():
            return self.second.standing
        return self.first.standing or self.second.standing

    @property
    def count(self) -> int:
        return self.first.count + self.second.count

    @property
    def awaits_diagnosis(self) -> bool:
        return self.second.awaits_diagnosis

    def load_diagnosis(self) -> None:
        self.first.load_diagnosis()
        self.second.load_diagnosis()

    def all_standing(self) -> "list[dict]":
        faults = self.first.all_standing() + self.second.all_standing()
        faults.sort(key=lambda fault: fault is not self.standing)
        # Both may hold a fault of their supply.
        shared = [fault for fault in faults if "chip" not in fault]
        again = [fault for fault in shared[1:] if fault["cause"] == shared[0]["cause"]]
        return [fault for fault in faults if not any(fault is it for it in again)]

    def stopped_the_light(self) -> "list[str]":
        return self.first.stopped_the_light() or self.second.stopped_the_light()

    def is_calibrated(self) -> bool:
        return self.first.is_calibrated()

    def is_looking(self) -> bool:
        return self.first.is_looking() or self.second.is_looking()


class _ProtectionPair(_Pair):
    def __init__(self, first: "Protection", second: "Protection") -> None:
        super().__init__(first, second)
        self.table = first.table + second.table
        assert first.dark_test
        assert second.dark_test
        first.dark_test.take_turns_with(second.dark_test)
        second.dark_test.take_turns_with(first.dark_test)

    def gravest(self) -> "Protection":
        """That of the chip which has tripped. The table has the gravest trip first."""
        first, second = self.first, self.second
        if not (first.tripped and second.tripped):
            return second if second.tripped else first
        graver = second.table.index(second.tripped) < first.table.index(first.tripped)
        return second if graver else first

    @property
    def tripped(self) -> "Trip | None":
        return self.gravest().tripped

    @property
    def collapse(self) -> "Trip":
        return self.gravest().collapse

    @property
    def trips(self) -> dict:
        return self.gravest().trips

    @property
    def proven(self) -> bool:
        return self.first.proven and self.second.proven

    def poll(self, elapsed_ms: int) -> int:
        """Neither chip's dark test may hold up the cut of the other's collapse."""
        first, second = self.first, self.second
        if not first.watching:
            return first.poll(elapsed_ms)
        self.judge_sample(elapsed_ms)
        if first.tripped or second.tripped:
            return 0
        if self.is_collapsing():
            return 1
        return min(first.run_dark_test(), second.run_dark_test())

    def judge_sample(self, elapsed_ms: int) -> None:
        self.first.judge_sample(elapsed_ms)
        self.second.judge_sample(elapsed_ms)

    def is_collapsing(self) -> bool:
        collapsing = self.first.is_collapsing() or self.second.is_collapsing()
        return collapsing and not self.tripped

    def is_testing(self) -> bool:
        return self.first.is_testing() or self.second.is_testing()


class _ChipMonitor(Monitor):
    """A record names its chip, unless both show what their one supply could do."""

    def meet(
        self, number: int, other: "_ChipMonitor", both: "Any", meanwhile: "Meanwhile"
    ) -> None:
        self._number, self._other, self._on_trial = number, other, both
        self._meanwhile = meanwhile
        self._troubled_frames = self.told_frames = 0
        self._cut_short = False  # its trip was still being timed as the other's acted

    def on_frame(self, activity: int) -> bool:
        self._meanwhile()  # two chips' frames together outlast the time to cut a short
        self.told_frames -= self.told_frames > 0
        supplied = super().on_frame(activity)
        self._meanwhile()
        troubled = self.protection.is_in_doubt() or self._faults.is_looking()
        if troubled or self._supply.is_low():
            self._troubled_frames = _TOGETHER_FRAMES
        elif self._troubled_frames:
            self._troubled_frames -= 1
        return supplied

    def is_troubled(self) -> bool:
        """Whether it has lately seen anything out of the ordinary."""
        diagnosis = self._faults.diagnosis
        looking = diagnosis and diagnosis.frames_in_doubt()
        return bool(looking or self._troubled_frames or self.told_frames)

    def end(self) -> None:
        if self.protection.watching:
            self._cut_short = False
        if self._other.protection.tripped and not self.protection.tripped:
            self._marks |= FAILED
            self._cut_short = self.protection.conclude()
        super().end()

    def mildness(self) -> "tuple[bool, ...]":
        """Of its failure. The one that sorts first decides whether both start again."""
        assert self.failure
        return (
            self.failure.get("trip") != "collapse",
            may_pass(self.failure["suspects"]),
            self.protection.has_held() is not False,
            self._cut_short,
        )

    def stand_aside(self, verdict: dict) -> None:
        """The other chip's failure has been judged, for both."""
        self._marks |= JUDGED
        if self.failure and "chip" in self.failure and "chip" in verdict:
            self._faults.file(dict(self.failure, outcome=verdict["outcome"]))
        self.failure = None
        self.protection.take_trip()

    def _is_shared(self, record: dict) -> bool:
        return "undervoltage" in record["suspects"] and self._other.is_troubled()

    def _file(self, record: "dict | None") -> None:
        if record and self._is_shared(record):
            if self._other.told_frames:
                return
            self.told_frames = _TOGETHER_FRAMES
        super()._file(record)

    def _with_clip(self, record: dict) -> dict:
        if not self._is_shared(record):
            record["chip"] = self._number
        return super()._with_clip(record)


class MonitorPair(_Pair):
    def __init__(
        self, first: _ChipMonitor, second: _ChipMonitor, meanwhile: "Meanwhile"
    ) -> None:
        super().__init__(first, second)
        self.protection = _ProtectionPair(first.protection, second.protection)
        first.meet(1, second, self.protection, meanwhile)
        second.meet(2, first, self.protection, meanwhile)
        self._ahead, self._behind = first, second

    @property
    def failure(self) -> "dict | None":
        return self.first.failure or self.second.failure

    def begin(self) -> None:
        self.first.begin()
        self.second.begin()

    def interrupt(self) -> None:
        self.first.interrupt()
        self.second.interrupt()

    def end(self) -> None:
        self.first.end()
        self.second.end()

    def clear(self) -> None:
        self.first.clear()
        self.second.clear()

    def judge(self) -> None:
        one, other = self.first, self.second
        if not one.failure or "trip" in one.failure:
            one.explain()
            other.explain()
            if not one.failure or other.failure and other.mildness() < one.mildness():
                one, other = other, one
        verdict = one.failure
        one.judge()
        other.stand_aside(verdict)

    def take_search(self, result: dict) -> None:
        self.first.take_search(result)
        self.second.take_search(result.get("second", {}))

    def on_frame(self, activity: int) -> bool:
        """Whoever goes first gets the dark test, so they take turns."""
        if self.protection.watching:
            self._ahead, self._behind = self._behind, self._ahead
        return self._ahead.on_frame(activity) & self._behind.on_frame(activity)

    def may_start(self) -> bool:
        return self.first.may_start() and self.second.may_start()

    def is_lit(self) -> bool:
        return self.first.is_lit() and self.second.is_lit()


class SurveyPair(_Pair):
    """Each chip's calibration, from one walk through the levels."""

    def __init__(self, first: "Survey", second: "Survey", sensors: Sensors) -> None:
        """Those are the second chip's sensors."""
        super().__init__(first, second)
        self._recording = sensors.recording

    def is_refused(self) -> bool:
        return self.first.is_refused() or self.second.is_refused()

    def take_start(self, frames: list) -> None:
        self.first.take_start(frames)
        self.second.take_start(self._recording.frames(len(frames)))

    def take_level(self, percent: int, frames: list) -> None:
        self.first.take_level(percent, frames)
        self.second.take_level(percent, self._recording.frames(len(frames)))

    def result(self) -> dict:
        if self.second.is_refused():
            self.first.refuse("on chip 2, " + self.second.result()["refusal"])
        result = self.first.result()
        return (
            result if "refusal" in result else dict(result, second=self.second.result())
        )


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.diagnose.survey import Survey
    from backlight.protect import Protection
    from backlight.protect.trips import Trip

    Meanwhile = Callable[[], object]
