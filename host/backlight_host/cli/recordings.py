"""Commands that make a recording of a running board, and replay one."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from backlight_host.bundled import board_file
from backlight_host.cli.common import (
    BoardArgument,
    JsonFlag,
    print_json,
    report_beside,
)
from backlight_host.cli.connected import (
    PortOption,
    RestartFlag,
    connected,
    until_stopped,
)
from backlight_host.errors import InputError
from backlight_host.outputs import check_outputs, growing

_LONGEST_S = 4 * 3600
_BEFORE_ON_S = 1.0


def record(
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Write the recording to this file."
        ),
    ],
    time: Annotated[
        str,
        typer.Option(
            metavar="TIME",
            help="Record for this long, such as 90s, 5min or 1h. Ctrl-C ends it "
            "sooner.",
        ),
    ] = "60s",
    turn_on: Annotated[
        bool,
        typer.Option(
            "--on",
            help="Record a start: after one second, end any lock-out and light the "
            "panel.",
        ),
    ] = False,
    port: PortOption = None,
    restart: RestartFlag = False,
) -> None:
    """Save a board's readings to a file, to study a fault later.

    The file is called a recording. It holds every reading that the supervisor takes,
    and what the supervisor does. `backlight replay` explains it.
    """
    from backlight_host.device.recorder import recorder
    from backlight_host.device.remote import Backlight
    from backlight_host.recording.writer import Writer

    length_s = _seconds(time)
    check_outputs(output, inputs=[port])
    with connected(port, restart) as repl:
        backlight = Backlight(repl)
        name = backlight.status()["board"]
        with recorder(repl, backlight) as take, growing(output) as file:
            # Until something has come, Ctrl-C leaves an earlier recording in place.
            first = take()
            writer = Writer(file, name, "board")
            with until_stopped():
                writer.add(first)
                while writer.seconds < length_s:
                    writer.add(take())
                    if turn_on and writer.seconds >= _BEFORE_ON_S:
                        turn_on = False
                        backlight.call("clear()")
                        backlight.call("on()")
            writer.finish()
    with report_beside(output):
        print(
            f"{output}: {writer.seconds:.1f} s, {writer.samples} samples, "
            f"{writer.verdicts} faults and warnings."
        )
    if writer.lost:
        print(f"The link was too slow for {writer.lost} more samples.", file=sys.stderr)


def replay(
    board_name: BoardArgument,
    path: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A file from `backlight record`, or the saved output of `backlight "
            "log --json`.",
        ),
    ],
    as_json: JsonFlag = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Draw the readings in a .png, .svg or .pdf file."
        ),
    ] = None,
    number: Annotated[
        int | None,
        typer.Option(
            "--record",
            metavar="NUMBER",
            help="Replay only the log entry with this number.",
        ),
    ] = None,
) -> None:
    """Explain the faults in a recording or a saved log.

    It runs the supervisor over the saved readings. For each fault, it shows what was
    seen and why other causes were ruled out.
    """
    from backlight_host.board import load_board
    from backlight_host.recording.reader import read_recording
    from backlight_host.replay import replay as run
    from backlight_host.report.replay import print_replay
    from backlight_host.report.terminal import plain

    if plot:
        from backlight_host.report.picture import picture_path

        plot = picture_path(plot)
    check_outputs(plot, inputs=[path, board_file(board_name)])
    report = report_beside(plot, as_json=as_json)
    board, recording = load_board(board_name), read_recording(path)
    if number is not None:
        recording.takes = [take for take in recording.takes if take.number == number]
        if not recording.takes:
            raise InputError(f"{path}: has no recording of record {number}.")
    result, title = run(board, recording), f"{board.name}: replay of {path.name}"
    for note in result.notes:
        print(plain(f"{path}: {note}"), file=sys.stderr)
    if not result.outcomes:
        raise InputError(f"{path}: is too damaged to replay. Record it again.")
    if plot:
        from backlight_host.report.replay_plot import plot_replay

        drawn = [outcome for outcome in result.outcomes if outcome.moments]
        if not drawn:
            raise InputError(f"{path}: has no readings to plot. Leave out --plot.")
        if drawn[-1].take.number is not None:
            drawn, title = drawn[-1:], f"{title}, record {drawn[-1].take.number}"
        plot_replay(plot, title, drawn)
    if as_json:
        print_json(result.as_json())
    else:
        with report:
            print_replay(title, result)


def _seconds(typed: str) -> float:
    from backlight_host import values

    try:
        seconds = values.parse(typed, "s")
        if 0 < seconds <= _LONGEST_S and not typed.endswith("m"):
            return seconds
    except ValueError:
        pass
    raise InputError(
        f"--time {typed!r} is not a time of up to four hours. "
        "Write it as 90s, 5min or 1h."
    )
