"""The command that checks the MCU and the wiring before the first start."""

import sys
import textwrap
from dataclasses import asdict

import typer

from backlight_host.cli.common import JsonFlag, print_json
from backlight_host.cli.connected import PortOption, RestartFlag, connected

_SYSTEM = (
    "(lambda s: s.version.split('; ')[-1] + '; ' + s.implementation._machine)"
    "(__import__('sys'))"
)
_COLOURS = {"pass": "green", "warn": "yellow", "fail": "red"}


def selftest(
    port: PortOption = None, as_json: JsonFlag = False, restart: RestartFlag = False
) -> None:
    """Check the microcontroller and the wiring before the first start.

    The driver chip stays off throughout. Run `backlight flash` first.
    """
    from backlight_host.device.connection import evaluate
    from backlight_host.device.remote import Backlight
    from backlight_host.report.terminal import console, plain

    with connected(port, restart) as repl:
        backlight = Backlight(repl)
        checks, status = backlight.selftest(), backlight.status()
        system = evaluate(repl, _SYSTEM)
    failed = sum(check.verdict == "fail" for check in checks)
    if as_json:
        heading = {key: status[key] for key in ("board", "version")}
        heading |= {"micropython": system, "passed": not failed}
        print_json(heading | {"checks": [asdict(check) for check in checks]})
    else:
        title = f"{status['board']}: firmware {status['version']} on {system}"
        console().print(plain(title), end="\n\n")
        width = max(len(check.name) for check in checks)
        for check in checks:
            line = plain(f"{check.verdict}  {check.name:{width}}  {check.summary}")
            if console().is_terminal:
                indent = " " * (width + 8)
                line = textwrap.fill(line, console().width, subsequent_indent=indent)
            typer.secho(line, sys.stdout, fg=_COLOURS.get(check.verdict))
        print(
            f"\n{failed} failed. Do not start the panel yet."
            if failed
            else "\nNo check failed."
        )
    raise typer.Exit(1 if failed else 0)
