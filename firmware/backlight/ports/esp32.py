"""The ESP32 and ESP32-S3. Addresses: ESP-IDF's `ledc_reg.h`, `gpio_reg.h` and
`io_mux_reg.h`."""

from array import array

from machine import ADC, PWM, RTC, freq, mem32
from micropython import const

from backlight.chips.base import Chip
from backlight.ports import Unsupported, mcu_name
from backlight.ports.base import FULL_DUTY, Adc, Port, Pwm
from backlight.ports.flash import is_littlefs, watch_flash

_CLOCK_HZ = const(80_000_000)
_DIVIDER_MASK = const((1 << 18) - 1)  # with 8 fractional bits
_SIGNAL_MASK = const(0x1FF)
_CHANNEL_STRIDE = const(0x14)
_CHANNEL_DUTY = const(8)  # in sixteenths of a count
_TIMER_AND_OUTPUT_ON = const(0b111)
_PAUSE_AND_RESET = const(0b11)  # above the divider
_MUX_FUNCTION = const(0x7000)
# From the GPIO block's base, for pins 0 to 31 and for those above.
_OUT, _ENABLE, _IN = (0x04, 0x10), (0x20, 0x2C), (0x3C, 0x40)

# The top of each attenuation's linear range, in volts.
_ATTENUATIONS = (
    (0.95, ADC.ATTN_0DB),
    (1.25, ADC.ATTN_2_5DB),
    (1.75, ADC.ATTN_6DB),
    (3.3, ADC.ATTN_11DB),
)


class _Layout:
    """Where one kind of ESP32 keeps its pins and its LED controller."""

    def __init__(
        self,
        gpio: int,
        mux: "Callable[[int], int]",
        routing: int,
        divider_shift: int,
        max_bits: int,
        groups: "tuple[tuple[int, int, int, int], ...]",
    ) -> None:
        self.gpio, self.mux, self.routing = gpio, mux, routing
        self.divider_shift = divider_shift
        self.max_bits = max_bits
        # Fastest first: the first signal, channel 0, timer 0, and a timer's latch bit.
        self.groups = groups

    def find_channel(self, gpio: int) -> "tuple[int, int, int]":
        """Follows the pin's routing to its channel, its timer and that's latch bit."""
        signal = mem32[self.routing + 4 * gpio] & _SIGNAL_MASK
        for first_signal, channel_0, timer_0, latch in self.groups:
            if 0 <= signal - first_signal < 8:
                channel = channel_0 + _CHANNEL_STRIDE * (signal - first_signal)
                return channel, timer_0 + 8 * (mem32[channel] & 3), latch
        raise RuntimeError("GPIO%d is not routed to the LED controller" % gpio)

    def counter_settings(self, gpio: int, divider_mask: int) -> "Registers":
        channel, timer, _ = self.find_channel(gpio)
        shift = self.divider_shift
        mask = (_PAUSE_AND_RESET << 18 | divider_mask) << shift | (1 << shift) - 1
        return (channel, _TIMER_AND_OUTPUT_ON), (timer, mask)


# The original's pads are in no order. This has each one's offset, by GPIO.
_MUX_OFFSETS = (
    b"\x44\x88\x40\x84\x48\x6c\x60\x64\x68\x54\x58\x5c\x34\x38\x30\x3c\x4c\x50\x70\x74"
    b"\x78\x7c\x80\x8c\x90\x24\x28\x2c\x00\x00\x00\x00\x1c\x20\x14\x18\x04\x08\x0c\x10"
)

_LAYOUTS = {
    "esp32": _Layout(
        gpio=0x3FF44000,
        mux=lambda gpio: 0x3FF49000 + _MUX_OFFSETS[gpio],
        routing=0x3FF44530,
        divider_shift=5,
        max_bits=16,
        groups=((71, 0x3FF59000, 0x3FF59140, 0), (79, 0x3FF590A0, 0x3FF59160, 1 << 26)),
    ),
    "esp32s3": _Layout(
        gpio=0x60004000,
        mux=lambda gpio: 0x60009004 + 4 * gpio,
        routing=0x60004554,
        divider_shift=4,
        max_bits=13,
        groups=((73, 0x60019000, 0x600190A0, 1 << 25),),
    ),
}


