"""Board files for tests: a bundled one, with some keys changed."""

import json
import tomllib
from pathlib import Path

import pytest
from backlight_host import bundled
from backlight_host.board import parse_board
from backlight_host.design import review
from backlight_host.errors import InputError

# These never change, and have the values of the datasheets' worked examples.
_EXAMPLES = Path(__file__).parent / "samples" / "release-0.1.0" / "boards"


def edited(name, changes=()):
    """The text of a bundled board, with changes. Or of "example:NAME", as below."""
    kind, _, name = name.rpartition(":")
    path = _EXAMPLES / name / "board.toml" if kind else bundled.BOARDS / f"{name}.toml"
    return with_changes(path.read_text("utf-8"), changes)


def with_changes(text, changes):
    """Keys are dotted, and None removes one."""
    table = tomllib.loads(text)
    for key, value in dict(changes).items():
        *sections, last = key.split(".")
        inner = table
        for section in sections:
            inner = inner.setdefault(section, {})
        inner[last] = value
    return "".join(_lines(table))


def _lines(table, path=""):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _lines(value, f"{path}{key}.")
        elif value is not None:
            yield f"{path}{key} = {json.dumps(value, ensure_ascii=False)}\n"


def board_with(name, changes=()):
    return parse_board(edited(name, changes))


def refusals(name, changes):
    with pytest.raises(InputError) as failure:
        parse_board(edited(name, changes))
    return [problem.removeprefix("board: ") for problem in failure.value.args]


def reviewed(name, changes=()):
    return review(parse_board(edited(name, changes), lenient=True))
