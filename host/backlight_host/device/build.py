"""The files that go on a board."""

import json
import subprocess
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import mpy_cross

from backlight_host import bundled
from backlight_host.board import Board, device_settings
from backlight_host.board.boot import boot_script
from backlight_host.device.pack import is_native, pack
from backlight_host.errors import InputError
from backlight_host.outputs import check_outputs, replacing, sync, writing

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


def write_tree(tree: dict[str, bytes], folder: Path, *inputs: Path) -> None:
    """Replaces an earlier build in `folder`, and leaves other files alone."""
    files = {folder / name: content for name, content in tree.items()}
    with writing(folder):
        if (folder / BOOT).exists() and not (folder / SETTINGS).exists():
            raise InputError(
                f"{folder / BOOT} is not from an earlier build, and would be "
                "overwritten. Move it, or choose another folder."
            )
        for path in files:
            path.parent.mkdir(parents=True, exist_ok=True)
        stale = set((folder / PACKAGE).rglob("*.mpy")) - set(files)
        check_outputs(*files, *filter(Path.exists, stale), inputs=inputs)
        # No file is renamed until all are on the disk, so two builds are not mixed.
        with ExitStack() as renames:
            for path, content in reversed(files.items()):
                file = renames.enter_context(replacing(path))
                file.buffer.write(content)
                sync(file)
        for path in stale:
            path.unlink()


def library_sources() -> list[Path]:
    """By path from the firmware's folder."""
    sources = (bundled.FIRMWARE / "backlight").rglob("*.py")
    return sorted(source.relative_to(bundled.FIRMWARE) for source in sources)


@cache
def compiled_library() -> dict[str, bytes]:
    library = {}
    for path, text in pack(bundled.FIRMWARE).items():
        if is_native(text):
            library[f"lib/{path}.py"] = text.encode()
        else:
            library[f"lib/{path}.mpy"] = compile_module(path, text)
    return library


def compile_module(path: str, text: str) -> bytes:
    """Plain bytecode, which runs on every MCU. Its line numbers would be no file's."""
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder) / "module.py", Path(folder) / "module.mpy"
        source.write_text(text, encoding="utf-8")
        command = [mpy_cross.mpy_cross, "-O3", "-s", path, "-o", output, source]
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode:
            raise InputError(
                f"The firmware's {path} does not compile: "
                f"{' '.join(result.stderr.split())}. Correct it, or reinstall."
            )
        return output.read_bytes()
