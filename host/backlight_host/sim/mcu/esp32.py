"""The ESP32 and ESP32-S3, after MicroPython 1.28's `ports/esp32` and ESP-IDF 5.

Written from source. The reset times and the heap are those of an original ESP32 in
QEMU, and are assumed for the S3. Nothing here was compared with silicon.
"""

from dataclasses import dataclass, field

from backlight_host.sim.harness import Harness
from backlight_host.sim.mcu.base import Mcu
from backlight_host.sim.mcu.counter import Counter
from backlight_host.sim.mcu.esp32_heap import LARGEST_HEAP_BYTES
from backlight_host.sim.signals import FOREVER_NS, steady

_CLOCK_HZ = 80_000_000
_POWER_ON, _HARD, _WATCHDOG, _SOFT = 1, 2, 3, 5
_TIMER_INITS_THAT_STOP_THE_CLOCK = 255
_NOISE_V = 0.003
_ERR_NOT_SUPPORTED = -0x106
# From the GPIO block's base, for pins 0 to 31 and for those above.
_OUT, _ENABLE, _IN = (0x04, 0x10), (0x20, 0x2C), (0x3C, 0x40)
_GPIO_SIGNAL, _I2C_SIGNAL = 256, 29
_MUX_TO_GPIO_MATRIX = 2 << 12


@dataclass(frozen=True)
class _Group:
    """Eight channels and four timers. A low-speed timer needs its latch bit set."""

    first_signal: int
    channel_0: int
    timer_0: int
    latch_bit: int


@dataclass
class _Timer:
    group: _Group
    number: int
    hz: int
    bits: int
    divider: int = 0
    counter: Counter = field(default_factory=Counter)


@dataclass
class _Channel:
    timer: _Timer
    number: int
    inverted: bool
    routed: bool = True
    written: int = 0


def _compare(duty: int, bits: int) -> int:
    return (65536 if duty == 65535 else duty) >> 16 - bits


