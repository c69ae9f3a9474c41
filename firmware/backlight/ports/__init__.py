"""One module an MCU. This package is the only code that imports `machine`."""

from backlight.ports.base import Port, mcu_name

_MODULES = {"rp2040": "rp2", "esp32": "esp32", "esp32s3": "esp32"}


def detect() -> "type[Port]":
    """The port for the MCU that this is running on. Touches no hardware."""
    mcu = mcu_name()
    if mcu not in _MODULES:
        names = mcu.upper(), ", ".join(_MODULES).upper()
        raise RuntimeError("%s is not supported; use %s" % names)
    module = __import__("backlight.ports." + _MODULES[mcu], None, None, ["McuPort"])
    port_class: type[Port] = module.McuPort
    return port_class
