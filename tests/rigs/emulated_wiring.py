"""Joins an emulated Pico's pins and ADC to the simulator's harness."""

from functools import partial

from backlight_host.sim.harness import Harness
from backlight_host.sim.signals import FOREVER_NS, HIGH, LOW, Signal
from rp2040py.gpio_pin import FUNCTION_PWM, GPIOPinState

from rigs.emulated_pico import FIRST_ADC_GPIO, Pico

_DRIVEN = {GPIOPinState.LOW: LOW, GPIOPinState.HIGH: HIGH}
# How stale FAIL and the analog level can be. Each ADC read refreshes them too.
_REFRESH_NS = 500_000

# RP2040 datasheet, 4.5.3.
_SLICE_0, _SLICE_STRIDE = 0x40050000, 0x14
_CSR, _CC, _TOP = 0x00, 0x0C, 0x10
_CSR_A_INVERTED = 1 << 2


class Source:
    """Plays a signal into a pin, edge by edge."""

    def __init__(self, pico: Pico, gpio: int) -> None:
        self._pico, self._gpio = pico, gpio
        self._alarm = pico.clock.create_alarm(self._follow)
        self.play(LOW)

    def play(self, signal: Signal) -> None:
        self._signal = signal
        self._alarm.cancel()
        self._follow()

    def _follow(self) -> None:
        high, until_ns = self._signal.at(self._pico.now_ns)
        self._pico.set_pin(self._gpio, high)
        if until_ns != FOREVER_NS:
            self._alarm.schedule(until_ns - self._pico.clock.nanos)


class Wiring:
    def __init__(self, pico: Pico, harness: Harness) -> None:
        self._pico, self._harness, self._board = pico, harness, harness.board
        pins = self._board.pins
        outputs = (pins.enable, *pins.pwm, pins.error)
        # What each pin puts out, or None while it is not driven.
        self._outputs: dict[int, Signal | None] = {
            gpio: None for gpio in outputs if gpio is not None
        }
        self._analog: Signal | None = None
        self._tap_gpios = {tap.pin for tap in self._board.taps.fitted().values()}

        for gpio in self._outputs:
            pico.mcu.gpio[gpio].add_listener(partial(self._on_change, gpio))
        pico.reset_listeners.append(self._on_reset)
        self._convert = pico.mcu.adc.on_adc_read
        pico.mcu.adc.on_adc_read = self._on_adc_read
        self._alarm = pico.clock.create_alarm(self._on_alarm)
        self._on_alarm()

    def _on_change(self, gpio: int, _new: GPIOPinState, _old: GPIOPinState) -> None:
        pin = self._pico.mcu.gpio[gpio]
        if pin.function_select == FUNCTION_PWM:
            self._settle_idle_slice(gpio)
        self._drive(gpio, _DRIVEN.get(pin.value))

    def _settle_idle_slice(self, gpio: int) -> None:
        """At zero duty a real slice is inactive at once.

        rp2040py works the level out only at a wrap, so a pin handed to a slice would
        show the level left by its last use, or ignore the inversion, for a period.
        """
        channel = self._pico.mcu.pwm.channels[gpio // 2 % 8]
        if gpio % 2 == 0 and channel.latched_cc_a == 0:
            channel.set_a(False)
        elif gpio % 2 == 1 and channel.latched_cc_b == 0:
            channel.set_b(False)

    def _on_reset(self) -> None:
        self._harness.set_emergency(True, self._pico.now_ns)
        for gpio in self._outputs:
            self._drive(gpio, None)

    def _drive(self, gpio: int, signal: Signal | None) -> None:
        if signal is not self._outputs[gpio]:
            self._outputs[gpio] = signal
            self._harness.drive(gpio, signal, self._pico.now_ns)

    def _on_adc_read(self, channel: int) -> None:
        gpio = FIRST_ADC_GPIO + channel
        if gpio in self._tap_gpios:
            volts = self._harness.read_volts(gpio, self._pico.now_ns)
            self._pico.set_volts(gpio, volts)
        self._refresh()
        self._convert(channel)

    def _on_alarm(self) -> None:
        self._refresh()
        self._alarm.schedule(_REFRESH_NS)

    def _refresh(self) -> None:
        board, now_ns = self._board, self._pico.now_ns
        if board.analog:
            analog = self._pwm_signal(board.analog.pin)
            if analog != self._analog:
                self._analog = analog
                self._harness.drive(board.analog.pin, analog, now_ns)
        if board.pins.fail is not None:
            high = self._harness.read_pin(board.pins.fail, now_ns)
            self._pico.set_pin(board.pins.fail, high)

    def _pwm_signal(self, gpio: int) -> Signal | None:
        """Its duty, in counts. At 30 kHz, following each edge would be too slow."""
        mcu = self._pico.mcu
        if mcu.gpio[gpio].function_select != FUNCTION_PWM:
            return _DRIVEN.get(mcu.gpio[gpio].value)
        base, side = _SLICE_0 + _SLICE_STRIDE * (gpio // 2 % 8), gpio % 2
        compare = mcu.read_uint32(base + _CC) >> 16 * side & 0xFFFF
        inverted = mcu.read_uint32(base + _CSR) & _CSR_A_INVERTED << side
        counts = mcu.read_uint32(base + _TOP) + 1
        return Signal(0, counts, compare, inverted=bool(inverted))
