"""One pass through a capture: its changes go to the rules, and VOUT to its meter."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from math import isfinite

from backlight_host.audit.auditor import Auditor
from backlight_host.audit.capture import Capture, Change
from backlight_host.audit.mapping import Connection
from backlight_host.audit.threshold import Histogram, Threshold
from backlight_host.audit.vout import Vout, VoutMeter
from backlight_host.board import Board

VOLTAGES = ("analog", "vout")  # every other signal is a logic level
# Twice the tolerance of an ordinary crystal, which scopes and analysers have.
CLOCK_ERROR = 100e-6


class Unusable(Exception):
    """The file reads well, but what it holds cannot be audited."""


class NeedsThresholds(Exception):
    """A logic signal turns out to have been recorded in volts."""


class Playback:
    def __init__(
        self, capture: Capture, connections: dict[str, Connection], most_changes: int
    ) -> None:
        self._capture, self._connections = capture, connections
        self._most_changes = most_changes
        self.thresholds: dict[str, Threshold] = {}
        self.over_range: set[str] = set()  # voltages that left the scope's range

    def find_thresholds(self, given_v: Mapping[str, float]) -> None:
        """A pass of its own, since the first edge needs the levels of them all."""
        logic = {
            signal: (each.channel, Histogram())
            for signal, each in self._connections.items()
            if signal not in VOLTAGES
        }
        by_channel: dict[int, list[Histogram]] = {}
        for channel, histogram in logic.values():
            by_channel.setdefault(channel, []).append(histogram)
        for t, channel, volts in self._changes(set(by_channel)):
            for histogram in by_channel[channel]:
                histogram.add(t, volts)
        end_s = self._capture.end_s
        self.thresholds = {
            signal: histogram.threshold(
                end_s, given_v.get(signal), signal.startswith(("pwm", "sync"))
            )
            for signal, (_, histogram) in logic.items()
            if not histogram.is_binary
        }

    def play(self, board: Board, period_s: float) -> tuple[Auditor, Vout | None]:
        signals = set(self._connections) - {"vout"}
        auditor = Auditor(board, signals, period_s, CLOCK_ERROR)
        meter = VoutMeter(board, period_s)
        listeners: dict[int, list[tuple[str, bool, Threshold | None]]] = {}
        for signal, each in self._connections.items():
            listener = signal, each.inverted, self.thresholds.get(signal)
            listeners.setdefault(each.channel, []).append(listener)
        silent = set(listeners)
        levels: dict[str, bool] = {}
        for t, channel, value in _settled(self._changes(set(listeners))):
            silent.discard(channel)
            for signal, inverted, threshold in listeners[channel]:
                if threshold:
                    high = threshold.level(value, levels.get(signal))
                    if high == levels.get(signal):
                        continue
                    levels[signal] = high
                elif signal in VOLTAGES:
                    if not isfinite(value):
                        self.over_range.add(signal)
                    if signal == "vout":
                        meter.add(t, value)
                    elif isfinite(value):
                        auditor.analog(t, value)
                    continue
                elif value in (0, 1):
                    high = bool(value)
                else:
                    raise NeedsThresholds
                auditor.edge(t, signal, high != inverted)
                if signal == "enable":
                    meter.set_running(t, auditor.is_running)
        if silent:
            name = self._capture.channels[min(silent)]
            raise Unusable(f"has no samples of {name}. Export the capture again.")
        auditor.finish(self._capture.end_s)
        return auditor, meter.finish(self._capture.end_s)

    def _changes(self, channels: set[int]) -> Iterator[Change]:
        changes = self._capture.changes(sorted(channels))
        yield from islice(changes, self._most_changes)
        if next(changes, None):
            raise Unusable(
                f"has over {self._most_changes:,} changes. Audit a part of it."
            )


def _settled(changes: Iterator[Change]) -> Iterator[Change]:
    """At the first instant nothing is an edge, so a channel keeps its last value."""
    initial: dict[int, Change] = {}
    for change in changes:
        t, channel, _ = change
        if initial and t > next(iter(initial.values()))[0]:
            return chain(initial.values(), [change], changes)
        initial[channel] = change
    return iter(initial.values())
