"""Commands that read a running board, and change nothing."""

import itertools
import json
import sys
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from backlight_host.cli.common import JsonFlag, print_json, writing
from backlight_host.cli.connected import (
    PortOption,
    RestartFlag,
    connected,
    has_program,
    say,
    until_stopped,
)
from backlight_host.errors import InputError

if TYPE_CHECKING:
    from backlight_host.device.connection import Repl
    from backlight_host.device.remote import Record, Status

_MONITOR_INTERVAL_S = 0.25
_FEED_PAUSE_S = 0.1  # beside a program, a reading takes the rest of the interval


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
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(help="Draw the newest trace here (.png, .svg or .pdf)."),
    ] = None,
    record: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="Only this record.")
    ] = None,
    restart: RestartFlag = False,
) -> None:
    """Show the fault log, oldest first."""
    from backlight_host.device.remote import Backlight
    from backlight_host.report.device import print_log, write_csv

    if as_json and as_csv:
        raise InputError("--json and --csv both use standard output. Choose one.")
    with connected(port, restart) as repl:
        backlight = Backlight(repl)
        records = backlight.log(trace=as_json or plot is not None)
        if as_json:
            backlight.add_recordings(records)
    if record is not None:
        records = _only(record, records)
    if plot:
        _plot_newest_trace(plot, records)
    if as_json:
        print_json(records)
    elif as_csv:
        write_csv(sys.stdout, records)
    else:
        print_log(records)


def monitor(
    port: PortOption = None,
    as_json: JsonFlag = False,
    count: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Stop after N readings.")
    ] = None,
    restart: RestartFlag = False,
) -> None:
    """Show live readings until Ctrl-C. With --restart, main.py runs meanwhile."""
    with until_stopped(), connected(port, restart) as repl:
        beside = restart and has_program(repl)
        with closing(_readings(repl, beside)) as every_reading:
            readings = itertools.islice(every_reading, count)
            if as_json:
                _stream_json(readings)
            else:
                _stream_rows(readings)


def _only(number: int, records: "list[Record]") -> "list[Record]":
    chosen = [record for record in records if record["number"] == number]
    if not chosen:
        raise InputError(f"There is no record {number}. `backlight log` lists them.")
    return chosen


def _plot_newest_trace(path: Path, records: "list[Record]") -> None:
    traced = [
        record
        for record in records
        if any(point[1:3] != [None, None] for point in record.get("trace", []))
    ]
    if not traced:
        raise InputError(
            "There is no trace to plot. A record has one when a fault came while the "
            "panel ran, on a board with an OVP or ISENSE tap."
        )
    from backlight_host.report.trace import plot_trace

    with writing(path):
        plot_trace(path, traced[-1])


def _readings(repl: "Repl", beside_program: bool) -> Generator["Status", None, None]:
    from backlight_host.device.remote import Backlight

    backlight = Backlight(repl)
    if beside_program:
        for reading in backlight.statuses_beside_program():
            yield reading
            time.sleep(_FEED_PAUSE_S)
        say("main.py has ended. Going on without it.")
        repl.enter()
    while True:
        yield backlight.status()
        time.sleep(_MONITOR_INTERVAL_S)


def _stream_json(readings: Iterator["Status"]) -> None:
    """One array, a reading a line, closed however the run ends."""
    print("[", end="")
    try:
        for index, reading in enumerate(readings):
            print(f"{',' * (index > 0)}\n{json.dumps(reading)}", end="", flush=True)
    finally:
        print("\n]", flush=True)


def _stream_rows(readings: Iterator["Status"]) -> None:
    """Each change gets a lasting row. A terminal redraws the ones between in place."""
    from backlight_host.report.device import MONITOR_HEADER, monitor_row

    print(MONITOR_HEADER)
    summary = None
    try:
        for reading in readings:
            changed, summary = reading["summary"] != summary, reading["summary"]
            end = "\r" if sys.stdout.isatty() and not changed else "\n"
            print(monitor_row(reading, changed), end=end, flush=True)
    finally:
        if sys.stdout.isatty():
            print()
