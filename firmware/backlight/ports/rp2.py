"""The RP2040. Addresses are from the pico-sdk's `hardware/regs`."""

from machine import PWM, Timer, mem32
from micropython import const, stack_use

from backlight.ports.base import FULL_DUTY, Port, Pwm
from backlight.ports.console import pass_on_ctrl_c

_SLICE_0 = 0x40050000
_SLICE_STRIDE = const(0x14)
_CSR = const(0x00)
_DIV = const(0x04)
_CTR = const(0x08)
_TOP = const(0x10)
_ENABLE_SET = 0x400520A0
_ENABLE_CLEAR = 0x400530A0
_CSR_MODES = const(0b110011)
_CSR_A_INVERTED = const(0b100)

_GPIO0_CTRL = 0x40014004
_FUNCTION_AND_OVERRIDES = const(0x3331F)
_GPIO0_PAD = 0x4001C004
_PULLS = const(0b1100)
_GPIO_IN, _GPIO_OUT, _GPIO_OE = 0xD0000004, 0xD0000010, 0xD0000020
_WATCHDOG_SCRATCH = (0x4005800C, 0x40058010)

_ADC_CS = 0x4004C000
_ADC_START_ONCE = const(1 << 2)
# Three samples confirm a short within 9 ms.
_CUT_PERIOD_US = const(2900)
# Of the 8 KB stack, what MicroPython allows less what the cut's interrupt takes.
_STACK_BYTES = const(8192 - 256 - 1000)
_NVIC_ENABLE = 0xE000E100
_NVIC_DISABLE = 0xE000E180
_TIMERS_IRQ = const(1 << 3)


def _register(gpio: int, offset: int) -> int:
    return _SLICE_0 + _SLICE_STRIDE * (gpio // 2 % 8) + offset


def _slice_settings(gpio: int) -> "Registers":
    mode = _register(gpio, _CSR), _CSR_MODES | _CSR_A_INVERTED << gpio % 2
    return mode, (_register(gpio, _DIV), 0xFFF)


class SlicePwm(Pwm):
    duty_is_in_steps = True

    def __init__(self, port: Port, gpios: "list[int]", sixteenths: int) -> None:
        super().__init__(port, gpios)
        self.counter_of = [gpio // 2 % 8 for gpio in gpios]
        self.count_addresses = [_register(gpio, _CTR) for gpio in gpios]
        self._tops = [_register(gpio, _TOP) for gpio in gpios]
        self._sixteenths = sixteenths  # of the clock, in each count

    def start(self, period: int) -> None:
        mask = sum(1 << n for n in set(self.counter_of))
        # A soft reset leaves slices 4-7 running at their old duty, which a pin would
        # show until the next wrap. A stopped slice takes the new duty at once.
        mem32[_ENABLE_CLEAR] = mask
        setters = [
            PWM(claim.pin, freq=1000, duty_u16=0, invert=self._inverted).duty_u16
            for claim in self.claims
        ]
        for gpio in self._gpios:  # before the stop, which it would undo in rp2040py
            mem32[_register(gpio, _DIV)] = self._sixteenths
        mem32[_ENABLE_CLEAR] = mask
        for gpio in self._gpios:
            mem32[_register(gpio, _TOP)] = period - 1
            mem32[_register(gpio, _CTR)] = 0
        mem32[_ENABLE_SET] = mask
        for claim in self.claims:
            claim.note(_slice_settings(claim.gpio))
        self.setters = setters
        self._periods = [period] * 8

    def set_periods(self, outputs: "list[int]", periods: "list[int]") -> None:
        tops, counters, written = self._tops, self.counter_of, self._periods
        for index in range(len(outputs)):
            output = outputs[index]
            mem32[tops[output]] = periods[index] - 1
            written[counters[output]] = periods[index]

    def position(self, count: int, period: int) -> int:
        return count

    def steps(self, period: int) -> int:
        return period

    def duty_for(self, steps: int, period: int) -> int:
        return (steps * FULL_DUTY + period // 2) // period

    def _read_period(self, output: int) -> int:
        return mem32[self._tops[output]] + 1

    def _read_duty(self, output: int) -> int:
        return self.setters[output]()


class Rp2Port(Port):
    sample_us = 50
    pin_prefix = "GP"
    # Measured on the emulator, to the `ticks_us` in `Edges`, with no cache misses.
    irq_latency_us = 20
    irq_jitter_us = 1
    has_hard_irqs = True

    _timer: "Timer | None" = None  # the cut's, on a board with a tap for it

    def start_cut(self, check: "Callable[[], object]") -> None:
        """Has `check` called from a hard timer interrupt."""
        self._check = check
        self._interrupt = self._on_timer  # bound now, since that takes memory
        self._timer = Timer(-1)
        self._timer_ran = False
        self.revive_cut()

    def revive_cut(self) -> None:
        """MicroPython drops a hard timer that once finds the user's stack full."""
        if not self._timer:
            return
        if not self._timer_ran:
            self._timer.init(  # type: ignore[call-overload]
                period=_CUT_PERIOD_US,
                tick_hz=1_000_000,
                callback=self._interrupt,
                hard=True,
            )
        self._timer_ran = False

    def hold_cut_unless_room(self, stack_bytes: int) -> None:
        """MicroPython hangs if a hard interrupt finds the stack quite full."""
        if stack_use() + stack_bytes > _STACK_BYTES:
            mem32[_NVIC_DISABLE] = _TIMERS_IRQ

    def release_cut(self) -> None:
        mem32[_NVIC_ENABLE] = _TIMERS_IRQ  # with no branch for Ctrl-C to land on

    def _on_timer(self, _timer: Timer) -> None:
        # It may have come in the middle of another read of the ADC. So it puts that
        # channel back and converts it again, which takes 2 µs.
        control = mem32[_ADC_CS] | _ADC_START_ONCE
        self._timer_ran = True
        try:
            self._check()
            mem32[_ADC_CS] = control
            return None
        except KeyboardInterrupt:  # which stays pending all through a long call
            self._check()
            mem32[_ADC_CS] = control
            return pass_on_ctrl_c()

    def keep(self, place: int, word: int) -> None:
        mem32[_WATCHDOG_SCRATCH[place]] = word

    def kept(self, place: int) -> int:
        return mem32[_WATCHDOG_SCRATCH[place]]

    def input_register(self, gpio: int) -> "tuple[int, int]":
        return _GPIO_IN, gpio

    def _pin_registers(self, gpio: int) -> "Registers":
        function = _GPIO0_CTRL + 8 * gpio, _FUNCTION_AND_OVERRIDES
        pulls = _GPIO0_PAD + 4 * gpio, _PULLS
        return function, pulls, (_GPIO_OE, 1 << gpio), (_GPIO_OUT, 1 << gpio)

    def _fixed_counter(self, gpio: int) -> "Registers":
        return _slice_settings(gpio) + ((_register(gpio, _TOP), 0xFFFF),)


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.ports.claim import Registers
