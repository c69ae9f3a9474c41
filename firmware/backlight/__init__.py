"""LED backlight supervisor. `boot.py` calls `start()`, and any module can then say

from backlight import bl
"""

import gc
import sys

import micropython

VERSION = "0.2.0"
SETTINGS_PATH = "/backlight.json"

_OLDEST_MICROPYTHON = (1, 26)
_SETTINGS_VERSION = 1
_CTRL_C = 3
# In a small heap, a boot collects often. Otherwise what it keeps would lie strewn among
# its garbage, and leave no gap large enough for a record.
_SMALL_HEAP_BYTES = 200_000
_MOST_GARBAGE_BYTES = 12_000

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
    try:
        bl = _assemble()
        _free_boot_code()
    finally:
        sys.path[:] = path
        micropython.kbd_intr(_CTRL_C)
    return bl


def _free_boot_code() -> None:
    """`backlight build` lists in each module the functions that only a boot calls."""
    for name in list(sys.modules):
        if name.startswith("backlight"):
            getattr(sys.modules[name], "_drop_boot_code", int)()


def _assemble() -> "Backlight":
    from time import ticks_diff, ticks_ms

    from backlight.ports import Unsupported, release_watchdog, require_supported

    began_ms, found = ticks_ms(), sys.implementation.version[:2]
    if found < _OLDEST_MICROPYTHON:
        raise Unsupported("needs MicroPython 1.26 or later; this is %d.%d" % found)
    require_supported()
    # The pins are dark, so the rest may take as long as it likes.
    watchdog_fired = release_watchdog()

    threshold = gc.threshold()
    if gc.mem_free() < _SMALL_HEAP_BYTES or __file__.endswith(".py"):
        gc.threshold(_MOST_GARBAGE_BYTES)
    try:
        from backlight.api import Backlight

        supervisor, settings = _build(watchdog_fired)
    finally:
        gc.threshold(threshold)
    # Compiling would hold up the tick, where loading an .mpy file does not.
    if __file__.endswith(".py"):
        # The compiler needs large gaps, so the larger goes first, in a tidy heap.
        supervisor.faults.load_diagnosis()
        gc.collect()
        __import__("backlight.report")
    supervisor.start(int(settings["recovery"]["watchdog"] * 1000))
    boot_ms = ticks_diff(ticks_ms(), began_ms)
    supervisor.faults.load_diagnosis()
    return Backlight(supervisor, boot_ms)


def _build(watchdog_fired: bool) -> "tuple[Supervisor, dict]":
    from backlight.chips import load_chip
    from backlight.ports import open_port
    from backlight.supervisor import Supervisor

    settings = _read_settings()
    try:
        chip = load_chip(settings)
        port = open_port(settings, chip)
        supervisor = Supervisor(port, chip, settings, watchdog_fired)
    except KeyError as error:
        raise RuntimeError("%s lacks %s" % (SETTINGS_PATH, error))
    gc.collect()  # now, rather than in the middle of the first start
    return supervisor, settings


def _read_settings() -> dict:
    import json

    try:
        with open(SETTINGS_PATH) as file:
            settings: dict = json.loads(file.read())
        version = settings["version"]
    except (OSError, ValueError, KeyError, TypeError):
        raise RuntimeError(SETTINGS_PATH + " is missing or damaged")
    if version != _SETTINGS_VERSION:
        raise RuntimeError(SETTINGS_PATH + " is from a newer release")
    return settings


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.api import Backlight
    from backlight.supervisor import Supervisor
