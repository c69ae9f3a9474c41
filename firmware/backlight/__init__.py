"""LED backlight supervisor. `boot.py` calls `start()`, and any module can then say

from backlight import bl
"""

import gc
import sys

import micropython

VERSION = "0.2.0"
SETTINGS_PATH = "/backlight.json"

# Installed as source, a module takes too long to compile for the tick to load it.
IS_SOURCE = __file__.endswith(".py") and ".frozen" not in globals().get("__path__", "")

_CTRL_C = 3
# With less free heap than an RP2040 has, or with the compiler at work, a boot collects
# often. Otherwise what it keeps would lie strewn among its garbage, with no large gap.
_ROOMY_BYTES = 180_000
_MOST_GARBAGE_BYTES = 12_000
# The modules whose names begin so are not kept: those of a boot, and those of a
# command or a fault.
_BOOT_MODULES = ("backlight.setup", "backlight.chips.")
_BORROWED_MODULES = (
    "backlight.tools",
    "backlight.diagnose.naming",
    "backlight.control.capture",
    "backlight.report.calibration",
    "backlight.report.causes",
    "backlight.report.log",
    "backlight.report.stored",
)

bl: "Backlight"


def start() -> "Backlight":
    """Builds the supervisor and starts its tick. A second call gives the same one."""
    global bl
    if "bl" in globals():
        return bl
    # A host that connects just now sends Ctrl-C, which would leave no supervisor.
    micropython.kbd_intr(-1)
    # Otherwise each import of `time` or `machine` would first search the flash.
    path = sys.path[:]
    sys.path[:] = [".frozen"]
    threshold = gc.threshold()
    if IS_SOURCE or gc.mem_free() < _ROOMY_BYTES:
        gc.threshold(_MOST_GARBAGE_BYTES)
    try:
        supervisor, boot_ms = borrow("backlight.setup").boot()
        # The light need not wait for the rest, which gets the room that the boot had.
        _forget(_BOOT_MODULES)
        supervisor.verdicts.start_diagnosis()
        bl = borrow("backlight.api").Backlight(supervisor, boot_ms)
    finally:
        _forget(_BOOT_MODULES)
        gc.threshold(threshold)
        sys.path[:] = path
        micropython.kbd_intr(_CTRL_C)
    return bl


def borrow(name: str) -> "Any":
    """Imports a module that the heap then keeps only while something refers to it."""
    try:
        return __import__(name, None, None, ["_"])
    finally:
        if not IS_SOURCE:
            _forget(_BORROWED_MODULES)


def _forget(prefixes: "tuple[str, ...]") -> None:
    for name in list(sys.modules):
        for prefix in prefixes:
            if name.startswith(prefix):
                parent, _, child = name.rpartition(".")
                del sys.modules[name]
                if hasattr(sys.modules.get(parent), child):
                    delattr(sys.modules[parent], child)


TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
