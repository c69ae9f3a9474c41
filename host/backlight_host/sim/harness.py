"""The wires between an MCU's pins and the chip, with their inverting stages."""

from backlight_host.audit import Auditor, Violation
from backlight_host.board import Board
from backlight_host.sim.circuit import Circuit
from backlight_host.sim.probe import Probe, Recording
from backlight_host.sim.signals import FOREVER_NS, LOW, NS_PER_S, Signal, steady

RAIL_V = 3.3

# PWM faster than this reaches the circuit as its duty, and is averaged there.
_FAST_PERIOD_NS = 490_000
_LONGEST_STEP_NS = 2_500_000
# Back-to-back reads share one state of the circuit, unless an edge falls between.
_SHORTEST_STEP_NS = 20_000
_INPUTS = ("vsync", "bl_on", "dim_in")


class Harness:
    """Times never go back. An undriven output is assumed pulled to its off level.

    `board` gives the MCU's wiring. The parts are the circuit's, which may differ.
    """

    def __init__(
        self, board: Board, circuit: Circuit, recording: Recording | None = None
    ) -> None:
        self.board, self.circuit, self._recording = board, circuit, recording
        pins = board.pins
        self._roles = {gpio: key.split(".")[-1] for key, gpio in board.gpios()}
        self._roles |= {tap.pin: name for name, tap in board.taps.fitted().items()}
        if board.analog:
            self._roles[board.analog.pin] = "analog"

        chip_pins = range(circuit.board.pwm_inputs)
        self._chip_pins = {
            gpio: [
                n
                for n in chip_pins
                if len(pins.pwm) == 1 or pins.pwm[n:][:1] == (gpio,)
            ]
            for gpio in pins.outputs
        }
        self._fast_ns = FOREVER_NS if circuit.smooths_pwm else _FAST_PERIOD_NS
        self._pwm = [LOW for _ in chip_pins]
        self._levels = [(False, 1.0, 0) for _ in chip_pins]  # high, duty, until
        self._mask = self._now_ns = 0
        self._duties: tuple[float, ...] = ()
        self._edge_ns = FOREVER_NS
        self._fail = circuit.fail_high
        self._supply = circuit.supply_present
        self._has_analog = circuit.board.analog is not None
        self._analog_v = -1.0
        self.inputs = dict.fromkeys(_INPUTS, LOW)
        self.outputs: dict[str, Signal] = {}
        # On pins that the chip has no part in: a DC `dim_in`, or the user's own.
        self.volts: dict[int, float] = {}
        self.user_inputs: dict[int, Signal] = {}

        audited = {"supply", "emergency", *(f"pwm{n + 1}" for n in chip_pins)}
        audited |= set() if pins.enable is None else {"enable"}
        audited |= {"analog"} if circuit.board.analog else set()
        self.auditor = Auditor(circuit.board, audited)
        self._probe = Probe(self.auditor, audited, recording)
        self._probe.set("emergency", LOW, 0)
        self._probe.set("supply", steady(self._supply), 0)
        self._probe.set("vsync", LOW, 0)
        self._probe.set("fail", steady(bool(self._fail)), 0)
        if pins.enable is None:
            self._probe.set("enable", steady(True), 0)
        else:
            self.drive(pins.enable, None, 0)
        for gpio in pins.outputs:
            self.drive(gpio, None, 0)

    def drive(self, gpio: int, signal: Signal | None, now_ns: int) -> None:
        """The MCU changes a pin; None lets it go."""
        role = self._roles.get(gpio)
        if role in (None, "fail", *_INPUTS, *self.board.taps.fitted()):
            return
        self.advance(now_ns)
        if signal is None:
            signal = steady(role == "enable" and not self.board.spec.runs_high)
        else:
            signal = signal.invert(role in self.board.pins.inverted)
        if role == "pwm":
            for n in self._chip_pins[gpio]:
                self._probe.set(f"pwm{n + 1}", signal, now_ns)
                self._pwm[n] = signal
                self._levels[n] = _level(signal, self._now_ns, self._fast_ns)
            self._apply_pwm()
        elif role == "analog":
            self.circuit.set_analog(RAIL_V * signal.duty(FOREVER_NS - 1))
        elif role == "enable":
            self._probe.set("enable", signal, now_ns)
            self.circuit.set_enable(signal.at(now_ns)[0])
        elif role == "error":
            self._probe.set("error", signal, now_ns)
        assert role
        self.outputs[role] = signal

    def set_input(self, name: str, signal: Signal, now_ns: int) -> None:
        self.advance(now_ns)
        self.inputs[name] = signal
        self.volts.pop(getattr(self.board.pins, name), None)
        self._probe.set(name, signal, now_ns)

    def set_emergency(self, active: bool, now_ns: int) -> None:
        """Tells the audit that a stop now may cut a pulse and skip the drain."""
        self.advance(now_ns)
        self._probe.set("emergency", steady(active), now_ns)

    def input_signal(self, gpio: int) -> Signal:
        """What the main board puts on an MCU pin."""
        role = self._roles.get(gpio, "")
        if not role:
            return self.user_inputs.get(gpio, LOW)
        return self.inputs.get(role, LOW).invert(role in self.board.pins.inverted)

    def read_pin(self, gpio: int, now_ns: int) -> bool:
        if gpio != self.board.pins.fail:
            return self.input_signal(gpio).at(now_ns)[0]
        self._refresh(now_ns)
        return bool(self._fail) != ("fail" in self.board.pins.inverted)

    def read_volts(self, gpio: int, now_ns: int) -> float:
        role = self._roles.get(gpio)
        if role is None or role == "dim_in":
            level = self.input_signal(gpio).at(now_ns)[0]
            return self.volts.get(gpio, RAIL_V * level)
        self._refresh(now_ns)
        return self.circuit.tap_volts(role)

    def catch_up(self, now_ns: int) -> None:
        """Brings the circuit, the audit and the recording up to date."""
        self.advance(now_ns)
        self._probe.catch_up(now_ns)

    def finish(self, now_ns: int) -> list[Violation]:
        self.catch_up(now_ns)
        self.auditor.finish(now_ns / NS_PER_S)
        if self._recording is not None:
            self._recording.end_ns = now_ns
        return self.auditor.violations

    def advance(self, to_ns: int) -> None:
        circuit = self.circuit
        while self._now_ns < to_ns:
            next_ns = min(to_ns, self._edge_ns, self._now_ns + _LONGEST_STEP_NS)
            circuit.advance((next_ns - self._now_ns) / NS_PER_S)
            self._now_ns = next_ns
            if self._recording is not None:
                sample = next_ns, circuit.vout, circuit.iled, circuit.led_charge
                self._recording.samples.append(sample)
            if next_ns == self._edge_ns:
                self._apply_pwm()
            if circuit.fail_high != self._fail:
                self._fail = circuit.fail_high
                self._probe.set("fail", steady(bool(self._fail)), next_ns)
            if circuit.supply_present != self._supply:
                self._supply = circuit.supply_present
                self._probe.set("supply", steady(self._supply), next_ns)
            if self._has_analog and abs(circuit.analog_volts - self._analog_v) > 1e-4:
                self._analog_v = circuit.analog_volts
                self._probe.catch_up(next_ns)
                self.auditor.analog(next_ns / NS_PER_S, self._analog_v)

    def _refresh(self, now_ns: int) -> None:
        if now_ns - self._now_ns > _SHORTEST_STEP_NS or now_ns >= self._edge_ns:
            self.advance(now_ns)

    def _apply_pwm(self) -> None:
        now_ns, mask, edge_ns, is_fast = self._now_ns, 0, FOREVER_NS, False
        levels = self._levels
        for n, (high, duty, until_ns) in enumerate(levels):
            if until_ns <= now_ns:
                high, duty, until_ns = levels[n] = _level(
                    self._pwm[n], now_ns, self._fast_ns
                )
            if high:
                mask |= 1 << n
                if duty < 1:
                    is_fast = True
            if until_ns < edge_ns:
                edge_ns = until_ns
        self._edge_ns = edge_ns
        duties = tuple(high * duty for high, duty, _ in levels) if is_fast else ()
        if mask != self._mask or duties != self._duties:
            self._mask, self._duties = mask, duties
            self.circuit.set_pwm(mask, duties)
            if self._recording is not None:
                circuit = self.circuit
                sample = now_ns, circuit.vout, circuit.iled, circuit.led_charge
                self._recording.samples.append(sample)


def _level(signal: Signal, now_ns: int, fast_ns: int) -> tuple[bool, float, int]:
    """Whether a PWM pin counts as high, for what share of the time, and until when."""
    _, period_ns, width_ns, end_ns = signal.shape(now_ns)
    if period_ns < fast_ns and 0 < width_ns < period_ns:
        return True, signal.duty(now_ns), end_ns
    high, until_ns = signal.at(now_ns)
    return high, 1.0, until_ns
