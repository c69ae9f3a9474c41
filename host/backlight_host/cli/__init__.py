"""The `backlight` command. Each command imports what it needs late, to start fast."""

import inspect
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from backlight_host.cli import (
    audit,
    boards,
    design,
    install,
    job,
    observe,
    operate,
    recordings,
    selftest,
    simulate,
)
from backlight_host.cli.streams import respell_what_cannot_be_printed
from backlight_host.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(boards.boards)
app.command()(simulate.sim)
app.command()(simulate.faults)
app.command()(design.check)
app.command()(design.new)
app.command()(audit.audit)
app.command()(install.serve)
app.command()(install.build)
app.command()(install.flash)
app.command()(selftest.selftest)
app.command()(observe.status)
app.command()(operate.on)
app.command()(operate.off)
app.command()(operate.brightness)
app.command()(operate.scan)
app.command()(operate.clear)
app.command()(operate.locate)
app.command()(operate.calibrate)
app.command()(observe.log)
app.command()(observe.monitor)
app.command()(job.report)
app.command()(recordings.record)
app.command()(recordings.replay)


class _Command(TyperCommand):
    """Its summary is folded and not cut short, and its usage has no braces."""

    def get_short_help_str(self, limit: int = 0) -> str:
        return " ".join(inspect.cleandoc(self.help or "").split("\n\n")[0].split())

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [piece.strip("{}") for piece in super().collect_usage_pieces(ctx)]


for _command in app.registered_commands:
    _command.cls = _Command


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"backlight {version('backlight-supervisor')}")
        raise typer.Exit


@app.callback()
def _backlight(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_print_version,
            is_eager=True,
            help="Show the release and exit.",
        ),
    ] = False,
) -> None:
    """Set up, test and operate an LED backlight supervisor.

    The supervisor is firmware for a microcontroller (MCU), such as a Raspberry Pi
    Pico. It starts the panel's LED driver chip, dims the light, and turns it off on a
    dangerous fault.

    If you are new to it, begin with `backlight boards`. To learn about a command, run
    `backlight COMMAND --help`.
    """


def main() -> None:
    respell_what_cannot_be_printed()
    try:
        app(prog_name="backlight")
    except InputError as error:
        from backlight_host.report.terminal import print_problem

        for problem in error.args:
            print_problem(problem)
        sys.exit(2)
