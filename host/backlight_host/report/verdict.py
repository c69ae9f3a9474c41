"""An audit in the terminal: its progress, and then its verdict."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from time import monotonic

from rich import progress

from backlight_host.audit.capture import Progress
from backlight_host.audit.findings import format_duration, format_frequency
from backlight_host.audit.threshold import Threshold
from backlight_host.audit.verdict import Verdict
from backlight_host.report.terminal import console, plain, print_table
from backlight_host.report.vout import vout_lines
from backlight_host.values import show

_QUIET_S = 0.5  # a file that is read sooner shows no bar
_ONE_FREQUENCY = 1.01  # a range narrower than this ratio is jitter


@contextmanager
def reading(name: str) -> Iterator[Progress]:
    """A bar on standard error, if that is a terminal."""
    errors = console(stderr=True)
    bar = progress.Progress(
        progress.TextColumn("Reading {task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=errors,
        transient=True,
    )
    task, due_s = bar.add_task(plain(name), total=1), monotonic() + _QUIET_S

    def update(share: float) -> None:
        if errors.file.isatty() and monotonic() >= due_s:
            bar.update(task, completed=share)
            bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def print_verdict(title: str, verdict: Verdict) -> None:
    out = console()
    out.print(plain(title), style="bold")
    source = "" if verdict.period_is_stated else ", judging by the file's times"
    out.print(
        f"Samples are {format_duration(verdict.sample_period_s)} apart{source}. "
        "Any duration may be off by that much.\n"
    )
    print_table(
        ("Signal", "Channel", "Pulses", "Shortest high", "Frequency"),
        (_signal_cells(signal, verdict) for signal in verdict.channels),
    )
    _print_paragraph(_threshold_line(*each) for each in verdict.thresholds.items())
    if verdict.vout:
        _print_paragraph(vout_lines(verdict.vout))
    print()
    print_table(
        ("Rule", "Result"), ((rule, _result(rule, verdict)) for rule in verdict.missing)
    )
    print()
    for violation in verdict.violations:
        line = f"{violation.t:.6f} s  {violation.rule}: {violation.message}"
        out.print(line, style="bold red")
    for note in verdict.notes:
        out.print(plain(note), style="yellow")
    if verdict.statistics and not any(s.pulses for s in verdict.statistics.values()):
        out.print("No whole PWM pulse was recorded. Check the probes.", style="yellow")
    out.print(_summary(verdict))


def _print_paragraph(lines: Iterable[str]) -> None:
    if text := "\n".join(lines):
        console().print(f"\n{text}")


def _signal_cells(signal: str, verdict: Verdict) -> tuple[object, ...]:
    figures = verdict.statistics.get(signal)
    if figures is None:
        return signal, verdict.channels[signal]
    return (
        signal,
        verdict.channels[signal],
        figures.pulses,
        "-" if figures.min_high is None else format_duration(figures.min_high),
        _frequency(signal, verdict),
    )


def _frequency(pin: str, verdict: Verdict) -> str:
    """One figure, or the slowest and the fastest if the pin changed its frequency."""
    range_hz, mean_hz = (
        verdict.frequency_ranges_hz[pin],
        verdict.statistics[pin].frequency,
    )
    if range_hz is None:
        return "-"
    is_quoted = any(each.rule == "pwm-frequency" for each in verdict.violations)
    if mean_hz and not is_quoted and range_hz[1] < _ONE_FREQUENCY * range_hz[0]:
        return format_frequency(mean_hz)
    return " to ".join(dict.fromkeys(map(format_frequency, range_hz)))


def _threshold_line(signal: str, threshold: Threshold) -> str:
    low, high = show(threshold.low_v, "V"), show(threshold.high_v, "V")
    trace = f"rests at {low}" if threshold.is_steady else f"swings from {low} to {high}"
    return (
        f"{signal} {trace}. {'Your' if threshold.is_given else 'Its'} threshold is "
        f"{show(threshold.volts, 'V')}, with "
        f"±{show(threshold.hysteresis_v, 'V')} of hysteresis."
    )


def _result(rule: str, verdict: Verdict) -> str:
    if rule in verdict.not_checked:
        return f"not checked: {verdict.not_checked[rule]}"
    if any(violation.rule == rule for violation in verdict.violations):
        return "BROKEN"
    if rule in verdict.untried:
        return f"not broken, but the capture holds no {verdict.untried[rule]}"
    return "kept"


def _summary(verdict: Verdict) -> str:
    broken = len({violation.rule for violation in verdict.violations})
    checked = len(verdict.missing) - len(verdict.not_checked)
    if not checked:
        return "No datasheet rule could be checked, so this capture is not a pass."
    return f"Datasheet rules broken: {broken} of {checked} checked"
