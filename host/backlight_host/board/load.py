"""Reads a board file, and reports all that is wrong with it at once."""

import json
import tomllib
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from backlight_host import bundled
from backlight_host.board.chips import CHIPS, chip_name
from backlight_host.board.fit import fit_problems
from backlight_host.board.model import Board
from backlight_host.board.parts import part_parser
from backlight_host.board.wiring import Problem, wiring_problems
from backlight_host.errors import InputError, suggest
from backlight_host.textfile import read_text

Table = dict[str, Any]


def load_board(name_or_path: str | Path) -> Board:
    path = Path(name_or_path)
    if not path.is_file():
        name = str(name_or_path).lower().removesuffix(".toml")
        if name not in bundled.board_names():
            raise InputError(
                f"{name_or_path}: is neither a file nor a bundled board. "
                + suggest(name, bundled.board_names())
            )
        path = bundled.BOARDS / f"{name}.toml"
    return parse_board(read_text(path), source=str(path))


def parse_board(text: str, source: str = "board") -> Board:
    problems: list[Problem] = []
    try:
        typed = _lower_keys(tomllib.loads(text), "", problems)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source}: is not valid TOML: {error}. A value with a letter or a comma "
            'needs straight quotes, as in r_rt = "75k".'
        ) from None
    parts = _parse_parts(typed, problems)
    try:
        board = Board.model_validate(typed | {"parts": parts})
    except ValidationError as error:
        problems += _shape_problems(error)
    else:
        unreadable = {key for key, _ in problems}
        misfits = [item for item in fit_problems(board) if item[0] not in unreadable]
        problems += misfits
        # A tap's range cannot be worked out while a part is in doubt.
        problems += wiring_problems(board, with_tap_ranges=not problems)
    if problems:
        raise InputError(
            *(f"{source}: {_quote(typed, key)} {message}" for key, message in problems)
        )
    return board


def _lower_keys(table: Table, path: str, problems: list[Problem]) -> Table:
    lowered: Table = {}
    for key, value in table.items():
        name = key.strip().lower()
        if name in lowered:
            problems.append((path + name, "is given twice. Keep one."))
        if isinstance(value, dict):
            value = _lower_keys(value, f"{path}{name}.", problems)
        lowered[name] = value
    return lowered


def _parse_parts(typed: Table, problems: list[Problem]) -> dict[str, float]:
    table = typed.get("parts")
    if not isinstance(table, dict):
        problems.append(("parts", "must be a section. Add [parts] with the values."))
        return {}
    try:
        known = CHIPS[chip_name(typed.get("chip"))].parts
    except ValueError:
        known = tuple(key for spec in CHIPS.values() for key in spec.parts)
    parts = {}
    for key, value in table.items():
        try:
            if key not in known:
                raise ValueError(f"is not a part of this chip. {suggest(key, known)}")
            parts[key] = part_parser(key)(value)
        except ValueError as error:
            problems.append((f"parts.{key}", str(error)))
    return parts


def _shape_problems(failure: ValidationError) -> Iterator[Problem]:
    for error in failure.errors():
        path = [step for step in error["loc"] if isinstance(step, str)]
        if error["type"] == "missing":
            message = "is missing. Add it; the bundled boards show how."
        elif error["type"] == "extra_forbidden":
            message = f"is not a known key. {suggest(path[-1], _keys_at(path[:-1]))}"
        elif error["type"] == "value_error":
            message = str(error["ctx"]["error"])
        else:
            message = f"must be a section. Write it as [{'.'.join(path)}]."
        yield ".".join(path), message


def _keys_at(path: list[str]) -> list[str]:
    section: type[BaseModel] = Board
    for step in path:
        annotation: Any = section.model_fields[step].annotation
        section = (typing.get_args(annotation) or (annotation,))[0]
    return list(section.model_fields)


def _quote(typed: Table, key: str) -> str:
    """The key, with its value as the user typed it."""
    value: Any = typed
    for step in key.split("."):
        value = value.get(step) if isinstance(value, dict) else None
    if value is None or isinstance(value, dict):
        return key
    return f"{key} = {json.dumps(value, ensure_ascii=False, default=str)[:60]}"
