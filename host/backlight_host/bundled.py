"""Where the firmware and the example boards are, in a wheel or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE if (_PACKAGE / "firmware").is_dir() else _PACKAGE.parents[1]

FIRMWARE = _ROOT / "firmware"
BOARDS = _ROOT / "boards"


def board_names() -> list[str]:
    return sorted(path.stem for path in BOARDS.glob("*.toml"))
