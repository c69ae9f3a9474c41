"""Reads the log back from the flash, with what still waits to be written."""

from backlight.store.files import size
from backlight.store.log import FAULTS, MINOR, FaultLog
from backlight.store.reading import read_both


def records(log: FaultLog) -> "Iterator[dict]":
    """One at a time and oldest first, each with its `count` and `boot_unix_s`."""
    dates = {log.boot: log.boot_unix_s}
    for files in (FAULTS, MINOR):
        for line in read_both(files + "dates"):
            dates[line["boot"]] = line["boot_unix_s"]
    waiting = [dict(record) for record in log.unwritten]
    seen = set()  # one can be in both logs, or be written again after a power cut
    for source in (_written_records(), waiting):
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
    yield from read_both(MINOR + "clips")  # a record with clips in both began here
    yield from read_both(FAULTS + "clips")
    yield from waiting


def records_size() -> int:
    """In bytes, on the flash."""
    paths = (FAULTS + "log", FAULTS + "log.old", MINOR + "log", MINOR + "log.old")
    return sum(max(size(path), 0) for path in paths)


def _written_records() -> "Iterator[dict]":
    """The two logs, merged in the order of their numbers."""
    minor_records = read_both(MINOR + "log")
    minor = _next_of(minor_records)
    for fault in read_both(FAULTS + "log"):
        while minor and minor["n"] <= fault["n"]:
            yield minor
            minor = _next_of(minor_records)
        yield fault
    if minor:
        yield minor
        yield from minor_records


def _next_of(entries: "Iterator[dict]") -> "dict | None":
    """Not every build of MicroPython lets `next` take a default."""
    for entry in entries:
        return entry
    return None


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
