"""Sets an ESP32 or an ESP32-S3 up. `ports/esp32.py` names the addresses' sources."""

from array import array

from machine import ADC

from backlight.chips.base import Chip
from backlight.ports import Unsupported
from backlight.ports.esp32 import CLOCK_HZ, Esp32Port, Layout, LedcPwm
from backlight.sense import Tap
from backlight.setup.mcu import Mcu, is_littlefs, make_tap, mount_watched

# The top of each attenuation's linear range, in volts.
_ATTENUATIONS = (
    (0.95, ADC.ATTN_0DB),
    (1.25, ADC.ATTN_2_5DB),
    (1.75, ADC.ATTN_6DB),
    (3.3, ADC.ATTN_11DB),
)
_ERROR_V = 0.015

# The original's pads are in no order. This has each one's offset, by GPIO.
_MUX_OFFSETS = (
    b"\x44\x88\x40\x84\x48\x6c\x60\x64\x68\x54\x58\x5c\x34\x38\x30\x3c\x4c\x50\x70\x74"
    b"\x78\x7c\x80\x8c\x90\x24\x28\x2c\x00\x00\x00\x00\x1c\x20\x14\x18\x04\x08\x0c\x10"
)


class Esp32(Mcu):
    port: Esp32Port
    timer_id = 3  # the last, which leaves the usual ones to the user's program

    def __init__(self, name: str, settings: dict, chip: Chip) -> None:
        self._is_original = name == "esp32"
        layout = _original_layout() if self._is_original else _s3_layout()
        pins, analog = settings["pins"], settings["analog"]
        self.port = Esp32Port(pins, chip.runs_high, analog and analog["pin"], layout)

        # Two bits less of duty make the divider, and so the period, four times finer.
        groups = settings["scan"]["groups"]
        spare_bits = 2 if len(groups) > 1 or chip.follows_vsync(settings) else 0
        bits = min(16 if self._is_original else 13, 16 - spare_bits)
        while CLOCK_HZ >> bits + spare_bits < chip.steering_range_hz(settings)[1]:
            bits -= 1
        self.port.pwm = pwm = LedcPwm(self.port, pins["pwm"], layout, bits)
        pwm.unit_s = (1 << bits) / 256 / CLOCK_HZ
        # A timer a group, since a pulse placed by HPOINT may not cross the wrap.
        pwm.counter_of = [0] * len(pins["pwm"])
        for number, group in enumerate(groups):
            for string in group:
                pwm.counter_of[string - 1] = number

    def open_tap(self, gpio: int, full_scale_v: float, scale: float) -> Tap:
        atten = next(atten for top_v, atten in _ATTENUATIONS if full_scale_v <= top_v)
        floor_v = 0.0
        if self._is_original:
            floor_v = 0.1 if full_scale_v <= 1.25 else 0.15
        read = self.port.claim_adc(gpio, atten).read_uv
        try:
            read()
        except OSError:
            raise Unsupported(
                "this early ESP32 has no ADC calibration, so GPIO%d could read 10 %% "
                "off; use a newer module, or a board file without taps" % gpio
            )
        return make_tap(read, 10, 1024e-6, floor_v, _ERROR_V, scale)

    def watch_flash(self) -> None:
        # FAT is left alone. Its block device runs no callback, so it needs no watching.
        if is_littlefs():
            mount_watched(__import__("flashbdev").bdev, 32)


def _original_layout() -> Layout:
    layout = Layout()
    layout.gpio = 0x3FF44000
    layout.mux = array("I", [0x3FF49000 + offset for offset in _MUX_OFFSETS])
    layout.routing = 0x3FF44530
    layout.divider_shift = 5
    layout.groups = (
        (71, 0x3FF59000, 0x3FF59140, 0),
        (79, 0x3FF590A0, 0x3FF59160, 1 << 26),
    )
    return layout


def _s3_layout() -> Layout:
    layout = Layout()
    layout.gpio = 0x60004000
    layout.mux = array("I", [0x60009004 + 4 * gpio for gpio in range(49)])
    layout.routing = 0x60004554
    layout.divider_shift = 4
    layout.groups = ((73, 0x60019000, 0x600190A0, 1 << 25),)
    return layout
