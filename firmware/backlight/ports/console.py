"""Hands a Ctrl-C that has landed in a callback on to the program that it was for.

MicroPython raises it in whatever Python branches next, and a callback's exceptions go
nowhere. The only way to raise it again is to type it, from a second terminal.
"""

import io
import os

from micropython import const

_CTRL_C = const(3)


class _Keyboard(io.IOBase):
    def __init__(self) -> None:
        self._terminal: Any = None

    def press_ctrl_c(self) -> None:
        self._terminal = os.dupterm(self)
        os.dupterm_notify(None)

    def readinto(self, buffer: bytearray) -> int:
        os.dupterm(self._terminal)  # such as the WebREPL's
        buffer[0] = _CTRL_C
        return 1


# Call it last. The callback must not branch again, which includes leaving a `try`
# other than by `return`. It allocates nothing.
pass_on_ctrl_c = _Keyboard().press_ctrl_c

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
