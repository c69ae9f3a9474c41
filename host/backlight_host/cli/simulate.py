"""Commands that run the firmware against a simulated board."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from backlight_host.cli.common import BoardArgument, JsonFlag, print_json, writing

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
    seed: Annotated[int, typer.Option(help="Picks the noise and LED spread.")] = 0,
) -> None:
    """Run the firmware against the simulated board."""
    from backlight_host.board import load_board
    from backlight_host.report import terminal
    from backlight_host.sim.bench import Bench
    from backlight_host.sim.run import play
    from backlight_host.sim.scenario import load_scenario, parse_scenario

    board = load_board(board_name)
    steps = load_scenario(scenario, board) if scenario else parse_scenario(TOUR, board)
    bench = Bench(board, corner.value, seed, record=bool(vcd or plot))
    result = play(bench, steps)
    if vcd and bench.recording:
        from backlight_host.report.vcd import write_vcd

        with writing(vcd):
            write_vcd(vcd, bench.recording)
    if plot and bench.recording:
        from backlight_host.report.plot import plot_run

        with writing(plot):
            plot_run(plot, board, steps, result, bench.recording)
    if as_json:
        print_json(result.as_json())
    else:
        title = f"{board.name}: simulated, {corner.value} corner, seed {seed}"
        terminal.print_timeline(title, steps, result)
    raise typer.Exit(1 if result.violations else 0)


def faults(board_name: BoardArgument, as_json: JsonFlag = False) -> None:
    """Inject each fault in turn, and show what this board makes of it."""
    from rich.progress import track

    from backlight_host.board import load_board
    from backlight_host.report import terminal
    from backlight_host.sim import survey

    board = load_board(board_name)
    progress = terminal.console(stderr=True)
    rows = list(
        track(
            survey.survey(board),
            "Injecting faults",
            total=len(survey.faults_of(board)),
            console=progress,
            transient=True,
            disable=not progress.is_terminal,
        )
    )
    if as_json:
        print_json({"brightness": survey.PERCENT, "faults": list(map(asdict, rows))})
    else:
        print(f"{board.name}: simulated, running at {survey.PERCENT} %\n")
        terminal.print_table(terminal.FAULT_COLUMNS, map(terminal.fault_cells, rows))
