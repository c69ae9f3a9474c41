"""Where the firmware and the example boards are, in a wheel or in a checkout."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE if (_PACKAGE / "firmware").is_dir() else _PACKAGE.parents[1]

FIRMWARE = _ROOT / "firmware"
BOARDS = _ROOT / "boards"


def board_names() -> list[str]:
    return sorted(path.stem for path in BOARDS.glob("*.toml"))


def board_file(name_or_path: str) -> Path:
    """The file that a BOARD argument stands for."""
    name = name_or_path.lower().removesuffix(".toml")
    if name in board_names() and not os.path.isfile(name_or_path):
        return BOARDS / f"{name}.toml"
    return Path(name_or_path)
