"""`os.dupterm`, as far as typing Ctrl-C goes. It runs under MicroPython too."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CTRL_C = 3


def terminal_functions(mcu: "Any") -> "dict[str, Any]":
    terminals: list[Any] = [None]
    key = bytearray(1)

    def dupterm(stream: object) -> object:
        before, terminals[0] = terminals[0], stream
        return before

    def dupterm_notify(_: object) -> None:
        if terminals[0] and terminals[0].readinto(key) and key[0] == _CTRL_C:
            mcu.interrupt()

    return {"dupterm": dupterm, "dupterm_notify": dupterm_notify}
