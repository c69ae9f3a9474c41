"""Reads a board file, and reports all that is wrong with it at once."""

import json
import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from backlight_host import bundled
from backlight_host.board.fit import fit_problems, sizing_problems
from backlight_host.board.generic import driver_problems
from backlight_host.board.model import Board
from backlight_host.board.scanning import scan_problems
from backlight_host.board.shape import Table, build_board, lower_keys
from backlight_host.board.wiring import Problem, tap_range_problems, wiring_problems
from backlight_host.errors import InputError, suggest
from backlight_host.textfile import read_text

# A file that uses every key has about 100 lines of settings. Comments are not counted.
MAX_LINES = 400
MAX_LINE_LENGTH = 500

# Verdicts on the chip's side that mean nothing while these other keys are unreadable.
_RESTS_ON = {
    "pins.pwm": ("leds.strings",),
    "supply.vin": ("leds.per_string", "leds.vf"),
    "recovery.max_pause": ("recovery.pause",),
    "dimming.mode": ("analog",),
    "dimming.max_current": ("analog",),
    "taps.uvlo": ("supply.vin",),
    "taps.ovp": ("leds.per_string", "leds.vf", "driver.ovp"),
    "trips.collapse.limit": ("supply.vin",),
    "supply.vin_min": ("supply.vin",),
    "supply.vin_max": ("supply.vin", "leds.per_string", "leds.vf"),
    "leds.strings": ("chips",),
    "leds.sinks_per_string": ("leds.strings", "chips"),
    "taps.ovp2": ("chips",),
    "chips": ("leds.strings",),
}
_DRIVER_RESTS_ON = ("chip", "driver", "pins", "leds", "supply", "analog", "dimming")


def load_board(name_or_path: str | Path, lenient: bool = False) -> Board:
    """A lenient load lets `design_problems` through, for a review to report."""
    path = Path(name_or_path)
    if not os.path.isfile(path):  # unlike Path's, it takes a name that is too long
        name = str(name_or_path).lower().removesuffix(".toml")
        if name not in bundled.board_names():
            raise InputError(
                f"{name_or_path}: is neither a file nor an example board. "
                + suggest(name, bundled.board_names())
            )
        path = bundled.BOARDS / f"{name}.toml"
    return parse_board(read_text(path), str(path), lenient)


def parse_board(text: str, source: str = "board", lenient: bool = False) -> Board:
    _refuse_oversize(text, source)
    problems: list[Problem] = []
    try:
        typed = lower_keys(tomllib.loads(text), problems)
        board = build_board(typed, problems)
    except RecursionError:
        raise InputError(f"{source}: nests too deeply. Is it a board file?") from None
    except tomllib.TOMLDecodeError as error:
        cure = _syntax_cure(text, str(error))
        raise InputError(f"{source}: is not valid TOML: {error}. {cure}") from None
    if not typed:
        raise InputError(f"{source}: has no settings. `backlight new` writes a board.")
    unreadable = [key for key, _ in problems]
    problems += _misfits(board, unreadable)
    if problems or not lenient:
        problems += _trusted(design_problems(board), unreadable)
    if problems:
        raise InputError(
            *(
                f"{source}: {_quote(typed, key)} {message}"
                for key, message in dict.fromkeys(problems)
            )
        )
    return board


def design_problems(board: Board) -> Iterator[Problem]:
    """Parts left out, and values outside the range of the chip or of the ADC."""
    yield from sizing_problems(board)
    yield from tap_range_problems(board)


def _refuse_oversize(text: str, source: str) -> None:
    settings = 0
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if not line or line.startswith("#"):
            continue
        settings += 1
        if len(line) > MAX_LINE_LENGTH or settings > MAX_LINES:
            raise InputError(
                f"{source}: line {number} is over the limit of {MAX_LINES} lines of "
                f"settings, each of {MAX_LINE_LENGTH} characters. Is it a board file?"
            )


def _syntax_cure(text: str, complaint: str) -> str:
    place = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if re.search("overwrite|twice", complaint):
        return "Give each key and each section once."
    if line.startswith(";") or (line and "=" not in line):
        return "A line is key = value, a [section], or a comment that starts with #."
    if re.search(r"\d\s*;\s*\d", line):
        return "Separate a list's entries with commas."
    cure = 'Put a value with a letter or a comma in straight quotes, as in "75k"'
    return f"{cure}." if line.isascii() else f"{cure}, and save the file as UTF-8."


def _misfits(board: Board, unreadable: list[str]) -> Iterator[Problem]:
    yield from _trusted(fit_problems(board), unreadable)
    if not any(key.split(".")[0] in _DRIVER_RESTS_ON for key in unreadable):
        yield from driver_problems(board)
    if not _in_doubt(unreadable, "mcu"):
        for key, message in wiring_problems(board):
            if not _in_doubt(unreadable, key):
                yield key, message
    if not _in_doubt(unreadable, "mcu", "pins.pwm", "scan.groups"):
        yield from scan_problems(board)


def _trusted(problems: Iterator[Problem], unreadable: list[str]) -> Iterator[Problem]:
    for key, message in problems:
        rests_on = [key, "chip", *_RESTS_ON.get(key, ())]
        if key.startswith("taps."):
            rests_on += ["mcu", f"{key}.top", f"{key}.bottom"]
        if key.startswith("trips."):
            rests_on += ["pins.fail", "taps.ovp", "taps.isense"]
        if not _in_doubt(unreadable, *rests_on):
            yield key, message


def _in_doubt(unreadable: list[str], *keys: str) -> bool:
    """Whether one of these keys, or a section that holds it, could not be read."""
    return any(f"{key}.".startswith(f"{bad}.") for key in keys for bad in unreadable)


def _quote(typed: Table, key: str) -> str:
    """The key, with its value as the user typed it."""
    value: Any = typed
    for step in key.split("."):
        value = value.get(step) if isinstance(value, dict) else None
    if value is None or isinstance(value, dict):
        return key
    return f"{key} = {json.dumps(value, ensure_ascii=False, default=str)[:60]}"
