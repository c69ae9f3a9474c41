"""Arguments and output that several commands share."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from backlight_host.errors import InputError

BoardArgument = Annotated[
    str,
    typer.Argument(metavar="BOARD", help="A board file, or a bundled board's name."),
]
JsonFlag = Annotated[
    bool, typer.Option("--json", help="Print one JSON document, in SI units.")
]


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2))


def refuse_to_overwrite(output: Path | None, *inputs: Path | str | None) -> None:
    for given in filter(None, inputs):
        if (
            output
            and output.exists()
            and Path(given).exists()
            and output.samefile(given)
        ):
            raise InputError(f"{output}: is an input too. Choose another path.")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be written: {reason}. Choose another path."
        ) from None
