"""A board's raw REPL, entered without a reset. What comes back is only ever JSON."""

import io
import json
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from struct import error as StructError
from typing import Any, Protocol

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from backlight_host.device import ports
from backlight_host.errors import InputError

ANSWER_TIMEOUT_S = 10.0

_ATTEMPT_S = 0.5
# Tells answers from whatever the user's own callbacks print.
_MARK = "\x1e"
# In short lines, between which the tick runs, and then an empty one. It has globals of
# its own, so it neither needs nor leaves a name among the user's.
_PRINT_EACH = (
    f"lambda items:[print({_MARK!r}+t[i:i+64])for x in items "
    "for t in[__import__('json').dumps(x)]for i in range(0,len(t)+64,64)]"
)
_PROMPT = b">>> "
_ENDED = "main.py has ended"
# What a program's end prints ahead of the prompt.
_ENDINGS = (b"KeyboardInterrupt", b"MicroPython", _ENDED.encode())
_SECOND_PROMPT_S = 0.1
HEAP_IS_FULL = (
    "The board cannot answer, because its heap is full (that is its working memory). "
    "The panel is still protected. Reset the board with `mpremote soft-reset`, and "
    "make your main.py keep less data."
)


class Refused(Exception):
    """The board did not do what was asked. Each argument is a line of why."""

    def __str__(self) -> str:
        return "\n".join(self.args)


class RemoteError(Refused):
    """Code on the board raised. The argument is the traceback's last line."""


class Repl(Protocol):
    name: str
    # Whether connecting has stopped a program, and whether one has been started since.
    stopped_program: bool
    runs_program: bool

    def execute(self, source: str) -> str:
        """Returns what the code printed, or raises `RemoteError`."""

    def soft_reset(self) -> None: ...

    def start_program(self, first: str = "None") -> None:
        """Leaves the raw REPL, evaluates `first` and runs `main.py`, with no reset."""

    def converse(self, key: str, ending: str, timeout_s: float) -> str:
        """Sends a key to the running program. Returns all that comes, to `ending`."""

    def enter(self) -> None:
        """Stops any program, and takes the raw REPL."""


def evaluate_each(repl: Repl, iterable: str) -> list[Any]:
    """One item at a time, since a long string may not fit in the board's heap."""
    printed = repl.execute(f"eval({_PRINT_EACH!r},{{}})({iterable})")
    return join_pieces(repl, printed, _MARK)


def join_pieces(repl: Repl, printed: str, mark: str) -> list[Any]:
    """Each value comes as marked lines, of which the last is empty."""
    values, text = [], ""
    for line in printed.split("\n"):
        _, marked, piece = line.rstrip("\r").partition(mark)
        text += piece
        if marked and text and not piece:
            try:
                values.append(json.loads(text, parse_constant=int))
            except (ValueError, RecursionError):
                raise garbled(repl) from None
            text = ""
    if text:
        raise garbled(repl)
    return values


def evaluate(repl: Repl, expression: str) -> Any:
    answers = evaluate_each(repl, f"[{expression}]")
    if len(answers) != 1:
        raise garbled(repl)
    return answers[0]


def garbled(repl: Repl) -> InputError:
    return InputError(
        f"{repl.name}: the board's answer makes no sense. Try again. If that fails, "
        "update its firmware with `backlight flash BOARD`."
    )


@contextmanager
def connect(port: str | None) -> Iterator[Repl]:
    """Without a port, uses the only USB one. Stops any program that is running."""
    repl = _SerialRepl(port or ports.only_usb_port())
    try:
        repl.enter()
        yield repl
    finally:
        repl.close()


