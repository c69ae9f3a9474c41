"""Thins a long run down to what a picture can show, a part at a time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

# Twice the picture's width in pixels.
COLUMNS = 2000
_ROWS_AT_ONCE = 16384


def outline(points: Iterable[Sequence[float]], span: float) -> np.ndarray:
    """The times and values that begin, end, top and bottom each column.

    They draw the same line as all the points, so even the briefest spike shows.
    """
    kept = [np.empty((0, 2))]
    for part in _parts(points):
        columns = part[:, 0] // (span / COLUMNS or 1)
        firsts = np.flatnonzero(np.diff(columns, prepend=np.nan))
        for column in np.split(part, firsts[1:]):
            values = column[:, 1]
            chosen = {0, int(values.argmin()), int(values.argmax()), len(column) - 1}
            kept.append(column[sorted(chosen)])
    return np.concatenate(kept).T


def charge_at(times_ns: np.ndarray, samples: Iterable[Sequence[float]]) -> np.ndarray:
    """The charge that had passed through the LEDs by each of those times."""
    coulombs, last = np.zeros(len(times_ns)), np.zeros((1, 4))
    for part in _parts(samples):
        t_ns, *_, charge = np.concatenate([last, part]).T
        later = times_ns >= t_ns[0]
        coulombs[later] = np.interp(times_ns[later], t_ns, charge)
        last = part[-1:]
    return coulombs


def _parts(rows: Iterable[Sequence[float]]) -> Iterator[np.ndarray]:
    remaining = iter(rows)
    while part := list(islice(remaining, _ROWS_AT_ONCE)):
        yield np.array(part, dtype=float)
