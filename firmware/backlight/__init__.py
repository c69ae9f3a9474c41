"""LED backlight supervisor. `boot.py` calls `start()` and keeps the result as `bl`."""

import gc
import sys

import micropython

VERSION = "0.2.0"
SETTINGS_PATH = "/backlight.json"

_OLDEST_MICROPYTHON = (1, 26)
_SETTINGS_VERSION = 1
_CTRL_C = 3


def start() -> object:
    """Builds the supervisor from the board's settings, and starts its tick."""
    found = sys.implementation.version[:2]
    if found < _OLDEST_MICROPYTHON:
        raise RuntimeError("needs MicroPython 1.26 or later; this is %d.%d" % found)

    # A host that connects just now sends Ctrl-C, which would leave no supervisor.
    micropython.kbd_intr(-1)
    # Otherwise each import of `time` or `machine` would first search the flash.
    path = sys.path[:]
    sys.path[:] = [".frozen"]
    try:
        return _assemble()
    finally:
        sys.path[:] = path
        micropython.kbd_intr(_CTRL_C)


def _assemble() -> object:
    # Imported late, so that an old MicroPython gets the message above.
    from backlight import chips, ports
    from backlight.api import Backlight
    from backlight.supervisor import Supervisor

    port_class = ports.detect()
    try:
        settings = _read_settings()
        chip = chips.load(settings)
        port = port_class(settings, chip)
        supervisor = Supervisor(port, chip, settings)
    except BaseException as error:
        port_class.release_watchdog()
        if isinstance(error, KeyError):
            raise RuntimeError("%s lacks %s" % (SETTINGS_PATH, error))
        raise
    gc.collect()  # now, rather than in the middle of the first start
    watchdog_ms = int(settings["recovery"]["watchdog"] * 1000)
    supervisor.tick.start(port, supervisor.sensors.tick_us, watchdog_ms)
    return Backlight(supervisor)


def _read_settings() -> dict:
    import json

    try:
        with open(SETTINGS_PATH) as file:
            settings: dict = json.load(file)
        version = settings["version"]
    except (OSError, ValueError, KeyError, TypeError):
        raise RuntimeError(SETTINGS_PATH + " is missing or damaged")
    if version != _SETTINGS_VERSION:
        raise RuntimeError(SETTINGS_PATH + " is from a newer release")
    return settings
