"""What the commands that talk to a board share."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    from backlight_host.device.connection import Repl

PortOption = Annotated[
    str | None,
    typer.Option(
        "--port", metavar="PORT", help="The serial port; by default the only USB one."
    ),
]


@contextmanager
def connected(port: str | None) -> Iterator["Repl"]:
    from backlight_host.device.connection import Refused, RemoteError, connect

    try:
        with connect(port) as repl:
            yield repl
    except RemoteError as error:
        fail(f"The board raised {error}. If it persists, run `backlight flash BOARD`.")
    except Refused as refusal:
        fail(str(refusal))


def fail(*problems: str) -> NoReturn:
    from backlight_host.report.terminal import plain

    for problem in problems:
        print(plain(problem), file=sys.stderr)
    raise typer.Exit(1)


@contextmanager
def until_stopped() -> Iterator[None]:
    """For commands whose ordinary end is Ctrl-C or SIGTERM."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        pass
    finally:
        signal.signal(signal.SIGTERM, before)
