"""Installs the firmware, so that an interruption at any point leaves the board dark.

Without its settings file the firmware drives its outputs off and does not start. So
the first write removes that file and the last one puts the new one in place. Between
them everything is staged and verified, then moved in by renames, which are atomic. The
old firmware runs from RAM all the while, and feeds the watchdog.
"""

import ast
import base64
import hashlib
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from backlight_host.board.mcus import MCUS, OTHER_MCU, mcu_of
from backlight_host.device.build import BOOT, PACKAGE, SETTINGS
from backlight_host.device.connection import (
    Refused,
    RemoteError,
    Repl,
    evaluate,
    garbled,
)
from backlight_host.device.remote import Backlight, NotRunning, Status, boot_error
from backlight_host.errors import InputError

OLDEST_MICROPYTHON = [1, 26]

_STAGE = "/backlight.stage"
_NEW_SETTINGS = f"/{SETTINGS}.new"
# The root comes before /lib on the import path, so these would hide the package.
_SHADOWS = ("/backlight", "/backlight.py", "/backlight.mpy")
# The SHA-256, less its pins, of release 0.1.0's boot.py, and of the comments that
# MicroPython writes on a new ESP32.
_KNOWN_BOOTS = (
    "50fe8c86bc3f0b2b8b06c8dca4eff2d2398049b3ab2688e547818bd6051ff37f",
    "16f5b4bcb120e9a032242b47967e649a0cc577b41939e81ef7d4b4da181bd17f",
)
_AGENT = "_backlight_agent"
# Small enough to parse in a fragmented heap.
_CHUNK_BYTES = 2048
# For the folders' metadata, and littlefs's copy-on-write.
_SPARE_BLOCKS = 16
_UNFINISHED = "The board will boot dark until `backlight flash` has run to its end."


@dataclass(frozen=True)
class Flashed:
    status: Status
    # The user's files that were in the way: the new name by the old.
    saved: dict[str, str]


def flash(
    repl: Repl,
    mcu: str,
    tree: Mapping[str, bytes],
    on_copied: Callable[[int], None] = lambda length_bytes: None,
) -> Flashed:
    installer = _Installer(repl, tree, on_copied)
    installer.check_target(mcu)
    try:
        saved = installer.install()
    except InputError as error:
        raise InputError(*error.args, _UNFINISHED) from None
    except Refused as error:
        raise Refused(f"Flashing failed: {error}. {_UNFINISHED}") from None
    except KeyboardInterrupt:
        raise Refused(f"Interrupted. {_UNFINISHED}") from None
    repl.soft_reset()
    try:
        return Flashed(Backlight(repl).status(), saved)
    except NotRunning:
        error_text = boot_error(evaluate(repl, "globals().get('bl_error')"))
        raise Refused(f"Flashed, but it did not start: {error_text}.") from None


