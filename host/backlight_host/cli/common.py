"""Arguments and output that several commands share."""

import json
import sys
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from backlight_host.errors import InputError
from backlight_host.outputs import is_stdout
from backlight_host.outputs import writing as writing

BoardArgument = Annotated[
    str,
    typer.Argument(metavar="BOARD", help="A board file, or a bundled board's name."),
]
JsonFlag = Annotated[
    bool, typer.Option("--json", help="Print one JSON document, in SI units.")
]


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2))


def report_beside(
    *outputs: Path | None, as_json: bool = False
) -> AbstractContextManager[object]:
    """Prints to standard error while a file has taken standard output."""
    taken = [path for path in outputs if path and is_stdout(path)]
    if taken and as_json:
        raise InputError(f"{taken[0]} and --json both use standard output. Choose one.")
    return redirect_stdout(sys.stderr) if taken else nullcontext()
