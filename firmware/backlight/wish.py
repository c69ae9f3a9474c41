"""What the user last asked for, and how that outlives a reset."""

from micropython import const

from backlight.ports.base import Port

_FIRST_LEVEL = const(5000)
_ON = const(1 << 14)
_SCAN = const(1 << 15)


class Wish:
    """Never changed, only replaced, so the tick cannot see half of a request."""

    def __init__(self, on: bool, level: int, scan: bool, fade_ms: int = 0) -> None:
        self.on, self.level, self.scan, self.fade_ms = on, level, scan, fade_ms

    def keep(self, port: Port) -> None:
        word = self.level | self.on * _ON | self.scan * _SCAN
        port.keep(_check(word) << 16 | word)


def _check(word: int) -> int:
    return (word * 5003 + 1) % 16381


def restore(port: Port, state: dict, settings: dict) -> Wish:
    """From the MCU's memory after a reset; from flash after a loss of power."""
    kept = port.kept()
    word = kept & 0xFFFF
    if kept >> 16 == _check(word):
        return Wish(bool(word & _ON), word & _ON - 1, bool(word & _SCAN))
    policy = settings["recovery"]["power_up"]
    on = state.get("on", False) if policy == "restore" else policy == "on"
    return Wish(on, state.get("level", _FIRST_LEVEL), state.get("scan", False))
