"""Makes the unix port's modules look like a board's."""

import io
import os
import sys
import time

import micropython  # type: ignore[import-not-found]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from backlight_host.serve.guest.link import Proxy

_STREAM_POLL, _READABLE = 3, 1


class _Overlay:
    """An object with some attributes replaced, for those that cannot be changed."""

    def __init__(self, beneath: object, **attributes: object) -> None:
        self._beneath = beneath
        for name, value in attributes.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> object:
        return getattr(self._beneath, name)


class _Stdin(io.IOBase):
    """What has come in on the port while code runs, for those that poll first."""

    def __init__(self, board: "Proxy") -> None:
        self._board = board

    def read(self, _count: int = 1) -> object:
        return self._board.read_key()

    def ioctl(self, request: int, flags: int) -> int:
        if request != _STREAM_POLL:
            return -1
        return flags & _READABLE if self._board.has_key() else 0


def install(
    setup: "dict[str, Any]",
    mcu: "Proxy",
    board: "Proxy",
    callbacks: object,
    flash: object,
) -> None:
    """Call while the host's files are still mounted."""
    modules: Any = sys.modules
    modules.clear()
    platform = setup["platform"]
    modules["_sim"] = _Overlay(None, mcu=mcu, callbacks=callbacks, platform=platform)
    sys.path[:] = [setup["standins"]]
    for name in os.listdir(setup["standins"]):
        if name.endswith(".py") and name != "__init__.py":
            __import__(name[:-3])
    # Otherwise a name with a "u" always means the built-in module.
    modules.update(umachine=modules["machine"], utime=modules["time"])
    sys.path[:] = ["", ".frozen", "/lib"]

    implementation = _Overlay(sys.implementation, _machine=setup["description"])
    modules["sys"] = _Overlay(
        sys, implementation=implementation, platform=platform, stdin=_Stdin(board)
    )
    modules["os"] = _Overlay(os, **modules.pop("terminal").terminal_functions(mcu))
    schedule = modules.pop("scheduler").schedule_function(mcu, callbacks)
    modules["micropython"] = _Overlay(micropython, schedule=schedule, stack_use=int)
    # Machine code would read the host's own memory, so the host runs that file instead.
    burst = _Overlay(None, count_cycles=board.count_cycles)
    modules["backlight.ports_burst"] = modules["backlight.ports.burst"] = burst
    if platform == "rp2":
        modules["rp2"] = _Overlay(modules.get("rp2"), Flash=lambda: flash)
    else:
        modules["flashbdev"] = _Overlay(None, bdev=flash)

    # What a person at the REPL expects, though the supervisor has no use for it.
    _complete(
        modules["machine"],
        reset=lambda: board.request_reset("hard"),
        soft_reset=lambda: board.request_reset("soft"),
    )
    # Only the board's own sleep keeps to the wall clock.
    modules["time"].sleep_ms = lambda ms: board.sleep_us(ms * 1000)
    _complete(
        modules["time"],
        sleep=lambda seconds: board.sleep_us(int(seconds * 1_000_000)),
        sleep_us=board.sleep_us,
    )
    _complete(modules["time"], **time.__dict__)


def _complete(module: object, **attributes: object) -> None:
    for name, value in attributes.items():
        if not hasattr(module, name):
            setattr(module, name, value)
