"""What was last asked for, and how that outlives a reset."""

from micropython import const

from backlight.ports.base import REQUEST, Port

FIRST_LEVEL = const(5000)
# As it is kept, a request is its level, then these, then a check of them all.
FLAGS = ("on", "scan", "follows_dim_in", "bl_on")
LEVEL_BITS = const(14)
WORD_BITS = const(18)


class Request:
    """Never changed, only replaced, so the tick cannot see half of a request."""

    on = False
    scan = False
    level = FIRST_LEVEL
    fade_ms: "int | None" = None  # None leaves a fade in progress alone
    follows_dim_in = False
    # The main board's level when it last changed the request.
    bl_on = False

    def but(self, **changes: object) -> "Request":
        new = Request()
        for name in FLAGS + ("level",):
            setattr(new, name, changes.get(name, getattr(self, name)))
        new.fade_ms = changes.get("fade_ms")  # type: ignore[assignment]
        return new

    def keep(self, port: Port) -> None:
        word = self.level
        for bit, name in enumerate(FLAGS):
            word |= getattr(self, name) << LEVEL_BITS + bit
        port.keep(REQUEST, check(word) << WORD_BITS | word)


def check(word: int) -> int:
    return (word * 2741 + 1) % 4093
