"""The fault log and the saved state, with bounded size and bounded flash wear."""

from micropython import const

from backlight import store

# In a folder of their own: each write to the root would slow the search for boot.py.
FOLDER = "/backlight-data"
LOG_PATH = FOLDER + "/log"
STATE_PATH = FOLDER + "/state"

_LOG_BYTES = const(8192)  # and as much again in the older file
_MAX_UNWRITTEN = const(8)
_MAX_REPEAT_TIMES = const(6)
_MAX_RECORDS = const(64)  # more than the two files can hold

# Writes are paid for from a budget that refills with time.
_WRITE_COST_MS = const(60_000)
_BUDGET_MS = const(20 * 60_000)
_NEVER_MS = const(1 << 29)
_REPEAT_DELAY_MS = const(60_000)


class Journal:
    """`state` is a dict that anyone may change; `save_within` gets it to flash."""

    def __init__(self) -> None:
        saved = store.read(STATE_PATH)
        self.state: dict = {"boot": 0, "lit_s": 0, "totals": {}, "repeats": {}}
        if saved:
            self.state.update(saved[0])
        else:
            self._resume_numbering()
        self.state["boot"] += 1
        self.error: str | None = None
        self._unwritten: list[dict] = []
        self._due_ms = _NEVER_MS
        self._urgent, self._saved_on = False, self.state.get("on", False)
        self._budget_ms = _BUDGET_MS

    def add(self, record: dict) -> None:
        """Logs a record, or counts it if it repeats the last. Safe to call twice."""
        if "n" in record:
            return
        state, cause = self.state, record["cause"]
        key = "%s %s %s" % (record["kind"], cause, record["strings"])
        totals = dict(state["totals"])
        totals[cause] = totals.get(cause, 0) + 1
        number = state.get("records", 0)
        if key == state.get("last"):
            self.save_within(_REPEAT_DELAY_MS)
            repeats, unwritten = self._repeats_with(number, record), self._unwritten
        else:
            self.save_within(0)
            number += 1
            repeats = state["repeats"]
            unwritten = (self._unwritten + [record])[:_MAX_UNWRITTEN]
        # No branch from here on, so Ctrl-C cannot land in between.
        state.update(totals=totals, repeats=repeats, records=number, last=key)
        self._unwritten, record["n"] = unwritten, number

    def end_repeats(self) -> None:
        """The next fault gets its own record, even if it is like the last."""
        self.state["last"] = None

    def records(self) -> "list[dict]":
        """Oldest first, each with its `count`."""
        unwritten = list(self._unwritten)
        found = store.read(LOG_PATH + ".old") + store.read(LOG_PATH) + unwritten
        by_number = {record["n"]: dict(record) for record in found}
        for number, record in by_number.items():
            record["count"] = 1
            record.update(self.state["repeats"].get(str(number), {}))
        return [by_number[number] for number in sorted(by_number)]

    def save_within(self, delay_ms: int) -> None:
        self._due_ms = min(self._due_ms, delay_ms)

    def save_now(self) -> None:
        """For the lock and the retry count, which must not wait for the budget."""
        self._urgent = True

    def is_due(self, elapsed_ms: int, calm: bool) -> bool:
        """Only what is urgent may stall the tick when it is not `calm`."""
        if self._budget_ms < _BUDGET_MS:
            self._budget_ms += elapsed_ms
        if 0 < self._due_ms < _NEVER_MS:
            self._due_ms -= elapsed_ms
        # A panel that was turned off must not light at the next power-up.
        turned_off = self._saved_on and not self.state["on"]
        affordable = self._budget_ms >= _WRITE_COST_MS or turned_off and not self.error
        return self._urgent or (calm and affordable and self._due_ms <= 0)

    def flush(self) -> None:
        self._budget_ms = max(self._budget_ms - _WRITE_COST_MS, 0)
        try:
            store.make_folder(FOLDER)
            # The state goes first: it holds the lock, and the next record's number.
            store.replace(STATE_PATH, self.state)
            self._saved_on = self.state.get("on", False)
            while self._unwritten:
                store.append(LOG_PATH, self._unwritten[0], _LOG_BYTES)
                self._unwritten.pop(0)
            self.error, self._due_ms = None, _NEVER_MS
        except OSError as error:
            self.error, self._due_ms = repr(error), _WRITE_COST_MS
        self._urgent = False

    def _repeats_with(self, number: int, record: dict) -> dict:
        old = self.state["repeats"]
        repeats = {n: old[n] for n in old if int(n) > number - _MAX_RECORDS}
        tally = old.get(str(number), {"count": 1, "again_ms": []})
        repeats[str(number)] = {
            "count": tally["count"] + 1,
            "again_ms": (tally["again_ms"] + [record["run_ms"]])[-_MAX_REPEAT_TIMES:],
            "outcome": record["outcome"],
        }
        return repeats

    def _resume_numbering(self) -> None:
        """Without its state, the journal carries on from what the log still shows."""
        totals = self.state["totals"]
        for record in store.read(LOG_PATH + ".old") + store.read(LOG_PATH):
            totals[record["cause"]] = totals.get(record["cause"], 0) + 1
            self.state.update(
                records=record["n"], boot=record["boot"], lit_s=record["lit_s"]
            )
