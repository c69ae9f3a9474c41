"""The faults that stand now, and the record that each leaves in the log."""

from micropython import const

from backlight.control.channel import Channel
from backlight.store import Store

# What a standing fault keeps of its record.
# fmt: off
_STANDING_KEYS = (
    "cause", "suspects", "strings", "outcome", "trip", "peak_mv", "shorted_leds",
    "open", "shorted", "left_out", "one_of", "strip", "holds", "n", "boot", "pin",
    "stall_ms", "error", "chip",
)
# fmt: on
_STRING_CAUSES = ("led-open", "led-short", "led-to-ground")
_ANY_CONDITION = const(-1)
_SAVE_DELAY_MS = const(60_000)


class Faults:
    # What a record says of the state and the request. `setup/` fills it in.
    moment: "Callable[[], dict]"

    def __init__(self, channels: "list[Channel]", store: Store, saved: dict) -> None:
        self._channels = channels
        self._store = store
        # Each is called with every record as it is made, repeats included.
        self.listeners: list[Callable[[dict], None]] = []
        self.count = 0  # of the faults since boot, warnings aside
        self._located: dict | None = saved.get("located")  # until `clear`
        faults = [saved.get("standing")] + saved.get("also", [])
        self._stand([fault for fault in faults if fault])

    def all_standing(self) -> "list[dict]":
        """What stopped the light comes first, then the newest of the rest."""
        return self._faults + ([self._located] if self._located else [])

    def file(self, record: dict, channel: "Channel | None" = None) -> None:
        """Completes a record that has its suspects and outcome. Safe to call twice."""
        outcome, standing = record["outcome"], self.standing or {}
        if "kind" not in record:  # the last, in case the heap fills up on the way
            record.update(self._measurements(record, channel or self._channels[0]))
            record["kind"] = "warning" if outcome == "none" else "fault"
        narrows = record.get("narrows") and _is_of_same_chip(record, standing)
        self._store.add_record(record, standing.get("n") if narrows else None)
        if outcome != "none":
            self.count += 1
        # A lock keeps its cause, unless both chips have tripped at once.
        locked = standing.get("outcome") == "lock"
        if locked and outcome == "lock" and record.get("chip") != standing.get("chip"):
            locked = "chip" not in record
        if outcome not in ("none", "resumed") and not locked:
            self._add_standing(record)
        self._tell_listeners(record)

    def warn(self, cause: str, **details: object) -> None:
        self.file(dict(details, suspects=[cause], outcome="none"))

    def keep_waiting(self) -> None:
        """What stopped the light now holds up the next start too."""
        self._stand([dict(self._faults[0], outcome="wait")] + self._faults[1:])

    def find_passed(self, run_has_held: bool, supply_is_there: bool) -> "dict | None":
        """A standing fault that has gone by itself, if any has."""
        for fault in self._faults:
            outcome = fault["outcome"]
            supplied = outcome == "wait" and supply_is_there
            if outcome == "degrade":
                watcher = self._channel_of(fault).watcher
                if watcher and watcher.is_free_of(fault.get("holds", _ANY_CONDITION)):
                    return fault
            elif supplied or outcome != "lock" and run_has_held:
                return fault
        return None

    def let_pass(self, fault: dict) -> None:
        """A fault that goes by itself, with the power on all along, is intermittent."""
        self._stand([other for other in self._faults if other is not fault])
        self._store.save_within(_SAVE_DELAY_MS)
        now, log = self._channel_of(fault).sensors.recording, self._store.log
        lit = not now.nominal.has_vout or now.vout_mv > now.nominal.unboosted_mv
        seen = "trip" in fault or "holds" in fault
        if fault.get("boot") == log.boot and seen and lit:
            passed = log.count_passing(fault["n"])
            self._tell_listeners(dict(fault, kind="note", passed=passed, over=True))

    def clear(self) -> None:
        self._located = None
        self._stand([])
        self._store.log.end_repeats()

    def saved(self) -> dict:
        standing = self._faults[0] if self._faults else None
        return {
            "standing": standing,
            "also": self._faults[1:],
            "located": self._located,
        }

    def _stand(self, faults: "list[dict]") -> None:
        located = self._located
        self._faults = faults
        self.standing = faults[0] if faults else located
        # The suspects of the standing fault, if it is one that stopped the light.
        self.stopped_by: list[str] | tuple[()] = ()
        if faults and faults[0]["outcome"] != "degrade":
            self.stopped_by = faults[0]["suspects"]
        self.left_out = located.get("left_out", located["strings"]) if located else None

    def _add_standing(self, record: dict) -> None:
        new = {key: record[key] for key in _STANDING_KEYS if key in record}
        kept = [fault for fault in self._faults if not _replaces(new, fault)]
        still_waits = new["outcome"] == "wait" and record.get("narrows")
        if still_waits and "trip" in self._faults[0]:
            new["trip"] = self._faults[0]["trip"]
        if "open" in new:
            self._located = new
        self._stand(kept if "open" in new else [new] + kept)

    def _channel_of(self, fault: dict) -> Channel:
        return self._channels[-1 if fault.get("chip") == 2 else 0]

    def _tell_listeners(self, record: dict) -> None:
        for listener in self.listeners:
            listener(record)

    def _measurements(self, record: dict, channel: Channel) -> dict:
        sensors, cause = channel.sensors, record["suspects"][0]
        now, nominal = sensors.recording, sensors.nominal
        only_string = nominal.strings == 1 and cause in _STRING_CAUSES
        return dict(
            self.moment(),
            cause=cause,
            strings=record.get(
                "strings", [nominal.first_string] if only_string else []
            ),
            run_ms=now.run_ms,
            vout_mv=sensors.vout_mv if sensors.vout else None,
            vin_mv=now.vin_mv if sensors.vin else None,
            current_ma=sensors.measured_ma(),
            fail=sensors.fail if nominal.has_fail else None,
        )


def _is_of_same_chip(first: dict, second: dict) -> bool:
    """A fault that names no chip is of both."""
    return "chip" not in first or first["chip"] == second.get("chip", first["chip"])


def _replaces(new: dict, old: dict) -> bool:
    """A fault takes the place of any that the same signs have shown on its chip."""
    if not _is_of_same_chip(new, old):
        return False
    if old["outcome"] != "degrade":
        return True
    if new["outcome"] != "degrade":
        return False
    shared = new.get("holds", _ANY_CONDITION) & old.get("holds", _ANY_CONDITION)
    return new["cause"] == old["cause"] or shared != 0


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