class LedcPwm(Pwm):
    """A period is the timer's divider, which the driver cannot set finely enough."""

    def __init__(self, port: Port, settings: dict, chip: Chip, layout: _Layout) -> None:
        super().__init__(port, settings["pins"]["pwm"])
        self._layout = layout
        # A timer a group, since a pulse placed by HPOINT may not cross the wrap.
        groups = settings["scan"]["groups"]
        self.counter_of = [0] * len(self._gpios)
        for number, group in enumerate(groups):
            for string in group:
                self.counter_of[string - 1] = number
        # Two bits less of duty make the divider, and so the period, four times finer.
        spare_bits = 2 * (len(groups) > 1 or chip.follows_vsync(settings))
        self._bits = min(layout.max_bits, 16 - spare_bits)
        while (
            _CLOCK_HZ >> self._bits + spare_bits < chip.steering_range_hz(settings)[1]
        ):
            self._bits -= 1
        self.unit_s = (1 << self._bits) / 256 / _CLOCK_HZ

    def start(self, period: int) -> None:
        # The driver picks the resolution from the frequency, so this one yields ours,
        # and gives each frequency its own timer. Without a duty it would start at 50 %.
        hz = (_CLOCK_HZ >> self._bits) * 2 // 3
        setters = [
            PWM(claim.pin, freq=hz + n, duty_u16=0, invert=self._inverted).duty_u16
            for claim, n in zip(self._claims, self.counter_of)
        ]
        self._channels = [self._layout.find_channel(gpio) for gpio in self._gpios]
        self._duty_addresses = [found[0] + _CHANNEL_DUTY for found in self._channels]
        outputs = list(range(len(self._gpios)))
        for output, claim in enumerate(self._claims):
            self.count_addresses[output] = self._channels[output][1] + 4
            claim.note(self._layout.counter_settings(claim.gpio, 0))
        self.set_periods(outputs, [period] * len(outputs))
        self.setters = setters

    def stop(self) -> None:
        setters = self.setters
        super().stop()
        # Else the next start would show the rest of an old pulse.
        for set_duty in setters:
            set_duty(0)

    def set_periods(self, outputs: "list[int]", periods: "list[int]") -> None:
        shift = self._layout.divider_shift
        for index in range(len(outputs)):
            _, timer, latch = self._channels[outputs[index]]
            others = mem32[timer] & ~(_DIVIDER_MASK << shift)
            mem32[timer] = others | periods[index] << shift | latch
            self._periods[self.counter_of[outputs[index]]] = periods[index]

    def position(self, count: int, period: int) -> int:
        return count * period >> self._bits

    def steps(self, period: int) -> int:
        return 1 << self._bits

    def duty_for(self, steps: int, period: int) -> int:
        return min(steps << 16 - self._bits, FULL_DUTY)

    def _read_period(self, output: int) -> int:
        timer = self._channels[output][1]
        return mem32[timer] >> self._layout.divider_shift & _DIVIDER_MASK

    def _read_duty(self, output: int) -> int:
        """What was written. The driver would give what has taken effect so far."""
        return mem32[self._duty_addresses[output]] >> 4 << 16 - self._bits


class McuPort(Port):
    timer_id = 3  # the last, which leaves the usual ones to the user's program
    sample_us, pin_prefix = 100, "GPIO"
    irq_latency_us, irq_jitter_us = 70, 30  # assumed, for a soft interrupt

    def __init__(self, settings: dict, chip: Chip) -> None:
        self._layout = _LAYOUTS[mcu_name()]
        super().__init__(settings, chip)
        self.pwm = LedcPwm(self, settings, chip, self._layout)
        self._rtc = RTC()
        self._kept = array("I", (self._rtc.memory() + bytes(8))[:8])

    def start_tick(self, period_us: int, tick: "Callback") -> None:
        # FAT is left alone. Its block device runs no callback, so it needs no watching.
        if is_littlefs():
            watch_flash(__import__("flashbdev").bdev, program_bytes=32)
        super().start_tick(period_us, tick)

    def open_adc(self, gpio: int, full_scale_v: float) -> Adc:
        atten = next(atten for top_v, atten in _ATTENUATIONS if full_scale_v <= top_v)
        floor_v = 0.0
        if mcu_name() == "esp32":
            floor_v = 0.1 if full_scale_v <= 1.25 else 0.15
        claim = self._claim(gpio, lambda pin: ADC(pin, atten=atten))
        read = ADC(claim.pin, atten=atten).read_uv
        try:
            read()
        except OSError:
            raise Unsupported(
                "this early ESP32 has no ADC calibration, so GPIO%d could read 10 %% "
                "off; use a newer module, or a board file without taps" % gpio
            )
        claim.note(())
        return Adc(read, shift=10, step_v=1024e-6, error_v=0.015, floor_v=floor_v)

    def keep(self, place: int, word: int) -> None:
        self._kept[place] = word
        self._rtc.memory(self._kept)

    def kept(self, place: int) -> int:
        return self._kept[place]

    def input_register(self, gpio: int) -> "tuple[int, int]":
        return self._layout.gpio + _IN[gpio // 32], gpio % 32

    def _pin_registers(self, gpio: int) -> "Registers":
        layout, bank, bit = self._layout, gpio // 32, 1 << gpio % 32
        return (
            (layout.routing + 4 * gpio, 2 * _SIGNAL_MASK + 1),  # with its inversion
            (layout.mux(gpio), _MUX_FUNCTION),
            (layout.gpio + _ENABLE[bank], bit),
            (layout.gpio + _OUT[bank], bit),
        )

    def _fixed_counter(self, gpio: int) -> "Registers":
        return self._layout.counter_settings(gpio, _DIVIDER_MASK)

    def _has_its_clock(self) -> bool:
        return freq() >= _CLOCK_HZ  # from there up, the LED controller's does not move


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.ports.base import Callback
    from backlight.ports.claim import Registers
