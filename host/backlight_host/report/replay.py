"""A replay for the terminal: the timeline, with the reasoning under each verdict."""

from rich.table import Table
from rich.text import Text

from backlight_host.recording.take import Event
from backlight_host.replay import Replay
from backlight_host.replay.player import Outcome
from backlight_host.report import advice, terminal
from backlight_host.report.terminal import plain


def print_replay(title: str, replay: Replay) -> None:
    out = terminal.console()
    out.print(plain(title), style="bold")
    number = None
    for outcome in replay.outcomes:
        if outcome.take.number is not None:
            again = ", at a retry" * (outcome.take.number == number)
            number = outcome.take.number
            out.print("\n" + plain(f"Record {number}{again}"), style="bold")
        terminal.print_trimmed(_timeline(outcome))
        if not outcome.agrees:
            _print_recorded(outcome)
    told = advice.for_faults(v for each in replay.outcomes for v in each.verdicts)
    if told.points:
        out.print()
        terminal.print_advice(told)
    if replay.agrees:
        count = sum(len(outcome.verdicts) for outcome in replay.outcomes)
        found = f"the board's {count} verdict{'s' * (count > 1)}"
        out.print(
            f"\nThe replay reaches {found if count else 'no fault, like the board'}."
        )
    else:
        out.print("\nThe replay differs from what the board did.")


def _timeline(outcome: Outcome) -> Table:
    grid, verdicts = Table.grid(padding=(0, 2)), iter(outcome.verdicts)
    grid.add_column(justify="right", no_wrap=True)
    for event in outcome.events:
        style = terminal.STYLES.get(event["kind"], "")
        cells = event["kind"], plain(terminal.event_text(event))
        grid.add_row(f"{event['t']:7.3f} s", *(Text(cell, style) for cell in cells))
        if "cause" in event:
            for label, text in _reasoning(next(verdicts)):
                grid.add_row("", Text(label, "dim"), Text(plain(text)))
    if outcome.difference:
        text = outcome.difference["summary"] + " What would follow is not recorded."
        when = f"{outcome.difference['t']:7.3f} s"
        grid.add_row(when, Text("differs", "bold"), Text(plain(text), "bold"))
    return grid


def _reasoning(verdict: Event) -> list[tuple[str, str]]:
    lines = [
        ("seen", f"{clause[0].upper()}{clause[1:]}.") for clause in verdict["seen"]
    ]
    lines += [
        ("not", f"{cause}: {why}.") for cause, why in verdict["ruled_out"].items()
    ]
    return lines


def _print_recorded(outcome: Outcome) -> None:
    out = terminal.console()
    verdicts = [event for event in outcome.recorded if event.get("suspects")]
    out.print("The board itself logged:" if verdicts else "The board logged nothing.")
    for event in verdicts:
        what = f"{', '.join(event['suspects'])} ({event.get('outcome')})"
        out.print(plain(f"{event['t']:7.3f} s  {what}"))
