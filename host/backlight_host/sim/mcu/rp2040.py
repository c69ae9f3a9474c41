"""An RP2040 at 125 MHz, after MicroPython 1.28's `ports/rp2` and the pico-sdk."""

from backlight_host.sim.harness import RAIL_V, Harness
from backlight_host.sim.mcu.base import Mcu
from backlight_host.sim.mcu.counter import Counter
from backlight_host.sim.signals import FOREVER_NS

CLOCK_HZ = 125_000_000

_SLICES = range(0x40050000, 0x400500A0)
_CSR, _DIV, _CTR, _TOP = 0x00, 0x04, 0x08, 0x10
_PIN_CONTROLS = range(0x40014004, 0x400140F4, 8)
_PADS = range(0x4001C004, 0x4001C07C, 4)
_PULL_BITS = {1: 0b1000, 2: 0b0100}
_FUNCTIONS = {"i2c": 3, "pwm": 4, "in": 5, "out": 5, "adc": 31}
_GPIO_IN, _GPIO_OUT, _GPIO_OE = 0xD0000004, 0xD0000010, 0xD0000020
_ENABLE_SET, _ENABLE_CLEAR = 0x400520A0, 0x400530A0
_NVIC_ENABLE = 0xE000E100
_WATCHDOG_CTRL, _WATCHDOG_REASON = 0x40058000, 0x40058008
_SCRATCH = range(0x4005800C, 0x4005802C, 4)
# The SDK marks word 4 when it starts the watchdog, and clears it to reboot.
_SDK_SCRATCH, _SDK_MARK = _SCRATCH[4], 0x6AB73121
_WATCHDOG_ENABLED = 1 << 30
_LONGEST_WATCHDOG_MS = 8388

_ADC_CS, _ADC_RESULT = 0x4004C000, 0x4004C004
_ALIAS_BITS, _XOR, _SET, _CLEAR = 0x3000, 0x1000, 0x2000, 0x3000
_ADC_EN, _ADC_TS_EN, _ADC_START_ONCE, _ADC_READY = 1, 1 << 1, 1 << 2, 1 << 8
_AINSEL_SHIFT = 12
_ADC_AINSEL = 7 << _AINSEL_SHIFT
_FIRST_ADC_GPIO, _TEMPERATURE_CHANNEL = 26, 4
_TEMPERATURE_V = 0.706  # at 27 °C

# 8.7 effective bits, and four codes that are about 8 times too wide (erratum E11).
_NOISE_V = 0.0016
_WIDE_CODES = (512, 1536, 2560, 3584)
# What it reads at 0 V. Five Picos measured 12.2 to 18.7 codes, to which the test
# circuit may have added (kitanokitsune/rp2040adc_correction).
_MOST_OFFSET_CODES = 24


