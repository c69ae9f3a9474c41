"""The ESP32 and ESP32-S3, after MicroPython 1.28's `ports/esp32` and ESP-IDF 5.

Written from source alone: nothing here was compared with an emulator or with silicon.
"""

from dataclasses import dataclass, field

from backlight_host.sim.harness import Harness
from backlight_host.sim.mcu.base import Mcu
from backlight_host.sim.mcu.counter import Counter
from backlight_host.sim.signals import FOREVER_NS, steady

_CLOCK_HZ = 80_000_000
_POWER_ON, _HARD, _WATCHDOG, _SOFT = 1, 2, 3, 5
_TIMER_INITS_THAT_STOP_THE_CLOCK = 255
_NOISE_V = 0.003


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


class Esp32(Mcu):
    description = "Generic ESP32 module with ESP32"
    platform = "esp32"
    call_ns = 4000
    inline_bytes = 128

    _groups: tuple[_Group, ...] = (
        _Group(71, 0x3FF59000, 0x3FF59140, 0),
        _Group(79, 0x3FF590A0, 0x3FF59160, 1 << 26),
    )
    _routing, _divider_shift, _max_bits = 0x3FF44530, 5, 16
    _loses_second_write = True
    # For each attenuation, what a grounded and a saturated pin read.
    _adc_ranges_v = ((0.075, 1.05), (0.08, 1.35), (0.11, 1.9), (0.142, 3.15))

    def __init__(self, harness: Harness, seed: int) -> None:
        super().__init__(harness, seed)
        self._adc_gain = self._random.uniform(0.985, 1.015)
        self._adc_ranges: dict[int, tuple[float, float]] = {}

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
        self._timer_inits = 0
        self._cause = _WATCHDOG if by_watchdog else _HARD

    def power_cycle(self) -> None:
        self.hard_reset()
        self._release_pins()
        self._cause, self._rtc_memory = _POWER_ON, ""

    def _forget_ledc(self) -> None:
        self._timers: list[_Timer] = []
        self._channels: dict[int, _Channel] = {}

    def reset_cause(self) -> int:
        return self._cause

    def rtc_memory(self, hex_data: str | None) -> str:
        if hex_data is not None:
            self._rtc_memory = hex_data
        return self._rtc_memory

    def timer_init(self, timer_id: int, period_us: int) -> None:
        if not 0 <= timer_id <= 3:
            raise ValueError("invalid Timer number")
        super().timer_init(timer_id, period_us)
        self._timer_inits += 1
        if self._timer_inits >= _TIMER_INITS_THAT_STOP_THE_CLOCK:
            self._timer_ns = FOREVER_NS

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
        self._set_duty(gpio, 32768 if duty is None else duty)

    def pwm_duty(self, gpio: int, duty: int) -> None:
        self.now_ns += 4 * self.call_ns
        if not 0 <= duty <= 65535:
            raise ValueError("duty_u16 must be from 0 to 65536")
        channel = self._channels[gpio]
        pending = channel.timer.counter.is_pending(channel.number, self.now_ns)
        if not (pending and self._loses_second_write):
            self._set_duty(gpio, duty)

    def pwm_deinit(self, gpio: int) -> None:
        """The pin goes low, even if it is inverted."""
        if self._channels.pop(gpio).routed:
            self._drive(gpio, steady(False))

    def adc_init(self, gpio: int, attenuation: int | None) -> None:
        ranges = self._adc_ranges_v
        self._adc_ranges[gpio] = ranges[-1 if attenuation is None else attenuation]

    def adc_read_uv(self, gpio: int) -> int:
        self.now_ns += 30_000
        volts = self._sample_volts(gpio, _NOISE_V) * self._adc_gain
        self.now_ns += 30_000
        low_v, high_v = self._adc_ranges[gpio]
        return round(min(max(volts, low_v), high_v) * 1000) * 1000

    def mem_read(self, address: int) -> int:
        self.now_ns += self.call_ns
        for timer in self._timers:
            if address == self._config_address(timer) + 4:
                return timer.counter.count(self.now_ns)
            if address == self._config_address(timer):
                return timer.divider << self._divider_shift | timer.bits
        for gpio, channel in self._channels.items():
            group = channel.timer.group
            if address == self._routing + 4 * gpio:
                signal = group.first_signal + channel.number if channel.routed else 256
                return signal | channel.inverted << 9
            if address == group.channel_0 + 0x14 * channel.number:
                return channel.timer.number | 1 << 2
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
        timer.counter.set_step(divider / 256 * 1e9 / _CLOCK_HZ, self.now_ns, at_wrap)
        for gpio, channel in self._channels.items():
            if channel.timer is timer:
                self._show(gpio)

    def _set_duty(self, gpio: int, duty: int) -> None:
        channel = self._channels[gpio]
        compare = (65536 if duty == 65535 else duty) >> 16 - channel.timer.bits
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
    _loses_second_write = False
    _adc_ranges_v = ((0.0, 0.95), (0.0, 1.25), (0.0, 1.75), (0.0, 3.1))
