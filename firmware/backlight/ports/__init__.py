"""One module an MCU. This package is the only code that imports `machine`.

This file has what a boot needs before anything large is loaded.
"""

import sys

import machine
from micropython import const

_MODULES = {"rp2040": "rp2", "esp32": "esp32", "esp32s3": "esp32"}

# From the pico-sdk's `regs/watchdog.h`.
_WATCHDOG_CTRL = 0x40058000
_WATCHDOG_REASON = 0x40058008
_WATCHDOG_ENABLED = 1 << 30
_REASON_TIMEOUT = const(1)
_TWELVE_DAYS_MS = const((1 << 30) - 1)


class Unsupported(RuntimeError):
    """This board cannot run the firmware, so flashing it again is no cure."""


def mcu_name() -> str:
    """Not `sys.platform`, which every ESP32 shares, as do the RP2040 and RP2350."""
    description = getattr(sys.implementation, "_machine", sys.platform)
    part = description.split()[-1].lower().replace("-", "")
    if not part.startswith("esp32"):
        return part[:6]
    # A series is a letter and a digit, unlike the original's D2WD and PICO-D4.
    is_series = part[5:6] in "chps" and part[6:7].isdigit()
    return part[:7] if is_series else "esp32"


def is_out_of_stack(error: Exception) -> bool:
    """The tick runs on top of the user's calls, in what is left of 8 KB on an RP2040.

    With the heap locked, the error has no message.
    """
    return isinstance(error, RuntimeError) and (
        not error.args or "recursion" in error.args[0]
    )


def release_watchdog() -> bool:
    """Quiets one that has outlived a soft reset. True if this boot follows its bite."""
    if mcu_name() == "rp2040":
        # `reset_cause()` says the same of `machine.reset()`, and REASON outlives a soft
        # reset; but then the watchdog is still enabled.
        control = machine.mem32[_WATCHDOG_CTRL]
        machine.mem32[_WATCHDOG_CTRL] = control & ~_WATCHDOG_ENABLED
        timed_out = machine.mem32[_WATCHDOG_REASON] & _REASON_TIMEOUT
        return bool(timed_out) and not control & _WATCHDOG_ENABLED
    cause = machine.reset_cause()
    if cause == machine.SOFT_RESET:
        machine.WDT(timeout=_TWELVE_DAYS_MS)  # an ESP32's cannot be stopped
    return cause == machine.WDT_RESET


def require_supported() -> None:
    if mcu_name() not in _MODULES:
        raise Unsupported(
            "the %s is not supported; use an RP2040, an ESP32 or an ESP32-S3"
            % mcu_name().upper()
        )


def open_port(settings: dict, chip: "Chip") -> "Port":
    module = __import__("backlight.ports." + _MODULES[mcu_name()], None, None, ["_"])
    port: Port = module.McuPort(settings, chip)
    return port


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.chips.base import Chip
    from backlight.ports.base import Port