class Esp32(Mcu):
    description = "Generic ESP32 module with ESP32"
    platform = "esp32"
    call_ns = 4000
    inline_bytes = 128
    flash_read_ns = 100_000
    native_loop_ns = 310  # assumed
    has_uart_repl = True
    heap_bytes = LARGEST_HEAP_BYTES  # which leaves no room for Wi-Fi
    # A soft reset takes 30 to 37 ms.
    soft_reset_ns, hard_reset_ns = 37_000_000, 510_000_000
    i2c0_gpios = (18, 19)
    # Early chips have none, and `read_uv` then raises.
    has_adc_calibration = True
    # Early chips do (ESP-IDF issues 168 and 494).
    reports_watchdog_at_power_up = False

    _groups: tuple[_Group, ...] = (
        _Group(71, 0x3FF59000, 0x3FF59140, 0),
        _Group(79, 0x3FF590A0, 0x3FF59160, 1 << 26),
    )
    _routing, _divider_shift, _max_bits = 0x3FF44530, 5, 16
    _gpio, _mux = 0x3FF44000, range(0x3FF49004, 0x3FF49094, 4)
    _loses_second_write = True
    _input_only = range(34, 40)  # and they have no pulls
    # For each attenuation, what a grounded and a saturated pin read.
    _adc_ranges_v = ((0.075, 1.05), (0.08, 1.35), (0.11, 1.9), (0.142, 3.15))

    def __init__(self, harness: Harness, seed: int) -> None:
        super().__init__(harness, seed)
        self._adc_gain = self._random.uniform(0.985, 1.015)
        self._adc_ranges: dict[int, tuple[float, float]] = {}
        # The pins for which the IDF has printed an error instead of setting a pull.
        self.refused_pulls: list[int] = []

    def soft_reset(self) -> None:
        super().soft_reset()
        for gpio, channel in self._channels.items():
            if channel.routed:
                self._drive(gpio, steady(channel.inverted))
        self._forget_ledc()
        self._cause = _SOFT

    def hard_reset(self, by_watchdog: bool = False) -> None:
        """Only the CPUs restart: enable and PWM carry on as they were."""
        super().hard_reset()
        self._forget_ledc()
        self._timer_inits, self._cpu_hz = 0, 160_000_000
        self._cause = _WATCHDOG if by_watchdog else _HARD

    def power_cycle(self) -> None:
        self.hard_reset()
        self._release_pins()
        self._cause = _WATCHDOG if self.reports_watchdog_at_power_up else _POWER_ON
        self._rtc_memory = ""

    def _forget_ledc(self) -> None:
        self._timers: list[_Timer] = []
        self._channels: dict[int, _Channel] = {}

    def reset_cause(self) -> int:
        return self._cause

    def cpu_hz(self, new_hz: int | None = None) -> int:
        """Under 80 MHz, the LED controller's clock slows with it."""
        if new_hz:
            self._cpu_hz = new_hz
            for timer in self._timers:
                self._set_divider(timer, timer.divider, at_wrap=False)
        return self._cpu_hz

    def rtc_memory(self, data: str | bytes | None = None) -> str:
        """As a string, it is in hex."""
        if data is not None:
            self._rtc_memory = data if isinstance(data, str) else bytes(data).hex()
        return self._rtc_memory

    def timer_init(self, timer_id: int, period_us: int, hard: bool = False) -> None:
        if not 0 <= timer_id <= 3:
            raise ValueError("invalid Timer number")
        if hard:
            raise ValueError("hard Timers are not implemented")
        super().timer_init(timer_id, period_us)
        self._timer_inits += 1
        if self._timer_inits >= _TIMER_INITS_THAT_STOP_THE_CLOCK:
            self._timer_ns = FOREVER_NS

    def pin_output(self, gpio: int, level: bool | None) -> None:
        if gpio in self._input_only:
            raise ValueError("pin can only be input")
        super().pin_output(gpio, level)

    def pin_input(self, gpio: int, pull: int) -> None:
        if gpio in self._input_only and pull in (1, 2):
            self.refused_pulls.append(gpio)
            pull = -1
        super().pin_input(gpio, pull)

    def pin_irq(self, gpio: int, edges: int, hard: bool) -> None:
        if hard:
            raise TypeError("extra keyword arguments given")
        super().pin_irq(gpio, edges, hard)

    def pwm_init(self, gpio: int, hz: int, duty: int | None, invert: bool) -> None:
        self.now_ns += 30 * self.call_ns
        old = self._channels.pop(gpio, None)
        timer = next((timer for timer in self._timers if timer.hz == hz), None)
        timer = timer or self._new_timer(hz)
        peers = [c for c in self._channels.values() if c.timer.group is timer.group]
        free = [n for n in range(8) if n not in {peer.number for peer in peers}]
        if not free:
            raise RuntimeError("out of PWM channels:8")
        number = old.number if old and old.timer is timer else free[0]
        self._channels[gpio] = _Channel(timer, number, invert)
        self._functions[gpio] = "pwm"
        self._set_duty(gpio, 32768 if duty is None else duty)

    def pwm_duty(self, gpio: int, duty: int) -> None:
        self.now_ns += 4 * self.call_ns
        if not 0 <= duty <= 65535:
            raise ValueError("duty_u16 must be from 0 to 65536")
        channel = self._channels[gpio]
        channel.written = duty
        pending = channel.timer.counter.is_pending(channel.number, self.now_ns)
        if not (pending and self._loses_second_write):
            self._set_duty(gpio, duty)

    def pwm_deinit(self, gpio: int) -> None:
        """The pin goes low, even if it is inverted."""
        if self._channels.pop(gpio).routed:
            self._drive(gpio, steady(False))

    def adc_init(self, gpio: int, attenuation: int | None) -> None:
        self._take_pin(gpio, "adc", None)
        ranges = self._adc_ranges_v
        self._adc_ranges[gpio] = ranges[-1 if attenuation is None else attenuation]

    def adc_read_uv(self, gpio: int) -> int:
        if not self.has_adc_calibration:
            raise OSError(_ERR_NOT_SUPPORTED, "ESP_ERR_NOT_SUPPORTED")
        self.now_ns += 30_000
        volts = self._sample_volts(gpio, _NOISE_V) * self._adc_gain
        self.now_ns += 30_000
        low_v, high_v = self._adc_ranges[gpio]
        return round(min(max(volts, low_v), high_v) * 1000) * 1000

    def adc_read_u16(self, gpio: int) -> int:
        low_v, high_v = self._adc_ranges[gpio]
        return round((self.adc_read_uv(gpio) / 1e6 - low_v) / (high_v - low_v) * 65535)

    def mem_read(self, address: int) -> int:
        self.now_ns += self.call_ns
        for timer in self._timers:
            if address == self._config_address(timer) + 4:
                return timer.counter.count(self.now_ns)
            if address == self._config_address(timer):
                return timer.divider << self._divider_shift | timer.bits
        for gpio, channel in self._channels.items():
            group = channel.timer.group
            if address == self._routing + 4 * gpio and channel.routed:
                return group.first_signal + channel.number | channel.inverted << 9
            if address == group.channel_0 + 0x14 * channel.number:
                return channel.timer.number | 1 << 2
            if address == group.channel_0 + 0x14 * channel.number + 8:
                return _compare(channel.written, channel.timer.bits) << 4
        if any(0 <= address - group.channel_0 < 8 * 0x14 for group in self._groups):
            return 0  # a channel that is not in use
        return self._read_pin_register(address)

    def _read_pin_register(self, address: int) -> int:
        offset = address - self._gpio
        if offset in _OUT or offset in _ENABLE:
            bank = (_OUT + _ENABLE).index(offset) % 2
            return self._bank(32 * bank, latches=offset in _OUT)
        if address in range(self._routing, self._routing + 4 * 49, 4):
            use = self._functions.get((address - self._routing) // 4)
            return _I2C_SIGNAL if use == "i2c" else _GPIO_SIGNAL
        if address in self._mux:
            return _MUX_TO_GPIO_MATRIX
        raise NotImplementedError(f"reading {address:#x} is not modelled")

    def mem_write(self, address: int, value: int) -> None:
        self.now_ns += self.call_ns
        for timer in self._timers:
            if address == self._config_address(timer):
                latch_bit = timer.group.latch_bit
                if value & (1 << self._divider_shift) - 1 != timer.bits:
                    raise NotImplementedError("changing the resolution is not modelled")
                if value & latch_bit == latch_bit:
                    divider = value >> self._divider_shift & (1 << 18) - 1
                    self._set_divider(timer, divider, at_wrap=True)
                return
        raise NotImplementedError(f"writing {address:#x} is not modelled")

    def _input_address(self, gpio: int) -> int:
        return self._gpio + _IN[gpio // 32]

    def _config_address(self, timer: _Timer) -> int:
        return timer.group.timer_0 + 8 * timer.number

    def _new_timer(self, hz: int) -> _Timer:
        group, number = divmod(len(self._timers), 4)
        if group >= len(self._groups):
            raise RuntimeError("out of PWM timers:4")
        bits = min((_CLOCK_HZ // hz).bit_length() - 1, self._max_bits)
        timer = _Timer(self._groups[group], number, hz, bits)
        self._timers.append(timer)
        timer.counter.set_steps(1 << bits, self.now_ns)
        self._set_divider(timer, round((_CLOCK_HZ << 8) / hz / (1 << bits)), False)
        timer.counter.set_running(True, self.now_ns)
        return timer

    def _set_divider(self, timer: _Timer, divider: int, at_wrap: bool) -> None:
        if divider < 256:
            raise ValueError("an LEDC divider under 1 stops the timer")
        timer.divider = divider
        step_ns = divider / 256 * 1e9 / min(self._cpu_hz, _CLOCK_HZ)
        timer.counter.set_step(step_ns, self.now_ns, at_wrap)
        for gpio, channel in self._channels.items():
            if channel.timer is timer:
                self._show(gpio)

    def _set_duty(self, gpio: int, duty: int) -> None:
        channel = self._channels[gpio]
        channel.written, compare = duty, _compare(duty, channel.timer.bits)
        channel.timer.counter.set_compare(channel.number, compare, self.now_ns)
        self._show(gpio)

    def _show(self, gpio: int) -> None:
        channel = self._channels[gpio]
        if channel.routed:
            signal = channel.timer.counter.signal(channel.number, self.now_ns)
            self._drive(gpio, signal.invert(channel.inverted))

    def _detach(self, gpio: int) -> None:
        if gpio in self._channels:
            self._channels[gpio].routed = False

    def _irq_latency_ns(self, hard: bool) -> int:
        """Assumed: 40 µs and more, and one time in fifty up to a millisecond more."""
        late_ns = self._random.randrange(1_000_000) * (self._random.random() < 0.02)
        return 40_000 + round(self._random.expovariate(1 / 30_000)) + late_ns


class Esp32S3(Esp32):
    description = "Generic ESP32S3 module with ESP32S3"

    _groups = (_Group(73, 0x60019000, 0x600190A0, 1 << 25),)
    _routing, _divider_shift, _max_bits = 0x60004554, 4, 13
    _gpio, _mux = 0x60004000, range(0x60009004, 0x600090C8, 4)
    i2c0_gpios = (8, 9)
    _loses_second_write = False
    _input_only = range(0)
    _adc_ranges_v = ((0.0, 0.95), (0.0, 1.25), (0.0, 1.75), (0.0, 3.1))
