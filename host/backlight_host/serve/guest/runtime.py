"""One life of MicroPython on the simulated MCU. It runs what the host sends it."""

import io
import json
import os
import sys

import micropython  # type: ignore[import-not-found]
import vfs  # type: ignore[import-not-found]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from backlight_host.serve.guest import modules
    from backlight_host.serve.guest.flash import Flash
    from backlight_host.serve.guest.link import Link, Proxy, lock_heap, unlock_heap
else:
    import modules
    from flash import Flash
    from link import Link, Proxy, lock_heap, unlock_heap

_wall_ms = __import__("time").ticks_ms
_POLL_MS = 2
_HARD_TIMER = -2
_OWN_FOLDER = __file__.rpartition("/")[0]


class Runtime:
    """The public methods are the host's to call."""

    def __init__(self, setup: "dict[str, Any]", user_globals: "dict[str, Any]") -> None:
        self._globals = user_globals
        self._callbacks: dict[int, Any] = {}
        self._preemptive = setup["preemptive"]
        self._running = self._preempting = False
        self._polled_ms, self._poll_ms = 0, _POLL_MS
        self._preempt_callback = self._preempt

        self.link = link = Link(setup["read_fd"], setup["write_fd"])
        link.served = self
        mcu, self._board = Proxy(link, "mcu"), Proxy(link, "board")
        self._mcu = mcu
        self._flash = Flash(setup["image_fd"], link, mcu)
        modules.install(setup, mcu, self._board, self._callbacks, self._flash)
        self._mount(setup["program_bytes"])

    def preload(self, hex_by_path: "dict[str, str]") -> None:
        """Writes files in no time, as though they had always been there."""
        self._flash.takes_time = False
        for path, content in hex_by_path.items():
            folders = path.split("/")[:-1]
            for depth in range(len(folders)):
                if not _exists("/".join(folders[: depth + 1])):
                    os.mkdir("/".join(folders[: depth + 1]))
            with open(path, "wb") as file:
                file.write(bytes.fromhex(content))
        self._flash.takes_time = True

    def run_file(self, path: str) -> str:
        if not _exists(path):
            return ""
        with open(path) as file:
            source = file.read()
        return self.run(source, "exec", path)

    def run(self, source: str, mode: str, name: str) -> str:
        """Returns the traceback, if there is one."""
        was_running, self._running = self._running, True
        try:
            self.resume_preempting()
            exec(compile(source, name, mode), self._globals)
            return ""
        except SystemExit:
            return str(self._board.request_reset("soft"))
        except BaseException as error:
            unlock_heap()
            return _traceback(error)
        finally:
            self._running = was_running

    def dispatch(self, source: int) -> None:
        handler, argument = self._callbacks[source]
        self.link.native_depth += 1
        lock_heap(self.link.heap_locks)
        if source == _HARD_TIMER:
            lock_heap(1)
        try:
            handler(argument)
        except BaseException as error:
            unlock_heap()
            if source == _HARD_TIMER:
                self._mcu.timer_deinit(True)
                print("Uncaught exception in IRQ callback handler")
            print(_traceback(error), end="")
        unlock_heap()
        self.link.native_depth -= 1

    def preempt_at_every_branch(self, wanted: bool) -> None:
        self._preemptive, self._poll_ms, self._flash.times_reads = wanted, 0, wanted

    def resume_preempting(self) -> None:
        if self._preemptive and not self._preempting:
            self._preempting = True
            micropython.schedule(self._preempt_callback, None)

    def _preempt(self, _: None) -> None:
        """Lets time pass during user code, as the unix port has no timer interrupt.

        It schedules itself again, so MicroPython runs it at every branch: the very
        places where a board would run a soft callback.
        """
        self._preempting = self._running
        due = self._flash.stalled or _wall_ms() - self._polled_ms >= self._poll_ms
        if self._running and due and not self.link.native_depth:
            self._preempting = self._board.preempt()
            self._polled_ms, self._flash.stalled = _wall_ms(), False
        if self._preempting:
            micropython.schedule(self._preempt_callback, None)

    def _mount(self, program_bytes: int) -> None:
        try:
            filesystem = vfs.VfsLfs2(self._flash, progsize=program_bytes)
        except OSError:
            vfs.VfsLfs2.mkfs(self._flash, progsize=program_bytes)
            filesystem = vfs.VfsLfs2(self._flash, progsize=program_bytes)
        vfs.umount("/")
        vfs.mount(filesystem, "/")
        self._flash.takes_time = True


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def _traceback(error: BaseException) -> str:
    text = io.StringIO()
    sys.print_exception(error, text)  # type: ignore[attr-defined]
    lines = text.getvalue().split("\n")
    return "\n".join(line for line in lines if _OWN_FOLDER not in line)


def main(user_globals: "dict[str, Any]") -> None:
    link = Runtime(json.loads(os.getenv("BACKLIGHT_SETUP", "")), user_globals).link
    while True:
        link.answer_calls()  # returns only for a reply that Ctrl-C has orphaned
