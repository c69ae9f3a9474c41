"""The `backlight` command. Each command imports what it needs late, to start fast."""

import sys

import typer

from backlight_host.cli import audit, simulate
from backlight_host.errors import InputError

app = typer.Typer(
    help="Simulate, check and work an LED backlight supervisor.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(simulate.sim)
app.command()(simulate.faults)
app.command()(audit.audit)


def main() -> None:
    try:
        app(prog_name="backlight")
    except InputError as error:
        from backlight_host.report.terminal import plain

        for problem in error.args:
            print(plain(problem), file=sys.stderr)
        sys.exit(2)
