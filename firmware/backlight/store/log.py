"""The fault log, of bounded size, with the totals and the hours that outlive it."""

from micropython import const

from backlight.store.files import FOLDER, append, read, retire, size

_PATH = FOLDER + "/log"
_CLIPS_PATH = FOLDER + "/clips"
# A line for each boot that made records before it was told the time.
_DATES_PATH = FOLDER + "/dates"
# Each file is retired before one more entry could take it past 8 or 64 KB.
_FULL_LOG_BYTES = const(7 * 1024)
_FULL_CLIPS_BYTES = const(59 * 1024)
_MAX_CLIPS_A_RECORD = const(4)
# What a record carries on its way here, and the log does not keep.
_VERDICT = "suspects outcome trip uptime_s"
_UNKEPT = "clip frames judged memory grounds narrows holds"
_MAX_UNWRITTEN = const(8)
_MAX_REPEAT_TIMES = const(6)
_MAX_RECORDS = const(64)  # more than the two files can hold


class FaultLog:
    def __init__(self, saved: dict) -> None:
        saved = saved or _state_from_records()
        self.boot: int = saved.get("boot", 0) + 1
        self.lit_s: int = saved.get("lit_s", 0)
        self.totals: dict[str, int] = saved.get("totals", {})
        self._repeats: dict[str, dict] = saved.get("repeats", {})
        self._number: int = saved.get("records", 0)
        self._last: str | None = saved.get("last")
        self._suspects: list[str] = saved.get("last_suspects", [])
        self._unwritten: list[dict] = []
        self._unwritten_clips: list[dict] = []
        self.uptime_s = self._uptime_ms = self._lit_ms = 0
        # When this boot began, or 0. It is no small int, so the tick only copies it.
        self._boot_unix_s = 0
        self._owes_date = False

    def saved(self) -> dict:
        return {
            "boot": self.boot,
            "lit_s": self.lit_s,
            "totals": self.totals,
            "repeats": self._repeats,
            "records": self._number,
            "last": self._last,
            "last_suspects": self._suspects,
        }

    def count_time(self, elapsed_ms: int, lit: bool) -> bool:
        """True if the hours lit have moved on."""
        self._uptime_ms += elapsed_ms
        self._lit_ms += elapsed_ms * lit
        if self._uptime_ms < 1000:
            return False
        self.uptime_s += self._uptime_ms // 1000
        self._uptime_ms %= 1000
        seconds, self._lit_ms = self._lit_ms // 1000, self._lit_ms % 1000
        self.lit_s += seconds
        return seconds > 0

    def set_time(self, unix_s: int) -> bool:
        """True if that dates earlier records, which takes a write."""
        self._boot_unix_s = unix_s - self.uptime_s
        return self._owes_date

    def has_unwritten(self) -> bool:
        return bool(self._unwritten)

    def has_unwritten_clip(self) -> bool:
        """Of a record that has been written."""
        return bool(self._unwritten_clips) and not self._unwritten

    def add(self, record: dict, narrows: "int | None") -> None:
        """Logs a record, or counts it if it repeats the last. Safe to call twice."""
        if record.get("n"):
            return
        record.update(n=0, boot=self.boot, uptime_s=self.uptime_s, lit_s=self.lit_s)
        number, repeats, last = self._number, self._repeats, _likeness(record)
        unwritten, clips = self._unwritten, self._unwritten_clips
        suspects, counts = record["suspects"], True
        narrowed = bool(self._last) and narrows == number
        if narrowed or last == self._last:
            counts = not (narrowed and record["outcome"] == "wait")
            tally = self._tally_with(record, narrowed, counts)
            repeats, suspects = self._repeats_with(number, tally), tally["suspects"]
            news = suspects != self._suspects and tally["lists"] < _MAX_CLIPS_A_RECORD
        else:
            number, news, unkept = number + 1, True, _UNKEPT.split()
            kept = {key: record[key] for key in record if key not in unkept}
            if self._boot_unix_s:
                kept["boot_unix_s"] = self._boot_unix_s
            else:
                self._owes_date = True
            unwritten = (unwritten + [dict(kept, n=number)])[:_MAX_UNWRITTEN]
        if news and "clip" in record:
            verdict = {key: record.get(key) for key in _VERDICT.split()}
            clips = (clips + [dict(record["clip"], n=number, **verdict)])[
                :_MAX_UNWRITTEN
            ]
        totals = dict(self.totals)
        totals[record["cause"]] = totals.get(record["cause"], 0) + counts
        # No branch from here on, and no allocation, so nothing can fail in between.
        self.totals, self._repeats, self._last = totals, repeats, last
        self._unwritten, self._unwritten_clips = unwritten, clips
        self._suspects, self._number, record["n"] = suspects, number, number

    def count_passing(self, number: int) -> int:
        """That record's fault has gone by itself. Returns how often it has."""
        tally = self._repeats.get(str(number), {})
        tally = dict(tally, passed=tally.get("passed", 0) + 1, over=True)
        self._repeats = self._repeats_with(number, tally)
        return tally["passed"]

    def end_repeats(self) -> None:
        """The next fault gets its own record, even if it is like the last."""
        self._last = None

    def records(self) -> "Iterator[dict]":
        """One at a time and oldest first, each with its `count` and `boot_unix_s`."""
        dates = {self.boot: self._boot_unix_s}
        for line in _read(_DATES_PATH):
            dates[line["boot"]] = line["boot_unix_s"]
        seen = set()  # a power cut can leave one written twice
        for record in _read(_PATH, [dict(waiting) for waiting in self._unwritten]):
            if record["n"] not in seen:
                seen.add(record["n"])
                record["count"] = 1
                record.update(self._repeats.get(str(record["n"]), {}))
                record["cause"] = record["suspects"][0]
                record.setdefault("boot_unix_s", dates.get(record["boot"]))
                yield record

    def size(self) -> int:
        return size(_PATH + ".old") + size(_PATH)

    def clips(self) -> "Iterator[dict]":
        """One at a time, since together they may not fit in the heap."""
        return _read(_CLIPS_PATH, list(self._unwritten_clips))

    def write(self) -> None:
        while self._unwritten:
            _append(_PATH, self._unwritten[0])
            self._unwritten.pop(0)
        if self._owes_date and self._boot_unix_s:
            append(_DATES_PATH, {"boot": self.boot, "boot_unix_s": self._boot_unix_s})
            self._owes_date = False

    def write_clip(self) -> None:
        try:
            _append(_CLIPS_PATH, self._unwritten_clips[0])
        except MemoryError:
            pass  # a small heap may never have such a gap, and the record is safe
        self._unwritten_clips.pop(0)

    def _tally_with(self, record: dict, narrowed: bool, counts: bool) -> dict:
        """The suspects cover every time that the fault has come."""
        tally = dict(self._repeats.get(str(self._number), {}))
        suspects, before = record["suspects"], self._suspects
        if tally.get("passed") or not narrowed:
            suspects = suspects + [cause for cause in before if cause not in suspects]
        if sorted(suspects) == sorted(before) and suspects[0] == before[0]:
            suspects = before
        times_ms = tally.get("again_ms", []) + [record["run_ms"]] * counts
        tally.update(
            count=tally.get("count", 1) + counts,
            again_ms=times_ms[-_MAX_REPEAT_TIMES:],
            outcome=record["outcome"],
            over=False,
            suspects=suspects,
            lists=tally.get("lists", 0) + (suspects != before),
        )
        return tally

    def _repeats_with(self, number: int, tally: dict) -> dict:
        old = self._repeats
        repeats = {n: old[n] for n in old if int(n) > self._number - _MAX_RECORDS}
        repeats[str(number)] = tally
        return repeats


def _likeness(record: dict) -> str:
    where = record.get("pin") or record.get("chip") or record["strings"]
    return "%s %s %s" % (record["kind"], record["cause"], where)


def _append(path: str, entry: dict) -> None:
    """The files are retired together, so that no record outlasts its clips or date."""
    if size(_PATH) > _FULL_LOG_BYTES or size(_CLIPS_PATH) > _FULL_CLIPS_BYTES:
        retire(_PATH)
        retire(_CLIPS_PATH)
        retire(_DATES_PATH)
    append(path, entry)


def _read(path: str, unwritten: "Iterable[dict]" = ()) -> "Iterator[dict]":
    yield from read(path + ".old")
    yield from read(path)
    yield from unwritten


def _state_from_records() -> dict:
    """Without its saved state, the log carries on from what it still shows."""
    totals: dict[str, int] = {}
    saved: dict = {"totals": totals}
    for record in _read(_PATH):
        totals[record["cause"]] = totals.get(record["cause"], 0) + 1
        saved.update(records=record["n"], boot=record["boot"], lit_s=record["lit_s"])
    return saved


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