class Rp2040(Mcu):
    description = "Raspberry Pi Pico with RP2040"
    platform = "rp2"
    call_ns = 6000
    inline_bytes = 512
    flash_read_ns = 30_000
    heap_bytes = 241_000
    i2c0_gpios = (4, 5)
    soft_reset_ns, hard_reset_ns = 12_000_000, 100_000_000  # assumed

    def __init__(self, harness: Harness, seed: int) -> None:
        super().__init__(harness, seed)
        self._adc_gain = 4095 / RAIL_V * self._random.uniform(0.985, 1.015)
        self.adc_offset_codes = self._random.uniform(0, _MOST_OFFSET_CODES)

    def soft_reset(self) -> None:
        super().soft_reset()
        # The port's stop loop counts outputs instead of slices, so it misses 4 to 7.
        self._enable(0b1111, False)

    def hard_reset(self, by_watchdog: bool = False) -> None:
        super().hard_reset()
        self._release_pins()
        self._slices = [Counter() for _ in range(8)]
        self._sixteenths, self._clock_hz = [16] * 8, CLOCK_HZ
        self._attached: dict[int, bool] = {}  # by pin: whether it is inverted
        self._adc_switches = self._adc_channel = self._adc_result = 0
        self._reason = 1 if by_watchdog else 2
        if not by_watchdog:
            self._scratch[_SDK_SCRATCH] = 0

    def uf2_reset(self) -> None:
        """The boot ROM restarts by a watchdog timeout, but without the SDK's mark."""
        self.hard_reset(by_watchdog=True)
        self._scratch[_SDK_SCRATCH] = 0

    def power_cycle(self) -> None:
        self._scratch = dict.fromkeys(_SCRATCH, 0)
        self.hard_reset()
        self._reason = 0

    def reset_cause(self) -> int:
        return 3 if self._reason else 1

    def cpu_hz(self, new_hz: int | None = None) -> int:
        if new_hz:
            self._clock_hz = new_hz
            for number in range(8):
                self._set_divider(number, self._sixteenths[number])
                self._show(number)
        return self._clock_hz

    def flash_access(self, length_ns: int) -> None:
        """The block device runs pending soft callbacks before it returns."""
        self.stall(length_ns)
        if not self.in_callback:
            self.run_until(self.now_ns)

    def timer_init(self, timer_id: int, period_us: int, hard: bool = False) -> None:
        if timer_id != -1:
            raise ValueError("Timer doesn't exist")
        super().timer_init(timer_id, period_us, hard)

    def watchdog_start(self, timeout_ms: int) -> None:
        if timeout_ms > _LONGEST_WATCHDOG_MS:
            raise ValueError("timeout exceeds 8388")
        self._scratch[_SDK_SCRATCH] = _SDK_MARK
        super().watchdog_start(timeout_ms)

    def pwm_init(self, gpio: int, hz: int, duty: int | None, invert: bool) -> None:
        self.spend(8 * self.call_ns)
        sixteenths = max(16, -(-16 * self._clock_hz // (65534 * hz)))
        if sixteenths >= 4096:
            raise ValueError("freq too small")
        counter = self._slices[gpio // 2 % 8]
        steps = round(16 * self._clock_hz / sixteenths / hz)
        # The slice's other output keeps its duty, at the new frequency.
        for output, compare in list(counter.next_compares.items()):
            counter.set_compare(
                output, compare * steps // counter.next_steps, self.now_ns
            )
        self._set_divider(gpio // 2 % 8, sixteenths)
        counter.set_steps(steps, self.now_ns)
        self._attached[gpio], self._functions[gpio] = invert, "pwm"
        if duty is not None:
            self.pwm_duty(gpio, duty)
        self._show(gpio // 2 % 8)

    def pwm_duty(self, gpio: int, duty: int) -> None:
        self.spend(self.call_ns)
        counter = self._slices[gpio // 2 % 8]
        # A negative duty is not checked, and wraps.
        compare = (min(duty, 65535) * counter.next_steps + 32767) % (1 << 32) // 65535
        counter.set_compare(gpio % 2, compare & 0xFFFF, self.now_ns)
        counter.set_running(True, self.now_ns)
        self._show(gpio // 2 % 8)

    def pwm_read_duty(self, gpio: int) -> int:
        self.spend(self.call_ns)
        counter = self._slices[gpio // 2 % 8]
        steps = counter.next_steps
        return (counter.next_compares.get(gpio % 2, 0) * 65535 + steps // 2) // steps

    def pwm_deinit(self, gpio: int) -> None:
        self._enable(1 << gpio // 2 % 8, False)

    def adc_init(self, gpio: int, attenuation: int | None) -> None:
        if attenuation is not None or not 26 <= gpio <= 29:
            raise ValueError("Pin doesn't have ADC capabilities")
        self._take_pin(gpio, "adc", None)
        self._adc_switches |= _ADC_EN

    def adc_read_u16(self, gpio: int) -> int:
        """It selects the channel, converts, and fetches the result.

        A hard timer that is due in the call falls into one of the two gaps.
        """
        self._adc_channel = gpio - _FIRST_ADC_GPIO
        if self._hard_ns > self.now_ns + self.call_ns:
            self.now_ns += self.call_ns
            self._convert()
        else:
            self.spend(self.call_ns // 2)
            self._convert()
            self.spend(self.call_ns // 2)
        return self._adc_result << 4 | self._adc_result >> 8

    def _convert(self) -> None:
        if self._adc_channel < _TEMPERATURE_CHANNEL:
            volts = self._sample_volts(_FIRST_ADC_GPIO + self._adc_channel, _NOISE_V)
        else:
            volts = _TEMPERATURE_V if self._adc_switches & _ADC_TS_EN else 0.0
        code = int(volts * self._adc_gain + self.adc_offset_codes)
        if code < 0:
            code = 0
        elif code > 4095:
            code = 4095
        elif (code + 4) & ~7 in _WIDE_CODES:
            code = (code + 4) & ~7
        self._adc_result = code

    def _read_adc_control(self) -> int:
        """A conversion takes 2 µs, so it is over before Python can look."""
        ready = _ADC_READY if self._adc_switches & _ADC_EN else 0
        return self._adc_switches | ready | self._adc_channel << _AINSEL_SHIFT

    def _write_adc_control(self, alias: int, value: int) -> None:
        if alias == _XOR:
            value ^= self._read_adc_control()
        elif alias == _SET:
            value |= self._read_adc_control()
        elif alias == _CLEAR:
            value = self._read_adc_control() & ~value
        switches = _ADC_EN | _ADC_TS_EN
        if value & ~(switches | _ADC_START_ONCE | _ADC_READY | _ADC_AINSEL):
            raise NotImplementedError(f"{value:#x} in the ADC's CS is not modelled")
        self._adc_switches = value & switches
        self._adc_channel = (value & _ADC_AINSEL) >> _AINSEL_SHIFT
        if value & _ADC_START_ONCE and value & _ADC_EN:
            self._convert()

    def mem_read(self, address: int) -> int:
        self.spend(self.call_ns)
        if address in _SLICES:
            number, register = divmod(address - _SLICES.start, 0x14)
            if register == _CTR:
                return self._slices[number].count(self.now_ns)
            if register == _TOP:
                return self._slices[number].next_steps - 1
            if register == _DIV:
                return self._sixteenths[number]
            if register == _CSR:
                mine = [g for g in self._attached if g // 2 % 8 == number]
                inverted = sum({self._attached[g] << 2 + g % 2 for g in mine})
                return inverted | self._slices[number].running
        if address & ~_ALIAS_BITS == _ADC_CS:
            return self._read_adc_control()
        if address & ~_ALIAS_BITS == _ADC_RESULT:
            return self._adc_result
        if address in _PIN_CONTROLS:
            return _FUNCTIONS[self._functions.get(_PIN_CONTROLS.index(address), "adc")]
        if address in _PADS:
            return _PULL_BITS.get(self._pulls.get(_PADS.index(address), -1), 0)
        if address in (_GPIO_OUT, _GPIO_OE):
            return self._bank(0, latches=address == _GPIO_OUT)
        if address == _WATCHDOG_CTRL:
            return _WATCHDOG_ENABLED * (self._watchdog_ns != FOREVER_NS)
        if address == _WATCHDOG_REASON:
            return self._reason
        if address in _SCRATCH:
            return self._scratch[address]
        raise NotImplementedError(f"reading {address:#x} is not modelled")

    def mem_write(self, address: int, value: int) -> None:
        if address == _NVIC_ENABLE:  # nothing disables one, since no stack fills here
            return
        self.spend(self.call_ns)
        number, register = divmod(address - _SLICES.start, 0x14)
        if address in _SLICES and register in (_DIV, _CTR, _TOP):
            counter = self._slices[number]
            if register == _DIV:
                self._set_divider(number, value & 0xFFF)
            elif register == _TOP:
                counter.set_steps((value & 0xFFFF) + 1, self.now_ns)
            else:
                counter.set_count(value & 0xFFFF, self.now_ns)
            self._show(number)
        elif address in (_ENABLE_SET, _ENABLE_CLEAR):
            self._enable(value, address == _ENABLE_SET)
        elif address & ~_ALIAS_BITS == _ADC_CS:
            self._write_adc_control(address & _ALIAS_BITS, value)
        elif address in _SCRATCH:
            self._scratch[address] = value
        elif address == _WATCHDOG_CTRL and not value & _WATCHDOG_ENABLED:
            self._watchdog_ns = FOREVER_NS
            self._watchdog_until(FOREVER_NS)
        else:
            raise NotImplementedError(f"writing {address:#x} is not modelled")

    def _set_divider(self, number: int, sixteenths: int) -> None:
        self._sixteenths[number] = sixteenths
        step_ns = sixteenths * 62_500_000 / self._clock_hz
        self._slices[number].set_step(step_ns, self.now_ns)

    def _input_address(self, gpio: int) -> int:
        return _GPIO_IN

    def _enable(self, mask: int, running: bool) -> None:
        for number, counter in enumerate(self._slices):
            if mask >> number & 1:
                counter.set_running(running, self.now_ns)
                self._show(number)

    def _show(self, number: int) -> None:
        for gpio, inverted in self._attached.items():
            if gpio // 2 % 8 == number:
                signal = self._slices[number].signal(gpio % 2, self.now_ns)
                self._drive(gpio, signal.invert(inverted))

    def _detach(self, gpio: int) -> None:
        self._attached.pop(gpio, None)

    def _irq_latency_ns(self, hard: bool) -> int:
        return self._random.randrange(19_000, 21_000) + (0 if hard else 10_000)
