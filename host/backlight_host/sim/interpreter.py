"""Runs the firmware's own files under CPython, in a world of stand-in modules.

Each boot imports them afresh, through a private `__import__`. So a reset forgets all
that a real one does, and simulations in one process cannot touch each other.
"""

import builtins
import importlib
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

from backlight_host import bundled
from backlight_host.sim.filesystem import Filesystem
from backlight_host.sim.mcu import Mcu

STANDINS = Path(__file__).parent / "standin"

# Only what stock MicroPython has too.
_STANDARD_MODULES = ("array", "binascii", "json", "math")
MICROPYTHON_VERSION = (1, 28, 0, "")


@cache
def _compiled(path: Path) -> CodeType:
    return compile(path.read_text(encoding="utf-8"), str(path), "exec")


@cache
def _find(name: str) -> Path | None:
    base = bundled.FIRMWARE.joinpath(*name.split("."))
    candidates = (
        STANDINS / f"{name}.py",
        base.with_suffix(".py"),
        base / "__init__.py",
    )
    return next((path for path in candidates if path.is_file()), None)


class Interpreter:
    """One life of MicroPython, from a reset to the next."""

    def __init__(self, mcu: Mcu, filesystem: Filesystem) -> None:
        self.printed: list[str] = []
        self._callbacks: dict[int, tuple[Any, object]] = {}
        self._builtins = vars(builtins) | {
            "__import__": self._import,
            "open": filesystem.open,
            "print": lambda *words: self.printed.append(" ".join(map(str, words))),
        }
        self.globals: dict[str, Any] = {"__builtins__": self._builtins}
        implementation = SimpleNamespace(
            version=MICROPYTHON_VERSION, _machine=mcu.description
        )
        self.modules: dict[str, Any] = {
            "_sim": SimpleNamespace(
                mcu=mcu, callbacks=self._callbacks, platform=mcu.platform
            ),
            "micropython": SimpleNamespace(
                const=lambda value: value,
                kbd_intr=lambda _: None,
                heap_lock=int,
                heap_unlock=int,
            ),
            "gc": SimpleNamespace(collect=int),
            "sys": SimpleNamespace(
                implementation=implementation, path=[], platform=mcu.platform
            ),
            **{name: importlib.import_module(name) for name in _STANDARD_MODULES},
            **filesystem.modules(),
        }

    def execute(self, source: str) -> None:
        exec(source, self.globals)

    def dispatch(self, source: int) -> None:
        handler, argument = self._callbacks[source]
        handler(argument)

    def load(self, name: str) -> Any:
        if name not in self.modules:
            parent, _, child = name.rpartition(".")
            package = self.load(parent) if parent else None
            path = _find(name)
            if path is None:
                raise ImportError(f"no module named '{name}'")
            module = self.modules[name] = ModuleType(name)
            vars(module)["__builtins__"] = self._builtins
            exec(_compiled(path), vars(module))
            if package:
                setattr(package, child, module)
        if self.modules[name] is None:
            raise ImportError(f"no module named '{name}'")
        return self.modules[name]

    def _import(
        self,
        name: str,
        _globals: object = None,
        _locals: object = None,
        fromlist: tuple[str, ...] | None = None,
        _level: int = 0,
    ) -> Any:
        module = self.load(name)
        for child in fromlist or ():
            if not hasattr(module, child) and _find(f"{name}.{child}"):
                self.load(f"{name}.{child}")
        return module if fromlist else self.modules[name.partition(".")[0]]
