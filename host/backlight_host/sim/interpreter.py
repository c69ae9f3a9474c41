"""Runs the firmware's own files under CPython, in a world of stand-in modules.

Each boot imports them afresh, through a private `__import__`. So a reset forgets all
that a real one does, and simulations in one process cannot touch each other.
"""

import builtins
import importlib
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import CodeType, FrameType, ModuleType, SimpleNamespace
from typing import Any

from backlight_host import bundled
from backlight_host.sim.filesystem import Filesystem
from backlight_host.sim.mcu import Mcu
from backlight_host.sim.mcu.base import HARD_TIMER
from backlight_host.sim.standin.scheduler import schedule_function
from backlight_host.sim.standin.terminal import terminal_functions

STANDINS = Path(__file__).parent / "standin"

# Only what stock MicroPython has too.
_STANDARD_MODULES = ("array", "binascii", "io", "json", "math")
MICROPYTHON_VERSION = (1, 28, 0, "")
_LOCK_DEPTHS = 1 << 15  # an unlock too many wraps round, and so locks the heap


@dataclass(frozen=True)
class Pace:
    """The time that Python takes. The defaults are those of the emulated RP2040."""

    call_ns: int = 30_000  # of a function in the tick, with its body
    # For each byte of a module's source: to load its .mpy file, and to compile it.
    load_ns: int = 1600
    compile_ns: int = 27_000
    from_source: bool = False  # as `mip` installs it


class Pointer:
    """What `ptr32` gives in machine code."""

    def __init__(self, mcu: Mcu, address: int) -> None:
        self._mcu, self._address = mcu, address

    def __getitem__(self, index: int) -> int:
        return self._mcu.native_read(self._address + 4 * index)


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

    def __init__(
        self, mcu: Mcu, filesystem: Filesystem, pace: Pace | None = None
    ) -> None:
        """Without a `pace`, Python takes no time."""
        self._mcu, self._pace = mcu, pace
        self.printed: list[str] = []
        self._callbacks: dict[int, list[Any]] = {}
        self.heap_locks = 0  # only counted: CPython allocates regardless
        self._builtins = vars(builtins) | {
            "__import__": self._import,
            "open": filesystem.open,
            "ptr32": lambda address: Pointer(mcu, address),
            "print": lambda *words: self.printed.append(" ".join(map(str, words))),
        }
        self.globals: dict[str, Any] = {
            "__builtins__": self._builtins,
            "__name__": "__main__",
        }
        implementation = SimpleNamespace(
            name="cpython", version=MICROPYTHON_VERSION, _machine=mcu.description
        )
        self.modules: dict[str, Any] = {
            "_sim": SimpleNamespace(
                mcu=mcu, callbacks=self._callbacks, platform=mcu.platform
            ),
            "micropython": SimpleNamespace(
                const=lambda value: value,
                kbd_intr=lambda _: None,
                heap_lock=self._lock_heap,
                heap_unlock=self._unlock_heap,
                schedule=schedule_function(mcu, self._callbacks),
                stack_use=int,
                viper=lambda function: function,
            ),
            "gc": SimpleNamespace(
                collect=int,
                isenabled=bool,
                disable=int,
                threshold=int,
                mem_free=lambda: 1 << 29,
            ),
            "sys": SimpleNamespace(
                implementation=implementation, path=[], platform=mcu.platform
            ),
            **{name: importlib.import_module(name) for name in _STANDARD_MODULES},
            **filesystem.modules(),
        }
        self.modules["sys"].modules = self.modules
        vars(self.modules["os"]).update(terminal_functions(mcu))

    def execute(self, source: str) -> None:
        exec(source, self.globals)

    def dispatch(self, source: int) -> None:
        handler, argument = self._callbacks[source]
        if source == HARD_TIMER:
            self._run_hard_timer(handler, argument)
        elif self._pace and source < 0:  # a pin's handler is charged by the MCU
            self._run_paced(handler, argument)
        else:
            handler(argument)

    def _run_hard_timer(self, handler: Any, timer: object) -> None:
        self._lock_heap()
        try:
            if self._pace:
                # It may have broken in from `_charge_call`, where profiling is off.
                sys.call_tracing(self._run_paced, (handler, timer))
            else:
                handler(timer)
        except BaseException as error:
            self._mcu.hard_timer_failed(error)
        self._unlock_heap()

    def _run_paced(self, handler: Any, argument: object) -> None:
        before = sys.getprofile()
        sys.setprofile(self._charge_call)
        try:
            handler(argument)
        finally:
            sys.setprofile(before)

    def _charge_call(self, frame: FrameType, event: str, _: object) -> None:
        if event == "call":
            module = frame.f_globals.get("__name__") or ""
            if module.startswith("backlight."):
                assert self._pace
                self._mcu.spend(self._pace.call_ns)

    def _lock_heap(self) -> None:
        self.heap_locks = (self.heap_locks + 1) % _LOCK_DEPTHS

    def _unlock_heap(self) -> int:
        self.heap_locks = (self.heap_locks - 1) % _LOCK_DEPTHS
        return self.heap_locks

    def _charge_import(self, path: Path) -> None:
        """Callbacks run while an .mpy file is read, but not during a compile."""
        if self._pace and STANDINS not in path.parents:
            if self._pace.from_source:
                length_ns = path.stat().st_size * self._pace.compile_ns
                self._mcu.stall(length_ns, masks_irqs=False)
            else:
                self._mcu.sleep_us(path.stat().st_size * self._pace.load_ns // 1000)

    def load(self, name: str) -> Any:
        parent, _, child = name.rpartition(".")
        package = self.load(parent) if parent else None
        if name not in self.modules:
            module = self._load_afresh(name)
            if package:
                setattr(package, child, module)
            return module
        if self.modules[name] is None:
            raise ImportError(f"no module named '{name}'")
        return self.modules[name]

    def _load_afresh(self, name: str) -> ModuleType:
        path = _find(name)
        if path is None:
            raise ImportError(f"no module named '{name}'")
        module = self.modules[name] = ModuleType(name)
        suffix = ".py" if self._pace and self._pace.from_source else ".mpy"
        vars(module).update(__builtins__=self._builtins, __file__=name + suffix)
        try:
            self._charge_import(path)
            exec(_compiled(path), vars(module))
        except BaseException:
            self.modules.pop(name, None)
            raise
        return module

    def _import(
        self,
        name: str,
        _globals: object = None,
        _locals: object = None,
        fromlist: tuple[str, ...] | None = None,
        _level: int = 0,
    ) -> Any:
        """As in MicroPython, `from package import child` looks first in the package.

        So a child is only forgotten once it is gone from there and from `sys.modules`.
        """
        module = self.load(name)
        for child in fromlist or ():
            if not hasattr(module, child) and _find(f"{name}.{child}"):
                setattr(module, child, self.load(f"{name}.{child}"))
        return module if fromlist else self.load(name.partition(".")[0])
