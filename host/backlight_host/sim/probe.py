"""A logic analyser on the chip's pins. It feeds the audit rules, and a recording."""

from collections.abc import Iterator
from heapq import merge

from backlight_host.audit import Auditor
from backlight_host.sim.signals import FOREVER_NS, NS_PER_S, Signal
from backlight_host.sim.waveforms import LongRecording
from backlight_host.sim.waveforms import Recording as Recording

# The audit sees this many cycles of a steady train, and is told of the rest.
_CYCLES_SHOWN = 3


class Probe:
    """Edges are worked out only when something changes, so idle ones cost nothing."""

    def __init__(
        self, auditor: Auditor, audited: set[str], recording: Recording | None
    ) -> None:
        self._auditor, self._audited = auditor, audited
        self._recording, self._trains = recording, None
        if isinstance(recording, LongRecording):
            self._recording, self._trains = None, recording.trains
        self._signals: dict[str, Signal] = {}
        self._levels: dict[str, bool] = {}
        self._next_ns: dict[str, int] = {}
        self._due_ns = FOREVER_NS
        self._now_ns = 0

    def set(self, name: str, signal: Signal, now_ns: int) -> None:
        self.catch_up(now_ns)
        if self._trains is not None:
            self._trains.append((self._now_ns, name, signal))
        if self._recording is None and name not in self._audited:
            return
        self._signals[name] = signal
        level, self._next_ns[name] = signal.at(self._now_ns)
        self._due_ns = min(self._next_ns.values())
        if level != self._levels.get(name):
            self._emit(self._now_ns, name, level)

    def catch_up(self, now_ns: int) -> None:
        if self._due_ns <= now_ns:
            due = [name for name, at_ns in self._next_ns.items() if at_ns <= now_ns]
            for t_ns, name, level, repeats in merge(
                *(self._edges(name, now_ns) for name in due)
            ):
                self._emit(t_ns, name, level)
                if repeats:
                    self._auditor.repeat(name, repeats)
            for name in due:
                self._next_ns[name] = self._signals[name].at(now_ns)[1]
            self._due_ns = min(self._next_ns.values())
        self._now_ns = max(self._now_ns, now_ns)

    def _edges(self, name: str, until_ns: int) -> Iterator[tuple[int, str, bool, int]]:
        signal, falls = self._signals[name], 0
        may_skip = self._recording is None and name.startswith("pwm")
        for t_ns, level in signal.edges(self._now_ns, until_ns):
            _, period_ns, _, end_ns = signal.shape(t_ns)
            falls += not level and end_ns == FOREVER_NS
            repeats = (until_ns - t_ns) // period_ns if falls == _CYCLES_SHOWN else 0
            if may_skip and repeats:
                yield t_ns, name, level, repeats
                rest = signal.edges(t_ns + repeats * period_ns, until_ns)
                yield from ((at_ns, name, high, 0) for at_ns, high in rest)
                return
            yield t_ns, name, level, 0

    def _emit(self, t_ns: int, name: str, level: bool) -> None:
        self._levels[name] = level
        if name in self._audited:
            self._auditor.edge(t_ns / NS_PER_S, name, level)
        if self._recording is not None:
            self._recording.edges.append((t_ns, name, level))
