"""The MicroPython bench, paced by the wall clock and reachable through a port."""

import select
import time
from collections.abc import Callable, Mapping

from backlight_host.board import Board
from backlight_host.serve.bench import MicroPythonBench
from backlight_host.serve.port import VirtualPort
from backlight_host.serve.process import Interrupted

_SLICE_S = 0.004
# A host too busy to keep up loses time, rather than leaving the port unanswered.
_LONGEST_STEP_NS = 20_000_000
# An exception in one of these would tear through littlefs.
_FLASH_CALLS = ("flash_access", "stall")


class RealTimeBench(MicroPythonBench):
    preemptive = True

    def __init__(
        self, board: Board, files: Mapping[str, bytes], port: VirtualPort
    ) -> None:
        self._port = port
        # Called whenever time has passed, also in the middle of the user's code.
        self.between_steps: Callable[[], None] = lambda: None
        self._wall_ns, self._paced_ns = time.monotonic_ns(), 0
        self._interruptible = True
        self._ctrl_c = self._preempting_paused = False
        super().__init__(board, files)

    def reset(self, kind: str) -> None:
        # After a hard reset, USB comes up only when boot.py has returned.
        self._interruptible = kind == "soft"
        self._ctrl_c = self._preempting_paused = False
        super().reset(kind)
        self._interruptible = True

    def run_source(self, source: str, mode: str) -> str:
        """Returns the traceback, if there is one."""
        self._ctrl_c = self._preempting_paused = False
        return str(self.process.call("run", source, mode, "<stdin>"))

    def idle(self) -> None:
        self._ctrl_c = self._preempting_paused = False
        self._step(_SLICE_S)

    def show(self, output: bytes) -> None:
        self._port.write_text(output)

    def sleep_us(self, length_us: int) -> None:
        if self.mcu.in_callback:
            super().sleep_us(length_us)
            return
        end_ns = self.mcu.now_ns + int(length_us) * 1000
        while self.mcu.now_ns < end_ns:
            self._step(min(_SLICE_S, (end_ns - self.mcu.now_ns) / 1e9))
            if self._take_ctrl_c():
                raise Interrupted

    def preempt(self) -> bool:
        """Returns whether to go on preempting.

        MicroPython would swallow a KeyboardInterrupt raised in this callback. So Ctrl-C
        pauses it, and is delivered by the code's next call, or else by a signal.
        """
        self._step(0)
        self._ctrl_c = self._preempting_paused = self._take_ctrl_c()
        return not self._preempting_paused

    def has_key(self) -> bool:
        return bool(self._port.unread)

    def read_key(self) -> str:
        return chr(self._port.unread.pop(0)) if self._port.unread else ""

    def before_call(self, name: str) -> None:
        in_user_code = not self.mcu.in_callback and name not in _FLASH_CALLS
        if self._preempting_paused and in_user_code:
            self._preempting_paused = False
            self.process.call("resume_preempting")
            if self._take_ctrl_c():
                raise Interrupted

    def on_quiet(self) -> None:
        self._listen(0)
        if self._take_ctrl_c():
            self.process.interrupt()

    def _take_ctrl_c(self) -> bool:
        waiting, self._ctrl_c = self._ctrl_c, False
        return waiting or (self._interruptible and self._port.take_ctrl_c())

    def _listen(self, wait_s: float) -> None:
        if select.select([self._port], [], [], wait_s)[0]:
            self._port.receive()

    def _step(self, wait_s: float) -> None:
        self._listen(wait_s)
        wall_ns, mcu = time.monotonic_ns(), self.mcu
        step_ns = min(wall_ns - self._wall_ns, _LONGEST_STEP_NS)
        self._wall_ns = wall_ns
        # Flash writes and resets take virtual time without being waited for.
        self._paced_ns = max(self._paced_ns + step_ns, mcu.now_ns)
        mcu.run_until(self._paced_ns)
        self.harness.advance(mcu.now_ns)
        self.between_steps()
