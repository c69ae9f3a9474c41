"""Whether a board file is the one that a board was flashed with."""

import json
from collections.abc import Iterator
from typing import Any

from backlight_host.board import Board, device_settings
from backlight_host.board.load import design_problems

# Worked out from other settings, which differ whenever these do.
_DERIVED = ("version", "ratios")
# Where the user chooses the keys, so that a missing one is no sign of an older release.
_OPEN_SECTIONS = ("parts", "pins", "taps", "trips")


def differing_settings(board: Board, installed: dict[str, Any]) -> list[str]:
    """Keys such as "parts.r_rt". A setting that only one release has is passed over."""
    if problems := [key for key, _ in design_problems(board)]:
        return sorted(set(problems))  # `flash` refuses these, so no board has them
    wanted = json.loads(json.dumps(device_settings(board)))
    keys = (wanted.keys() & installed.keys()) - set(_DERIVED)
    return [
        found
        for key in sorted(keys)
        for found in _differences(key, wanted[key], installed[key])
    ]


def _differences(section: str, wanted: Any, installed: Any) -> Iterator[str]:
    if isinstance(wanted, dict) and isinstance(installed, dict):
        is_open = section in _OPEN_SECTIONS
        for key in sorted(wanted.keys() | installed.keys()):
            comparable = is_open or (key in wanted and key in installed)
            if comparable and _differ(wanted.get(key), installed.get(key)):
                yield f"{section}.{key}"
    elif wanted != installed:
        yield "supply.vin" if section == "vin" else section


def _differ(wanted: Any, installed: Any) -> bool:
    if isinstance(wanted, dict) and isinstance(installed, dict):
        return any(_differences("", wanted, installed))
    return bool(wanted != installed)
