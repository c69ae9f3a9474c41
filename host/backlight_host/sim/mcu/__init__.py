"""Stand-ins for the MCUs, as MicroPython's ports present them, traps included."""

from backlight_host.sim.mcu.base import Mcu
from backlight_host.sim.mcu.esp32 import Esp32, Esp32S3
from backlight_host.sim.mcu.rp2040 import Rp2040

MCUS: dict[str, type[Mcu]] = {"rp2040": Rp2040, "esp32": Esp32, "esp32s3": Esp32S3}

__all__ = ["MCUS", "Mcu"]
