"""Timelines and tables for the terminal. Text from files and boards is never markup."""

import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from backlight_host.report.advice import Advice, for_status, headline

if TYPE_CHECKING:
    from backlight_host.board import Board
    from backlight_host.sim.circuit import Roughness
    from backlight_host.sim.run import Result
    from backlight_host.sim.scenario import Step
    from backlight_host.sim.survey import Row

STYLES = {"fault": "bold red", "violation": "bold red", "warning": "yellow"}
FAULT_COLUMNS = (
    "Fault",
    "Noticed",
    "Named",
    "Chip alone",
    "Suspects",
    "Ends as",
    "Outcome",
)
FAULT_LEGEND = """\
Fault is the one that was caused, and every time counts from that moment.
Noticed is when a pin first showed it; "unseen" means that nothing was logged.
Named is when the supervisor logged its first record.
Chip alone is when the driver chip itself signals it or acts on it.
A dash means that it never happened, or that the time depends on the next stop.
Suspects are the causes in the first record, likeliest first. For an unseen
  fault, the brackets say what would show it: a key to add to the board file,
  the locate command or the next start.
Ends as lists the suspects at the end, since retries can drop or add names.
Outcome is how the trial ends:
  "stays on" means that the fault is logged and the panel is on.
  "degraded" means that the panel runs on and the status reports the fault.
  "locked" means that the panel stays off until the clear command.
  "keeps trying" means that the supervisor retries, or waits for the supply.
  "unnoticed" means that nothing is logged and the panel is still lit.
  "dark, unnoticed" means that nothing is logged although the light is gone.
  "from the next stop" means that the fault shows only once the chip is off.
"""
# Terminal widths under which the fault table wraps its outcomes, and closes its gaps.
_SNUG_WIDTH = 160
_TIGHT_WIDTH = 92
_PROSE_WIDTH = 80


def console(stderr: bool = False) -> Console:
    """Lines are folded only for a person, never in a pipe."""
    probe = Console(stderr=stderr)
    width = None if probe.is_terminal else 200
    return Console(
        stderr=stderr, markup=False, emoji=False, highlight=False, width=width
    )


def plain(text: object) -> str:
    """Without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or _is_spacing(c) else "?" for c in str(text))


def _is_spacing(character: str) -> bool:
    """Japanese has a wide space, and Persian and Hindi are spelt with the joiners."""
    return unicodedata.category(character) == "Zs" or character in "\u200c\u200d"


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    print_trimmed(table)


def print_trimmed(table: Table) -> None:
    """A word that is too long for its column is folded, where rich would cut it."""
    for column in table.columns:
        column.overflow = "fold"
    out = console()
    with out.capture() as capture:
        out.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def print_heading(board: "Board", how: str, roughness: "Roughness | None") -> None:
    """What is simulated."""
    out = console()
    out.print(plain(f"{board.name}: simulated, {how}"), style="bold")
    if board.is_generic:
        caveat = "The simulated driver is an invented one. Yours may act differently."
        out.print(caveat, style="dim")
    if roughness:
        out.print(f"Rough, but healthy: {roughness.describe()}.", style="dim")


def print_problem(problem: str) -> None:
    """On a terminal it is folded between words, and a file's path is kept whole."""
    out, text = console(stderr=True), plain(problem)
    if out.is_terminal:
        text = textwrap.fill(
            text,
            out.width,
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
    print(text, file=sys.stderr)


def event_text(event: dict[str, Any]) -> str:
    if event.get("cause"):
        return f"{event['cause']}: {headline(event)}"
    return str(event.get("state") or event["summary"])


def print_advice(told: Advice) -> None:
    out = console()
    if told.caution:
        out.print(plain(told.caution), style="bold")
    out.print(plain(told.summary))
    grid = Table.grid(padding=(0, 1))
    for point in told.points:
        grid.add_row("-", Text(plain(point)))
    if told.points:
        print_trimmed(grid)


def print_timeline(steps: "list[Step]", result: "Result") -> None:
    lines = [(step.t_s, "do", step.text) for step in steps[:-1]]
    for event in result.events:
        lines.append((event["t"], event["kind"], event_text(event)))
    lines += [(v.t, "violation", f"{v.rule}: {v.message}") for v in result.violations]

    out = console()
    grid = Table.grid(padding=(0, 2))
    grid.add_column(justify="right", no_wrap=True)
    for t_s, kind, text in sorted(lines, key=lambda line: line[0]):
        style = STYLES.get(kind, "cyan" if kind == "do" else "")
        grid.add_row(f"{t_s:7.3f} s", Text(kind, style), Text(plain(text), style))
    print_trimmed(grid)
    final = result.final
    out.print(f"\nAt {steps[-1].t_s:g} s:")
    print_advice(for_status(final, result.log))
    out.print(f"Strings lit: {', '.join(map(str, final['lit'])) or 'none'}")
    out.print(f"Records in the log: {len(result.log)}")
    out.print(f"Datasheet rules broken: {len(result.violations)}")


def print_faults(rows: "Sequence[Row]", advice: str) -> None:
    width = console().width
    tight = width < _TIGHT_WIDTH
    table = Table(
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        show_edge=False,
        padding=(0, 0 if tight else 1, 0, 0),
    )
    # Left to itself, rich would narrow the two lists until it cut their names.
    limits = (
        {"Chip alone": 6, "Outcome": 9 if tight else 12} if width < _SNUG_WIDTH else {}
    )
    for name in FAULT_COLUMNS:
        table.add_column(name, max_width=limits.get(name))
    for row in rows:
        # A tight column holds one name a line, with no room for its comma.
        table.add_row(
            *(
                Text(cell.replace(",", "") if tight else cell)
                for cell in fault_cells(row)
            )
        )
    print_trimmed(table)
    print(f"\n{FAULT_LEGEND}")
    print(textwrap.fill(advice, min(width, _PROSE_WIDTH), break_on_hyphens=False))


def tap_advice(board: "Board", rows: "Sequence[Row]") -> str:
    from backlight_host.sim import survey

    missing, tried = survey.missing_taps(board), survey.with_one_more_tap(board)
    if not missing:
        return "Every tap that this chip offers is fitted."
    sentences = []
    if best := survey.best_tap(board, rows):
        shown, shortened = best.faults_shown, best.lists_shortened
        gains = [f"shows {_counted(shown, 'more fault')}"] * bool(shown)
        gains += [f"shortens {_counted(shortened, 'list')} of suspects"] * bool(
            shortened
        )
        sentences.append(
            f"The tap that would help most is {best.tap}: it {' and '.join(gains)}."
        )
    elif tried:
        sentences.append(f"Adding {' or '.join(tried)} would not help this board.")
    if untried := [key for key in missing if key not in tried]:
        sentences.append(f"No ADC pin is free for {' or '.join(untried)}.")
    return " ".join(sentences)


def _counted(items: Sequence[str], noun: str) -> str:
    return f"{len(items)} {noun}{'' if len(items) == 1 else 's'}"


def fault_cells(row: "Row") -> tuple[str, ...]:
    final = (
        "the same"
        if row.final_suspects == row.suspects
        else ", ".join(row.final_suspects)
    )
    return (
        row.fault,
        _duration(row.time_to_notice) if row.seen else "unseen",
        _duration(row.time_to_name),
        _duration(row.chip_time),
        ", ".join(row.suspects) if row.seen else f"({row.needs})",
        final if row.seen else "-",
        row.outcome,
    )


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    if seconds < 0.001:
        return "<1 ms"
    return f"{seconds * 1000:.0f} ms" if seconds < 0.9995 else f"{seconds:.1f} s"
