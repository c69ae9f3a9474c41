"""Commands that run the firmware against a simulated board."""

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
    int, typer.Option(help="Picks the noise, the LED spread and the rough board.")
]
Rough = Annotated[
    bool,
    typer.Option(
        "--rough", help="Add ripple, ground shift, other LEDs and more, from the seed."
    ),
]


def sim(
    board_name: BoardArgument,
    scenario: Annotated[
        Path | None,
        typer.Argument(
            metavar="[SCENARIO]", help="A timeline; by default a short tour."
        ),
    ] = None,
    as_json: JsonFlag = False,
    vcd: Annotated[Path | None, typer.Option(help="Write the waveforms here.")] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Write a picture here (.png, .svg or .pdf).")
    ] = None,
    corner: Annotated[
        Corner, typer.Option(help="Chip and part limits.", case_sensitive=False)
    ] = Corner.TYP,
    seed: Seed = 0,
    rough: Rough = False,
    built_as: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="The circuit's real parts; the firmware is told BOARD."
        ),
    ] = None,
    record: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a recording here, for `replay`."),
    ] = None,
) -> None:
    """Run the firmware against the simulated board."""
    from backlight_host.board import load_board
    from backlight_host.report import terminal
    from backlight_host.sim.bench import Bench
    from backlight_host.sim.built_as import load_built_as
    from backlight_host.sim.run import play
    from backlight_host.sim.scenario import load_scenario, parse_scenario

    if plot:
        from backlight_host.report.picture import picture_path

        plot = picture_path(plot)
    inputs = board_file(board_name), scenario, built_as and board_file(built_as)
    check_outputs(vcd, plot, record, inputs=inputs)
    report = report_beside(vcd, plot, record, as_json=as_json)
    board = load_board(board_name)
    built = load_built_as(built_as, board) if built_as else board
    steps = load_scenario(scenario, built) if scenario else parse_scenario(TOUR, built)
    bench = Bench(board, corner.value, seed, bool(vcd or plot), rough, built)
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
        title = f"{board.name}: simulated, {corner.value} corner, seed {seed}"
        title += f", built as {built.name}" if built_as else ""
        with report:
            terminal.print_timeline(title, bench.circuit.roughness, steps, result)
    raise typer.Exit(1 if result.violations else 0)


def faults(
    board_name: BoardArgument,
    as_json: JsonFlag = False,
    seed: Seed = 0,
    rough: Rough = False,
) -> None:
    """Inject each fault in turn, and show what this board makes of it."""
    from rich.progress import track

    from backlight_host.board import load_board
    from backlight_host.report import terminal
    from backlight_host.sim import survey
    from backlight_host.sim.circuit import Circuit

    board = load_board(board_name)
    roughness = Circuit(board, seed=seed, rough=rough).roughness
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
        print(f"{board.name}: simulated, running at {survey.PERCENT} %")
        terminal.print_roughness(roughness)
        print()
        terminal.print_faults(rows, terminal.tap_advice(board, rows))


def _as_json(roughness: "Roughness | None") -> dict[str, Any] | None:
    return asdict(roughness) if roughness else None
