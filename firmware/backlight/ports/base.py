"""What the supervisor needs of an MCU, and the part of it that all MCUs share."""

import sys

from machine import PWM, WDT, Pin, Timer, mem32
from micropython import const

from backlight.chips.base import Chip

FULL_DUTY = const(65535)
RAIL_V = 3.3
_ANALOG_HZ = const(30_011)


def mcu_name() -> str:
    """Not `sys.platform`, which the RP2350 shares with the RP2040."""
    description = getattr(sys.implementation, "_machine", sys.platform)
    return description.split()[-1].lower().replace("-s", "s").split("-")[0]


class Adc:
    """One tap: `read() >> shift` counts steps of `step_v`."""

    def __init__(
        self, read: "Reader", shift: int, step_v: float, error_v: float, floor_v: float
    ) -> None:
        self.read = read
        self.shift = shift
        self.step_v = step_v
        self.error_v = error_v  # offset and noise on one reading
        self.floor_v = floor_v  # under this, the reading says nothing


class Pwm:
    """The dimming outputs: hardware counters, each driving one or more pins.

    A pulse starts when its counter wraps, and a new duty waits for that moment. A
    period is a whole number of `unit_s`.
    """

    unit_s = 0.0
    # Whether a new period leaves the pulse's width as it was, rather than its duty.
    duty_is_in_steps = False
    # For each output, a number that it shares with the others on its counter.
    counter_of: "list[int]"

    def __init__(self, gpios: "list[int]", inverted: bool) -> None:
        self._gpios = gpios
        self._inverted = inverted
        # For each output, the function that takes its duty, from 0 to FULL_DUTY.
        self.setters: list = []
        # They may be long ints, so working one out in the tick would allocate.
        self.count_addresses = [0] * len(gpios)

    def start(self, period: int) -> None:
        """Hands the pins to their counters, at zero duty."""
        raise NotImplementedError

    def stop(self) -> None:
        """Makes the pins plain outputs at the dark level, at once.

        `PWM.deinit` would not do: it can leave a pin frozen at the lit level.
        """
        for gpio in self._gpios:
            Pin(gpio, Pin.OUT, value=self._inverted)

    def set_periods(self, outputs: "list[int]", periods: "list[int]") -> None:
        raise NotImplementedError

    def position(self, count: int, period: int) -> int:
        """A count, in period units."""
        raise NotImplementedError

    def counter(self, output: int) -> "Reader":
        """A function that says how far the output's counter is into its period."""
        addresses = self.count_addresses
        return lambda: mem32[addresses[output]]

    def steps(self, period: int) -> int:
        """The number of counts in a period."""
        raise NotImplementedError

    def duty_for(self, steps: int, period: int) -> int:
        """The duty that the driver turns into a pulse of exactly `steps` counts."""
        raise NotImplementedError


class Port:
    """Pins, timer, watchdog and the little memory that outlives a reset."""

    timer_id = -1
    # Two counter reads with an ADC read between them take at most this long.
    sample_us = 0
    # From an edge to its timestamp: the mean, and the usual deviation from it.
    irq_latency_us = irq_jitter_us = 0
    has_hard_irqs = False
    pwm: Pwm

    def __init__(self, settings: dict, chip: Chip) -> None:
        if settings["mcu"] != mcu_name():
            raise RuntimeError("the board file is for an %s" % settings["mcu"])
        self._pins: dict = settings["pins"]
        self._stopped_level = chip.runs_high == self.is_inverted("enable")
        self._enable = Pin(self._pins["enable"], Pin.OUT, value=self._stopped_level)
        self._analog_gpio = settings["analog"] and settings["analog"]["pin"]
        self._analog: PWM | None = None

    def is_inverted(self, signal: str) -> bool:
        return signal in self._pins["inverted"]

    def set_enable(self, run: bool) -> None:
        self._enable.value(run != self._stopped_level)

    def fail_reader(self) -> "Reader | None":
        """Both the BD9470A's FAIL and a buffered RT are open drains."""
        if "fail" not in self._pins:
            return None
        return Pin(self._pins["fail"], Pin.IN, Pin.PULL_UP).value

    def input(self, signal: str) -> "Reader":
        return self._input_pin(signal).value

    def _input_pin(self, signal: str) -> Pin:
        """Pulled to its idle level, so an unplugged main board asks for nothing."""
        pull = Pin.PULL_UP if self.is_inverted(signal) else Pin.PULL_DOWN
        return Pin(self._pins[signal], Pin.IN, pull)

    def output(self, signal: str) -> "Callable[[bool], None]":
        return Pin(self._pins[signal], Pin.OUT, value=self.is_inverted(signal)).value

    def watch_edges(self, signal: str, both: bool) -> "Edges":
        from backlight.ports.edges import Edges

        inverted = self.is_inverted(signal)
        return Edges(self._input_pin(signal), inverted, self.has_hard_irqs, both)

    def set_sync(self, hz: int) -> None:
        if "sync" in self._pins and hz:
            PWM(Pin(self._pins["sync"]), freq=hz, duty_u16=FULL_DUTY // 2 + 1)
        elif "sync" in self._pins:
            self.output("sync")

    def set_analog(self, duty: int) -> None:
        if self._analog is not None:
            self._analog.duty_u16(duty)
        elif self._analog_gpio is not None:
            pin, invert = Pin(self._analog_gpio), self.is_inverted("analog")
            self._analog = PWM(pin, freq=_ANALOG_HZ, duty_u16=duty, invert=invert)

    def stop_analog(self) -> None:
        if self._analog is not None:
            self._analog.duty_u16(0)

    def start_watchdog(self, timeout_ms: int) -> "Callable[[], None]":
        """Returns the function that feeds it."""
        return WDT(timeout=timeout_ms).feed

    def start_tick(self, period_us: int, tick: "Callback") -> None:
        """Called once: the ESP32's clock stops after 255 timer set-ups."""
        self._timer = Timer(self.timer_id)
        self._timer.init(  # type: ignore[call-overload]
            period=period_us, tick_hz=1_000_000, callback=tick
        )

    def flash_is_busy(self) -> bool:
        """Whether a file operation is under way beneath the tick."""
        return False

    def open_adc(self, gpio: int, full_scale_v: float) -> Adc:
        raise NotImplementedError

    def watchdog_fired(self) -> bool:
        """Whether this very boot follows a timeout. Ask before `start_watchdog`."""
        raise NotImplementedError

    def keep(self, word: int) -> None:
        """Stores 30 bits that outlive every reset but a loss of power."""
        raise NotImplementedError

    def kept(self) -> int:
        raise NotImplementedError

    @staticmethod
    def release_watchdog() -> None:
        """Quiets a watchdog left running by a soft reset, when no tick will feed it."""
        raise NotImplementedError


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.ports.edges import Edges

    Reader = Callable[[], int]
    Callback = Callable[[Timer], None]
