"""The `backlight` command. Each command imports what it needs late, to start fast."""

import sys

import typer

from backlight_host.cli import (
    audit,
    design,
    install,
    job,
    observe,
    operate,
    recordings,
    selftest,
    simulate,
)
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


def main() -> None:
    try:
        app(prog_name="backlight")
    except InputError as error:
        from backlight_host.report.terminal import plain

        for problem in error.args:
            print(plain(problem), file=sys.stderr)
        sys.exit(2)
