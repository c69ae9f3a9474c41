"""What the supervisor needs of an MCU, and the part of it that all MCUs share."""

from machine import PWM, WDT, Pin, Timer, freq, mem32, time_pulse_us
from micropython import const

from backlight.chips.base import Chip
from backlight.ports import Unsupported, mcu_name
from backlight.ports.claim import Claim

FULL_DUTY = const(65535)
NO_READING = const(-1)
RAIL_V = 3.3
_ANALOG_HZ = const(30_011)

# What has been taken from us, where that is not a GPIO's number.
NO_PIN = const(-1)
CLOCK = const(-2)
# The words that outlive a reset.
REQUEST = const(0)
NOTE = const(1)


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

    def __init__(self, port: "Port", gpios: "list[int]") -> None:
        self._port, self._gpios = port, gpios
        self._inverted = port.is_inverted("pwm")
        self._claims = [port.claim_output(gpio, self._inverted) for gpio in gpios]
        # For each output, the function that takes its duty, from 0 to FULL_DUTY.
        self.setters: list | tuple[()] = ()
        # They may be long ints, so working one out in the tick would allocate.
        self.count_addresses = [0] * len(gpios)
        self._periods = [0] * 8  # by counter

    def start(self, period: int) -> None:
        """Hands the pins to their counters, at zero duty."""
        raise NotImplementedError

    def stop(self) -> None:
        """Makes the pins plain outputs at the dark level, at once.

        `PWM.deinit` would not do: it can leave a pin frozen at the lit level.
        """
        for claim in self._claims:
            claim.pin.init(Pin.OUT, value=self._inverted)
        self.setters = ()
        for claim in self._claims:
            claim.note(())

    def set_periods(self, outputs: "list[int]", periods: "list[int]") -> None:
        raise NotImplementedError

    def lost_pin(self, duties: "list[int]") -> int:
        """The first whose period or duty is not what we gave it."""
        for output in range(len(self.setters)):
            period, duty = self._periods[self.counter_of[output]], duties[output]
            # A period may have been trimmed since its duty was written.
            slack = (duty >> 6) + FULL_DUTY // self.steps(period) + 2
            wrong = abs(self._read_duty(output) - duty) > slack
            if wrong or self._read_period(output) != period:
                return self._gpios[output]
        return NO_PIN

    def label(self, output: int) -> str:
        return self._port.pin_prefix + str(self._gpios[output])

    def time_pulse_us(self, output: int, timeout_us: int) -> int:
        """Of the next one on the pin itself. Negative if the pin does not change."""
        return time_pulse_us(self._claims[output].pin, not self._inverted, timeout_us)

    def _read_period(self, output: int) -> int:
        raise NotImplementedError

    def _read_duty(self, output: int) -> int:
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
    pin_prefix = ""
    pwm: Pwm

    def __init__(self, settings: dict, chip: Chip) -> None:
        if settings["mcu"] != mcu_name():
            names = settings["mcu"], mcu_name()
            raise Unsupported("the board file is for an %s, and this is an %s" % names)
        pins = self._pins = settings["pins"]
        self._claims: list[Claim] = []
        self._clock_hz = freq()
        self._stopped_level = chip.runs_high == self.is_inverted("enable")
        self._enable = None
        self.has_enable = "enable" in pins
        if self.has_enable:
            self._enable = self.claim_output(pins["enable"], self._stopped_level)
        self._sync = self.output("sync") if "sync" in pins else None
        self._analog_gpio = settings["analog"] and settings["analog"]["pin"]
        self._analog: PWM | None = None
        self._analog_claim: Claim | None = None

    def is_inverted(self, signal: str) -> bool:
        return signal in self._pins["inverted"]

    def set_enable(self, run: bool) -> None:
        if self._enable and run:
            self._enable.write(not self._stopped_level)
        elif self._enable:
            self._enable.rest()  # which works even if other code has taken the pin

    def enable_reads_run(self) -> "bool | None":
        enable = self._enable
        return enable.pin.value() != self._stopped_level if enable else None

    def fail_reader(self) -> "Reader | None":
        """Both the BD9470A's FAIL and a buffered RT are open drains."""
        if "fail" not in self._pins:
            return None
        return self._claim_input("fail", Pin.PULL_UP).value

    def input(self, signal: str) -> "Reader":
        return self._input_pin(signal).value

    def output(self, signal: str) -> Claim:
        return self.claim_output(self._pins[signal], self.is_inverted(signal))

    def watch_edges(self, signal: str) -> "Edges":
        from backlight.ports.edges import Edges

        inverted = self.is_inverted(signal)
        return Edges(self._input_pin(signal), inverted, self.has_hard_irqs, both=False)

    def measure_duty(self, signal: str) -> "DutyMeter":
        from backlight.ports.duty import DutyMeter

        pin = self._input_pin(signal)
        return DutyMeter(self, pin, self._pins[signal], self.is_inverted(signal))

    def set_sync(self, hz: int) -> None:
        if self._sync and hz:
            PWM(self._sync.pin, freq=hz, duty_u16=FULL_DUTY // 2 + 1)
            self._sync.note(self._fixed_counter(self._sync.gpio))
        elif self._sync:
            self._sync.rest()

    def set_analog(self, duty: int) -> None:
        gpio, invert = self._analog_gpio, self.is_inverted("analog")
        if self._analog is not None:
            self._analog.duty_u16(duty)
        elif gpio is not None:
            claim = self._analog_claim or self.claim_output(gpio, invert)
            self._analog_claim = claim
            analog = PWM(claim.pin, freq=_ANALOG_HZ, duty_u16=duty, invert=invert)
            claim.note(self._fixed_counter(gpio))
            self._analog = analog

    def stop_analog(self) -> None:
        if self._analog is not None:
            self._analog.duty_u16(0)
        elif self._analog_claim:
            self._analog_claim.rest()

    def claim_output(self, gpio: int, level: bool) -> Claim:
        return self._claim(gpio, lambda pin: pin.init(Pin.OUT, value=level))

    def lost_pin(self) -> int:
        if not self._has_its_clock():
            return CLOCK
        for claim in self._claims:
            if not claim.is_intact():
                return claim.gpio
        return NO_PIN

    def take_back(self) -> None:
        """Call with the chip stopped. Every pin goes to rest."""
        if not self._has_its_clock():
            freq(self._clock_hz)
        self._analog = None
        for claim in self._claims:
            claim.rest()

    def _input_pin(self, signal: str) -> Pin:
        """Pulled to its idle level, so an unplugged main board asks for nothing."""
        pull = Pin.PULL_UP if self.is_inverted(signal) else Pin.PULL_DOWN
        return self._claim_input(signal, pull)

    def _claim_input(self, signal: str, pull: int) -> Pin:
        return self._claim(self._pins[signal], lambda pin: pin.init(Pin.IN, pull)).pin

    def _claim(self, gpio: int, set_up: "Callable[[Pin], object]") -> Claim:
        self._claims.append(Claim(gpio, self._pin_registers(gpio), set_up))
        return self._claims[-1]

    def start_watchdog(self, timeout_ms: int) -> "Callable[[], None]":
        """Returns the function that feeds it."""
        return WDT(timeout=timeout_ms).feed

    def start_tick(self, period_us: int, tick: "Callback") -> None:
        """Called once: the ESP32's clock stops after 255 timer set-ups."""
        self._timer = Timer(self.timer_id)
        self._timer.init(  # type: ignore[call-overload]
            period=period_us, tick_hz=1_000_000, callback=tick
        )

    def open_adc(self, gpio: int, full_scale_v: float) -> Adc:
        raise NotImplementedError

    def keep(self, place: int, word: int) -> None:
        """Stores 30 bits that outlive every reset but a loss of power."""
        raise NotImplementedError

    def kept(self, place: int) -> int:
        raise NotImplementedError

    def input_register(self, gpio: int) -> "tuple[int, int]":
        """The address at which the pin's level can be read, and its bit."""
        raise NotImplementedError

    def _pin_registers(self, gpio: int) -> "Registers":
        """What routes the pin and enables its output, and then its latch."""
        raise NotImplementedError

    def _fixed_counter(self, gpio: int) -> "Registers":
        """All that sets the rate of a PWM pin that is never steered."""
        raise NotImplementedError

    def _has_its_clock(self) -> bool:
        return freq() == self._clock_hz


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.ports.claim import Registers
    from backlight.ports.duty import DutyMeter
    from backlight.ports.edges import Edges

    Reader = Callable[[], int]
    Callback = Callable[[Timer], None]
