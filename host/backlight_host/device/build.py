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
from backlight_host.errors import InputError

BOOT = "boot.py"
SETTINGS = "backlight.json"
PACKAGE = "lib/backlight"


def build_tree(board: Board) -> dict[str, bytes]:
    """Contents by path from the device's root."""
    return {
        **compiled_library(),
        SETTINGS: json.dumps(device_settings(board)).encode(),
        BOOT: boot_script(board).encode(),
    }


def write_tree(tree: dict[str, bytes], folder: Path) -> None:
    """Replaces an earlier build in `folder`, and leaves other files alone."""
    if (folder / BOOT).exists() and not (folder / SETTINGS).exists():
        raise InputError(
            f"{folder / BOOT} is not from an earlier build, and would be overwritten. "
            "Move it, or choose another folder."
        )
    for stale in (folder / PACKAGE).rglob("*.mpy"):
        stale.unlink()
    for name, content in tree.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def library_sources() -> list[Path]:
    """By path from the firmware's folder."""
    sources = (bundled.FIRMWARE / "backlight").rglob("*.py")
    return sorted(source.relative_to(bundled.FIRMWARE) for source in sources)


@cache
def compiled_library() -> dict[str, bytes]:
    return {
        f"lib/{source.with_suffix('.mpy').as_posix()}": compile_module(source)
        for source in library_sources()
    }


def compile_module(source: Path) -> bytes:
    """Plain bytecode, which runs on every MCU."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "module.mpy"
        command = [mpy_cross.mpy_cross, "-s", source.as_posix(), "-o", output]
        result = subprocess.run(
            [*command, bundled.FIRMWARE / source], capture_output=True, text=True
        )
        if result.returncode:
            raise InputError(
                f"{bundled.FIRMWARE / source} does not compile: "
                f"{' '.join(result.stderr.split())}. Correct it, or reinstall."
            )
        return output.read_bytes()
