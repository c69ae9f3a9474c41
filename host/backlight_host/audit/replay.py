"""Plays a capture file through the rules that watch the simulator."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf, isclose
from pathlib import Path

from backlight_host.audit.auditor import Auditor
from backlight_host.audit.capture import Capture, Progress, open_capture
from backlight_host.audit.findings import format_duration, format_frequency
from backlight_host.audit.mapping import (
    Connection,
    connect,
    list_channels,
    map_option,
    signal_named,
)
from backlight_host.audit.playback import VOLTAGES, NeedsThresholds, Playback, Unusable
from backlight_host.audit.threshold import Threshold
from backlight_host.audit.verdict import Verdict
from backlight_host.audit.vout import Vout
from backlight_host.board import Board
from backlight_host.errors import InputError
from backlight_host.values import show

MAX_CHANGES = 50_000_000
EVERY_SIGNAL = ""  # the key of a threshold that names no signal


def audit_capture(
    board: Board,
    path: Path,
    pairs: Sequence[str] = (),
    sample_rate_hz: float | None = None,
    progress: Progress = lambda share: None,
    thresholds_v: Mapping[str, float] | None = None,
) -> Verdict:
    """`pairs` are `SIGNAL=CHANNEL`. The rate and thresholds overrule what is found."""
    capture = open_capture(path, progress, sample_rate_hz)
    connections = _connect(board, path, capture, pairs)
    given_v = _by_signal(thresholds_v or {}, connections)
    playback = Playback(capture, connections, MAX_CHANGES)
    try:
        auditor, vout = _play(board, capture, playback, sample_rate_hz, given_v)
    except Unusable as error:
        raise InputError(f"{path}: {error}") from None

    period_s = _period_s(capture, sample_rate_hz)
    in_conflict = bool(capture.conflict) and sample_rate_hz is None
    notes = [
        *_timing_notes(capture, sample_rate_hz, period_s),
        *_coarse_notes(auditor, period_s),
        *_level_notes(playback, auditor, bool(given_v)),
    ]
    return Verdict(
        violations=auditor.violations,
        statistics=auditor.pwm_statistics(),
        frequency_ranges_hz=auditor.frequency_ranges_hz(),
        missing=auditor.missing,
        not_checked=dict(_not_checked(auditor, in_conflict, playback.over_range)),
        untried=auditor.untried(),
        channels={
            signal: "not:" * each.inverted + capture.channels[each.channel]
            for signal, each in connections.items()
        },
        thresholds=playback.thresholds,
        vout=vout,
        notes=notes,
        sample_period_s=period_s,
        period_is_stated=capture.period_is_stated or sample_rate_hz is not None,
    )


def _connect(
    board: Board, path: Path, capture: Capture, pairs: Sequence[str]
) -> dict[str, Connection]:
    channels = capture.channels
    if not channels:
        raise InputError(f"{path}: has no channels. Export it again with some.")
    connections = connect(board, channels, pairs, capture.aliases)
    shown = any(signal == "vout" or signal.startswith("pwm") for signal in connections)
    if not shown and all(Auditor(board, connections).missing.values()):
        raise InputError(
            f"{path}: no rule can be checked without a PWM signal. Say which channel "
            f"has it, as in {map_option('pwm1', channels[0])}. The file's channels "
            f"are: {list_channels(channels)}."
        )
    return connections


def _by_signal(
    typed_v: Mapping[str, float], connections: dict[str, Connection]
) -> dict[str, float]:
    logic = [signal for signal in connections if signal not in VOLTAGES]
    given_v = {}
    if EVERY_SIGNAL in typed_v:
        given_v = dict.fromkeys(logic, typed_v[EVERY_SIGNAL])
    for typed in filter(None, typed_v):
        if signal_named(typed) not in logic:
            raise InputError(
                f"--threshold {typed}=...: {typed} is not a logic signal of this "
                f"capture. Use one of: {', '.join(logic) or 'none; add --map'}."
            )
        given_v[signal_named(typed)] = typed_v[typed]
    return given_v


def _play(
    board: Board,
    capture: Capture,
    playback: Playback,
    rate_hz: float | None,
    given_v: dict[str, float],
) -> tuple[Auditor, Vout | None]:
    """A logic capture with a sound header takes one pass, and a scope's takes two."""
    period_s = _period_s(capture, rate_hz)
    try:
        result = playback.play(board, period_s)
        if isclose(period_s, _period_s(capture, rate_hz), rel_tol=0.01):
            return result
    except NeedsThresholds:
        playback.find_thresholds(given_v)
    return playback.play(board, _period_s(capture, rate_hz))


