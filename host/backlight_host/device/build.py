"""The files that go on a board."""

import json
import re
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

# littlefs visits every folder when it mounts, at 0.6 ms each, and in a soft reset the
# chip stays enabled until that is over. So the modules of these are packed beside the
# package's own: `drive/outputs.py` becomes `drive_outputs.mpy`. The folders that hold a
# module for each chip or MCU stay, since a longer listing would slow every import.
_PACKED = "drive|inputs|protect|report|sense|store"
_PACKED_PATH = re.compile(rf"(?<=/)({_PACKED})(?:/__init__|(/))")
_PACKED_IMPORT = re.compile(rf"(from backlight\.(?:{_PACKED}))\.")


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
    library = {}
    for source in library_sources():
        path = source.with_suffix(".mpy").as_posix()
        path = _PACKED_PATH.sub(lambda found: found[1] + "_" * bool(found[2]), path)
        library[f"lib/{path}"] = compile_module(source)
    return library


def compile_module(source: Path) -> bytes:
    """Plain bytecode, which runs on every MCU, with its imports named as packed."""
    text = (bundled.FIRMWARE / source).read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        packed, output = Path(folder) / "module.py", Path(folder) / "module.mpy"
        packed.write_text(_PACKED_IMPORT.sub(r"\1_", text), encoding="utf-8")
        command = [mpy_cross.mpy_cross, "-s", source.as_posix(), "-o", output, packed]
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode:
            raise InputError(
                f"{bundled.FIRMWARE / source} does not compile: "
                f"{' '.join(result.stderr.split())}. Correct it, or reinstall."
            )
        return output.read_bytes()
