"""The faults that stand now, and the record that each leaves in the log.

This is the tick's only way to `diagnose`, and works without it: a trip is then logged
with every cause that can set it off.
"""

from binascii import b2a_base64

from micropython import const

from backlight.chips.base import Chip
from backlight.ports import is_out_of_stack
from backlight.protect.trips import Trip
from backlight.sense import Sensors
from backlight.sense.recording import FRAME_MS
from backlight.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.diagnose import Diagnosis

_STANDING_KEYS = (
    "cause suspects strings outcome trip peak_mv shorted_leds open shorted left_out "
    "holds n boot pin stall_ms chip one_of"
)
_STRING_CAUSES = ("led-open", "led-short", "led-to-ground")
_ANY_CONDITION = const(-1)
_FRAMES_BEFORE = const(6)
_SAVE_DELAY_MS = const(60_000)


class Faults:
    def __init__(
        self,
        sensors: Sensors,
        store: Store,
        chip: Chip,
        moment: "Callable[[], dict]",
        meanwhile: "Callable[[], object]" = int,
    ) -> None:
        """`moment` gives what a record says of the supervisor and the request.

        `meanwhile` is called often during long work, and keeps the panel watched.
        """
        self._sensors, self._store, self._moment = sensors, store, moment
        self._chip, self._meanwhile = chip, meanwhile
        self._lead_frames = chip.latch_ms // FRAME_MS + _FRAMES_BEFORE + 2
        saved = store.loaded
        self._located: dict | None = saved.get("located")
        self._stand([saved.get("standing")] + saved.get("also", []))
        # Each is called with every record as it is made, repeats included.
        self.listeners: list[Callable[[dict], None]] = []
        self.diagnosis: Diagnosis | None = None
        self._waiting_for = ""
        self.count = 0  # of the faults since boot, warnings aside
        store.add_owner(self.saved)
        self.awaits_diagnosis = True

    def load_diagnosis(self) -> None:
        """Apart from the rest, so that the light need not wait for it at a boot."""
        if not self.awaits_diagnosis:
            return
        try:
            from backlight.diagnose import Diagnosis

            now, nominal = self._sensors.recording, self._sensors.nominal
            self.diagnosis = Diagnosis(
                now, nominal, self._chip, self._store.loaded, self._meanwhile
            )
        except Exception as error:
            self._drop_diagnosis(error)
        self.awaits_diagnosis = False

    def all_standing(self) -> "list[dict]":
        """What stopped the light comes first, then the newest of the rest."""
        return self._faults + ([self._located] if self._located else [])

    def stopped_the_light(self) -> "list[str] | tuple[()]":
        """The suspects of the standing fault, if it is one that did."""
        fault = self.standing
        return fault["suspects"] if fault and fault["outcome"] != "degrade" else ()

    def has_diagnosis(self) -> bool:
        return self.diagnosis is not None

    def is_calibrated(self) -> bool:
        return bool(self.diagnosis and self.diagnosis.normal.calibration)

    def is_looking(self) -> bool:
        """Whether diagnosis has seen something that it has not yet named."""
        return self.diagnosis is not None and self.diagnosis.is_looking()

    def diagnose(self, undecided: bool) -> "dict | None":
        """Takes a frame. While protection is `undecided`, nothing is named."""
        diagnosis, finding = self.diagnosis, None
        if diagnosis:
            self._meanwhile()
            past = diagnosis.past.saved
            try:
                finding = diagnosis.on_frame(
                    undecided or bool(self.stopped_the_light())
                )
            except MemoryError:
                pass  # the next frame may find room
            except Exception as error:
                self._drop_diagnosis(error)
            if diagnosis.past.saved is not past:
                self._store.save_within(0)
        for fault in () if finding or self.awaits_diagnosis else self._faults:
            holds = fault.get("holds", _ANY_CONDITION)
            over = not diagnosis or diagnosis.is_free_of(holds)
            if over and fault["outcome"] == "degrade":
                self._pass(fault)
        return finding

    def explain(self, trip: Trip) -> dict:
        """The beginnings of a trip's record."""
        frames = (trip.seen_ms + self._sensors.recording.off_ms) // FRAME_MS
        record = dict(trip.describe(), frames=frames)
        if not trip.sign:  # then its delay is no matter of frames
            record["naming_ms"] = trip.delay_ms
        return self._narrow(record)

    def explain_wait(self, causes: str, frames: int) -> "dict | None":
        """A start is held up. None unless that tells something new."""
        news = self.diagnosis is not None and self.diagnosis.rest.has_news()
        if causes == self._waiting_for and not news:
            return None
        self._waiting_for = causes
        record = {"suspects": causes.split(), "outcome": "wait", "frames": frames}
        before, suspects = self.stopped_the_light(), self._narrow(record)["suspects"]
        record["narrows"] = all(cause in before for cause in suspects)
        if self.standing and record["narrows"] and len(before) == len(suspects):
            self._stand([dict(self._faults[0], outcome="wait")] + self._faults[1:])
            return None
        return record

    def clip(self, record: dict, memory: dict) -> dict:
        """The frames behind a record, and what was known before it."""
        now = self._sensors.recording
        judged = record.get("judged", record["frames"] + 2)
        count = max(judged, record["frames"]) + self._lead_frames
        packed = now.packed(count, now.serial)
        self._meanwhile()
        memory.update(self.memory())
        memory.update(record.get("memory", {}))
        frames = b2a_base64(packed, newline=False).decode()  # type: ignore[arg-type]
        return {"memory": memory, "judged": judged, "frames": frames}

    def memory(self) -> dict:
        memory = dict(self.saved(), scales=self._sensors.scales())
        memory["boot"] = self._store.log.boot
        if self.diagnosis:
            memory.update(self.diagnosis.memory())
        return memory

    def file(self, record: dict) -> None:
        """Completes a record that has its suspects and outcome. Safe to call twice."""
        if "kind" not in record:  # the last, in case the heap fills up on the way
            record.update(self._measurements(record))
            record["kind"] = "warning" if record["outcome"] == "none" else "fault"
        self._meanwhile()
        standing, outcome = self.standing or {}, record["outcome"]
        self._store.add_record(record, record.get("narrows") and standing.get("n"))
        self.count += outcome != "none"
        if outcome not in ("none", "resumed") and standing.get("outcome") != "lock":
            self._add_standing(record)
        self.tell_listeners(record)

    def tell_listeners(self, record: dict) -> None:
        for listener in self.listeners:
            listener(record)

    def learn(self, result: dict) -> None:
        """Keeps what a search has measured on a healthy panel."""
        if self.diagnosis and self.diagnosis.learn(result):
            self._store.save_now()

    def dismiss(self, outcomes: str) -> None:
        """What stopped the light is over, if it had one of these outcomes."""
        if self.stopped_the_light() and self._faults[0]["outcome"] in outcomes:
            self._pass(self._faults[0])

    def clear(self) -> None:
        self._located, self._waiting_for = None, ""
        self._stand([])
        self._store.log.end_repeats()
        if self.diagnosis:
            self.diagnosis.forget()

    def saved(self) -> dict:
        faults, saved = self._faults, self.diagnosis.saved() if self.diagnosis else {}
        standing = faults[0] if faults else None
        return dict(saved, standing=standing, also=faults[1:], located=self._located)

    def _stand(self, faults: list) -> None:
        located, self._faults = self._located, [fault for fault in faults if fault]
        self.left_out = located.get("left_out", located["strings"]) if located else None
        self.standing: dict | None = self._faults[0] if self._faults else located

    def _add_standing(self, record: dict) -> None:
        """It takes the place of any fault that the same signs have shown."""
        new = {key: record[key] for key in _STANDING_KEYS.split() if key in record}
        degrades = new["outcome"] == "degrade"
        holds = new.get("holds", _ANY_CONDITION) * degrades
        kept = [
            fault
            for fault in self._faults
            if fault["outcome"] == "degrade"
            and not (degrades and fault["cause"] == new["cause"])
            and not holds & fault.get("holds", _ANY_CONDITION)
        ]
        if new["outcome"] != "wait":
            self._waiting_for = ""
        elif record["narrows"] and "trip" in self._faults[0]:
            new["trip"] = self._faults[0]["trip"]
        if "open" in new:
            self._located = new
        self._stand(kept if "open" in new else [new] + kept)

    def _pass(self, fault: dict) -> None:
        """A fault that goes by itself, with the power on all along, is intermittent."""
        self._stand([other for other in self._faults if other is not fault])
        self._waiting_for, log = "", self._store.log
        self._store.save_within(_SAVE_DELAY_MS)
        now, nominal = self._sensors.recording, self._sensors.nominal
        lit = not nominal.has_vout or now.vout_mv > nominal.unboosted_mv
        seen = "trip" in fault or "holds" in fault
        if fault.get("boot") == log.boot and seen and lit:
            passed = log.count_passing(fault["n"])
            self.tell_listeners(dict(fault, kind="note", passed=passed, over=True))

    def _narrow(self, record: dict) -> dict:
        try:
            if self.diagnosis:
                record.update(self.diagnosis.explain(record))
        except MemoryError:
            pass
        except Exception as error:
            self._drop_diagnosis(error)
        return record

    def _drop_diagnosis(self, error: Exception) -> None:
        """Protection goes on, and so does the picture."""
        if is_out_of_stack(error):
            return
        self.diagnosis, what = None, "diagnosis is off: " + repr(error)[:60]
        self.file({"suspects": ["internal-error"], "outcome": "none", "error": what})

    def _measurements(self, record: dict) -> dict:
        sensors, cause = self._sensors, record["suspects"][0]
        now = sensors.recording
        only_string = sensors.nominal.strings == 1 and cause in _STRING_CAUSES
        fields = dict(
            self._moment(),
            cause=cause,
            strings=record.get("strings", [sensors.nominal.first_string] * only_string),
            run_ms=now.run_ms,
            vout_mv=sensors.vout_mv if sensors.vout else None,
            vin_mv=now.vin_mv if sensors.vin else None,
            current_ma=sensors.measured_ma(),
            fail=sensors.fail if sensors.nominal.has_fail else None,
        )
        if "frames" in record:
            self._add_trace(fields, record["frames"], record.get("naming_ms", 0))
        if record.get("peak_mv", 0) > fields.get("peak_mv", 0):  # from before these
            fields["peak_mv"] = record["peak_mv"]
        return fields

    def _add_trace(self, fields: dict, count: int, delay_ms: int) -> None:
        """Six frames from before the first sign, those after it at doubling times, and
        the newest sample."""
        has_vout, trace = self._sensors.nominal.has_vout, []
        frames = self._sensors.recording.frames(count + _FRAMES_BEFORE)
        self._meanwhile()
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
