"""A board's raw REPL, entered without a reset. What comes back is only ever JSON."""

import io
import json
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


class Refused(Exception):
    """The board did not do what was asked. The argument says why."""


class RemoteError(Refused):
    """Code on the board raised. The argument is the traceback's last line."""


class Repl(Protocol):
    name: str

    def execute(self, source: str) -> str:
        """Returns what the code printed, or raises `RemoteError`."""

    def soft_reset(self) -> None: ...


def evaluate_each(repl: Repl, iterable: str) -> list[Any]:
    """One item at a time, since a long string may not fit in the board's heap."""
    # A comprehension leaves no name behind in the user's globals.
    line = f"{_MARK!r} + __import__('json').dumps(item)"
    printed = repl.execute(f"[print({line}) for item in {iterable}]")
    try:
        return [
            json.loads(line.partition(_MARK)[2], parse_constant=int)
            for line in printed.split("\n")
            if _MARK in line
        ]
    except (ValueError, RecursionError):
        raise garbled(repl) from None


def evaluate(repl: Repl, expression: str) -> Any:
    answers = evaluate_each(repl, f"[{expression}]")
    if len(answers) != 1:
        raise garbled(repl)
    return answers[0]


def garbled(repl: Repl) -> InputError:
    return InputError(
        f"{repl.name}: the board's answer makes no sense. Try again; if its firmware "
        "is from another release, run `backlight flash BOARD`."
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
        self.name = port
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
            while not self._try_to_enter():
                if time.monotonic() > deadline_s:
                    raise InputError(
                        f"{self.name}: no MicroPython prompt. Check that this is the "
                        "board's port and that MicroPython is installed, or reset it."
                    )
            self._transport.serial.timeout = ANSWER_TIMEOUT_S

    def execute(self, source: str) -> str:
        with self._exchange():
            printed, traceback = self._transport.exec_raw(source, ANSWER_TIMEOUT_S)
        if traceback.strip():
            raise RemoteError(
                traceback.strip().splitlines()[-1].decode(errors="replace")
            )
        return str(printed.decode(errors="replace"))

    def soft_reset(self) -> None:
        with self._exchange():
            self._transport.enter_raw_repl(soft_reset=True)

    def close(self) -> None:
        with suppress(OSError):
            if self._transport.in_raw_repl:
                self._transport.exit_raw_repl()
        try:
            self._transport.close()
        except OSError:  # unplugged, so it has no RTS to release
            self._transport.serial.close()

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
