"""The simulator's bench, with real MicroPython and real littlefs on its MCU."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

from backlight_host.board import Board
from backlight_host.serve.process import Process
from backlight_host.sim.bench import Bench
from backlight_host.sim.interpreter import STANDINS, Interpreter

# By platform, as the stock images have them: the filesystem's size, and the least that
# littlefs programs at once.
FLASH_BYTES = {"rp2": 1408 * 1024, "esp32": 2048 * 1024}
PROGRAM_BYTES = {"rp2": 256, "esp32": 32}
_BRANCH_NS = 25_000  # from one to the next, on the emulated RP2040


class Reset(Exception):
    """Unwinds whatever MicroPython was doing. `kind` is for `Bench.reset`."""

    def __init__(self, kind: str) -> None:
        self.kind = kind


class DeviceException(Exception):
    """Code on the board raised. The argument is its traceback."""


class MicroPythonBench(Bench):
    """In lock step: time passes only in `run`, in sleeps and in calls to the MCU."""

    # Whether `preempt` is called every few milliseconds while code runs.
    preemptive = False

    def __init__(
        self,
        board: Board,
        contents: Mapping[str, bytes] | bytes,
        corner: str = "typ",
        seed: int = 0,
    ) -> None:
        """`contents` are the files in flash, by path, or else a whole `flash_image`."""
        self.printed, self._timed = bytearray(), False
        self._contents: Mapping[str, bytes] | bytes | None = contents
        self._image = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._process: Process | None = None
        try:
            super().__init__(board, corner, seed)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._process:
            self._process.close()
        self._image.close()

    @property
    def process(self) -> Process:
        assert self._process
        return self._process

    @property
    def bl(self) -> Any:
        return _Requests(self.execute)

    def flash_image(self) -> bytes:
        return os.pread(self._image.fileno(), FLASH_BYTES[self.mcu.platform], 0)

    def execute(self, source: str) -> str:
        """Runs code in the REPL's globals, and returns what it printed."""
        start = len(self.printed)
        traceback = self.process.call("run", source, "exec", "<stdin>")
        if traceback:
            raise DeviceException(traceback)
        return self.printed[start:].decode(errors="replace")

    @contextmanager
    def timed(self) -> Iterator[None]:
        """Code, flash reads and printing take their time in here. It is slow to run."""
        self.process.call("preempt_at_every_branch", True)
        self._timed = True
        try:
            yield
        finally:
            self._timed = False
            self.process.call("preempt_at_every_branch", False)

    def boot(self, interpreter: object = None) -> None:
        """The unix port has no soft reset, so each life is a new process."""
        contents, self._contents = self._contents, None
        if isinstance(contents, bytes):
            self._image.write(contents)
        elif contents is not None:
            self._image.write(b"\xff" * FLASH_BYTES[self.mcu.platform])
        self._start_process()
        if isinstance(contents, Mapping):
            self.process.call("preload", {p: c.hex() for p, c in contents.items()})
        self.run_file("boot.py")

    def run_file(self, path: str) -> None:
        self.show(self.process.call("run_file", path).encode())

    def _start_process(self) -> None:
        if self._process:
            self._process.close()
        setup = {
            "platform": self.mcu.platform,
            "description": self.mcu.description,
            "standins": str(STANDINS),
            "program_bytes": PROGRAM_BYTES[self.mcu.platform],
            "preemptive": self.preemptive,
        }
        targets = {"mcu": self.mcu, "board": self}
        self._process = process = Process(setup, self._image.fileno(), targets, self)
        self.mcu.dispatch = lambda source: process.call("dispatch", source)

    # MicroPython's side of the link ends up here.

    def show(self, output: bytes) -> None:
        self.printed += output
        if self._timed:
            self.mcu.console_write(len(output) + output.count(b"\n"))

    def preempt(self) -> bool:
        """In `timed`, the code has come to a branch, where callbacks can run."""
        mcu = self.mcu
        mcu.stall(_BRANCH_NS, masks_irqs=False)
        mcu.run_until(mcu.now_ns)
        return True

    def count_cycles(self, *arguments: int) -> object:
        burst = Interpreter(self.mcu, self.filesystem).load("backlight.ports.burst")
        return burst.count_cycles(*arguments)

    def has_key(self) -> bool:
        return False

    def before_call(self, name: str) -> None:
        pass

    def on_quiet(self) -> None:
        pass

    def sleep_us(self, length_us: int) -> None:
        self.mcu.sleep_us(length_us)

    def request_reset(self, kind: str) -> None:
        raise Reset(kind)


class _Requests:
    """Stands for `bl`, so that scenario steps work. Its calls return nothing."""

    def __init__(self, execute: Callable[[str], object]) -> None:
        self._execute = execute

    def __getattr__(self, name: str) -> Callable[..., None]:
        def request(*arguments: object) -> None:
            self._execute(f"bl.{name}(*{arguments!r})")

        return request
