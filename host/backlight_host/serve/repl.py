"""A board's friendly and raw REPLs, byte for byte as `shared/runtime/pyexec.c`.

The unix port's own REPL will not do: it runs no callback while it waits for a key.
"""

import codeop
import warnings
from collections.abc import Callable
from typing import NoReturn

from backlight_host.serve.bench import Reset
from backlight_host.serve.port import VirtualPort

_CTRL_A, _CTRL_B, _CTRL_C, _CTRL_D, _CTRL_E = (bytes([n]) for n in range(1, 6))
_BACKSPACES = (b"\x08", b"\x7f")
_ESCAPE = b"\x1b"
_HISTORY_STEPS = {b"A": -1, b"B": 1}  # the up and down arrows
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_PASTE_WINDOW_BYTES = 1024


class Repl:
    def __init__(
        self,
        port: VirtualPort,
        wait_for_input: Callable[[], None],
        run: Callable[[str, str], str],
        description: str,
    ) -> None:
        """`run` takes source and a `compile` mode, and returns any traceback."""
        self._port, self._wait_for_input, self._run = port, wait_for_input, run
        self._write = port.write
        self._banner = f"MicroPython (simulated); {description}\r\n".encode()
        self._history: list[bytes] = []
        # Outlives a soft reset, as on a board.
        self.raw = False

    def serve(self) -> NoReturn:
        """Ends only by an exception, such as `Reset`."""
        while True:
            if self.raw:
                self._raw_repl()
            else:
                self._friendly_repl()
            self._write(b"\r\n")
            self.raw = not self.raw

    def _key(self) -> bytes:
        while not self._port.unread:
            self._wait_for_input()
        return bytes([self._port.unread.pop(0)])

    def _execute(self, source: bytes, mode: str, end_mark: bytes = b"") -> None:
        traceback = self._run(source.decode(errors="replace"), mode)
        self._port.write_text(end_mark + traceback.encode() + end_mark)

    def _soft_reset(self) -> NoReturn:
        self._write(b"\r\n")
        raise Reset("soft")

    def _raw_repl(self) -> None:
        self._write(_RAW_BANNER)
        source = b""
        while (key := self._key()) != _CTRL_B:
            if key == _CTRL_A and source == _CTRL_E + b"A":
                self._raw_paste()
                self._write(b">")
            elif key == _CTRL_A:
                self._write(_RAW_BANNER)
            elif key == _CTRL_D:
                self._write(b"OK")
                if not source:
                    self._soft_reset()
                self._execute(source, "exec", _CTRL_D)
                self._write(b">")
            source = b"" if key in (_CTRL_A, _CTRL_C, _CTRL_D) else source + key

    def _raw_paste(self) -> None:
        self._write(b"R\x01" + _PASTE_WINDOW_BYTES.to_bytes(2, "little") + _CTRL_A)
        source = bytearray()
        while (key := self._key()) not in (_CTRL_C, _CTRL_D):
            source += key
            if len(source) % _PASTE_WINDOW_BYTES == 0:
                self._write(_CTRL_A)
        self._write(_CTRL_D)
        if key == _CTRL_C:
            source[:] = b"raise KeyboardInterrupt"
        self._execute(bytes(source), "exec", _CTRL_D)

    def _friendly_repl(self) -> None:
        self._write(self._banner)
        while True:
            line, key = self._read_line(b">>> ")
            if key == _CTRL_A:
                return
            if key == _CTRL_B:
                self._write(b"\r\n" + self._banner)
            elif key == _CTRL_D:
                self._soft_reset()
            elif key == _CTRL_E:
                self._paste()
            elif line:
                self._finish_statement(line)

    def _finish_statement(self, source: bytes) -> None:
        while _is_unfinished(source):
            line, key = self._read_line(b"... ")
            if key == _CTRL_C:
                return
            if key == _CTRL_D:
                break
            source += b"\n" + line
        self._execute(source, "single")

    def _paste(self) -> None:
        self._write(b"\r\npaste mode; Ctrl-C to cancel, Ctrl-D to finish\r\n=== ")
        source = b""
        while (key := self._key()) not in (_CTRL_C, _CTRL_D):
            source += key
            self._write(b"\r\n=== " if key == b"\r" else key)
        self._write(b"\r\n")
        if key == _CTRL_D:
            self._execute(source, "exec")

    def _read_line(self, prompt: bytes) -> tuple[bytes, bytes]:
        """The line, and the key that ended it."""
        self._write(prompt)
        line, history = b"", self._history
        place = len(history)
        while (key := self._key()) not in (b"\r", _CTRL_C):
            if key in (_CTRL_A, _CTRL_B, _CTRL_D, _CTRL_E) and not line:
                return b"", key
            if key in _BACKSPACES and line:
                line = line.decode(errors="ignore")[:-1].encode()
                self._write(b"\b \b")
            elif key == _ESCAPE:
                step = _HISTORY_STEPS.get(self._escape_sequence_end(), 0)
                if step and 0 <= place + step <= len(history):
                    place += step
                    line = [*history, b""][place]
                    self._write(b"\r\x1b[K" + prompt + line)
            elif key >= b" " and key not in _BACKSPACES:
                line += key
                self._write(key)
        self._write(b"\r\n")
        if key == _CTRL_C:
            return b"", key
        if line:
            history.append(line)
        return line, key

    def _escape_sequence_end(self) -> bytes:
        key = self._key()
        while key in b"[O;0123456789":
            key = self._key()
        return key


def _is_unfinished(source: bytes) -> bool:
    with warnings.catch_warnings(action="ignore"):
        try:
            return codeop.compile_command(source.decode()) is None
        except (SyntaxError, ValueError, OverflowError):
            return False  # MicroPython will say what is wrong with it
