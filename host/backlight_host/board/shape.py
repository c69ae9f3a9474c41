"""From TOML's tables to a Board, carrying on past values that cannot be read."""

import copy
import typing
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from backlight_host.board.chips import CHIPS, chip_name
from backlight_host.board.model import Board
from backlight_host.board.parts import part_parser
from backlight_host.board.wiring import Problem
from backlight_host.errors import suggest

Table = dict[str, Any]

_MISSING = "is missing. Add it; the examples in `backlight boards` show how."

# These take the place of required values that are missing or unreadable, so that the
# rest of the file can still be judged. A board that holds one is never handed out.
_STAND_INS: Table = {
    "chip": next(iter(CHIPS)),
    "mcu": "rp2040",
    "pins": {},
    **dict.fromkeys(("pwm", "pin", "strings", "per_string"), 99),
    **dict.fromkeys(("top", "r", "vin", "vf"), 10),
    "c": 1e-6,
}


def lower_keys(table: Table, problems: list[Problem], path: str = "") -> Table:
    lowered: Table = {}
    for key, value in table.items():
        name = key.strip().lower()
        if name in lowered:
            problems.append((path + name, "is given twice. Keep one."))
        if isinstance(value, dict):
            value = lower_keys(value, problems, f"{path}{name}.")
        lowered[name] = value
    return lowered


def build_board(typed: Table, problems: list[Problem]) -> Board:
    """The board as far as it can be read. What cannot be is added to `problems`."""
    table = copy.deepcopy(typed) | {"parts": _parse_parts(typed, problems)}
    first_pass = True
    problems += _left_out(typed)
    while True:
        try:
            return Board.model_validate(table)
        except ValidationError as failure:
            for error in failure.errors():
                path = [step for step in error["loc"] if isinstance(step, str)]
                if first_pass:
                    problems.append((".".join(path), _explain(error, path)))
                _stand_in(table, path)
            first_pass = False


def _left_out(typed: Table) -> list[Problem]:
    """What only a generic board can do without."""
    try:
        if chip_name(typed.get("chip")) == "generic":
            return []
    except ValueError:
        return []  # it may be meant as one
    keys = [section for section in ("supply", "leds") if section not in typed]
    if isinstance(typed.get("pins"), dict) and "enable" not in typed["pins"]:
        keys.insert(0, "pins.enable")
    return [(key, _MISSING) for key in keys]


def _parse_parts(typed: Table, problems: list[Problem]) -> dict[str, float]:
    table = typed.get("parts", {})
    if not isinstance(table, dict):
        problems.append(("parts", "must be a section. Write it as [parts]."))
        return {}
    try:
        known = CHIPS[chip_name(typed.get("chip"))].parts
    except ValueError:
        known = tuple(key for spec in CHIPS.values() for key in spec.parts)
    parts = {}
    for key, value in table.items():
        try:
            if key not in known:
                raise ValueError(f"is not a part of this chip. {_meant(key, known)}")
            parts[key] = part_parser(key)(value)
        except ValueError as error:
            problems.append((f"parts.{key}", str(error)))
    return parts


def _explain(error: ErrorDetails, path: list[str]) -> str:
    if error["type"] == "missing":
        return _MISSING
    if error["type"] == "extra_forbidden":
        known = tuple(_section_at(path[:-1]).model_fields)
        return f"is not a known key. {_meant(path[-1], known)}"
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    return f"must be a section. Write it as [{'.'.join(path)}]."


def _meant(key: str, known: tuple[str, ...]) -> str:
    """The section of a key that was put in the wrong one, or else the nearest key."""
    for name, field in Board.model_fields.items():
        if key in getattr(field.annotation, "model_fields", ()):
            return f"It belongs under [{name}]."
    if key in Board.model_fields and key != "parts":
        return "It belongs at the top level, outside this section."
    return suggest(key, known)


def _section_at(path: list[str]) -> type[BaseModel]:
    section: type[BaseModel] = Board
    for step in path:
        annotation: Any = section.model_fields[step].annotation
        section = (typing.get_args(annotation) or (annotation,))[0]
    return section


def _stand_in(table: Table, path: list[str]) -> None:
    *sections, key = path
    for step in sections:
        table = table[step]
    field = _section_at(sections).model_fields.get(key)
    if field and field.is_required():
        table[key] = copy.copy(_STAND_INS[key])
    else:
        table.pop(key, None)
