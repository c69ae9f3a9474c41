"""Commands that run the firmware against a simulated board."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from backlight_host.bundled import board_file
from backlight_host.cli.common import (
    BoardArgument,
    JsonFlag,
    print_json,
    report_beside,
)
from backlight_host.outputs import check_outputs, replacing

if TYPE_CHECKING:
    from backlight_host.sim.circuit import Roughness

TOUR = """
0      on 30%
1s     brightness 100% 1s
2.5s   brightness 60% 500ms
4s     off
6s     on
7.5s   end
"""


class Corner(StrEnum):
    MIN = "min"
    TYP = "typ"
    MAX = "max"


Seed = Annotated[
    int,
    typer.Option(
        metavar="NUMBER",
        help="Choose the random noise and part variations. The same number gives"
        " the same run.",
    ),
]
Rough = Annotated[
    bool,
    typer.Option(
        "--rough",
        help="Add the flaws of a real but healthy board, such as ripple and "
        "ground shift.",
    ),
]


@contextmanager
def _ended_by_ctrl_c() -> Iterator[None]:
    """The firmware catches a KeyboardInterrupt, taking it for one at its own prompt."""
    before = signal.signal(signal.SIGINT, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@_ended_by_ctrl_c()
def sim(
    board_name: BoardArgument,
    scenario: Annotated[
        str | None,
        typer.Argument(
            metavar="SCENARIO",
            help="What happens, and when: a file with one event a line, or the events "
            "in quotes with semicolons between them. Without it, the panel starts, "
            "fades, stops and starts again.",
        ),
    ] = None,
    as_json: JsonFlag = False,
    vcd: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write the waveforms as a VCD file, for PulseView or GTKWave.",
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the run in a .png, .svg or .pdf file."),
    ] = None,
    corner: Annotated[
        Corner,
        typer.Option(
            help="Put the chip and the parts at their minimum, typical or maximum "
            "values.",
            case_sensitive=False,
        ),
    ] = Corner.TYP,
    seed: Seed = 0,
    rough: Rough = False,
    built_as: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Build the circuit from this other board file, while the supervisor"
            " still believes BOARD.",
        ),
    ] = None,
    record: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Save the supervisor's readings, for `backlight replay`.",
        ),
    ] = None,
) -> None:
    """Run the supervisor on a simulated board.

    It prints what happens, and any rule of the chip's datasheet that is broken. This
    example lights the panel, and then breaks LED string 3:

    \b
      backlight sim bd9470a-pico "0 on 60%; 2s inject led-open 3"
    """
    from backlight_host.board import load_board
    from backlight_host.report import terminal
    from backlight_host.sim.bench import Bench
    from backlight_host.sim.built_as import load_built_as
    from backlight_host.sim.run import play
    from backlight_host.sim.scenario import load_scenario, parse_scenario
    from backlight_host.sim.waveforms import LongRecording

    if plot:
        from backlight_host.report.picture import picture_path

        plot = picture_path(plot)
    inputs = board_file(board_name), scenario, built_as and board_file(built_as)
    check_outputs(vcd, plot, record, inputs=inputs)
    report = report_beside(vcd, plot, record, as_json=as_json)
    board = load_board(board_name)
    built = load_built_as(built_as, board) if built_as else board
    steps = load_scenario(scenario, built) if scenario else parse_scenario(TOUR, built)
    waveforms = LongRecording() if vcd or plot else False
    bench = Bench(board, corner.value, seed, waveforms, rough, built)
    if record:
        from backlight_host.sim.recorder import Recorder

        with replacing(record) as file:
            recorder = Recorder(bench, file)
            result = play(bench, steps)
            recorder.finish()
    else:
        result = play(bench, steps)
    if vcd and bench.recording:
        from backlight_host.report.vcd import write_vcd

        write_vcd(vcd, bench.recording)
    if plot and bench.recording:
        from backlight_host.report.plot import plot_run

        plot_run(plot, built, steps, result, bench.recording)
    if as_json:
        print_json(result.as_json() | {"rough": _as_json(bench.circuit.roughness)})
    else:
        how = f"{corner.value} corner, seed {seed}"
        how += f", built as {built.name}" if built_as else ""
        with report:
            terminal.print_heading(board, how, bench.circuit.roughness)
            terminal.print_timeline(steps, result)
    raise typer.Exit(1 if result.violations else 0)


@_ended_by_ctrl_c()
def faults(
    board_name: BoardArgument,
    as_json: JsonFlag = False,
    seed: Seed = 0,
    rough: Rough = False,
) -> None:
    """Show which faults a board can detect, and how soon.

    It causes each fault in turn on the simulated board. It then names the tap that
    would help most. A tap is a wire from one of the driver chip's sense pins to an
    analog input of the microcontroller.
    """
    from rich.progress import track

    from backlight_host.board import load_board
    from backlight_host.report import terminal
    from backlight_host.sim import survey
    from backlight_host.sim.circuit import build_circuit

    board = load_board(board_name)
    roughness = build_circuit(board, seed=seed, rough=rough).roughness
    progress = terminal.console(stderr=True)
    rows = list(
        track(
            survey.survey(board, seed, rough),
            "Injecting faults",
            total=len(survey.faults_of(board)),
            console=progress,
            transient=True,
            disable=not progress.is_terminal,
        )
    )
    if as_json:
        best = survey.best_tap(board, rows)
        print_json(
            {
                "brightness": survey.PERCENT,
                "faults": [row.as_json() for row in rows],
                "rough": _as_json(roughness),
                "best_tap": asdict(best) if best else None,
            }
        )
    else:
        terminal.print_heading(board, f"running at {survey.PERCENT} %", roughness)
        print()
        terminal.print_faults(rows, terminal.tap_advice(board, rows))


def _as_json(roughness: "Roughness | None") -> dict[str, Any] | None:
    return asdict(roughness) if roughness else None
