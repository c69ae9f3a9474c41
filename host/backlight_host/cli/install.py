"""Commands that put the firmware in a folder, on a board, or on a virtual board."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from backlight_host.bundled import board_file
from backlight_host.cli.common import BoardArgument
from backlight_host.cli.connected import (
    PortOption,
    RestartFlag,
    connected,
    fail,
    until_stopped,
)

if TYPE_CHECKING:
    from backlight_host.board import Board

ForceFlag = Annotated[
    bool,
    typer.Option(
        "--force", help="Go on even if `backlight check` finds errors in the design."
    ),
]


def build(
    board_name: BoardArgument,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Write the files to this folder."
        ),
    ],
    force: ForceFlag = False,
) -> None:
    """Write the firmware to a folder, to copy to a board by hand.

    It replaces an earlier build in that folder, and leaves other files alone.
    `backlight flash` does the copying for you.
    """
    from backlight_host.device.build import build_tree, write_tree

    tree = build_tree(_reviewed_board(board_name, force))
    write_tree(tree, output, board_file(board_name))
    print(f"Wrote {_size(tree)} to {output}")


def flash(
    board_name: BoardArgument,
    port: PortOption = None,
    force: ForceFlag = False,
    restart: RestartFlag = False,
) -> None:
    """Install or update the supervisor on a board.

    The board needs MicroPython 1.26 or later. The light goes off and stays off. The
    fault log and your own files are kept.
    """
    from rich.progress import Progress

    from backlight_host.device import flash as installer
    from backlight_host.device.build import build_tree
    from backlight_host.report.advice import for_status
    from backlight_host.report.terminal import console, plain

    board = _reviewed_board(board_name, force)
    tree = build_tree(board)
    out = console(stderr=True)
    bar = Progress(
        console=out, transient=True, redirect_stdout=False, disable=not out.is_terminal
    )
    with connected(port, restart) as repl, bar:
        task = bar.add_task("Copying", total=sum(map(len, tree.values())))
        flashed = installer.flash(repl, board.mcu, tree, lambda n: bar.advance(task, n))
    for old, new in flashed.saved.items():
        print(plain(f"Your {old} is now {new}"))
    print(plain(f"Flashed and verified {_size(tree)} on {repl.name}"))
    print(plain(f"{board.name}: {for_status(flashed.status).in_one_line()}"))


def serve(
    board_name: BoardArgument,
    blank: Annotated[
        bool,
        typer.Option(
            "--blank", help="Start without firmware, to try `backlight flash`."
        ),
    ] = False,
) -> None:
    """Run a virtual board, to try the commands without hardware.

    Its first line of output is its port. Give that to --port in a second terminal. To
    cause a fault, type an event here, such as `inject led-open 3`. Ctrl-C stops it.
    """
    with until_stopped():
        from backlight_host.board import load_board
        from backlight_host.device.build import build_tree
        from backlight_host.serve import process

        board = load_board(board_name)
        process.find_micropython()  # before importing what only unix has
        from backlight_host.serve import server

        violations = server.serve(board, {} if blank else build_tree(board))
        if violations:
            fail(f"Datasheet rules broken: {violations}")


def _reviewed_board(board_name: str, force: bool) -> "Board":
    from backlight_host.board import load_board
    from backlight_host.design import review

    board = load_board(board_name)
    if not force and (errors := review(board).errors):
        fail(
            *(f"{board_name}: {error.key}: {error.message}" for error in errors),
            "Nothing was written. Correct the design, or add --force.",
        )
    return board


def _size(tree: dict[str, bytes]) -> str:
    return f"{len(tree)} files ({sum(map(len, tree.values())) / 1024:.0f} KiB)"
