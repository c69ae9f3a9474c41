"""The fault that stands now, and the record that each fault leaves in the log.

This is the tick's only way to `diagnose`, and works without it: a trip is then logged
with every cause that can set it off.
"""

from micropython import const

from backlight.chips.base import Chip
from backlight.protect.trips import Trip
from backlight.sense import Sensors
from backlight.sense.recording import FRAME_MS
from backlight.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.diagnose import Diagnosis

_STANDING_KEYS = (
    "cause suspects strings outcome trip peak_mv shorted_leds open shorted left_out"
)
_FRAMES_BEFORE = const(6)
_SAVE_DELAY_MS = const(60_000)


class Faults:
    def __init__(
        self, sensors: Sensors, store: Store, chip: Chip, moment: "Callable[[], dict]"
    ) -> None:
        """`moment` gives what a record says of the supervisor and the request."""
        self._sensors, self._store, self._moment = sensors, store, moment
        self._standing: dict | None = store.loaded.get("standing")
        self._set_located(store.loaded.get("located"))
        self._listener: Callable[[dict], None] | None = None
        self._diagnosis: Diagnosis | None = None
        store.add_owner(self._saved)
        try:
            from backlight import diagnose

            now, nominal = sensors.recording, sensors.nominal
            self._diagnosis = diagnose.Diagnosis(now, nominal, chip, store.loaded)
        except Exception as error:
            self._drop_diagnosis(error)

    def listen(self, listener: "Callable[[dict], None]") -> None:
        """It is called with each record as it is made, repeats included."""
        self._listener = listener

    def standing(self) -> "dict | None":
        """What is wrong now. Strings that `locate` found stay bad until `clear`."""
        return self._standing or self._located

    def stopped_the_light(self) -> "list[str] | tuple[()]":
        """The suspects of the standing fault, if it is one that did."""
        fault = self._standing
        return fault["suspects"] if fault and fault["outcome"] != "degrade" else ()

    def has_diagnosis(self) -> bool:
        return self._diagnosis is not None

    def is_looking(self) -> bool:
        """Whether diagnosis has seen something that it has not yet named."""
        return self._diagnosis is not None and self._diagnosis.is_looking()

    def on_frame(self, undecided: bool) -> None:
        """While protection is `undecided`, diagnosis names nothing."""
        diagnosis, finding = self._diagnosis, None
        if diagnosis:
            baseline = diagnosis.shorts.saved
            try:
                finding = diagnosis.on_frame(
                    undecided or bool(self.stopped_the_light())
                )
            except MemoryError:
                pass  # the next frame may find room
            except Exception as error:
                self._drop_diagnosis(error)
            if diagnosis.shorts.saved is not baseline:
                self._store.save_within(0)
        if finding:
            self.file(finding)
        elif self._standing and (not diagnosis or diagnosis.is_healthy()):
            self.dismiss("degrade")

    def explain(self, trip: Trip) -> dict:
        """The beginnings of a trip's record."""
        frames = (trip.seen_ms + self._sensors.recording.off_ms) // FRAME_MS
        record = dict(trip.describe(), frames=frames)
        if not trip.sign:  # then its delay is no matter of frames
            record["naming_ms"] = trip.delay_ms
        try:
            if self._diagnosis:
                record.update(self._diagnosis.explain(record))
        except MemoryError:
            pass
        except Exception as error:
            self._drop_diagnosis(error)
        return record

    def wait(self, suspects: "list[str]") -> None:
        """A start is held up. That is no new fault if the last one would explain it."""
        before, record = self.stopped_the_light(), {"suspects": suspects}
        if before == suspects:
            return
        if any(cause in before for cause in suspects):
            self._standing = dict(record, outcome="wait", cause=suspects[0], strings=[])
        else:
            self.file(dict(record, outcome="wait"))

    def file(self, record: dict) -> None:
        """Completes a record that has its suspects and outcome. Safe to call twice."""
        if "cause" not in record:
            record.update(self._measurements(record))
        record.pop("frames", None)
        self._store.add_record(record)
        locked = self._standing is not None and self._standing["outcome"] == "lock"
        if record["outcome"] not in ("none", "resumed") and not locked:
            keys = _STANDING_KEYS.split()
            fault = {key: record[key] for key in keys if key in record}
            if "open" in fault:
                self._set_located(fault)
            self._standing = None if "open" in fault else fault
        if self._listener:
            self._listener(record)

    def dismiss(self, outcome: str) -> None:
        """The standing fault is over, if it is one with this outcome."""
        if self._standing and self._standing["outcome"] == outcome:
            self._store.save_within(_SAVE_DELAY_MS)
            self._standing = None

    def clear(self) -> None:
        self._standing = None
        self._set_located(None)
        self._store.log.end_repeats()
        if self._diagnosis:
            self._diagnosis.forget()

    def _set_located(self, fault: "dict | None") -> None:
        self._located = fault
        self.left_out = fault.get("left_out", fault["strings"]) if fault else None

    def _saved(self) -> dict:
        baseline = self._diagnosis.shorts.saved if self._diagnosis else {}
        return dict(baseline, standing=self._standing, located=self._located)

    def _drop_diagnosis(self, error: Exception) -> None:
        """Protection goes on, and so does the picture."""
        self._diagnosis, what = None, "diagnosis is off: " + repr(error)[:60]
        self.file({"suspects": ["internal-error"], "outcome": "none", "error": what})

    def _measurements(self, record: dict) -> dict:
        sensors, cause = self._sensors, record["suspects"][0]
        now = sensors.recording
        only_string = sensors.nominal.strings == 1 and cause.startswith("led-")
        fields = dict(
            self._moment(),
            cause=cause,
            kind="warning" if record["outcome"] == "none" else "fault",
            strings=record.get("strings", [1] * only_string),
            run_ms=now.run_ms,
            vout_mv=sensors.vout_mv if sensors.vout else None,
            vin_mv=now.vin_mv if sensors.vin else None,
            current_ma=sensors.measured_ma(),
            fail=sensors.fail if sensors.nominal.has_fail else None,
        )
        if "frames" in record:
            self._add_trace(fields, record["frames"], record.get("naming_ms", 0))
        return fields

    def _add_trace(self, fields: dict, count: int, delay_ms: int) -> None:
        """Six frames from before the first sign, those after it at doubling times, and
        the newest sample."""
        has_vout, trace = self._sensors.nominal.has_vout, []
        frames = self._sensors.recording.frames(count + _FRAMES_BEFORE)
        before = frames[: max(len(frames) - count, 0)]
        at_ms = next_ms = -sum(frame.length_ms for frame in before)
        for frame in frames:
            if at_ms >= next_ms:
                mv = frame.vout_mv if has_vout else None
                ma = frame.current_ma if frame.current_ma >= 0 else None
                trace.append((at_ms + frame.length_ms // 2, mv, ma))
                next_ms = max(at_ms, 2 * at_ms)
            at_ms += frame.length_ms
        trace.append((at_ms + delay_ms, fields["vout_mv"], fields["current_ma"]))
        fields.update(trace=trace, naming_ms=at_ms + delay_ms)
        if has_vout and frames:
            fields["peak_mv"] = max(frame.peak_mv for frame in frames[-count - 1 :])
