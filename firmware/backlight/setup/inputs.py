"""Builds the inputs, with the request that stood before the reset."""

from backlight.drive import Drive
from backlight.inputs import Inputs
from backlight.inputs.request import (
    FIRST_LEVEL,
    FLAGS,
    LEVEL_BITS,
    WORD_BITS,
    Request,
    check,
)
from backlight.ports.base import REQUEST
from backlight.setup.mcu import Mcu
from backlight.store import Store


def build_inputs(mcu: Mcu, drive: Drive, store: Store, settings: dict) -> Inputs:
    request = _restore(mcu.port.kept(REQUEST), store.loaded, settings)
    mainboard = None
    if any(signal in settings["pins"] for signal in ("bl_on", "dim_in", "error")):
        from backlight.setup.mainboard import build_mainboard

        mainboard = build_mainboard(mcu, request, settings)
    return Inputs(mcu.port, drive, store, request, mainboard)


def _restore(kept: int, saved: dict, settings: dict) -> Request:
    """From the MCU's memory after a reset; from flash after a loss of power."""
    pins, word = settings["pins"], kept & (1 << WORD_BITS) - 1
    if kept >> WORD_BITS == check(word):
        flags = {n: bool(word >> LEVEL_BITS + bit & 1) for bit, n in enumerate(FLAGS)}
        flags["follows_dim_in"] = flags["follows_dim_in"] and "dim_in" in pins
        return Request().but(level=word & (1 << LEVEL_BITS) - 1, **flags)
    policy = settings["recovery"]["power_up"]
    on = saved.get("on", False) if policy == "restore" else policy == "on"
    return Request().but(
        on=on and "bl_on" not in pins,
        level=saved.get("level", FIRST_LEVEL),
        scan=saved.get("scan", settings["scan"]["enabled"]),
        follows_dim_in="dim_in" in pins,
    )
