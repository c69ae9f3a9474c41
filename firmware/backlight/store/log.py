"""The fault log, of bounded size, with the totals and the hours that outlive it."""

import os

from micropython import const

from backlight.store.files import FOLDER, size, write

# Two sets of files, each of a log, its clips, and the dates of boots that were told the
# time late. Warnings and supply cuts have their own, so that they push out no fault.
FAULTS = FOLDER + "/"
MINOR = FOLDER + "/minor-"
# Each file is retired before one more entry could take it past 8 or 64 KB.
_FULL_LOG_BYTES = const(7 * 1024)
_FULL_CLIPS_BYTES = const(59 * 1024)
_MAX_CLIPS_A_RECORD = const(4)
_MAX_UNWRITTEN = const(8)
_MAX_UNWRITTEN_MINOR = const(4)  # which leaves places for faults
_MAX_REPEAT_TIMES = const(6)
_MAX_RECORDS = const(64)  # more than a log and its retired file can hold
# What a clip repeats of its record.
_VERDICT_KEYS = ("suspects", "outcome", "trip", "uptime_s")
# What a record carries on its way here, and the log does not keep.
_UNKEPT_KEYS = ("clip", "frames", "judged", "grounds", "narrows", "holds")


class FaultLog:
    def __init__(self, saved: dict) -> None:
        self.boot: int = saved.get("boot", 0) + 1
        self.lit_s: int = saved.get("lit_s", 0)
        self.uptime_s = 0
        # When this boot began, or 0. It is no small int, so the tick only copies it.
        self.boot_unix_s = 0
        self.totals: dict[str, int] = saved.get("totals", {})
        # By a record's number: a tally of what has happened since it was made.
        self.repeats: dict[str, dict] = saved.get("repeats", {})
        self.unwritten: list[dict] = []
        self.unwritten_clips: list[dict] = []
        # Of the newest record: its number, what a repeat must match, and its suspects.
        self._number: int = saved.get("records", 0)
        self._last: str | None = saved.get("last")
        self._suspects: list[str] = saved.get("last_suspects", [])
        # The numbers of the newest records in FAULTS, whose tallies must not age out.
        self._faults: list[int] = saved.get("fault_numbers", [])
        self._undated: set[str] = set()  # the sets of files that lack this boot's date
        self.ready_clips = 0  # how many waiting clips have been paid for
        self._uptime_ms = 0
        self._lit_ms = 0

    def saved(self) -> dict:
        return {
            "boot": self.boot,
            "lit_s": self.lit_s,
            "totals": self.totals,
            "repeats": self.repeats,
            "records": self._number,
            "last": self._last,
            "last_suspects": self._suspects,
            "fault_numbers": self._faults,
        }

    def count_time(self, elapsed_ms: int, lit: bool) -> bool:
        """True if the hours lit have moved on."""
        self._uptime_ms += elapsed_ms
        if lit:
            self._lit_ms += elapsed_ms
        if self._uptime_ms < 1000:
            return False
        self.uptime_s += self._uptime_ms // 1000
        self._uptime_ms %= 1000
        seconds = self._lit_ms // 1000
        self._lit_ms %= 1000
        self.lit_s += seconds
        return seconds > 0

    def set_time(self, unix_s: int) -> bool:
        """True if that dates earlier records, which takes a write."""
        self.boot_unix_s = unix_s - self.uptime_s
        return bool(self._undated)

    def has_unwritten(self) -> bool:
        """Whether a record, a clip or a date waits for a write of the state."""
        if self.unwritten or self._undated and self.boot_unix_s:
            return True
        return len(self.unwritten_clips) > self.ready_clips

    def add(self, record: dict, narrows: "int | None") -> None:
        """Logs a record, or counts it if it repeats the last. Safe to call twice."""
        if record.get("n"):
            return
        record.update(n=0, boot=self.boot, uptime_s=self.uptime_s, lit_s=self.lit_s)
        where = record.get("pin") or record.get("chip") or record["strings"]
        likeness = "%s %s %s" % (record["kind"], record["cause"], where)
        narrowed = self._last is not None and narrows == self._number
        if narrowed and narrows not in self._faults and _files_for(record) == FAULTS:
            self._queue(record, self._number)  # a copy that outlasts the minor one
        if narrowed or likeness == self._last:
            self._add_repeat(record, likeness, narrowed)
        else:
            self._add_new(record, likeness)

    def count_passing(self, number: int) -> int:
        """Notes that a record's fault has gone by itself. Returns how often it has."""
        tally = self.repeats.get(str(number), {})
        tally = dict(tally, passed=tally.get("passed", 0) + 1, over=True)
        self.repeats = self._repeats_with(number, tally)
        return tally["passed"]

    def end_repeats(self) -> None:
        """The next fault gets its own record, even if it is like the last."""
        self._last = None

    def write_records(self) -> None:
        while self.unwritten:
            _append(_files_for(self.unwritten[0]), "log", self.unwritten[0])
            self.unwritten.pop(0)
        while self._undated and self.boot_unix_s:
            files = min(self._undated)
            date = {"boot": self.boot, "boot_unix_s": self.boot_unix_s}
            write(files + "dates", "ab", date)
            self._undated.remove(files)
        self.ready_clips = len(self.unwritten_clips)

    def write_clip(self) -> None:
        clip = self.unwritten_clips[0]
        try:
            _append(FAULTS if clip["n"] in self._faults else MINOR, "clips", clip)
        except MemoryError:
            pass  # a small heap may never have such a gap, and the record is safe
        self.unwritten_clips.pop(0)
        self.ready_clips -= 1

    def _queue(self, record: dict, number: int) -> None:
        kept = {key: record[key] for key in record if key not in _UNKEPT_KEYS}
        kept["n"] = number
        if self.boot_unix_s:
            kept["boot_unix_s"] = self.boot_unix_s
        else:
            self._undated.add(_files_for(record))
        faults = self._faults
        if _files_for(record) == FAULTS:
            faults = (faults + [number])[-_MAX_RECORDS:]
        self.unwritten = _queued(self.unwritten, kept)
        self._faults = faults

    def _add_new(self, record: dict, likeness: str) -> None:
        number = self._number + 1
        clips = self._clips_with(record, number)
        totals = self._totals_with(record)
        self._queue(record, number)
        # No branch from here on, and no allocation, so nothing can fail in between.
        self.unwritten_clips = clips
        self.totals = totals
        self._number = number
        self._last = likeness
        self._suspects = record["suspects"]
        record["n"] = number

    def _add_repeat(self, record: dict, likeness: str, narrowed: bool) -> None:
        tally = dict(self.repeats.get(str(self._number), {}))
        suspects = record["suspects"]
        if tally.get("passed") or not narrowed:  # then they must cover every time
            suspects = suspects + [old for old in self._suspects if old not in suspects]
        clips = self.unwritten_clips
        if set(suspects) == set(self._suspects) and suspects[0] == self._suspects[0]:
            suspects = self._suspects
        else:
            tally["lists"] = tally.get("lists", 0) + 1
            if tally["lists"] < _MAX_CLIPS_A_RECORD:
                clips = self._clips_with(record, self._number)
        totals = self.totals
        if not (narrowed and record["outcome"] == "wait"):  # which is the same time
            totals = self._totals_with(record)
            tally["count"] = tally.get("count", 1) + 1
            times_ms = tally.get("again_ms", []) + [record["run_ms"]]
            tally["again_ms"] = times_ms[-_MAX_REPEAT_TIMES:]
        tally.update(outcome=record["outcome"], over=False, suspects=suspects)
        repeats = self._repeats_with(self._number, tally)
        # As in `_add_new`, nothing can fail from here on.
        self.repeats = repeats
        self.unwritten_clips = clips
        self.totals = totals
        self._last = likeness
        self._suspects = suspects
        record["n"] = self._number

    def _clips_with(self, record: dict, number: int) -> "list[dict]":
        if "clip" not in record:
            return self.unwritten_clips
        clip = dict(record["clip"], n=number)
        for key in _VERDICT_KEYS:
            clip[key] = record.get(key)
        return _queued(self.unwritten_clips, clip)

    def _totals_with(self, record: dict) -> "dict[str, int]":
        totals = dict(self.totals)
        totals[record["cause"]] = totals.get(record["cause"], 0) + 1
        return totals

    def _repeats_with(self, number: int, tally: dict) -> dict:
        repeats = {str(number): tally}
        for key, old in self.repeats.items():
            if int(key) > self._number - _MAX_RECORDS or int(key) in self._faults:
                repeats.setdefault(key, old)
        return repeats


def _files_for(entry: dict) -> str:
    """The set of files for a record with this verdict."""
    if entry["outcome"] == "none" or entry["suspects"][0] == "undervoltage":
        return MINOR
    return FAULTS


def _queued(queue: "list[dict]", entry: dict) -> "list[dict]":
    most = _MAX_UNWRITTEN if _files_for(entry) == FAULTS else _MAX_UNWRITTEN_MINOR
    return queue + [entry] if len(queue) < most else queue


def _append(files: str, name: str, entry: dict) -> None:
    """Retires a set together, so that no record outlasts its clips or its date."""
    log, clips, dates = files + "log", files + "clips", files + "dates"
    if size(log) > _FULL_LOG_BYTES or size(clips) > _FULL_CLIPS_BYTES:
        for path in (log, clips, dates):
            if size(path) > 0:
                os.rename(path, path + ".old")
    write(files + name, "ab", entry)
