"""Plays a capture file through the rules that watch the simulator."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import chain, islice
from pathlib import Path

from backlight_host.audit.auditor import Auditor
from backlight_host.audit.capture import Capture, Change, Progress, open_capture
from backlight_host.audit.findings import Violation
from backlight_host.audit.mapping import Connection, connect, list_channels
from backlight_host.audit.train import PwmStatistics
from backlight_host.board import Board
from backlight_host.errors import InputError

MAX_CHANGES = 50_000_000


@dataclass(frozen=True)
class Verdict:
    violations: list[Violation]
    statistics: dict[str, PwmStatistics]
    missing: dict[str, list[str]]  # for every rule, the signals that it lacked
    channels: dict[str, str]  # by signal
    sample_period_s: float
    period_is_stated: bool

    def as_json(self) -> dict[str, object]:
        return {
            "violations": [asdict(violation) for violation in self.violations],
            "signals": {pin: asdict(each) for pin, each in self.statistics.items()},
            "not_checked": [rule for rule, lacked in self.missing.items() if lacked],
            "sample_period": self.sample_period_s,
        }


def audit_capture(
    board: Board,
    path: Path,
    pairs: Sequence[str] = (),
    sample_rate_hz: float | None = None,
    progress: Progress = lambda share: None,
) -> Verdict:
    """`pairs` are `SIGNAL=CHANNEL`; `sample_rate_hz` overrules the file's period."""
    capture = open_capture(path, progress)
    if not capture.channels:
        raise InputError(f"{path}: has no logic channels. Export it again with some.")
    connections = connect(board, capture.channels, pairs)
    period_s = 1 / sample_rate_hz if sample_rate_hz else capture.sample_period_s
    auditor = Auditor(board, connections, period_s)
    if all(auditor.missing.values()):
        raise InputError(
            f"{path}: no rule can be checked without a PWM signal. Say which channel "
            f"has it, as in --map pwm1=CHANNEL: {list_channels(capture.channels)}."
        )
    try:
        _play(capture, connections, auditor)
    except _Unusable as error:
        raise InputError(f"{path}: {error}") from None
    return Verdict(
        auditor.violations,
        auditor.pwm_statistics(),
        auditor.missing,
        {
            signal: "not:" * each.inverted + capture.channels[each.channel]
            for signal, each in connections.items()
        },
        period_s,
        capture.period_is_stated or sample_rate_hz is not None,
    )


class _Unusable(Exception):
    """The file reads well, but what it holds cannot be audited."""


def _play(
    capture: Capture, connections: dict[str, Connection], auditor: Auditor
) -> None:
    listeners: dict[int, list[tuple[str, bool]]] = {}
    for signal, each in connections.items():
        listeners.setdefault(each.channel, []).append((signal, each.inverted))
    silent = set(listeners)
    changes = capture.changes(listeners)
    for t, channel, value in _settled(islice(changes, MAX_CHANGES)):
        silent.discard(channel)
        for signal, inverted in listeners[channel]:
            if signal == "analog":
                auditor.analog(t, value)
            elif value in (0, 1):
                auditor.edge(t, signal, bool(value) != inverted)
            else:
                raise _Unusable(
                    f"{capture.channels[channel]} is {value:g} at {t:g} s, but "
                    f"{signal} must be 0 or 1. Map a logic channel to it."
                )
    if next(changes, None):
        raise _Unusable(f"has over {MAX_CHANGES:,} changes. Audit a part of it.")
    if silent:
        name = capture.channels[min(silent)]
        raise _Unusable(f"has no samples of {name}. Export the capture again.")
    auditor.finish(capture.end_s)


def _settled(changes: Iterator[Change]) -> Iterator[Change]:
    """At the first instant nothing is an edge, so a channel keeps its last value."""
    initial: dict[int, Change] = {}
    for change in changes:
        t, channel, _ = change
        if initial and t > next(iter(initial.values()))[0]:
            return chain(initial.values(), [change], changes)
        initial[channel] = change
    return iter(initial.values())
