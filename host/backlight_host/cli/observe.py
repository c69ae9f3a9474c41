"""Commands that read a running board, and leave the panel as it is."""

import itertools
import json
import sys
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from time import monotonic, sleep
from typing import TYPE_CHECKING, Annotated

import typer

from backlight_host.cli.common import JsonFlag, print_json, report_beside
from backlight_host.cli.connected import (
    PortOption,
    RestartFlag,
    connected,
    has_program,
    say,
    until_stopped,
)
from backlight_host.errors import InputError
from backlight_host.outputs import check_outputs, growing

if TYPE_CHECKING:
    from backlight_host.device.connection import Repl
    from backlight_host.device.remote import Record, Status

_MONITOR_INTERVAL_S = 0.25
_FEED_PAUSE_S = 0.1  # beside a program, a reading takes the rest of the interval
_MONITOR_COLUMNS = (
    *("time", "elapsed", "uptime", "state", "brightness", "vout", "vin"),
    *("led_current", "fail", "cause", "summary", "vout2"),
)


def status(
    port: PortOption = None, as_json: JsonFlag = False, restart: RestartFlag = False
) -> None:
    """Show the board's state, readings and diagnosis."""
    from backlight_host.device.remote import Backlight
    from backlight_host.report.device import print_status

    with connected(port, restart) as repl:
        now = Backlight(repl).status()
    if as_json:
        print_json(now)
    else:
        print_status(now)


def log(
    port: PortOption = None,
    as_json: JsonFlag = False,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print CSV, for a spreadsheet.")
    ] = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Plot the readings around the newest fault (.png, .svg or .pdf).",
        ),
    ] = None,
    record: Annotated[
        int | None,
        typer.Option(metavar="NUMBER", help="Show everything about this one record."),
    ] = None,
    restart: RestartFlag = False,
) -> None:
    """Show the fault log, oldest first."""
    from backlight_host.device.remote import Backlight
    from backlight_host.report.device import print_log, write_csv
    from backlight_host.report.record import print_record

    if as_json and as_csv:
        raise InputError("--json and --csv both use standard output. Choose one.")
    if plot:
        from backlight_host.report.picture import picture_path

        plot = picture_path(plot)
    beside_plot = report_beside(plot, as_json=as_json)
    in_full = as_json or (record is not None and not as_csv)
    with connected(port, restart) as repl:
        check_outputs(plot, inputs=[repl.name])
        backlight = Backlight(repl)
        records = backlight.log(trace=in_full or plot is not None)
        if in_full:
            backlight.add_recordings(records)
    if record is not None:
        records = [_find(record, records)]
    if plot:
        _plot_newest_trace(plot, records)
    with beside_plot:
        if as_json:
            print_json(records)
        elif as_csv:
            write_csv(sys.stdout, records)
        elif in_full:
            print_record(records[0])
        else:
            print_log(records)


def monitor(
    port: PortOption = None,
    as_json: JsonFlag = False,
    csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also save each reading in this CSV file."),
    ] = None,
    count: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Stop after N readings.")
    ] = None,
    restart: RestartFlag = False,
) -> None:
    """Draw VOUT, current and state live, until Ctrl-C.

    With --restart, the board's main.py runs meanwhile.
    """
    from backlight_host.report.live import show_readings

    beside_csv = report_beside(csv, as_json=as_json)
    with until_stopped(), connected(port, restart) as repl, ExitStack() as stack:
        check_outputs(csv, inputs=[repl.name])
        beside_program = restart and has_program(repl)
        readings = stack.enter_context(closing(_readings(repl, beside_program)))
        if csv:
            readings = stack.enter_context(closing(_saved(readings, csv)))
        with beside_csv:
            show = _stream_json if as_json else show_readings
            show(itertools.islice(readings, count))


def _find(number: int, records: "list[Record]") -> "Record":
    for record in records:
        if record["number"] == number:
            return record
    held = "The log is empty."
    if records:
        held = (
            f"The oldest in the log is {records[0]['number']}, and the newest is "
            f"{records[-1]['number']}."
        )
    raise InputError(f"There is no record {number}. {held}")


def _plot_newest_trace(path: Path, records: "list[Record]") -> None:
    from backlight_host.report.record import has_trace
    from backlight_host.report.trace import plot_trace

    traced = list(filter(has_trace, records))
    if not traced:
        raise InputError(
            "There is no trace to plot. A trace is the readings around a fault. The "
            "board saves one if the panel was running, and if it measures VOUT "
            "(taps.ovp in the board file) or the LED current (taps.isense)."
        )
    plot_trace(path, traced[-1])


def _readings(repl: "Repl", beside_program: bool) -> Generator["Status", None, None]:
    from backlight_host.device.remote import Backlight

    backlight = Backlight(repl)
    if beside_program:
        for reading in backlight.statuses_beside_program():
            yield reading
            sleep(_FEED_PAUSE_S)
        say("main.py has ended. The readings go on without it.")
        repl.enter()
    while True:
        yield backlight.status()
        sleep(_MONITOR_INTERVAL_S)


def _saved(readings: Iterator["Status"], path: Path) -> Generator["Status", None, None]:
    """Passes each reading on, once it is in the file."""
    from backlight_host.report.device import CsvTable

    # Until something has come, Ctrl-C leaves an earlier file in place.
    first, began_s, stop = next(readings), monotonic(), None
    with growing(path) as file:
        table = CsvTable(file, _MONITOR_COLUMNS)
        try:
            for reading in itertools.chain([first], readings):
                when = {
                    "time": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
                    "elapsed": round(monotonic() - began_s, 2),
                }
                table.add(reading | when)
                file.flush()
                yield reading
        except (KeyboardInterrupt, GeneratorExit) as ordinary_end:
            stop = ordinary_end  # the file is whole, so it is kept as one
    if stop:
        raise stop


def _stream_json(readings: Iterator["Status"]) -> None:
    """One array, a reading a line, closed however the run ends."""
    print("[", end="")
    try:
        for index, reading in enumerate(readings):
            print(f"{',' * (index > 0)}\n{json.dumps(reading)}", end="", flush=True)
    finally:
        print("\n]", flush=True)
