"""One module an MCU. This package is the only code that imports `machine`."""

import sys

from backlight.ports.base import Port

# By the last word of `sys.implementation._machine`. The RP2350 shares `sys.platform`
# with the RP2040 but not its registers, so the platform's name is not enough.
_MODULES = {"RP2040": "rp2", "ESP32": "esp32", "ESP32S3": "esp32"}


def detect() -> "type[Port]":
    """The port for the MCU that this is running on. Touches no hardware."""
    description = getattr(sys.implementation, "_machine", sys.platform)
    mcu = description.split()[-1].upper().replace("-S", "S").split("-")[0]
    if mcu not in _MODULES:
        raise RuntimeError("%s is not supported; use %s" % (mcu, ", ".join(_MODULES)))
    module = __import__("backlight.ports." + _MODULES[mcu], None, None, ["McuPort"])
    port_class: type[Port] = module.McuPort
    port_class.mcu = mcu.lower()
    return port_class
