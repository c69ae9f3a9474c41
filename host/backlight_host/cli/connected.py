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
        "--port",
        metavar="PORT",
        envvar="BACKLIGHT_PORT",
        help="The board's serial port, such as COM3 or /dev/ttyACM0. Without it, the "
        "only USB serial port is used.",
    ),
]

RestartFlag = Annotated[
    bool,
    typer.Option(
        "--restart",
        help="Start your main.py again afterwards. Connecting to the board stops it.",
    ),
]


@contextmanager
def connected(port: str | None, restart: bool) -> Iterator["Repl"]:
    from backlight_host.device.connection import Refused, RemoteError, connect

    try:
        with connect(port) as repl:
            if repl.stopped_program:
                cure = "" if restart else " --restart would start it again."
                say(f"Stopped main.py. The supervisor carries on.{cure}")
            try:
                yield repl
            except (Refused, typer.Exit):
                _finish(repl, restart)
                raise
            _finish(repl, restart)
    except RemoteError as error:
        fail(f"The board raised {error}. If it persists, run `backlight flash BOARD`.")
    except Refused as refusal:
        fail(*refusal.args)


def has_program(repl: "Repl") -> bool:
    from backlight_host.device.connection import evaluate

    found = evaluate(repl, "'main.py' in __import__('os').listdir('/')") is True
    if not found:
        say("The board has no main.py to start.")
    return found


def _finish(repl: "Repl", restart: bool) -> None:
    if restart and not repl.runs_program and has_program(repl):
        repl.start_program()
        say("Started main.py.")


def say(remark: str) -> None:
    print(remark, file=sys.stderr)


def fail(*problems: str) -> NoReturn:
    from backlight_host.report.terminal import print_problem

    for problem in problems:
        print_problem(problem)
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
