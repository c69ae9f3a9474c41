"""What only a boot needs. None of it stays in the heap.

It turns the settings into integer limits, and wires the blocks together. This file has
what must come before anything large is loaded.
"""

import sys
from time import ticks_ms

import machine
from micropython import const

from backlight import IS_SOURCE
from backlight.ports import Unsupported

_OLDEST_MICROPYTHON = (1, 26)
_MCUS = ("rp2040", "esp32", "esp32s3")

# From the pico-sdk's `regs/watchdog.h` and `watchdog.c`.
_WATCHDOG_CTRL = 0x40058000
_WATCHDOG_REASON = 0x40058008
_WATCHDOG_SCRATCH_4 = 0x4005801C
_STARTED_BY_THE_SDK = 0x6AB73121
_WATCHDOG_ENABLED = 1 << 30
_REASON_TIMEOUT = const(1)
_TWELVE_DAYS_MS = const((1 << 30) - 1)


def boot() -> "tuple[Supervisor, int]":
    began_ms, found = ticks_ms(), sys.implementation.version[:2]
    if found < _OLDEST_MICROPYTHON:
        raise Unsupported("needs MicroPython 1.26 or later; this is %d.%d" % found)
    mcu = _mcu_name()
    if mcu not in _MCUS:
        raise Unsupported(
            "the %s is not supported; use an RP2040, an ESP32 or an ESP32-S3"
            % mcu.upper()
        )
    # The pins are dark, so the rest may take as long as it likes.
    timed_out = _release_watchdog(mcu)

    try:
        from backlight.setup.wiring import assemble

        return assemble(mcu, timed_out, began_ms)
    except MemoryError:
        if IS_SOURCE:
            raise MemoryError("there is no room to compile the firmware's source")
        raise


def _mcu_name() -> str:
    """Not `sys.platform`, which every ESP32 shares, as do the RP2040 and RP2350."""
    description = getattr(sys.implementation, "_machine", sys.platform)
    part = description.split()[-1].lower().replace("-", "")
    if not part.startswith("esp32"):
        return part[:6]
    # A series is a letter and a digit, unlike the original's D2WD and PICO-D4.
    is_series = part[5:6] in "chps" and part[6:7].isdigit()
    return part[:7] if is_series else "esp32"


def _release_watchdog(mcu: str) -> bool:
    """Quiets one that has outlived a soft reset. True after a timeout."""
    if mcu == "rp2040":
        # `reset_cause()` says the same of `machine.reset()`, and REASON outlives a soft
        # reset; but then the watchdog is still enabled.
        control = machine.mem32[_WATCHDOG_CTRL]
        machine.mem32[_WATCHDOG_CTRL] = control & ~_WATCHDOG_ENABLED
        timed_out = machine.mem32[_WATCHDOG_REASON] & _REASON_TIMEOUT
        # The boot ROM also restarts by a timeout, once a UF2 has been copied.
        ours = machine.mem32[_WATCHDOG_SCRATCH_4] == _STARTED_BY_THE_SDK
        return bool(timed_out) and ours and not control & _WATCHDOG_ENABLED
    cause = machine.reset_cause()
    if cause == machine.SOFT_RESET:
        machine.WDT(timeout=_TWELVE_DAYS_MS)  # an ESP32's cannot be stopped
    return cause == machine.WDT_RESET


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.supervisor import Supervisor
