"""An audit in the terminal: its progress, and then its verdict."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from rich import progress

from backlight_host.audit.capture import Progress
from backlight_host.audit.findings import format_duration
from backlight_host.audit.replay import Verdict
from backlight_host.report.terminal import console, plain, print_table
from backlight_host.values import show

_QUIET_S = 0.5  # a file that is read sooner shows no bar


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
    allowance = f"Durations are allowed {show(verdict.sample_period_s, 's')}"
    if verdict.period_is_stated:
        out.print(f"{allowance}, one sample period.\n")
    else:
        out.print(f"{allowance}, judged from the times; --sample-rate corrects it.\n")

    print_table(
        ("Signal", "Channel", "Pulses", "Shortest high", "Frequency"),
        (_signal_cells(signal, verdict) for signal in verdict.channels),
    )
    print()
    print_table(
        ("Rule", "Result"), ((rule, _result(rule, verdict)) for rule in verdict.missing)
    )
    print()
    for violation in verdict.violations:
        line = f"{violation.t:.6f} s  {violation.rule}: {violation.message}"
        out.print(line, style="bold red")
    if verdict.statistics and not any(s.pulses for s in verdict.statistics.values()):
        out.print("No whole PWM pulse was recorded. Check the probes.", style="yellow")
    broken = len({violation.rule for violation in verdict.violations})
    checked = sum(not lacked for lacked in verdict.missing.values())
    out.print(f"Datasheet rules broken: {broken} of {checked} checked")


def _signal_cells(signal: str, verdict: Verdict) -> tuple[object, ...]:
    figures = verdict.statistics.get(signal)
    if figures is None:
        return signal, verdict.channels[signal]
    return (
        signal,
        verdict.channels[signal],
        figures.pulses,
        "-" if figures.min_high is None else format_duration(figures.min_high),
        "-" if figures.frequency is None else f"{figures.frequency:.1f} Hz",
    )


def _result(rule: str, verdict: Verdict) -> str:
    if lacked := verdict.missing[rule]:
        return f"not checked: needs {' and '.join(lacked)}"
    broken = any(violation.rule == rule for violation in verdict.violations)
    return "BROKEN" if broken else "kept"
