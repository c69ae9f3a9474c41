"""What the supervisor needs of an MCU, and the part of it that all MCUs share."""

from machine import PWM, Pin, freq, mem32
from micropython import const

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
        self._gpios = gpios
        self._inverted = port.is_inverted("pwm")
        self.claims = [port.claim_output(gpio, self._inverted) for gpio in gpios]
        # For each output, the function that takes its duty, from 0 to FULL_DUTY.
        self.setters: list | tuple[()] = ()
        # They may be long ints, so working one out in the tick would allocate.
        self.count_addresses = [0] * len(gpios)
        self._periods = [0] * 8  # by counter

    def start(self, period: int) -> None:
        """Hands the pins to their counters, at zero duty."""
        raise NotImplementedError

    def darken(self) -> None:
        """Makes the pins plain outputs at the dark level, at once.

        `PWM.deinit` would not do: it can leave a pin frozen at the lit level.
        """
        for claim in self.claims:
            claim.pin.init(Pin.OUT, value=self._inverted)

    def stop(self) -> None:
        self.darken()
        self.setters = ()
        for claim in self.claims:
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
    """Pins, and the little memory that outlives a reset."""

    tick_timer: "Timer"  # a collection would stop it if nothing referred to it
    # Two counter reads with an ADC read between them take at most this long.
    sample_us = 0
    # From an edge to its timestamp: the mean, and the usual deviation from it.
    irq_latency_us = irq_jitter_us = 0
    has_hard_irqs = False
    pin_prefix = ""
    pwm: Pwm

    def __init__(self, pins: dict, runs_high: bool, analog_gpio: "int | None") -> None:
        self._pins = pins
        self._claims: list[Claim] = []
        self._clock_hz = freq()
        self._stopped_level = runs_high == self.is_inverted("enable")
        self._enable = None
        if "enable" in pins:
            self._enable = self.claim_output(pins["enable"], self._stopped_level)
        self._sync = self.output("sync") if "sync" in pins else None
        self._analog_gpio = analog_gpio
        self._analog: PWM | None = None
        self._analog_claim: Claim | None = None
        self.is_cut = False  # from `cut` until `end_cut`, enable cannot be set

    def cut(self) -> None:
        """Darkens the pins behind the back of whatever an interrupt has broken into."""
        self.is_cut = True
        if self._enable:
            self._enable.pin.init(Pin.OUT, value=self._stopped_level)
        self.pwm.darken()

    def end_cut(self) -> None:
        """Call once the drive has caught up with it."""
        self.is_cut = False

    def is_inverted(self, signal: str) -> bool:
        return signal in self._pins["inverted"]

    def set_enable(self, run: bool) -> None:
        if self._enable and run and not self.is_cut:
            self._enable.write(not self._stopped_level)
        elif self._enable:
            self._enable.rest()  # which works even if other code has taken the pin

    def enable_reads_run(self) -> "bool | None":
        enable = self._enable
        return enable.pin.value() != self._stopped_level if enable else None

    def input(self, signal: str, pull: "int | None" = None) -> Pin:
        """As a rule it is pulled to idle, so that an unplugged wire asks nothing."""
        if pull is None:
            pull = Pin.PULL_UP if self.is_inverted(signal) else Pin.PULL_DOWN
        return self.claim(self._pins[signal], lambda pin: pin.init(Pin.IN, pull)).pin

    def output(self, signal: str) -> Claim:
        return self.claim_output(self._pins[signal], self.is_inverted(signal))

    def set_sync(self, hz: int) -> None:
        if self._sync and hz:
            PWM(self._sync.pin, freq=hz, duty_u16=FULL_DUTY // 2 + 1)
            self._sync.note(self._fixed_counter(self._sync.gpio))
        elif self._sync:
            self._sync.rest()

    def start_analog(self) -> None:
        gpio, invert = self._analog_gpio, self.is_inverted("analog")
        if gpio is not None and self._analog is None:
            claim = self._analog_claim or self.claim_output(gpio, invert)
            self._analog_claim = claim
            analog = PWM(claim.pin, freq=_ANALOG_HZ, duty_u16=0, invert=invert)
            claim.note(self._fixed_counter(gpio))
            self._analog = analog

    def set_analog(self, duty: int) -> None:
        assert self._analog
        self._analog.duty_u16(duty)

    def stop_analog(self) -> None:
        if self._analog is not None:
            self._analog.duty_u16(0)
        elif self._analog_claim:
            self._analog_claim.rest()

    def claim_output(self, gpio: int, level: bool) -> Claim:
        return self.claim(gpio, lambda pin: pin.init(Pin.OUT, value=level))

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

    def claim(self, gpio: int, set_up: "Callable[[Pin], object]") -> Claim:
        self._claims.append(Claim(gpio, self._pin_registers(gpio), set_up))
        return self._claims[-1]

    def revive_cut(self) -> None:
        """Call now and then, for a port whose cut has a timer that can die."""

    def hold_cut_unless_room(self, stack_bytes: int) -> None:
        """Call before work that takes that much stack, and `release_cut` after it."""

    def release_cut(self) -> None:
        pass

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

    from machine import Timer

    from backlight.ports.claim import Registers

    Reader = Callable[[], int]
