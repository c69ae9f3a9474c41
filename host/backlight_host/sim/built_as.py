"""A circuit that is not as the firmware was told."""

from collections.abc import Iterator
from typing import Any

from backlight_host.board import Board, load_board
from backlight_host.errors import InputError


def load_built_as(name: str, told: Board) -> Board:
    """Its parts, LEDs and supply may differ. What joins it to the MCU may not."""
    built = load_board(name)
    problems = [
        f"{name}: {key} differs from the board that the firmware is told. Only the "
        "parts, the LEDs, the supply and the taps' resistors may; make it the same."
        for (key, ours), (_, theirs) in zip(_wiring(told), _wiring(built), strict=True)
        if ours != theirs
    ]
    if problems:
        raise InputError(*problems)
    return built


def _wiring(board: Board) -> Iterator[tuple[str, Any]]:
    yield "chip", board.chip
    yield "chips", board.chips
    yield "mcu", board.mcu
    for key, value in board.pins:
        yield f"pins.{key}", set(value) if key == "inverted" else value
    for key, tap in board.taps:
        yield f"taps.{key}.pin", tap and tap.pin
    yield "analog.pin", board.analog and board.analog.pin
