"""Commands that do the datasheets' arithmetic."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from backlight_host.cli.common import BoardArgument, JsonFlag, print_json, writing


def check(board_name: BoardArgument, as_json: JsonFlag = False) -> None:
    """Check a board's parts against the driver chip's datasheet.

    It works out the currents, voltages and times at worst case. An error means that a
    limit is broken with typical parts, and `backlight flash` then refuses the board.
    """
    from backlight_host.board import load_board
    from backlight_host.design import review
    from backlight_host.design.free_pins import free_pins
    from backlight_host.report.review import print_review

    board = load_board(board_name, lenient=True)
    verdict = review(board)
    if as_json:
        print_json(verdict.as_json() | {"free_pins": asdict(free_pins(board))})
    else:
        chip = "a generic driver" if board.is_generic else board.chip
        heading = f"{board.name}: {'2 x ' * (board.chips > 1)}{chip} on an {board.mcu}"
        print_review(heading, verdict, free_pins(board))
    raise typer.Exit(1 if verdict.errors else 0)


def new(
    chip: Annotated[
        str,
        typer.Argument(
            metavar="CHIP",
            help="BD9470A, BD9486F, NCS29001 or SC442, each of which needs --vin, "
            "--per-string and --current. Or generic, for any other driver.",
        ),
    ],
    vin: Annotated[
        str | None, typer.Option(metavar="VOLTS", help="The supply, as in 24V.")
    ] = None,
    vin_min: Annotated[
        str | None, typer.Option(metavar="VOLTS", help="The supply's lowest voltage.")
    ] = None,
    vin_max: Annotated[
        str | None, typer.Option(metavar="VOLTS", help="The supply's highest voltage.")
    ] = None,
    per_string: Annotated[
        str | None, typer.Option(metavar="N", help="LEDs in each string.")
    ] = None,
    current: Annotated[
        str | None,
        typer.Option(metavar="AMPS", help="Current of one string, as in 120mA."),
    ] = None,
    strings: Annotated[str, typer.Option(metavar="N", help="LED strings.")] = "1",
    vf: Annotated[
        str, typer.Option(metavar="VOLTS", help="One LED's voltage at that current.")
    ] = "3.1V",
    mcu: Annotated[
        str, typer.Option(metavar="NAME", help="rp2040, esp32 or esp32s3.")
    ] = "rp2040",
    pwm_pins: Annotated[
        str | None, typer.Option(metavar="N", help="PWM pins for the strings to share.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write to this new file, not the screen.",
        ),
    ] = None,
) -> None:
    """Propose a board file for your supply and LEDs.

    A board file lists the driver chip, its parts and the pins. This example is for a
    TV power board that drives one string of 24 LEDs:

    \b
      backlight new generic --per-string 24 --vf 3.1V -o tv.toml
    """
    from backlight_host.board import parse_board
    from backlight_host.design import review
    from backlight_host.design.propose import propose
    from backlight_host.design.request import read_request
    from backlight_host.report.review import print_finding

    request = read_request(
        chip=chip,
        mcu=mcu,
        vin=vin,
        vin_min=vin_min,
        vin_max=vin_max,
        pwm_pins=pwm_pins,
        strings=strings,
        per_string=per_string,
        vf=vf,
        current=current,
    )
    text = propose(request)
    if output:
        # Never over an existing file, which may hold someone's own design.
        with writing(output), output.open("x", encoding="utf-8") as file:
            file.write(text)
        print(f"Wrote {output}. Next: backlight check {output}")
    else:
        print(text, end="")
    for finding in review(parse_board(text)).findings:
        print_finding(finding, stderr=True)
