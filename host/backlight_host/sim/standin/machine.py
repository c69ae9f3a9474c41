"""MicroPython's `machine`, as far as a supervisor needs it, on a simulated MCU.

This file runs under CPython and under MicroPython. `_sim.mcu` is the simulated MCU, or
a proxy for it, and `_sim.callbacks` holds the handlers that it will ask to have run.
"""

from _sim import callbacks, mcu, platform

PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET, SOFT_RESET = 1, 2, 3, 4, 5
_TIMER, _HARD_TIMER = -1, -2

reset_cause = mcu.reset_cause
disable_irq = mcu.disable_irq
enable_irq = mcu.enable_irq

# Made now, because starting a real timer allocates nothing.
callbacks[_TIMER] = [None, None]
callbacks[_HARD_TIMER] = [None, None]


def freq(new_hz: "int | None" = None) -> int:
    return mcu.cpu_hz(new_hz)


def time_pulse_us(pin: "Pin", level: int, timeout_us: int) -> int:
    return mcu.time_pulse_us(pin.id, level, timeout_us)


class Pin:
    IN, OUT, PULL_UP, PULL_DOWN = 0, 1, 1, 2
    IRQ_RISING, IRQ_FALLING = 1, 2

    def __init__(
        self, id: int, mode: int = -1, pull: int = -1, value: "int | None" = None
    ) -> None:
        self.id = id
        self._callback = callbacks.setdefault(id, [None, self])
        self.init(mode, pull, value)

    def init(self, mode: int = -1, pull: int = -1, value: "int | None" = None) -> None:
        if mode == Pin.OUT:
            mcu.pin_output(self.id, value)
        elif mode == Pin.IN:
            mcu.pin_input(self.id, pull)

    def value(self, level: "int | None" = None) -> "int | None":
        if level is None:
            return mcu.pin_read(self.id)
        mcu.pin_write(self.id, level)
        return None

    def irq(self, handler: object = None, trigger: int = 3, hard: bool = False) -> None:
        mcu.pin_irq(self.id, trigger if handler else 0, hard)
        if handler:  # or else the old one stays, for the calls that are in the queue
            self._callback[0] = handler


class PWM:
    def __init__(
        self,
        pin: Pin,
        freq: int = 5000,
        duty_u16: "int | None" = None,
        invert: bool = False,
    ) -> None:
        self._gpio = pin.id
        mcu.pwm_init(pin.id, freq, duty_u16, bool(invert))

    def duty_u16(self, duty: "int | None" = None) -> "int | None":
        if duty is None:
            return mcu.pwm_read_duty(self._gpio)
        return mcu.pwm_duty(self._gpio, duty)

    def deinit(self) -> None:
        mcu.pwm_deinit(self._gpio)


class ADC:
    ATTN_0DB, ATTN_2_5DB, ATTN_6DB, ATTN_11DB = 0, 1, 2, 3

    def __init__(self, pin: Pin, atten: "int | None" = None) -> None:
        self._gpio = pin.id
        mcu.adc_init(pin.id, atten)

    def read_u16(self) -> int:
        return mcu.adc_read_u16(self._gpio)

    def read_uv(self) -> int:
        return mcu.adc_read_uv(self._gpio)


class I2C:
    """It only takes its default pins."""

    def __init__(self, id: int) -> None:
        mcu.i2c_init()


class UART:
    """It takes no pin."""

    def __init__(self, id: int, baudrate: int, tx: Pin, rx: Pin) -> None:
        pass

    def read(self) -> "bytes | None":
        return mcu.uart_read().encode() or None

    def write(self, text: str) -> None:
        mcu.uart_write(text)


class Timer:
    """One soft timer and one hard one can run. A later one replaces the earlier."""

    def __init__(self, id: int = -1) -> None:
        self._id, self._hard = id, False

    def init(
        self, period: int, callback: object, tick_hz: int = 1000, hard: bool = False
    ) -> None:
        if hard != self._hard:
            self.deinit()
        mcu.timer_init(self._id, period * 1_000_000 // tick_hz, hard)
        self._hard = hard
        entry = callbacks[_HARD_TIMER if hard else _TIMER]
        entry[0], entry[1] = callback, self

    def deinit(self) -> None:
        if callbacks[_HARD_TIMER if self._hard else _TIMER][1] is self:
            mcu.timer_deinit(self._hard)


class WDT:
    def __init__(self, timeout: int = 5000) -> None:
        mcu.watchdog_start(timeout)
        self.feed = mcu.watchdog_feed


class RTC:
    def memory(self, data: "bytes | None" = None) -> bytes:
        if platform != "esp32":
            raise AttributeError("'RTC' object has no attribute 'memory'")
        kept = mcu.rtc_memory(data)
        return bytes.fromhex(kept) if data is None else b""


class _Memory:
    def __getitem__(self, address: int) -> int:
        return mcu.mem_read(address)

    def __setitem__(self, address: int, value: int) -> None:
        mcu.mem_write(address, value)


mem32 = _Memory()
