"""The command that checks a scope or analyser capture against the datasheet."""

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
            metavar="CAPTURE",
            help="A CSV file from a scope or a logic analyser, a VCD or a sigrok .sr.",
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
            help="Which channel shows which signal, such as pwm1=CH1 enable=CH2 "
            "vout=CH3. Without it, channels are matched by their names.",
        ),
    ] = None,
    sample_rate: Annotated[
        str | None,
        typer.Option(
            metavar="RATE",
            help="The sample rate, such as 500kHz, if the file lacks it or is wrong.",
        ),
    ] = None,
    thresholds: Annotated[
        list[str] | None,
        typer.Option(
            "--threshold",
            metavar="[SIGNAL=]VOLTS",
            help="The voltage between low and high, such as 1.5V or enable=2V. It may "
            "be repeated. Without it, each trace's own middle is used.",
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a scope or logic-analyser capture against the chip's datasheet."""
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
    given_v = dict(map(_threshold_v, thresholds or []))
    with reading(capture.name) as progress:
        verdict = audit_capture(board, capture, all_pairs, rate_hz, progress, given_v)
    if as_json:
        print_json(verdict.as_json())
    else:
        print_verdict(f"{board.name}: {capture.name}", verdict)
    raise typer.Exit(1 if verdict.violations else 0)


def _threshold_v(text: str) -> tuple[str, float]:
    from backlight_host.values import parse

    signal, _, volts = (part.strip() for part in text.rpartition("="))
    size = volts.removeprefix("-")  # AC coupling can put the middle under 0 V
    try:
        return signal, parse(size, "V") * (1 if size == volts else -1)
    except ValueError as error:
        raise InputError(f"--threshold {text}: {error}") from None


def _rate_hz(text: str) -> float:
    from backlight_host.board.fields import within

    try:
        return within("Hz", 1e3, 1e11)(text)
    except ValueError as error:
        raise InputError(f"--sample-rate {text}: {error}") from None
