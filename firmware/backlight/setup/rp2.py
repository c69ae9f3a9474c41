"""Sets an RP2040 up."""

from machine import ADC, freq
from micropython import const

from backlight.chips.base import Chip
from backlight.ports import Unsupported
from backlight.ports.base import RAIL_V
from backlight.sense import Tap
from backlight.setup.mcu import Mcu, is_littlefs, make_tap, mount_watched

# With one count fewer than 65536, a compare value can still mean "always high".
_MAX_STEPS = const(65535)
# At 0 V the ADC reads up to 24 codes, and its noise adds 8. Five Picos gave 12 to 19
# (kitanokitsune/rp2040adc_correction).
_ERROR_V = 32 * RAIL_V / 4095


class Rp2(Mcu):
    port: "Rp2Port"

    def __init__(self, name: str, settings: dict, chip: Chip) -> None:
        from backlight.ports.rp2 import Rp2Port, SlicePwm

        if not is_littlefs():
            raise Unsupported(
                "its flash is not littlefs, so a power cut could lose the lock and the "
                "log; install the stock MicroPython image, which formats it so"
            )
        pins, analog = settings["pins"], settings["analog"]
        self.port = Rp2Port(pins, chip.runs_high, analog and analog["pin"])
        lowest_hz = chip.steering_range_hz(settings)[0]
        sixteenths = max(16, int(16 * freq() / lowest_hz / _MAX_STEPS) + 1)
        self.port.pwm = SlicePwm(self.port, pins["pwm"], sixteenths)
        self.port.pwm.unit_s = sixteenths / 16 / freq()

    def open_tap(self, gpio: int, full_scale_v: float, scale: float) -> Tap:
        # Given a channel number instead of a pin, ADC leaves the pull-down on the tap.
        read = ADC(self.port.claim(gpio, ADC).pin).read_u16
        return make_tap(read, 4, RAIL_V / 4095, 0, _ERROR_V, scale)

    def watch_flash(self) -> None:
        mount_watched(__import__("rp2").Flash(), 256)

    def start_cut(self, check: "Callable[[], object]") -> bool:
        self.port.start_cut(check)
        return True


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.ports.rp2 import Rp2Port
