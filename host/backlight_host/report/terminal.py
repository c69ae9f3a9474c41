"""Timelines and tables for the terminal. Text from files and boards is never markup."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from backlight_host.sim.circuit import Roughness
    from backlight_host.sim.run import Result
    from backlight_host.sim.scenario import Step
    from backlight_host.sim.survey import Row

_STYLES = {"fault": "bold red", "violation": "bold red", "warning": "yellow"}
FAULT_COLUMNS = ("Fault", "Noticed", "Named", "Chip alone", "Suspects", "Outcome")


def console(stderr: bool = False) -> Console:
    """Lines are folded only for a person, never in a pipe."""
    probe = Console(stderr=stderr)
    width = None if probe.is_terminal else 200
    return Console(
        stderr=stderr, markup=False, emoji=False, highlight=False, width=width
    )


def plain(text: object) -> str:
    """Without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else "?" for c in str(text))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    _print_trimmed(table)


def _print_trimmed(table: Table) -> None:
    out = console()
    with out.capture() as capture:
        out.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def print_roughness(roughness: "Roughness | None") -> None:
    if roughness:
        console().print(f"Rough, but healthy: {roughness.describe()}.", style="dim")


def print_timeline(
    title: str, roughness: "Roughness | None", steps: "list[Step]", result: "Result"
) -> None:
    lines = [(step.t_s, "do", step.text) for step in steps[:-1]]
    for event in result.events:
        text = event.get("state") or event["summary"]
        if event.get("cause"):
            text = f"{event['cause']}: {text}"
        lines.append((event["t"], event["kind"], text))
    lines += [(v.t, "violation", f"{v.rule}: {v.message}") for v in result.violations]

    out = console()
    out.print(plain(title), style="bold")
    print_roughness(roughness)
    grid = Table.grid(padding=(0, 2))
    grid.add_column(justify="right", no_wrap=True)
    for t_s, kind, text in sorted(lines, key=lambda line: line[0]):
        style = _STYLES.get(kind, "cyan" if kind == "do" else "")
        grid.add_row(f"{t_s:7.3f} s", Text(kind, style), Text(plain(text), style))
    _print_trimmed(grid)
    final = result.final
    out.print(f"\nAt {steps[-1].t_s:g} s: {final['summary']}")
    out.print(f"Strings lit: {', '.join(map(str, final['lit'])) or 'none'}")
    out.print(f"Records in the log: {len(result.log)}")
    out.print(f"Datasheet rules broken: {len(result.violations)}")


def fault_cells(row: "Row") -> tuple[str, ...]:
    return (
        row.fault,
        _duration(row.time_to_notice) if row.seen else "unseen",
        _duration(row.time_to_name),
        _duration(row.chip_time),
        ", ".join(row.suspects) if row.seen else f"({row.needs})",
        row.outcome,
    )


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    if seconds < 0.001:
        return "<1 ms"
    return f"{seconds * 1000:.0f} ms" if seconds < 0.9995 else f"{seconds:.1f} s"
