"""The ESP32 and ESP32-S3. Addresses: ESP-IDF's `ledc_reg.h`, `gpio_reg.h` and
`io_mux_reg.h`."""

from array import array

from machine import ADC, PWM, RTC, freq, mem32
from micropython import const

from backlight.ports.base import FULL_DUTY, Port, Pwm

CLOCK_HZ = const(80_000_000)
_DIVIDER_MASK = const((1 << 18) - 1)  # with 8 fractional bits
_SIGNAL_MASK = const(0x1FF)
_CHANNEL_STRIDE = const(0x14)
_CHANNEL_DUTY = const(8)  # in sixteenths of a count
_TIMER_AND_OUTPUT_ON = const(0b111)
_PAUSE_AND_RESET = const(0b11)  # above the divider
_MUX_FUNCTION = const(0x7000)
# From the GPIO block's base, for pins 0 to 31 and for those above.
_OUT, _ENABLE, _IN = (0x04, 0x10), (0x20, 0x2C), (0x3C, 0x40)


class Layout:
    """Where one kind of ESP32 keeps its pins and its LED controller.

    `setup/esp32.py` fills it in.
    """

    gpio: int  # the GPIO block's base
    mux: "array[int]"  # each pad's register, by GPIO
    routing: int
    divider_shift: int
    # Fastest first: the first signal, channel 0, timer 0, and a timer's latch bit.
    groups: "tuple[tuple[int, int, int, int], ...]"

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


class LedcPwm(Pwm):
    """A period is the timer's divider, which the driver cannot set finely enough."""

    def __init__(
        self, port: Port, gpios: "list[int]", layout: Layout, bits: int
    ) -> None:
        super().__init__(port, gpios)
        self._layout = layout
        self._bits = bits  # of a duty

    def start(self, period: int) -> None:
        # The driver picks the resolution from the frequency, so this one yields ours,
        # and gives each frequency its own timer. Without a duty it would start at 50 %.
        hz = (CLOCK_HZ >> self._bits) * 2 // 3
        setters = [
            PWM(claim.pin, freq=hz + n, duty_u16=0, invert=self._inverted).duty_u16
            for claim, n in zip(self.claims, self.counter_of)
        ]
        self._channels = [self._layout.find_channel(gpio) for gpio in self._gpios]
        self._duty_addresses = [found[0] + _CHANNEL_DUTY for found in self._channels]
        outputs = list(range(len(self._gpios)))
        for output, claim in enumerate(self.claims):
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


class Esp32Port(Port):
    sample_us = 100
    pin_prefix = "GPIO"
    # Assumed, for a soft interrupt.
    irq_latency_us = 70
    irq_jitter_us = 30

    def __init__(
        self, pins: dict, runs_high: bool, analog_gpio: "int | None", layout: Layout
    ) -> None:
        self._layout = layout
        super().__init__(pins, runs_high, analog_gpio)
        self._rtc = RTC()
        self._kept = array("I", (self._rtc.memory() + bytes(8))[:8])

    def claim_adc(self, gpio: int, atten: int) -> ADC:
        claim = self.claim(gpio, lambda pin: ADC(pin, atten=atten))
        adc = ADC(claim.pin, atten=atten)
        claim.note(())
        return adc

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
            (layout.mux[gpio], _MUX_FUNCTION),
            (layout.gpio + _ENABLE[bank], bit),
            (layout.gpio + _OUT[bank], bit),
        )

    def _fixed_counter(self, gpio: int) -> "Registers":
        return self._layout.counter_settings(gpio, _DIVIDER_MASK)

    def _has_its_clock(self) -> bool:
        return freq() >= CLOCK_HZ  # from there up, the LED controller's does not move


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.ports.claim import Registers
