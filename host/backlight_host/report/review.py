"""A design review as plain text. It leaves rich out, which takes long to load."""

import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence

import typer

from backlight_host.design import Finding, Review
from backlight_host.design.free_pins import FreePins
from backlight_host.values import show_figure

_COLOURS = {"error": "red", "warning": "yellow"}


def print_review(title: str, review: Review, free: FreePins) -> None:
    typer.secho(f"{_fold(title)}\n", sys.stdout, bold=True)
    print("\n".join(_table(review)))
    if review.skipped:
        print("\nNot checked, for lack of:")
        for key, labels in review.skipped.items():
            print(_fold(f"  {key}: {', '.join(labels)}"))
    print()
    for line in _free_pins(free):
        print(_fold(line))
    print()
    for note in review.notes:
        print(_fold(f"note: {note}"))
    for finding in review.findings:
        print_finding(finding)
    errors = len(review.errors)
    warnings = len(review.findings) - errors
    print(f"\n{_count(errors, 'error')}, {_count(warnings, 'warning')}.")


def print_finding(finding: Finding, stderr: bool = False) -> None:
    text = _fold(f"{finding.level}: {finding.key}: {finding.message}")
    # Left to choose the stream, typer would send UTF-8 to an ASCII one.
    typer.secho(text, sys.stderr if stderr else sys.stdout, fg=_COLOURS[finding.level])


def _free_pins(free: FreePins) -> Iterator[str]:
    lists: dict[str, Sequence[object]] = {
        "Pins free for your program": free.gpios,
        "  with an ADC": free.adc,
        "  on which PWM would disturb the supervisor": [
            *free.no_pwm,
            *["the LED"] * free.led_shares_pwm,
        ],
        "  name the pins of these, whose defaults are taken": free.taken_defaults,
    }
    for label, items in lists.items():
        if items:
            yield f"{label}: {', '.join(map(str, items))}"


def _table(review: Review) -> Iterator[str]:
    rows = [("", "min", "typ", "max")]
    for figure in review.figures.values():
        low, typical, high = (show_figure(at, figure.unit) for at in figure.spread)
        rows.append((figure.label[0].upper() + figure.label[1:], low, typical, high))
    width = max(len(row[0]) for row in rows)
    for label, *cells in rows:
        yield label.ljust(width) + "".join(f"{cell:>12}" for cell in cells)


def _fold(text: str) -> str:
    """Lines are folded only for a person, never in a pipe."""
    if not sys.stdout.isatty():
        return text
    width = shutil.get_terminal_size().columns
    return textwrap.fill(text, width, subsequent_indent="    ")


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
