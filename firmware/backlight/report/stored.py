"""Reads the log back from the flash, with what still waits to be written."""

from backlight.store.files import read_both, size
from backlight.store.log import CLIPS_PATH, DATES_PATH, LOG_PATH, FaultLog


def records(log: FaultLog) -> "Iterator[dict]":
    """One at a time and oldest first, each with its `count` and `boot_unix_s`."""
    dates = {log.boot: log.boot_unix_s}
    for line in read_both(DATES_PATH):
        dates[line["boot"]] = line["boot_unix_s"]
    waiting = [dict(record) for record in log.unwritten]
    seen = set()  # a power cut can leave one written twice
    for source in (read_both(LOG_PATH), waiting):
        for record in source:
            if record["n"] in seen:
                continue
            seen.add(record["n"])
            record["count"] = 1
            record.update(log.repeats.get(str(record["n"]), {}))
            record["cause"] = record["suspects"][0]
            record.setdefault("boot_unix_s", dates.get(record["boot"]))
            yield record


def clips(log: FaultLog) -> "Iterator[dict]":
    """One at a time, since together they may not fit in the heap."""
    waiting = list(log.unwritten_clips)
    yield from read_both(CLIPS_PATH)
    yield from waiting


def records_size() -> int:
    """In bytes, on the flash."""
    return size(LOG_PATH + ".old") + size(LOG_PATH)


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
