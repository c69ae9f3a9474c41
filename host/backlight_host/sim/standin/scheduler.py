"""`micropython.schedule`, on the simulated MCU. It runs under MicroPython too."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_SOURCES = range(-3, -11, -1)


def schedule_function(
    mcu: "Any", callbacks: "Any"
) -> "Callable[[object, object], None]":
    for source in _SOURCES:
        callbacks[source] = [None, None]  # now, so that scheduling allocates nothing

    def schedule(function: object, argument: object) -> None:
        entry = callbacks[mcu.schedule()]
        entry[0], entry[1] = function, argument

    return schedule
