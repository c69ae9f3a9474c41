"""What the chip's pins did in a run, kept for a plot or a VCD."""

import pickle
import tempfile
import weakref
from collections.abc import Container, Iterator
from heapq import merge
from itertools import chain, repeat
from operator import itemgetter
from typing import IO, Any, Generic, TypeVar

from backlight_host.errors import InputError
from backlight_host.sim.signals import Signal, steady

Edge = tuple[int, str, bool]
Sample = tuple[int, float, float, float]
_Change = tuple[int, str, Signal]
_Row = TypeVar("_Row")

_ROWS_IN_MEMORY = 4096
_SORTED_AT_ONCE_NS = 50_000_000
_TIME = itemgetter(0)


class Spool(Generic[_Row]):
    """A list that only grows. All but its last rows wait in a temporary file."""

    def __init__(self) -> None:
        self._rows: list[_Row] = []
        self._file: IO[bytes] | None = None
        self._offsets = [0]
        self._error: OSError | None = None

    def append(self, row: _Row) -> None:
        self._rows.append(row)
        if len(self._rows) == _ROWS_IN_MEMORY:
            rows, self._rows = self._rows, []
            # The caller may be inside the firmware, which would take an exception
            # for a fault of its own. So a failure waits for the reader.
            try:
                self._store(rows)
            except OSError as error:
                self._error = error.with_traceback(None)

    def __iter__(self) -> Iterator[_Row]:
        if self._error:
            raise InputError(
                f"The waveforms cannot be kept in the temporary folder: "
                f"{self._error.strerror}. Free some space, or set TMPDIR to another."
            )
        return chain(
            chain.from_iterable(map(self._load, self._offsets[:-1])), self._rows
        )

    def _store(self, rows: list[_Row]) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        data = pickle.dumps(rows)
        self._file.seek(self._offsets[-1])
        self._offsets.append(self._offsets[-1] + len(data))
        while data:
            data = data[self._file.write(data) :]

    def _load(self, offset: int) -> Any:
        assert self._file
        self._file.seek(offset)
        return pickle.load(self._file)


class Recording:
    """Edges as (ns, signal, high), and samples as (ns, vout, iled, LED charge)."""

    def __init__(self) -> None:
        self.edges: list[Edge] = []
        self.samples: list[Sample] | Spool[Sample] = []
        self.end_ns = 0

    def names(self) -> set[str]:
        return {name for _, name, _ in self._changes()}

    def levels(
        self, names: Container[str], start_ns: int, end_ns: int
    ) -> Iterator[Edge]:
        """Each signal's level at `start_ns`, and then its edges, in time order."""
        signals: dict[str, Signal] = {}
        shown: dict[str, bool] = {}
        now_ns = start_ns
        changes = (change for change in self._changes() if change[1] in names)
        for t_ns, name, signal in chain(changes, [(end_ns + 1, "", steady(False))]):
            if t_ns > now_ns:
                for each, source in signals.items():
                    if (high := source.at(now_ns)[0]) != shown.get(each):
                        yield now_ns, each, high
                last_ns = min(t_ns - 1, end_ns)
                yield from _edges(signals, now_ns, last_ns)
                if t_ns > end_ns:
                    return
                shown = {each: s.at(last_ns)[0] for each, s in signals.items()}
                now_ns = t_ns
            signals[name] = signal

    def _changes(self) -> Iterator[_Change]:
        return ((t_ns, name, steady(high)) for t_ns, name, high in self.edges)


class LongRecording(Recording):
    """Holds each pulse train as its period and width, so memory does not grow."""

    def __init__(self) -> None:
        super().__init__()
        self.samples = Spool()
        self.trains: Spool[_Change] = Spool()

    def _changes(self) -> Iterator[_Change]:
        return iter(merge(super()._changes(), self.trains, key=_TIME))


def _edges(signals: dict[str, Signal], after_ns: int, until_ns: int) -> Iterator[Edge]:
    for from_ns in range(after_ns, until_ns, _SORTED_AT_ONCE_NS):
        to_ns = min(from_ns + _SORTED_AT_ONCE_NS, until_ns)
        edges: list[Edge] = []
        for name, signal in signals.items():
            start_ns, period_ns, width_ns, end_ns = signal.shape(from_ns)
            if to_ns < end_ns and 0 < width_ns < period_ns:
                # A steady train is nearly all of the work, and ranges make it quick.
                for offset_ns, high in ((0, True), (width_ns, False)):
                    wait_ns = (start_ns + offset_ns - from_ns - 1) % period_ns + 1
                    times = range(from_ns + wait_ns, to_ns + 1, period_ns)
                    edges += zip(times, repeat(name), repeat(high != signal.inverted))
            else:
                edges += ((t, name, high) for t, high in signal.edges(from_ns, to_ns))
        yield from sorted(edges, key=_TIME)
