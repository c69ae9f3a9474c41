"""The files that go on a board."""

import json
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import mpy_cross

from backlight_host import bundled
from backlight_host.board import Board, device_settings
from backlight_host.board.boot import boot_script


def build_tree(board: Board) -> dict[str, bytes]:
    """Contents by path from the device's root."""
    return {
        **compiled_library(),
        "backlight.json": json.dumps(device_settings(board)).encode(),
        "boot.py": boot_script(board).encode(),
    }


@cache
def compiled_library() -> dict[str, bytes]:
    files = {}
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "module.mpy"
        for source in sorted((bundled.FIRMWARE / "backlight").rglob("*.py")):
            name = source.relative_to(bundled.FIRMWARE)
            command = [mpy_cross.mpy_cross, "-s", name.as_posix(), "-o", output, source]
            subprocess.run(command, check=True)
            files[f"lib/{name.with_suffix('.mpy').as_posix()}"] = output.read_bytes()
    return files