class _SerialRepl:
    def __init__(self, port: str) -> None:
        self.name, self.stopped_program, self.runs_program = port, False, False
        try:
            # An ESP32 board resets on RTS without DTR. mpremote opens and closes in an
            # order that avoids it, so nothing here touches either line.
            self._transport = SerialTransport(port, timeout=_ATTEMPT_S)
        except (TransportError, ValueError):
            raise InputError(ports.explain_failure(port)) from None

    def enter(self) -> None:
        """A Ctrl-C that lands in a callback is spent there, so one may not do."""
        deadline_s = time.monotonic() + ANSWER_TIMEOUT_S
        with self._exchange():
            self._transport.serial.write_timeout = ANSWER_TIMEOUT_S
            self._transport.serial.timeout = _ATTEMPT_S
            self.stopped_program, self.runs_program = self._stop_program(), False
            while not self._try_to_enter():
                if time.monotonic() > deadline_s:
                    raise InputError(
                        f"{self.name}: no MicroPython answers on this port. Check that "
                        "it is the board's port and that MicroPython is installed, or "
                        "reset the board."
                    )
            self._transport.serial.timeout = ANSWER_TIMEOUT_S

    def execute(self, source: str) -> str:
        with self._exchange():
            printed, traceback = self._transport.exec_raw(source, ANSWER_TIMEOUT_S)
        if traceback.strip().rpartition(b"\n")[2].startswith(b"MemoryError"):
            raise Refused(HEAP_IS_FULL)
        if traceback.strip():
            raise RemoteError(
                traceback.strip().splitlines()[-1].decode(errors="replace")
            )
        return str(printed.decode(errors="replace"))

    def soft_reset(self) -> None:
        with self._exchange():
            self._transport.enter_raw_repl(soft_reset=True)

    def start_program(self, first: str = "None") -> None:
        transport = self._transport
        line = f"{first} or execfile('/main.py') or print({_ENDED!r})\r"
        with self._exchange():
            transport.exit_raw_repl()
            transport.read_until(1, _PROMPT, timeout_overall=ANSWER_TIMEOUT_S)
            # A word at a time, since the board echoes it and has little room for input.
            for word in re.findall(r"[^ ]+ ?", line):
                transport.serial.write(word.encode())
                echo = word.encode().replace(b"\r", b"\r\n")
                transport.read_until(1, echo, timeout_overall=ANSWER_TIMEOUT_S)
        self.runs_program = True

    def converse(self, key: str, ending: str, timeout_s: float) -> str:
        with self._exchange():
            self._transport.serial.write(key.encode())
            return self._read(ending.encode(), timeout_s).decode(errors="replace")

    def close(self) -> None:
        with suppress(OSError):
            if self._transport.in_raw_repl:
                self._transport.exit_raw_repl()
        try:
            self._transport.close()
        except OSError:  # unplugged, so it has no RTS to release
            self._transport.serial.close()

    def _read(self, ending: bytes, timeout_s: float) -> bytes:
        """Unlike mpremote's, this gives up on time under a program that prints."""
        serial = self._transport.serial
        before_s, serial.timeout = serial.timeout, timeout_s
        try:
            return bytes(serial.read_until(ending)) if ending else b""
        finally:
            serial.timeout = before_s

    def _stop_program(self) -> bool:
        """True if there was one. An idle prompt answers Ctrl-C with only another."""
        self._transport.serial.reset_input_buffer()
        self._transport.serial.write(b"\x03")
        answer = self._read(_PROMPT, _ATTEMPT_S)
        if not any(ending in answer for ending in _ENDINGS):
            return False
        # That may be old output, which a board's USB keeps until the port is opened.
        return not self._read(_PROMPT, _SECOND_PROMPT_S).endswith(_PROMPT)

    def _try_to_enter(self) -> bool:
        transport = self._transport
        try:
            transport.enter_raw_repl(soft_reset=False, timeout_overall=_ATTEMPT_S)
        except TransportError:
            return False
        # That prompt may have been a late answer to an earlier attempt. Reading on to
        # an echo leaves nothing stale in the way.
        echo = secrets.token_hex(4).encode()
        transport.serial.write(b"print('%s',end='')\x04" % echo)
        ending = echo + b"\x04\x04"
        answer = transport.read_until(1, ending, timeout_overall=4 * _ATTEMPT_S)
        if b"MemoryError" in answer:
            raise Refused(HEAP_IS_FULL)
        return bool(answer.endswith(ending))

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        try:
            # mpremote prints what it did not expect, unfiltered.
            with redirect_stdout(io.StringIO()):
                yield
        except OSError:
            raise InputError(
                f"{self.name}: the connection was lost. Check the cable and the "
                "board's power, and try again."
            ) from None
        except (TransportError, StructError):
            raise InputError(
                f"{self.name}: the board stopped answering, or has reset. Check the "
                "cable, close other programs that use the port, and try again."
            ) from None
