"""What the MCUs share: a virtual clock, GPIO, timers, pin IRQs and the watchdog.

The public methods take and give plain values, so that the stand-in `machine` module can
call them from this process or from a real MicroPython.
"""

import random
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from backlight_host.sim.harness import Harness
from backlight_host.sim.signals import FOREVER_NS, HIGH, Signal, steady

# The sources of callbacks. A pin's is its number.
TIMER, HARD_TIMER = -1, -2
SCHEDULED = -3  # and downwards, one for each place in the scheduler's queue
_TICKS_MASK = (1 << 30) - 1
_SCHEDULER_DEPTH = 8
_RISING, _FALLING = 1, 2
_PULL_UP, _PULL_DOWN = 1, 2
_UART_FIFO_BYTES = 128
_UART_BYTE_NS = 86_806  # at 115200 baud


class WatchdogReset(Exception):
    """Raised out of `run_until` at the moment that the watchdog bites."""


@dataclass
class _PinIrq:
    edges: int
    hard: bool
    edge_ns: int = FOREVER_NS
    due_ns: int = FOREVER_NS


class Mcu:
    description: str
    platform: str
    # What a call from Python takes, on the whole.
    call_ns: int
    # littlefs keeps a file up to this size in its directory, which needs no erase.
    inline_bytes: int
    # One read of the flash by littlefs, and one pass of a loop in machine code.
    flash_read_ns: int
    native_loop_ns = 430
    has_uart_repl = False
    heap_bytes: int
    i2c0_gpios: tuple[int, int]
    # From a reset to the first line of boot.py.
    soft_reset_ns: int
    hard_reset_ns: int

    def __init__(self, harness: Harness, seed: int) -> None:
        self.harness = harness
        self.now_ns = 0
        # Added to both tick counters, to bring their wrap into a short run.
        self.ticks_offset_us = 0
        # Runs the callback that the firmware registered for a source.
        self.dispatch: Callable[[int], None] = lambda source: None
        # While set, soft callbacks do not run, as under code that never yields.
        self.hung = False
        self.in_callback = False
        self._in_hard_callback = False
        # What a hard timer's callback raised, until it can be handed to the test.
        self._hard_error: BaseException | None = None
        self._random = random.Random(seed)
        self._noise = [self._random.gauss(0, 1) for _ in range(1009)]
        self._noise_index = 0
        self._levels: dict[int, bool] = {}
        self._driven: dict[int, Signal] = {}
        # For each pin that has been set up: "in", "out", "pwm", "adc" or "i2c".
        self._functions: dict[int, str] = {}
        self._pulls: dict[int, int] = {}
        # Inputs with nothing on them, which read as they are pulled, or else float.
        self.unplugged: set[int] = set()
        self._masked_until_ns = self._uart_empty_ns = 0
        # Each Ctrl-C that has been handed on to the main program.
        self.interrupts = 0
        # On the user's UART: what has yet to be read, and all that has been written.
        self.uart_input = self.uart_output = ""
        self.power_cycle()

    # Resets.

    def soft_reset(self) -> None:
        """Ctrl-D. Plain outputs keep their level, and the watchdog keeps counting."""
        self._timer_ns = self._hard_ns = self._irq_ns = FOREVER_NS
        # Soft callbacks that wait their turn, as (since when, source).
        self._queue: deque[tuple[int, int]] = deque()
        self._schedules = 0
        self._irqs_disabled, self._disabled_ns = False, 0
        # The last short spans that a hard pin IRQ had to wait out, as (start, end).
        self._holds: deque[tuple[int, int]] = deque(maxlen=64)
        self._irqs: dict[int, _PinIrq] = {}
        self.hung = False

    def hard_reset(self, by_watchdog: bool = False) -> None:
        Mcu.soft_reset(self)
        self._watchdog_due_ns = self._watchdog_ns = FOREVER_NS

    def uf2_reset(self) -> None:
        raise ValueError(f"a {self.description} takes no UF2 file")

    def power_cycle(self) -> None:
        Mcu.hard_reset(self)
        self._release_pins()

    def _release_pins(self) -> None:
        for gpio in sorted(self._driven):
            self.harness.drive(gpio, None, self.now_ns)
        self._driven.clear()
        self._levels.clear()
        self._functions.clear()

    # Time.

    def run_until(self, end_ns: int) -> None:
        """Lets time pass at an idle REPL, where callbacks run."""
        while True:
            if self.hung:
                soft_ns = FOREVER_NS
            else:
                soft_ns = self._queue[0][0] if self._queue else self._timer_ns
            due_ns = min(soft_ns, self._irq_ns, self._hard_ns, self._watchdog_due_ns)
            if self._irqs_disabled:
                due_ns = self._watchdog_due_ns
            if due_ns > end_ns:
                self.now_ns = max(self.now_ns, end_ns)
                self._raise_hard_error()
                return
            if due_ns == self._watchdog_due_ns or self.now_ns > self._watchdog_due_ns:
                self.now_ns = max(self.now_ns, self._watchdog_due_ns)
                raise WatchdogReset
            if due_ns == self._hard_ns:
                self._run_hard_timer()
            elif due_ns == soft_ns:
                self._run_soft_callback()
            else:
                self._run_irq()

    def spend(self, length_ns: int) -> None:
        """A short piece of work, at whose end the hard timer may break in."""
        self.now_ns += length_ns
        if self._hard_ns <= self.now_ns:
            self._work_until(self.now_ns)

    def _work_until(self, end_ns: int) -> None:
        """Lets time pass in which only the hard timer's callback can run."""
        while (
            self._hard_ns <= end_ns
            and not (self._irqs_disabled or self._in_hard_callback)
            and max(self._hard_ns, self.now_ns) < self._watchdog_due_ns
        ):
            self._run_hard_timer()
        self.now_ns = max(self.now_ns, end_ns)

    def stall(self, length_ns: int, masks_irqs: bool = True) -> None:
        """A flash erase masks every interrupt; a collection only holds up soft ones."""
        if masks_irqs:
            self._masked_until_ns = self.now_ns + length_ns
            self.spend(length_ns)
        else:
            self._work_until(self.now_ns + length_ns)
        self._raise_hard_error()

    def sleep_us(self, length_us: int) -> None:
        """Soft callbacks run in a sleep, unless it is inside a callback."""
        length_ns = max(int(length_us), 0) * 1000
        if self.in_callback:
            self.stall(length_ns, masks_irqs=False)
        else:
            self.run_until(self.now_ns + length_ns)

    def flash_access(self, length_ns: int) -> None:
        self.stall(length_ns)

    def flash_read(self) -> None:
        self.stall(self.flash_read_ns, masks_irqs=False)

    def console_write(self, length_bytes: int) -> None:
        """On a UART, it returns once the last byte is in the FIFO, and not before."""
        if self.has_uart_repl:
            begins_ns = max(self._uart_empty_ns, self.now_ns)
            self._uart_empty_ns = begins_ns + length_bytes * _UART_BYTE_NS
            returns_ns = self._uart_empty_ns - _UART_FIFO_BYTES * _UART_BYTE_NS
            self.stall(max(returns_ns - self.now_ns, 0), masks_irqs=False)

    def interrupt(self) -> None:
        self.interrupts += 1

    def ticks_ms(self) -> int:
        return (self.now_ns // 1000 + self.ticks_offset_us) // 1000 & _TICKS_MASK

    def ticks_us(self) -> int:
        return self.now_ns // 1000 + self.ticks_offset_us & _TICKS_MASK

    def watchdog_start(self, timeout_ms: int) -> None:
        self._watchdog_ns = timeout_ms * 1_000_000
        self.watchdog_feed()

    def watchdog_feed(self) -> None:
        self._watchdog_until(self.now_ns + self._watchdog_ns)

    def _watchdog_until(self, due_ns: int) -> None:
        """One that has run out bites at the next chance, whatever is done to it."""
        if self.now_ns <= self._watchdog_due_ns:
            self._watchdog_due_ns = due_ns

    # Timers and the scheduler.

    def timer_init(self, timer_id: int, period_us: int, hard: bool = False) -> None:
        """There is one soft timer and one hard one."""
        period_ns = max(period_us, 1) * 1000
        if hard:
            self._hard_period_ns, self._hard_ns = period_ns, self.now_ns + period_ns
        else:
            self._fill_queue()
            self._timer_period_ns, self._timer_ns = period_ns, self.now_ns + period_ns

    def timer_deinit(self, hard: bool) -> None:
        """Soft callbacks that are already in the queue still run."""
        if hard:
            self._hard_ns = FOREVER_NS
        else:
            self._fill_queue()
            self._timer_ns = FOREVER_NS

    def hard_timer_failed(self, error: BaseException) -> None:
        """Switches it off. `run_until` or `stall` raises `error`, outside callbacks.

        Raised at once, it could be caught by the code that the timer broke into.
        """
        self._hard_ns, self._hard_error = FOREVER_NS, error

    def _raise_hard_error(self) -> None:
        if self._hard_error and not self.in_callback:
            error, self._hard_error = self._hard_error, None
            raise error

    def disable_irq(self) -> int:
        """Returns the state before, for `enable_irq`."""
        self.spend(self.call_ns)
        if self._irqs_disabled:
            return 1
        self._irqs_disabled, self._disabled_ns = True, self.now_ns
        return 0

    def enable_irq(self, state: int) -> None:
        if self._irqs_disabled and not state:
            self._irqs_disabled = False
            self._holds.append((self._disabled_ns, self.now_ns))
        self.spend(self.call_ns)

    def schedule(self) -> int:
        """Takes a place in the queue, and returns the source that will be run."""
        self.spend(self.call_ns)
        self._fill_queue()
        if len(self._queue) == _SCHEDULER_DEPTH:
            raise RuntimeError("schedule queue full")
        self._schedules += 1
        source = SCHEDULED - self._schedules % _SCHEDULER_DEPTH
        self._queue.append((self.now_ns, source))
        return source

    def _fill_queue(self) -> None:
        """Queues the soft callbacks that are due, in order, and drops the overflow."""
        while True:
            due_ns, source = self._timer_ns, TIMER
            for gpio, irq in self._irqs.items():
                if not irq.hard and irq.due_ns < due_ns:
                    due_ns, source = irq.due_ns, gpio
            if due_ns > self.now_ns:
                return
            has_room = len(self._queue) < _SCHEDULER_DEPTH
            if has_room:
                self._queue.append((due_ns, source))
            if source == TIMER:
                period_ns = self._timer_period_ns
                dropped = 0 if has_room else (self.now_ns - due_ns) // period_ns
                self._timer_ns += (1 + dropped) * period_ns
            else:
                seen_ns = self._irqs[source].edge_ns if has_room else self.now_ns
                self._plan_irq(source, max(seen_ns, self._masked_until_ns))

    def _run_soft_callback(self) -> None:
        if not self._queue and self.now_ns <= self._timer_ns:  # as nearly always
            self.now_ns, source = self._timer_ns, TIMER
            self._timer_ns += self._timer_period_ns
        else:
            self._fill_queue()
            _, source = self._queue.popleft()
        self.in_callback = True
        try:
            self.dispatch(source)
        finally:
            self.in_callback = False
        if source >= 0:
            self.spend(2 * self.call_ns)

    def _run_hard_timer(self) -> None:
        """The SDK's alarm pool counts from when it was due, so none is skipped."""
        self.now_ns = began_ns = max(self.now_ns, self._hard_ns)
        self._hard_ns += self._hard_period_ns
        self._run_hard_callback(HARD_TIMER)
        self._holds.append((began_ns, self.now_ns))

    def _run_hard_callback(self, source: int) -> None:
        was_in_callback = self.in_callback
        self.in_callback = self._in_hard_callback = True
        try:
            self.dispatch(source)
        finally:
            self.in_callback, self._in_hard_callback = was_in_callback, False

    # Pins.

    def pin_output(self, gpio: int, level: bool | None) -> None:
        """Takes the pin from any peripheral. Without a level, the old latch shows."""
        self.spend(4 * self.call_ns)
        if level is not None:
            self._levels[gpio] = bool(level)
        self._take_pin(gpio, "out", steady(self._levels.get(gpio, False)))

    def pin_input(self, gpio: int, pull: int) -> None:
        """`pull` is 1 for up, 2 for down, or negative for none."""
        self._take_pin(gpio, "in", None)
        self._pulls[gpio] = pull

    def i2c_init(self) -> None:
        """`I2C(0)`, which takes its default pins without asking. They idle high."""
        for gpio in self.i2c0_gpios:
            self._take_pin(gpio, "i2c", HIGH)

    def uart_read(self) -> str:
        text, self.uart_input = self.uart_input, ""
        return text

    def uart_write(self, text: str) -> None:
        self.uart_output += text

    def _take_pin(self, gpio: int, function: str, signal: Signal | None) -> None:
        self._detach(gpio)
        self._functions[gpio], self._pulls[gpio] = function, -1
        if signal:
            self._drive(gpio, signal)
        elif self._driven.pop(gpio, None):
            self.harness.drive(gpio, None, self.now_ns)

    def pin_write(self, gpio: int, level: bool) -> None:
        self.spend(self.call_ns)
        if self._levels.get(gpio) != bool(level):
            self._levels[gpio] = bool(level)
            if self._functions.get(gpio) == "out":
                self._drive(gpio, steady(level))

    def pin_read(self, gpio: int) -> int:
        self.spend(self.call_ns)
        if gpio in self._driven:
            return int(self._driven[gpio].at(self.now_ns)[0])
        if gpio in self.unplugged:
            return self._read_unplugged(gpio)
        return int(self.harness.read_pin(gpio, self.now_ns))

    def _read_unplugged(self, gpio: int) -> int:
        """Assumed: without a pull, it takes a level at random every 10 ms."""
        pull = self._pulls.get(gpio, -1)
        if pull in (_PULL_UP, _PULL_DOWN):
            return int(pull == _PULL_UP)
        return int(self._noise[(self.now_ns // 10_000_000 + gpio) % 1009] > 0)

    def time_pulse_us(self, gpio: int, level: int, timeout_us: int) -> int:
        """A pin that is at that level already is timed from now."""
        self.spend(2 * self.call_ns)
        signal = self._driven.get(gpio) or self.harness.input_signal(gpio)
        stamps_us: list[int] = []
        for wanted in (bool(level), not level):
            limit_ns = self.now_ns + timeout_us * 1000
            if signal.at(self.now_ns)[0] != wanted:
                edge_ns, _ = next(signal.edges(self.now_ns, limit_ns), (limit_ns, 0))
                self._work_until(edge_ns)
            if self.now_ns >= limit_ns:
                return len(stamps_us) - 2
            stamps_us.append(self.now_ns // 1000)
        return stamps_us[1] - stamps_us[0]

    def native_read(self, address: int) -> int:
        """A GPIO input register, of which only `dim_in` is modelled."""
        self.spend(self.native_loop_ns)
        gpio = self.harness.board.pins.dim_in or 0
        if address != self._input_address(gpio):
            raise NotImplementedError(f"reading {address:#x} is not modelled")
        return self.harness.input_signal(gpio).at(self.now_ns)[0] << gpio % 32

    def _bank(self, first_gpio: int, latches: bool) -> int:
        """The output latches of 32 pins, or else their output enables."""
        outputs = [gpio for gpio, use in self._functions.items() if use == "out"]
        gpios = [g for g in self._levels if self._levels[g]] if latches else outputs
        return sum(1 << g - first_gpio for g in gpios if 0 <= g - first_gpio < 32)

    def pin_irq(self, gpio: int, edges: int, hard: bool) -> None:
        """`edges` is 1 for rising, 2 for falling, both, or 0 for none."""
        self._fill_queue()
        self._irqs[gpio] = _PinIrq(edges, hard)
        self.inputs_changed()

    def inputs_changed(self) -> None:
        for gpio in self._irqs:
            self._plan_irq(gpio, self.now_ns)

    def input_jumped(self, gpio: int, rose: bool) -> None:
        """A new signal began at another level than the old one had."""
        irq = self._irqs.get(gpio)
        if irq and irq.edges & (_RISING if rose else _FALLING):
            irq.edge_ns = irq.due_ns = self._irq_ns = self.now_ns

    def _plan_irq(self, gpio: int, after_ns: int) -> None:
        irq = self._irqs[gpio]
        irq.edge_ns = irq.due_ns = FOREVER_NS
        if irq.edges:
            edges = self.harness.input_signal(gpio).edges(after_ns, FOREVER_NS - 1)
            for edge_ns, high in edges:
                if irq.edges & (_RISING if high else _FALLING):
                    irq.edge_ns = edge_ns
                    irq.due_ns = edge_ns + self._irq_latency_ns(irq.hard)
                    break
        self._irq_ns = min(other.due_ns for other in self._irqs.values())

    def _run_irq(self) -> None:
        gpio, irq = min(self._irqs.items(), key=lambda item: item[1].due_ns)
        if not irq.hard:
            self.now_ns = max(self.now_ns, irq.due_ns)
            self._fill_queue()
            return
        # A hard handler broke into whatever has run since, so the clock is put back.
        resume_ns, at_ns = self.now_ns, max(irq.due_ns, self._masked_until_ns)
        for start_ns, end_ns in self._holds:
            if start_ns <= at_ns < end_ns:
                at_ns = end_ns
        self._plan_irq(gpio, max(irq.edge_ns, self._masked_until_ns))
        self.now_ns = at_ns
        self._run_hard_callback(gpio)
        spent_ns = self.now_ns - at_ns + 2 * self.call_ns
        self.now_ns = max(resume_ns, at_ns) + spent_ns

    def _drive(self, gpio: int, signal: Signal) -> None:
        self._driven[gpio] = signal
        self.harness.drive(gpio, signal, self.now_ns)

    def _sample_volts(self, gpio: int, noise_v: float) -> float:
        self._noise_index = index = (self._noise_index + 1) % 1009
        return self.harness.read_volts(gpio, self.now_ns) + noise_v * self._noise[index]

    # What each MCU does in its own way.

    def pwm_init(self, gpio: int, hz: int, duty: int | None, invert: bool) -> None:
        raise NotImplementedError

    def pwm_duty(self, gpio: int, duty: int) -> None:
        raise NotImplementedError

    def adc_init(self, gpio: int, attenuation: int | None) -> None:
        raise NotImplementedError

    def mem_read(self, address: int) -> int:
        raise NotImplementedError

    def mem_write(self, address: int, value: int) -> None:
        raise NotImplementedError

    def reset_cause(self) -> int:
        raise NotImplementedError

    def _input_address(self, gpio: int) -> int:
        raise NotImplementedError

    def _detach(self, gpio: int) -> None:
        raise NotImplementedError

    def _irq_latency_ns(self, hard: bool) -> int:
        raise NotImplementedError
