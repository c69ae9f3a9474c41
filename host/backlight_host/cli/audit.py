"""The command that holds a logic-analyser capture against the datasheet."""

from pathlib import Path
from typing import Annotated

import typer

from backlight_host.cli.common import BoardArgument, JsonFlag, print_json
from backlight_host.errors import InputError


def audit(
    board_name: BoardArgument,
    capture: Annotated[
        Path,
        typer.Argument(
            metavar="CAPTURE", help="VCD, sigrok .sr, or sigrok or Saleae CSV."
        ),
    ],
    # So that one --map can be followed by several pairs.
    more_pairs: Annotated[
        list[str] | None, typer.Argument(metavar="SIGNAL=CHANNEL", hidden=True)
    ] = None,
    pairs: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="SIGNAL=CHANNEL ...",
            help="Such as pwm1=Red enable=D0 fail=not:D1. By default, by name.",
        ),
    ] = None,
    sample_rate: Annotated[
        str | None,
        typer.Option(metavar="RATE", help="Such as 500kHz, if the file does not say."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Hold a logic-analyser capture against the chip's datasheet."""
    from backlight_host.audit.replay import audit_capture
    from backlight_host.board import load_board
    from backlight_host.report.verdict import print_verdict, reading

    if more_pairs and not pairs:
        raise InputError(
            f"{more_pairs[0]}: was not expected. Give one capture, and put --map "
            "before any SIGNAL=CHANNEL."
        )
    board = load_board(board_name)
    all_pairs = [*(pairs or []), *(more_pairs or [])]
    rate_hz = None if sample_rate is None else _rate_hz(sample_rate)
    with reading(capture.name) as progress:
        verdict = audit_capture(board, capture, all_pairs, rate_hz, progress)
    if as_json:
        print_json(verdict.as_json())
    else:
        print_verdict(f"{board.name}: {capture.name}", verdict)
    raise typer.Exit(1 if verdict.violations else 0)


def _rate_hz(text: str) -> float:
    from backlight_host.board.fields import within

    try:
        return within("Hz", 1e3, 1e11)(text)
    except ValueError as error:
        raise InputError(f"--sample-rate {text}: {error}") from None
