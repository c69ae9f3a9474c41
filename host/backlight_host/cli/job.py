"""The command that writes up a repair job as one page."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from backlight_host.bundled import board_file
from backlight_host.cli.common import BoardArgument, report_beside
from backlight_host.cli.connected import PortOption, RestartFlag, connected, say
from backlight_host.outputs import check_outputs, replacing


def report(
    board_name: BoardArgument,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="The HTML file to write."),
    ],
    port: PortOption = None,
    restart: RestartFlag = False,
) -> None:
    """Write one HTML page about a board and its faults.

    It holds the board's status, each record of its log with a plot and advice, its
    calibration, and the design review of BOARD.
    """
    from backlight_host.board import load_board
    from backlight_host.device.installed import differing_settings
    from backlight_host.device.remote import Backlight
    from backlight_host.report.device import fold
    from backlight_host.report.page import Job, render
    from backlight_host.textfile import read_text

    board, path = load_board(board_name, lenient=True), board_file(board_name)
    check_outputs(output, inputs=[path, port])
    with connected(port, restart) as repl:
        check_outputs(output, inputs=[repl.name])  # which may have been found only now
        backlight = Backlight(repl)
        job = Job(
            made=datetime.now().astimezone(),
            board=board,
            file_name=path.name,
            file_text=read_text(path),
            differences=differing_settings(board, backlight.settings()),
            status=backlight.status(),
            records=backlight.log(trace=True),
            calibration=backlight.calibration(),
        )
    page = render(job)
    with replacing(output) as file:
        file.write(page)
    if job.differences:
        say(
            fold(
                f"{board_name} differs from the settings on the board, and the page "
                "says where. Check that it is the right board file."
            )
        )
    with report_beside(output):
        print(fold(f"Wrote {output}. Open it in a browser to read or print it."))
