"""The fault log, of bounded size, with the totals and the hours that outlive it."""

from micropython import const

from backlight.store.files import FOLDER, append, read

_PATH = FOLDER + "/log"
_FILE_BYTES = const(8192)  # and as much again in the older file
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
        self._unwritten: list[dict] = []
        self.uptime_s = self._uptime_ms = self._lit_ms = 0

    def saved(self) -> dict:
        return {
            "boot": self.boot,
            "lit_s": self.lit_s,
            "totals": self.totals,
            "repeats": self._repeats,
            "records": self._number,
            "last": self._last,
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

    def is_repeat(self, record: dict) -> bool:
        return _likeness(record) == self._last

    def add(self, record: dict) -> None:
        """Logs a record, or counts it if it repeats the last. Safe to call twice."""
        if "n" in record:
            return
        record.update(boot=self.boot, uptime_s=self.uptime_s, lit_s=self.lit_s)
        totals, number = dict(self.totals), self._number
        totals[record["cause"]] = totals.get(record["cause"], 0) + 1
        repeats, unwritten, last = self._repeats, self._unwritten, _likeness(record)
        if last == self._last:
            repeats = self._repeats_with(record)
        else:
            number, unwritten = number + 1, (unwritten + [record])[:_MAX_UNWRITTEN]
        # No branch from here on, so Ctrl-C cannot land in between.
        self.totals, self._repeats, self._last = totals, repeats, last
        self._unwritten, self._number, record["n"] = unwritten, number, number

    def end_repeats(self) -> None:
        """The next fault gets its own record, even if it is like the last."""
        self._last = None

    def records(self) -> "list[dict]":
        """Oldest first, each with its `count`."""
        unwritten = list(self._unwritten)
        by_number = {record["n"]: dict(record) for record in _read() + unwritten}
        for number, record in by_number.items():
            record["count"] = 1
            record.update(self._repeats.get(str(number), {}))
        return [by_number[number] for number in sorted(by_number)]

    def write(self) -> None:
        while self._unwritten:
            append(_PATH, self._unwritten[0], _FILE_BYTES)
            self._unwritten.pop(0)

    def _repeats_with(self, record: dict) -> dict:
        old, number = self._repeats, self._number
        repeats = {n: old[n] for n in old if int(n) > number - _MAX_RECORDS}
        tally = old.get(str(number), {"count": 1, "again_ms": []})
        repeats[str(number)] = {
            "count": tally["count"] + 1,
            "again_ms": (tally["again_ms"] + [record["run_ms"]])[-_MAX_REPEAT_TIMES:],
            "outcome": record["outcome"],
        }
        return repeats


def _likeness(record: dict) -> str:
    return "%s %s %s" % (record["kind"], record["cause"], record["strings"])


def _read() -> "list[dict]":
    return read(_PATH + ".old") + read(_PATH)


def _state_from_records() -> dict:
    """Without its saved state, the log carries on from what it still shows."""
    totals: dict[str, int] = {}
    saved: dict = {"totals": totals}
    for record in _read():
        totals[record["cause"]] = totals.get(record["cause"], 0) + 1
        saved.update(records=record["n"], boot=record["boot"], lit_s=record["lit_s"])
    return saved
