"""Scenario files: a line an event, in time order."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from backlight_host import values
from backlight_host.board import Board
from backlight_host.board.fields import one_of, whole, within
from backlight_host.errors import InputError, suggest
from backlight_host.sim.circuit import check_fault
from backlight_host.textfile import read_text

FORMAT_VERSION = 1
LONGEST_S = 24 * 3600
# Without an `end` line, the run goes on this long after the last event.
_DEFAULT_TAIL_S = 2.0

# A unit that stands apart from its number, as in "500 ms" or "60 %".
_LOOSE_UNIT = re.compile(r"(?<=\d)\s+(?=(?:%|°?c|[mkuµμ]?(?:s|v|hz)|min|sec)(?:\s|$))")

Arguments = tuple[float | int | str | None, ...]
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Step:
    t_s: float
    command: str
    arguments: Arguments
    text: str


def load_scenario(path: Path, board: Board) -> list[Step]:
    return parse_scenario(read_text(path), board, str(path))


def parse_scenario(text: str, board: Board, source: str = "scenario") -> list[Step]:
    """The steps, of which the last is always `end`."""
    steps: list[Step] = []
    problems = []
    for number, line in enumerate(text.split("\n"), 1):
        plain = line.partition("#")[0].lower().replace("–", "-")
        words = _LOOSE_UNIT.sub("", plain).split()
        try:
            if words[:1] == ["version"]:
                _check_version(words[1:])
            elif words:
                steps.append(_parse_step(words, board, steps[-1] if steps else None))
        except ValueError as error:
            problems.append(f"{source}:{number}: {error}")
    if problems:
        raise InputError(*problems[:50])
    if not steps:
        raise InputError(f"{source}: has no events. Add a line such as: 0 on 60%")
    if steps[-1].command != "end":
        steps.append(Step(steps[-1].t_s + _DEFAULT_TAIL_S, "end", (), "end"))
    return steps


def _check_version(words: list[str]) -> None:
    if words != [str(FORMAT_VERSION)]:
        raise ValueError(
            f"only version {FORMAT_VERSION} is known. Upgrade backlight-supervisor."
        )


def _parse_step(words: list[str], board: Board, previous: Step | None) -> Step:
    t_s = _read(_time, words[0])
    if previous and previous.command == "end":
        raise ValueError("comes after `end`. Move `end` to the last line.")
    if previous and t_s < previous.t_s:
        raise ValueError(
            f"{words[0]} is before the line above, at {previous.t_s:g}s. "
            "Times count from the start, in order."
        )
    if len(words) < 2:
        raise ValueError("has a time but no event. Add one, as in: 0 on 60%")
    command, given = words[1], words[2:]
    if command not in _COMMANDS:
        raise ValueError(f"{command} is not an event. {suggest(command, _COMMANDS)}")
    example, required, readers = _COMMANDS[command]
    if command == "inject" and given[:1] == ["tap-open"]:
        readers = (str, str)
    if not required <= len(given) <= len(readers):
        raise ValueError(f"{command} is written like this: {example}")
    arguments = tuple(map(_read, readers, given))
    if command == "inject":
        arguments = _fault_arguments(board, arguments)
    _check_fitted(board, command)
    return Step(t_s, command, arguments, " ".join([command, *given]))


def _read(reader: Callable[[str], _Value], word: str) -> _Value:
    try:
        return reader(word)
    except ValueError as error:
        raise ValueError(f"{word[:40]!r} {error}") from None


def _time(word: str) -> float:
    seconds = values.parse(word, "s")
    if seconds > LONGEST_S:
        raise ValueError("is past the limit of 24 hours.")
    return seconds


def _fade(word: str) -> float:
    if word[-1].isdigit() and word != "0":
        raise ValueError("needs a unit, as in 500ms or 2s.")
    return within("s", 0, 3600)(word)


def _number(suffix: str, low: float, high: float, word: str) -> float:
    number = values.parse_number(word, suffix)
    if not low <= number <= high:
        raise ValueError(f"must be from {low} to {high}.")
    return number


def _rate_or_off(word: str) -> float | None:
    return None if word == "off" else _rate(word)


def _fault_arguments(board: Board, given: Arguments) -> Arguments:
    """The fault, the string, the number of LEDs, and the tap."""
    fault, rest = str(given[0]), given[1:]
    string, count, tap = 1, 1, next(iter(board.taps.fitted()), "ovp")
    if fault == "tap-open":
        tap = str(rest[0]) if rest else tap
    else:
        string, count = (int(str(number)) for number in (*rest, 1, 1)[:2])
    check_fault(board, fault, string, count, tap)
    if len(rest) > {"led-short": 2}.get(fault, int(fault[:4] in ("led-", "tap-"))):
        raise ValueError(f"{fault} does not take that many numbers. Remove the last.")
    return fault, string, count, tap


def _check_fitted(board: Board, command: str) -> None:
    if command in ("bl_on", "dim_in", "vsync") and getattr(board.pins, command) is None:
        raise ValueError(f"{command} needs pins.{command} in the board file.")


_percent = partial(_number, "%", 0, 100)
_rate = within("Hz", 1, 200e3)
_Reader = Callable[[str], float | int | str | None]

# For each event: an example, how many arguments it needs, and a reader for each.
_COMMANDS: dict[str, tuple[str, int, tuple[_Reader, ...]]] = {
    "on": ("on 60%", 0, (_percent, _fade)),
    "brightness": ("brightness 20% 500ms", 1, (_percent, _fade)),
    "inject": ("inject led-short 2 4", 1, (str, whole(0, 999), whole(0, 999))),
    "scan": ("scan on", 1, (one_of(("on", "off")),)),
    "vsync": ("vsync 60Hz", 1, (_rate_or_off,)),
    "vin": ("vin 16V", 1, (within("V", 0, 240),)),
    "temperature": ("temperature 85C", 1, (partial(_number, "°?C", -40, 125),)),
    "bl_on": ("bl_on high", 1, (one_of(("high", "low")),)),
    "dim_in": ("dim_in 40% 180Hz", 1, (_percent, _rate)),
    **{
        command: (command, 0, ())
        for command in ("off", "clear", "locate", "repair", "reboot", "hang", "end")
    },
}
