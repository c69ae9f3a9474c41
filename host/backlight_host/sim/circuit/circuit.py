"""One simulated board, driven and read at the chip's pins, in SI units."""

from math import inf

from backlight_host.board import Board
from backlight_host.sim.circuit.chips import CHIPS
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.drift import AnalogFilter, BadGround, LedTemperature
from backlight_host.sim.circuit.faults import check_fault
from backlight_host.sim.circuit.leds import ROOM_C
from backlight_host.sim.circuit.output import Decisions, Output, Segment
from backlight_host.sim.circuit.stage import build_segment, resting_v
from backlight_host.sim.circuit.wiring import Wiring

# Assumed, for the injected faults.
_SAG_SHARE = 0.8  # of the VIN that stops the chip
_OVERHEATED_C = 190.0
_SHORTED_SWITCH_OHMS = 0.7  # the whole path from VIN to ground

_LIT_WINDOW_S = 0.045  # two periods at 50 Hz
_LIT_SHARE = 0.25  # of the set current


class Circuit:
    """At time 0, VIN is present, VOUT rests under it and the chip is disabled."""

    def __init__(self, board: Board, corner: str = "typ", seed: int = 0) -> None:
        limits, model = Corner.named(board, corner), CHIPS[board.chip]
        self.time_s = 0.0
        self._board = board
        self._wiring = Wiring(limits, enable=not model.RUNS_HIGH)
        self._chip = model(limits, self._wiring, seed)
        self._farads = limits.farads("c_out")
        self._output = Output(resting_v(board.supply.vin))
        self._taps = board.taps.fitted()
        self._open_taps: set[str] = set()

        self._supply_v = board.supply.vin
        self._die_c = ROOM_C
        self._driven_pwm = 0
        self._pulse_end_v = 0.0
        analog = board.analog
        self._filter = AnalogFilter(analog.r * analog.c if analog else inf)
        self._heat = LedTemperature()
        self._ground = BadGround()

        self._decisions = Decisions()
        self._traced_for: tuple[float, float] | None = None
        self._rewire()

    def advance(self, dt_s: float) -> None:
        """Lets time pass with the pins as they are."""
        now_s, output = self.time_s, self._output
        end_s = now_s + dt_s
        while now_s < end_s:
            segment = self._segment()
            stop_s = end_s if end_s < segment.until_s else segment.until_s
            span_s = stop_s - now_s
            spent_s = output.follow(segment, span_s)
            self.time_s = now_s = stop_s if spent_s >= span_s else now_s + spent_s

    # Inputs

    def set_enable(self, high: bool) -> None:
        if high != self._wiring.enable:
            self._wiring.enable = high
            self._decisions.clear()
            self._decide()

    def set_pwm(self, mask: int) -> None:
        """Bit k is PWM pin k + 1."""
        wiring = self._wiring
        self._driven_pwm = mask
        mask = 0 if "pwm-open" in wiring.faults else mask & self._chip.PWM_PINS
        if mask != wiring.pwm:
            wiring.pwm_left_at_s[wiring.pwm] = self.time_s
            wiring.pwm = mask
            if not mask:
                self._pulse_end_v = self._output.volts
                if self._chip.sample_hold(self._pulse_end_v):
                    self._decisions.drop(0)

    def set_analog(self, volts: float) -> None:
        """The mean voltage at the MCU's end of the RC filter."""
        if self._board.analog and volts != self._filter.input_v:
            self._filter.drive(self.time_s, volts)
            self._apply_drift()

    def set_vin(self, volts: float) -> None:
        self._supply_v = volts
        self._rewire()

    def set_temperature(self, celsius: float) -> None:
        """The LEDs drift to it over a minute."""
        self._heat.head_for(self.time_s, celsius)
        self._apply_drift()

    def set_die_temperature(self, celsius: float) -> None:
        self._die_c = celsius
        self._rewire()

    def inject(
        self, name: str, string: int = 1, count: int = 1, tap: str = "ovp"
    ) -> None:
        check_fault(self._board, name, string, count, tap)
        self._wiring.faults.add(name)
        if name == "led-open":
            self._chip.strings[string - 1].is_open = True
        elif name == "led-short":
            self._chip.strings[string - 1].shorted_leds += count
        elif name == "led-to-ground":
            self._chip.strings[string - 1].is_grounded = True
        elif name == "tap-open":
            self._open_taps.add(tap)
        elif name == "divider-ground":
            self._ground.crack(self.time_s)
        self._rewire()

    def repair(self) -> None:
        """Removes every injected fault. The chip's latches stay as they are."""
        self._wiring.faults.clear()
        self._open_taps.clear()
        self._ground.repair()
        for string in self._chip.strings:
            string.repair()
        self._rewire()

    # Readings

    @property
    def faulted(self) -> bool:
        return bool(self._wiring.faults)

    @property
    def vin(self) -> float:
        return self._wiring.vin

    @property
    def analog_volts(self) -> float:
        return self._filter.volts

    @property
    def vout(self) -> float:
        return self._output.volts

    @property
    def vout_peak(self) -> float:
        return self._output.peak_v

    @property
    def led_charge(self) -> float:
        return self._output.led_coulombs

    @property
    def iled(self) -> float:
        segment = self._segment()
        return max(segment.led_a + segment.led_s * self._output.volts, 0.0)

    @property
    def inductor_peak_current(self) -> float:
        """The peak of the present switching cycle."""
        amps = self._segment().converter_a(self.vout)
        if amps <= 0:
            return self._wiring.switch_surge_a
        return self._chip.boost.peak_a(self.vin, self.vout, amps)

    @property
    def fail_high(self) -> bool | None:
        if "fail-stuck" in self._wiring.faults:
            return self._chip.HEALTHY_FAIL_LEVEL
        self._segment()
        return self._chip.fail_high

    @property
    def supply_present(self) -> bool:
        return not self._chip.supply_lockout.is_set

    @property
    def trips(self) -> list[tuple[float, str]]:
        self._segment()
        return self._chip.trips

    @property
    def lit(self) -> list[int]:
        """The strings, from 1, that PWM has lately driven at a useful current."""
        self._segment()
        chip, since_s = self._chip, self.time_s - _LIT_WINDOW_S
        # A grounded string drains VOUT between pulses, which says nothing of the rest.
        vout, wiring = self.vout, self._wiring
        if not wiring.pwm or wiring.pwm_left_at_s.get(0, -inf) > since_s:
            vout = max(vout, self._pulse_end_v)
        useful_a = _LIT_SHARE * chip.set_current_a()
        return [
            index + 1
            for index, string in enumerate(chip.strings)
            if chip.live_strings >> index & 1
            and chip.last_driven_s(index) > since_s
            and string.current_at(vout) > useful_a
        ]

    def tap_volts(self, name: str) -> float:
        """The voltage at a tap's ADC pin."""
        tap = self._taps.get(name)
        if tap is None:
            raise ValueError(f"The board has no {name} tap. Add [taps.{name}] to it.")
        if name in self._open_taps:
            return 0.0
        if name == "ovp":
            return self._output.volts * self._wiring.ovp.ratio * tap.gain
        if name == "uvlo":
            return self._wiring.vin * self._wiring.uvlo.ratio * tap.gain
        if self._chip.strings[0].is_grounded:
            return 0.0
        return self.iled * self._chip.path_ohms * tap.gain

    # Keeping the chip's decision up to date

    def _segment(self) -> Segment:
        segment = self._decisions.latest.get(self._wiring.pwm)
        if (
            segment is not None
            and self.time_s < segment.until_s
            and segment.low_v <= self._output.volts < segment.high_v
        ):
            return segment
        known = self._decisions.find(self._wiring.pwm, self.time_s, self._output.volts)
        return known or self._decide()

    def _decide(self) -> Segment:
        chip, watch = self._chip, self._chip.watch
        if self.time_s >= self._drift_due_s():
            self._step_drift()
        while True:  # one change can set off another, as in the chip's own logic
            watch.begin(self.time_s, self._output.volts)
            drive = chip.decide()
            if not watch.changed:
                break
            self._decisions.clear()
        watch.reached(self._drift_due_s())
        segment = build_segment(chip, drive, self._farads)
        self._decisions.add(self._wiring.pwm, self.time_s, segment)
        return segment

    def _drift_due_s(self) -> float:
        return min(self._filter.due_s, self._heat.due_s, self._ground.due_s)

    def _step_drift(self) -> None:
        self._filter.update(self.time_s)
        self._heat.update(self.time_s)
        if self.time_s >= self._ground.due_s:
            self._ground.update(self.time_s, running=bool(self._chip.live_strings))
        self._apply_drift()

    def _apply_drift(self) -> None:
        wiring = self._wiring
        wiring.analog_v = self._filter.volts if self._board.analog else None
        wiring.ovp.rewire("ovp" in self._open_taps, self._ground.share)
        conditions = self._heat.celsius, self._chip.sink_limit_a()
        if conditions != self._traced_for:
            self._traced_for = conditions
            for string in self._chip.strings:
                string.retrace(*conditions)
        self._decisions.clear()

    def _rewire(self) -> None:
        """Carries the supply and the injected faults through to the chip's pins."""
        wiring, faults = self._wiring, self._wiring.faults
        wiring.uvlo.rewire("uvlo" in self._open_taps)
        wiring.vin = self._supply_v
        if "undervoltage" in faults:
            wiring.vin = min(wiring.vin, _SAG_SHARE * self._chip.stopping_vin())
        wiring.vcc = min(wiring.vin, self._board.supply.vcc or inf)
        wiring.die_c = _OVERHEATED_C if "overtemperature" in faults else self._die_c
        shorted = "switch-short" in faults
        wiring.switch_surge_a = wiring.vin / _SHORTED_SWITCH_OHMS if shorted else 0.0
        self.set_pwm(self._driven_pwm)
        self._traced_for = None
        self._apply_drift()
        self._decide()