class _Installer:
    def __init__(
        self, repl: Repl, tree: Mapping[str, bytes], on_copied: Callable[[int], None]
    ) -> None:
        self._repl, self._tree, self._on_copied = repl, tree, on_copied
        source = Path(__file__).with_name("agent.py").read_text(encoding="utf-8")
        # In a namespace of its own, which leaves the user's globals alone.
        repl.execute(f"{_AGENT} = {{}}")
        # A function at a time, since no tick runs while one is being compiled.
        for statement in ast.parse(source).body[1:]:
            repl.execute(f"exec({ast.unparse(statement)!r}, {_AGENT})")

    def check_target(self, mcu: str) -> None:
        """Leaves what is installed as it is."""
        name = self._repl.name
        match self._call("identify"), self._call("space"):
            case (
                [str(machine), [int(major), int(minor)], int(mpy_version)],
                [int(block_bytes), int(free_blocks)],
            ) if (
                block_bytes > 0
            ):
                pass
            case _:
                raise garbled(self._repl)
        found = mcu_of(machine.rpartition(" ")[2])
        if found not in MCUS:
            raise InputError(
                f"{name}: the {found.upper()} is not supported. {OTHER_MCU}"
            )
        if found != mcu:
            raise InputError(
                f"{name}: the board file is for an {mcu}, but this is: {machine}. "
                "Choose the board file or the --port that matches."
            )
        if [major, minor] < OLDEST_MICROPYTHON:
            raise InputError(
                f"{name}: MicroPython {major}.{minor} is too old. Install "
                "{}.{} or later from micropython.org.".format(*OLDEST_MICROPYTHON)
            )
        built_version = self._tree[f"{PACKAGE}/__init__.mpy"][1]
        if mpy_version != built_version:
            raise InputError(
                f"{name}: this MicroPython loads .mpy version {mpy_version}, not "
                f"{built_version}. Install the mpy-cross that matches it."
            )
        if mcu == "rp2040" and self._call("is_littlefs") is not True:
            raise InputError(
                f"{name}: its flash is not littlefs, so a power cut could lose the "
                "lock and the log. Install the stock image from micropython.org, which "
                "erases its files."
            )
        self._check_space(block_bytes, free_blocks)

    def install(self) -> dict[str, str]:
        self._call("remove", f"/{SETTINGS}")
        # A damaged or missing firmware is a reason to flash, not an obstacle.
        with suppress(NotRunning, Refused):
            self._turn_off()

        # boot.py goes in first: on a new board, nothing else drives the outputs off.
        self._call("remove", _STAGE)
        self._copy(BOOT, f"{_STAGE}/{BOOT}")
        in_the_way = [path for path in _SHADOWS if self._call("exists", path)]
        in_the_way += [f"/{BOOT}"] * self._boot_is_foreign()
        saved = {path: self._call("set_aside", path) for path in in_the_way}
        self._call("move", f"{_STAGE}/{BOOT}", f"/{BOOT}")

        for name in self._tree:
            if name.startswith(PACKAGE):
                self._copy(name, f"{_STAGE}/{name}")
        self._copy(SETTINGS, _NEW_SETTINGS)
        # The whole folder goes, and every stale module with it. One request does both
        # moves, since only the package can stop the watchdog after a soft reset.
        self._repl.execute(
            _source("move", f"/{PACKAGE}", f"{_STAGE}/old")
            + ";"
            + _source("move", f"{_STAGE}/{PACKAGE}", f"/{PACKAGE}")
        )
        self._call("remove", _STAGE)
        self._call("move", _NEW_SETTINGS, f"/{SETTINGS}")
        return saved

    def _turn_off(self) -> None:
        backlight = Backlight(self._repl)
        try:
            backlight.off()
        except InputError:
            # Another release's status may be unreadable; a lost board fails here too.
            self._repl.execute("__import__('time').sleep_ms(3000)")

    def _check_space(self, block_bytes: int, free_blocks: int) -> None:
        blocks = sum(len(data) // block_bytes + 1 for data in self._tree.values())
        missing_kib = (blocks + _SPARE_BLOCKS - free_blocks) * block_bytes // 1024
        if missing_kib <= 0:
            return
        if self._call("exists", _STAGE):  # an interrupted flash is taking up the room
            self._call("remove", _STAGE)
            self._check_space(*self._call("space"))
            return
        raise InputError(
            f"{self._repl.name}: the board's flash is too full. "
            f"Free {missing_kib} KiB with `mpremote rm`, and try again."
        )

    def _boot_is_foreign(self) -> bool:
        """Ours with the user's edits counts as theirs. A stock one does not."""
        if not self._call("exists", f"/{BOOT}"):
            return False
        ours = self._tree[BOOT]
        theirs = self._call("head", f"/{BOOT}", 2 * len(ours))
        try:
            text = _without_pins(bytes.fromhex(theirs))
        except (TypeError, ValueError):
            raise garbled(self._repl) from None
        known = hashlib.sha256(text).hexdigest() in _KNOWN_BOOTS
        return not (known or text == _without_pins(ours))

    def _copy(self, name: str, destination: str) -> None:
        content = self._tree[name]
        for start in range(0, len(content), _CHUNK_BYTES):
            chunk = content[start : start + _CHUNK_BYTES]
            text = base64.b64encode(chunk).decode()
            self._call("write", destination, "ab" if start else "wb", text)
            self._on_copied(len(chunk))
        if self._call("sha256", destination) != hashlib.sha256(content).hexdigest():
            raise RemoteError(f"{name} reads back wrong; try another cable")

    def _call(self, function: str, *arguments: object) -> Any:
        return evaluate(self._repl, _source(function, *arguments))


def _source(function: str, *arguments: object) -> str:
    return f"{_AGENT}[{function!r}](*{arguments!r})"


def _without_pins(boot: bytes) -> bytes:
    return re.sub(rb"(?m)^OUTPUTS_OFF = .*", b"", boot)
