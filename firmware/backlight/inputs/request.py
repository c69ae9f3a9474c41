"""What was last asked for, and how that outlives a reset."""

from micropython import const

from backlight.ports.base import REQUEST, Port

_FIRST_LEVEL = const(5000)
_FLAGS = ("on", "scan", "follows_dim_in", "bl_on")
_LEVEL_BITS = const(14)
_WORD_BITS = const(18)


class Request:
    """Never changed, only replaced, so the tick cannot see half of a request."""

    on = scan = False
    level = _FIRST_LEVEL
    fade_ms: "int | None" = None  # None leaves a fade in progress alone
    follows_dim_in = False
    # The main board's level when it last changed the request.
    bl_on = False

    def but(self, **changes: object) -> "Request":
        new = Request()
        for name in _FLAGS + ("level",):
            setattr(new, name, changes.get(name, getattr(self, name)))
        new.fade_ms = changes.get("fade_ms")  # type: ignore[assignment]
        return new

    def keep(self, port: Port) -> None:
        word = self.level
        for bit, name in enumerate(_FLAGS):
            word |= getattr(self, name) << _LEVEL_BITS + bit
        port.keep(REQUEST, _check(word) << _WORD_BITS | word)


def _check(word: int) -> int:
    return (word * 2741 + 1) % 4093


def restore(port: Port, saved: dict, settings: dict) -> Request:
    """From the MCU's memory after a reset; from flash after a loss of power."""
    kept, pins = port.kept(REQUEST), settings["pins"]
    word = kept & (1 << _WORD_BITS) - 1
    if kept >> _WORD_BITS == _check(word):
        flags = {n: bool(word >> _LEVEL_BITS + bit & 1) for bit, n in enumerate(_FLAGS)}
        flags["follows_dim_in"] = flags["follows_dim_in"] and "dim_in" in pins
        return Request().but(level=word & (1 << _LEVEL_BITS) - 1, **flags)
    policy = settings["recovery"]["power_up"]
    on = saved.get("on", False) if policy == "restore" else policy == "on"
    return Request().but(
        on=on and "bl_on" not in pins,
        level=saved.get("level", _FIRST_LEVEL),
        scan=saved.get("scan", settings["scan"]["enabled"]),
        follows_dim_in="dim_in" in pins,
    )
