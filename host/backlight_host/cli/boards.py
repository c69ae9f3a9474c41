"""The command that lists the bundled boards, and copies one to start from."""

import os
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from backlight_host import bundled
from backlight_host.cli.common import report_beside
from backlight_host.errors import InputError, suggest
from backlight_host.outputs import is_stream, replacing


def boards(
    name: Annotated[
        str | None,
        typer.Argument(metavar="NAME", help="The example to print or copy."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Copy the board to this new file."
        ),
    ] = None,
) -> None:
    """List the example boards, or copy one to start from.

    A board file describes your driver chip, LEDs, parts and pins. Copy the example
    that is nearest to your board, and edit it:

    \b
      backlight boards bd9470a-pico -o tv.toml
    """
    if name is None and output:
        raise InputError("-o needs the name of a board. `backlight boards` lists them.")
    if name is None:
        _print_list()
    elif output is None:
        print(_text(name), end="")
    else:
        _copy(_text(name), output)


def _text(typed: str) -> str:
    name, known = typed.lower().removesuffix(".toml"), bundled.board_names()
    if name not in known:
        raise InputError(f"{typed}: is not an example board. {suggest(name, known)}")
    return (bundled.BOARDS / f"{name}.toml").read_text(encoding="utf-8")


def _print_list() -> None:
    from backlight_host.report.terminal import print_table

    files = {name: tomllib.loads(_text(name)) for name in bundled.board_names()}
    print_table(
        ("Name", "Chip", "MCU", "Describes"),
        (
            (name, *map(file.get, ("chip", "mcu", "name")))
            for name, file in files.items()
        ),
    )
    print("\nTo start from one of them: backlight boards NAME -o tv.toml")


def _copy(text: str, output: Path) -> None:
    if os.path.exists(output) and not is_stream(output):
        raise InputError(
            f"{output}: exists already, and may hold your own design. "
            "Choose another name, or delete it first."
        )
    with replacing(output) as file:
        file.write(text)
    with report_beside(output):
        print(f"Wrote {output}. Put in your parts and pins, then run:")
        print(f"backlight check {output}")
