"""MicroPython's wrapping tick counters, on the simulated MCU's clock."""

from _sim import mcu

_PERIOD = 1 << 30

ticks_ms = mcu.ticks_ms
ticks_us = mcu.ticks_us
sleep_us = mcu.sleep_us


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) % _PERIOD


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


def sleep_ms(length_ms: int) -> None:
    sleep_us(length_ms * 1000)
