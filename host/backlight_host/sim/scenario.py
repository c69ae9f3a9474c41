"""Scenario files: a line an event, in time order."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from backlight_host import values
from backlight_host.board import Board
from backlight_host.board.fields import one_of, whole, within
from backlight_host.errors import InputError, suggest
from backlight_host.sim.circuit import FAULTS, Ageing, check_fault
from backlight_host.textfile import read_text

FORMAT_VERSION = 1
LONGEST_S = 24 * 3600
_LONGEST_LINE = 200  # characters, without the comment
_MOST_PROBLEMS = 50
# Without an `end` line, the run goes on this long after the last event.
_DEFAULT_TAIL_S = 2.0

# A unit that stands apart from its number, as in "500 ms" or "60 %".
_LOOSE_UNIT = re.compile(
    r"(?<=\d) (?=(?:%|°?c|[mkuµμ]?(?:s|v|hz)|m|h|(?:hr|hour|min|minute|sec|second)s?)"
    r"(?: |$))"
)
# The gap in "1h 30min" or "2min 30s".
_LOOSE_TIME = re.compile(r"(?:(?<=\dh)|(?<=\dmin)) (?=[\d.,]+(?:min|s)(?: |$))")
# A lone m is milli on a schematic, and minutes on a stopwatch: 2m, 1m30s.
_MILLI_OR_MINUTES = re.compile(r"[\d.,]+m(?:\d.*)?")
# A folder or an ending, which no event has.
_FILE_NAME = re.compile(r"[/\\]|\.[a-z]{2,}$", re.IGNORECASE)
# What a word processor makes of plain characters.
_TYPOGRAPHY = str.maketrans("‐‑–—º˚", "----°°")

Arguments = tuple[float | int | str | Ageing | None, ...]
_Reader = Callable[[str], float | int | str | None]
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Step:
    t_s: float
    command: str
    arguments: Arguments
    text: str


class _Syntax(NamedTuple):
    example: str
    required: int = 0
    readers: tuple[_Reader, ...] = ()

    def read(self, words: list[str]) -> Arguments:
        if not self.required <= len(words) <= len(self.readers):
            problem = "too few" if len(words) < self.required else "too many"
            raise ValueError(f"has {problem} values. Write it like: {self.example}")
        return tuple(map(_read, self.readers, words))


def load_scenario(given: Path | str, board: Board) -> list[Step]:
    """From a file, or from the events themselves, with semicolons between them."""
    if isinstance(given, str) and _is_inline(given):
        return parse_scenario(given.replace(";", "\n"), board)
    return parse_scenario(read_text(Path(given)), board, str(given))


def _is_inline(given: str) -> bool:
    return " " in given and not os.path.exists(given) and not _FILE_NAME.search(given)


def parse_scenario(text: str, board: Board, source: str = "scenario") -> list[Step]:
    """The steps, of which the last is always `end`."""
    timeline = _Timeline(board)
    problems: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        try:
            timeline.add(_words(line))
        except ValueError as error:
            if len(problems) == _MOST_PROBLEMS:
                problems.append(f"{source}: has more errors. Mend these first.")
                break
            problems.append(f"{source}:{number}: {error}")
    if problems:
        raise InputError(*problems)
    steps = timeline.steps
    if not steps:
        raise InputError(f"{source}: has no events. Add a line such as: 0 on 60%")
    if steps[-1].command != "end":
        steps.append(Step(steps[-1].t_s + _DEFAULT_TAIL_S, "end", (), "end"))
    return steps


def _words(line: str) -> list[str]:
    plain = " ".join(line.partition("#")[0].lower().translate(_TYPOGRAPHY).split())
    if len(plain) > _LONGEST_LINE:
        raise ValueError(f"is over {_LONGEST_LINE} characters. Write one event a line.")
    return _LOOSE_TIME.sub("", _LOOSE_UNIT.sub("", plain)).split()


class _Timeline:
    """The steps so far. A faulty line adds none, and casts no blame on the next."""

    def __init__(self, board: Board) -> None:
        self.steps: list[Step] = []
        self._board = board
        self._last_s = 0.0

    def add(self, words: list[str]) -> None:
        match words:
            case ["version", *version]:
                _check_version(version)
            case [first, *_] if first in _EVENTS:
                raise ValueError(f"has no time. Put one first, as in: 2s {first}")
            case [time]:
                _read(_time, time)
                raise ValueError("has a time but no event. Add one, as in: 0 on 60%")
            case [time, command, *given]:
                t_s = self._advance(time)
                arguments = _arguments(self._board, command, given)
                self.steps.append(Step(t_s, command, arguments, " ".join(words[1:])))

    def _advance(self, time: str) -> float:
        above_s, self._last_s = self._last_s, _read(_time, time)
        if self.steps and self.steps[-1].command == "end":
            raise ValueError("comes after `end`. Move `end` to the last line.")
        if self._last_s < above_s:
            raise ValueError(
                f"{time} is before the line above, at {above_s:g}s. "
                "Times count from the start, in order."
            )
        return self._last_s


def _check_version(words: list[str]) -> None:
    if words != [str(FORMAT_VERSION)]:
        raise ValueError(
            f"only version {FORMAT_VERSION} is known. Upgrade backlight-supervisor."
        )


def _arguments(board: Board, command: str, words: list[str]) -> Arguments:
    if command not in _EVENTS:
        raise ValueError(f"{command} is not an event. {suggest(command, _EVENTS)}")
    if command in _INPUT_PINS and getattr(board.pins, command) is None:
        raise ValueError(f"{command} needs pins.{command} in the board file. Add it.")
    if command == "inject" and words:
        return _fault_arguments(board, words[0], words[1:])
    if command == "dim_in" and words and words[0].endswith("v"):
        if board.mainboard.dim_in != "dc":
            raise ValueError('a level in volts needs dim_in = "dc" under [mainboard].')
        return None, None, *_DC_LEVEL.read(words)
    return _EVENTS[command].read(words)


def _fault_arguments(board: Board, fault: str, words: list[str]) -> Arguments:
    """The fault, the string, the number of LEDs, the tap, and any ageing."""
    fault = _SPELLINGS.get(fault, fault)
    if fault not in FAULTS:
        raise ValueError(f"{fault} is not a fault. {suggest(fault, FAULTS)}")
    if words[:1] == ["chip"]:
        return _on_a_chip(board, fault, words[1:])
    given = _FAULT_TARGETS.get(fault, _Syntax(f"inject {fault}")).read(words)
    numbers = [each for each in given if isinstance(each, int)]
    taps = [each for each in given if isinstance(each, str)]
    string, count, *_ = *numbers, 1, 1
    tap, *_ = *taps, *board.taps.fitted(), "ovp"
    if fault == "led-ageing":
        ageing = Ageing(*(each for each in given if isinstance(each, float)))
        check_fault(board, fault, string, count, tap, ageing)
        return fault, string, count, tap, ageing
    check_fault(board, fault, string, count, tap)
    return fault, string, count, tap


def _on_a_chip(board: Board, fault: str, words: list[str]) -> Arguments:
    """The circuit finds the chip by one of its strings."""
    (number,) = _Syntax(f"inject {fault} chip 2", 1, (whole(1, board.chips),)).read(
        words
    )
    if fault in _FAULT_TARGETS:
        example = _FAULT_TARGETS[fault].example
        raise ValueError(f"{fault} is not put on a chip. Write it like: {example}")
    string = board.leds.strings if number == 2 else 1
    check_fault(board, fault, string)
    return fault, string


def _read(reader: Callable[[str], _Value], word: str) -> _Value:
    try:
        return reader(word)
    except ValueError as error:
        raise ValueError(f"{word[:40]!r} {error}") from None


def _time(word: str) -> float:
    if _MILLI_OR_MINUTES.fullmatch(word):
        raise ValueError("could be milliseconds or minutes. Write ms, s or min.")
    seconds = values.parse(word, "s")
    if seconds > LONGEST_S:
        raise ValueError("is past the limit of 24 hours. Shorten the scenario.")
    return seconds


def _span(word: str) -> float:
    seconds = _time(word)
    if seconds and word[-1].isdigit():
        raise ValueError("needs a unit, as in 500ms or 2s.")
    return float(seconds)


def _fade(word: str) -> float:
    return within("s", 0, 3600)(_span(word))


def _rise(word: str) -> float:
    # After any other fault, a bare number is a string.
    if not word.endswith("%"):
        raise ValueError(
            "is not a rise in %. Write it like: inject led-ageing 8% 10min"
        )
    return values.parse_number(word, "%") / 100


def _number(suffix: str, low: float, high: float, word: str) -> float:
    number = values.parse_number(word, suffix)
    if not low <= number <= high:
        raise ValueError(f"must be from {low} to {high}.")
    return number


def _rate_or_off(word: str) -> float | None:
    return None if word == "off" else _rate(word)


_percent = partial(_number, "%", 0, 100)
_celsius = partial(_number, "°?C", -40, 125)
_rate = within("Hz", 1, 200e3)
_count = whole(0, 999)  # `check_fault` knows the board's own range

_DC_LEVEL = _Syntax("dim_in 1.65V", 1, (within("V", 0, 3.3),))
_INPUT_PINS = ("bl_on", "dim_in", "vsync")
_EVENTS = {
    "on": _Syntax("on 60%", 0, (_percent, _fade)),
    "brightness": _Syntax("brightness 20% 500ms", 1, (_percent, _fade)),
    "inject": _Syntax("inject led-open 3", 1),
    "calibrate": _Syntax("calibrate 40.2V", 0, (within("V", 1, 500),)),
    "scan": _Syntax("scan on", 1, (one_of(("on", "off")),)),
    "vsync": _Syntax("vsync 60Hz", 1, (_rate_or_off,)),
    "vin": _Syntax("vin 16V", 1, (within("V", 0, 240),)),
    "temperature": _Syntax("temperature 85C", 1, (_celsius,)),
    "bl_on": _Syntax("bl_on high", 1, (one_of(("high", "low")),)),
    "dim_in": _Syntax("dim_in 40% 180Hz", 1, (_percent, _rate)),
    **{
        command: _Syntax(command)
        for command in ("off", "clear", "locate", "repair", "reboot", "hang", "end")
    },
}
_FAULT_TARGETS = {
    "led-open": _Syntax("inject led-open 3", 0, (_count,)),
    "led-short": _Syntax("inject led-short 2 4", 0, (_count, _count)),
    "led-to-ground": _Syntax("inject led-to-ground 3", 0, (_count,)),
    "tap-open": _Syntax("inject tap-open ovp", 0, (str,)),
    "led-ageing": _Syntax("inject led-ageing 8% 10min", 0, (_rise, _span)),
}
_SPELLINGS = {"led-aging": "led-ageing"}
