"""The ESP32 and ESP32-S3. Addresses: ESP-IDF's `ledc_reg.h` and `gpio_reg.h`."""

import machine
from machine import ADC, PWM, RTC, WDT, Pin, mem32
from micropython import const

from backlight.chips.base import Chip
from backlight.ports.base import FULL_DUTY, Adc, Port, Pwm, mcu_name

_CLOCK_HZ = const(80_000_000)
_DIVIDER_MASK = const((1 << 18) - 1)  # with 8 fractional bits
_SIGNAL_MASK = const(0x1FF)
_CHANNEL_STRIDE = const(0x14)

# The top of each attenuation's linear range, in volts.
_ATTENUATIONS = (
    (0.95, ADC.ATTN_0DB),
    (1.25, ADC.ATTN_2_5DB),
    (1.75, ADC.ATTN_6DB),
    (3.3, ADC.ATTN_11DB),
)


class _Layout:
    """Where one kind of ESP32 keeps its LED controller."""

    def __init__(
        self,
        routing: int,
        divider_shift: int,
        max_bits: int,
        groups: "tuple[tuple[int, int, int, int], ...]",
    ) -> None:
        self.routing = routing
        self.divider_shift = divider_shift
        self.max_bits = max_bits
        # Fastest first: the first signal, channel 0, timer 0, and a timer's latch bit.
        self.groups = groups


_LAYOUTS = {
    "esp32": _Layout(
        routing=0x3FF44530,
        divider_shift=5,
        max_bits=16,
        groups=((71, 0x3FF59000, 0x3FF59140, 0), (79, 0x3FF590A0, 0x3FF59160, 1 << 26)),
    ),
    "esp32s3": _Layout(
        routing=0x60004554,
        divider_shift=4,
        max_bits=13,
        groups=((73, 0x60019000, 0x600190A0, 1 << 25),),
    ),
}


class LedcPwm(Pwm):
    """A period is the timer's divider, which the driver cannot set finely enough."""

    def __init__(
        self, settings: dict, inverted: bool, chip: Chip, layout: _Layout
    ) -> None:
        super().__init__(settings["pins"]["pwm"], inverted)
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
        self.setters = [
            PWM(Pin(gpio), freq=hz + n, duty_u16=0, invert=self._inverted).duty_u16
            for gpio, n in zip(self._gpios, self.counter_of)
        ]
        self._timers = [self._find_timer(gpio) for gpio in self._gpios]
        outputs = list(range(len(self._gpios)))
        for output in outputs:
            self.count_addresses[output] = self._timers[output][0] + 4
        self.set_periods(outputs, [period] * len(outputs))

    def stop(self) -> None:
        super().stop()
        # Else the next start would show the rest of an old pulse.
        for set_duty in self.setters:
            set_duty(0)
        self.setters = []

    def set_periods(self, outputs: "list[int]", periods: "list[int]") -> None:
        shift = self._layout.divider_shift
        for index in range(len(outputs)):
            config, latch = self._timers[outputs[index]]
            others = mem32[config] & ~(_DIVIDER_MASK << shift)
            mem32[config] = others | periods[index] << shift | latch

    def position(self, count: int, period: int) -> int:
        return count * period >> self._bits

    def steps(self, period: int) -> int:
        return 1 << self._bits

    def duty_for(self, steps: int, period: int) -> int:
        return min(steps << 16 - self._bits, FULL_DUTY)

    def _find_timer(self, gpio: int) -> "tuple[int, int]":
        """Follows the pin's routing to its timer's register and latch bit."""
        signal = mem32[self._layout.routing + 4 * gpio] & _SIGNAL_MASK
        for first_signal, channel_0, timer_0, latch in self._layout.groups:
            if 0 <= signal - first_signal < 8:
                channel = channel_0 + _CHANNEL_STRIDE * (signal - first_signal)
                config = timer_0 + 8 * (mem32[channel] & 3)
                return config, latch
        raise RuntimeError("GPIO%d is not routed to the LED controller" % gpio)


class McuPort(Port):
    timer_id = 3  # the last, which leaves the usual ones to the user's program
    sample_us = 100
    irq_latency_us, irq_jitter_us = 70, 30  # assumed, for a soft interrupt

    def __init__(self, settings: dict, chip: Chip) -> None:
        super().__init__(settings, chip)
        layout = _LAYOUTS[mcu_name()]
        self.pwm = LedcPwm(settings, self.is_inverted("pwm"), chip, layout)

    def open_adc(self, gpio: int, full_scale_v: float) -> Adc:
        atten = next(atten for top_v, atten in _ATTENUATIONS if full_scale_v <= top_v)
        floor_v = 0.0
        if mcu_name() == "esp32":
            floor_v = 0.1 if full_scale_v <= 1.25 else 0.15
        read = ADC(Pin(gpio), atten=atten).read_uv
        return Adc(read, shift=10, step_v=1024e-6, error_v=0.015, floor_v=floor_v)

    def watchdog_fired(self) -> bool:
        return machine.reset_cause() == machine.WDT_RESET

    def keep(self, word: int) -> None:
        RTC().memory(word.to_bytes(4, "little"))

    def kept(self) -> int:
        return int.from_bytes(RTC().memory()[:4], "little")

    @staticmethod
    def release_watchdog() -> None:
        # It cannot be stopped, but its timeout can be made 12 days.
        if machine.reset_cause() == machine.SOFT_RESET:
            WDT(timeout=(1 << 30) - 1)