def _period_s(capture: Capture, rate_hz: float | None) -> float:
    if rate_hz is None:
        return capture.sample_period_s
    # No option makes a table finer than its rows.
    return max(1 / rate_hz, capture.sample_period_s * capture.has_a_row_a_sample)


def _not_checked(
    auditor: Auditor, in_conflict: bool, over_range: set[str]
) -> Iterator[tuple[str, str]]:
    broken = {violation.rule for violation in auditor.violations}
    doubts = auditor.doubts()
    for rule, lacked in auditor.missing.items():
        if lacked:
            yield rule, f"needs {' and '.join(lacked)}"
        elif rule in broken:
            continue
        elif rule == "analog-range":  # the one rule that measures no time
            if "analog" in over_range:
                yield rule, "the trace leaves the scope's range"
        elif in_conflict:
            yield rule, "the header and the times disagree"
        elif rule in doubts and doubts[rule].needed_resolution_s < inf:
            yield rule, "the samples are too coarse"
        elif rule in doubts:
            yield rule, f"needs {doubts[rule].lacks}"


def _timing_notes(
    capture: Capture, rate_hz: float | None, period_s: float
) -> Iterator[str]:
    if capture.conflict:
        cure = (
            " The figures follow the times, and no timing rule counts as kept. If the "
            "times are right, confirm the rate with --sample-rate."
        )
        yield capture.conflict + cure * (rate_hz is None)
    if rate_hz and period_s * rate_hz > 1.01:
        yield (
            f"The file's rows are {format_duration(period_s)} apart, so a faster "
            "--sample-rate is ignored."
        )
    yield from capture.notes


def _coarse_notes(auditor: Auditor, period_s: float) -> Iterator[str]:
    needs_s = {
        rule: doubt.needed_resolution_s
        for rule, doubt in auditor.doubts().items()
        if doubt.needed_resolution_s < inf
    }
    if needs_s:
        rate_hz = float(f"{1.05 / max(min(needs_s.values()), 1e-12):.2g}")
        yield (
            f"Samples {format_duration(period_s)} apart are too coarse to judge "
            f"{', '.join(needs_s)}. Capture again with a sample rate of "
            f"{format_frequency(rate_hz)} or more, and export every sample."
        )


def _level_notes(
    playback: Playback, auditor: Auditor, any_given: bool
) -> Iterator[str]:
    if any_given and not playback.thresholds:
        yield "No logic signal is recorded in volts, so --threshold has no effect."
    pulsing = {pin for pin, each in auditor.pwm_statistics().items() if each.pulses}
    for signal, threshold in playback.thresholds.items():
        if threshold.is_steady and signal in pulsing and not threshold.is_given:
            yield (
                f"{signal} has no two clear levels, so its pulses are uncertain. Check "
                "that the probe is on a logic pin, or give --threshold."
            )
        elif problem := _odd_levels(threshold):
            yield f"{signal} {problem}"
    for signal in sorted(playback.over_range):
        yield f"{signal} leaves the scope's range. Raise its volts a division."


def _odd_levels(threshold: Threshold) -> str:
    low, high = show(threshold.low_v, "V"), show(threshold.high_v, "V")
    if threshold.is_steady:
        unsure = abs(threshold.low_v - threshold.volts) < threshold.hysteresis_v
        return unsure * f"rests at {low}, which is neither low nor high. Check the pin."
    if not threshold.low_v < threshold.volts < threshold.high_v:
        return (
            f"swings from {low} to {high}, which leaves the threshold outside. Give "
            "one between the two."
        )
    if not threshold.is_logic:
        return (
            f"swings from {low} to {high}, which are not logic levels. Check the "
            "probe's ×10 setting and its ground, and use DC coupling."
        )
    return ""
