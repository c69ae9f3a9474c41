"""One simulated board, driven and read at the chip's pins, in SI units."""

from dataclasses import replace
from math import inf, pi, sin

from backlight_host.board import Board
from backlight_host.sim.circuit.amplifier import Compensation
from backlight_host.sim.circuit.boost import DIODE_V, FEED_OHMS
from backlight_host.sim.circuit.chips.generic import USUAL_CURRENT_A
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.draw import draw_healthy
from backlight_host.sim.circuit.drift import (
    AnalogFilter,
    BadGround,
    LedTemperature,
    LedWear,
    SupplyRise,
)
from backlight_host.sim.circuit.faults import USUAL_AGEING, Ageing, check_fault
from backlight_host.sim.circuit.leds import ROOM_C
from backlight_host.sim.circuit.reference import AdcReference
from backlight_host.sim.circuit.roughness import PLAIN, Roughness
from backlight_host.sim.circuit.stage import PowerStage
from backlight_host.sim.circuit.wiring import VIN_RIPPLE_HZ

# Assumed, for the injected faults.
_SAG_SHARE = 0.8  # of the VIN that stops the chip
_OVERHEATED_C = 190.0
_SHORTED_SWITCH_OHMS = 0.7  # the whole path from VIN to ground

# Assumed, for a generic driver.
_FARADS_PER_A = 120e-6
_LEAST_FARADS = 10e-6
_SMOOTHING_S = 0.05
_LEAST_SMOOTHED_DUTY = 0.005

_LIT_WINDOW_S = 0.045  # two periods at 50 Hz
_LIT_SHARE = 0.25  # of the set current


class Circuit:
    """At time 0 the chip is disabled, and VOUT rests under VIN, which may be rising.

    `rough` is True for the seed to draw a healthy rough board, or a draw ready made.
    """

    def __init__(
        self,
        board: Board,
        corner: str = "typ",
        seed: int = 0,
        rough: bool | Roughness = False,
    ) -> None:
        self.board = board
        if board.is_generic and "c_out" not in board.parts:
            amps = (board.driver.current or USUAL_CURRENT_A) * board.leds.strings
            board = board.with_parts(c_out=max(_FARADS_PER_A * amps, _LEAST_FARADS))
        limits = Corner.named(board, corner)
        if not rough:  # which draws its supply from the whole range
            limits = limits.at_its_supply()
            board = limits.board
        self.roughness = draw_healthy(limits, seed) if rough is True else rough or None
        self._rough = self.roughness or PLAIN
        self._stage = PowerStage(replace(limits, roughness=self._rough), seed)
        self._chip = chip = self._stage.chip
        self._wiring = chip.wiring
        self._taps = board.taps.fitted()
        self._open_taps: set[str] = set()
        self._reference = AdcReference(self._rough, seed) if rough else None
        vout, vin = chip.regulated_v(), board.supply.vin * (1 + self._rough.vin_offset)
        load_a = max(chip.set_current_a() * len(chip.strings), 1e-3)
        self._full_input_a = load_a * (vout + DIODE_V) / vin

        self._supply_v = board.supply.vin
        self._die_c = ROOM_C
        self._driven_pwm: tuple[int, tuple[float, ...]] = 0, ()
        analog = board.analog
        siemens = 1 / analog.r + 1 / chip.analog_load_ohms if analog else 0
        self._filter = AnalogFilter(analog.c / siemens if analog else inf)
        self._smoothing = AnalogFilter(_SMOOTHING_S)
        self._heat = LedTemperature()
        self._wear = LedWear()
        self._ground = BadGround()
        self._rise = SupplyRise(self._rough.vin_rise_s)
        self._drift_due_s = inf
        self._traced_for: tuple[float, float, float] | None = None
        self._carry_through()
        self._stage.rest()

    def advance(self, dt_s: float) -> None:
        """Lets time pass with the pins as they are."""
        stage = self._stage
        end_s = stage.time_s + dt_s
        while self._drift_due_s <= end_s:
            stage.run_until(self._drift_due_s)
            self._step_drift()
        stage.run_until(end_s)

    # Inputs

    def set_enable(self, high: bool) -> None:
        if high != self._wiring.enable:
            self._wiring.enable = high
            self._stage.restart()

    def set_pwm(self, mask: int, duties: tuple[float, ...] = ()) -> None:
        """Bit k is PWM pin k + 1.

        PWM far faster than the loop may be given as high, with each pin's duty in
        `duties`. Currents are then means over its period.
        """
        wiring = self._wiring
        self._driven_pwm = mask, duties
        mask = 0 if "pwm-open" in wiring.faults else mask & self._chip.PWM_PINS
        duties = duties if mask else ()
        if self._chip.smooths_pwm:
            duty, duties = max(duties, default=1.0) * bool(mask), ()
            if duty != self._smoothing.input_v:
                self._smoothing.drive(self.time_s, duty)
                self._apply_drift()
        if mask != wiring.pwm or duties != wiring.duties:
            self._stage.set_pwm(mask, duties)

    def set_analog(self, volts: float) -> None:
        """The mean voltage at the MCU's end of the RC filter."""
        if self.board.analog and volts != self._filter.input_v:
            self._filter.drive(self.time_s, volts)
            self._apply_drift()

    def set_vin(self, volts: float) -> None:
        """The nominal value, to which a rough board's offset and ripple still apply."""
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
        self,
        name: str,
        string: int = 1,
        count: int = 1,
        tap: str = "ovp",
        ageing: Ageing = USUAL_AGEING,
    ) -> None:
        check_fault(self.board, name, string, count, tap, ageing)
        self._wiring.faults.add(name)
        if name == "led-open":
            self._chip.strings[string - 1].open_a_strip()
        elif name == "led-short":
            self._chip.strings[string - 1].shorted_leds += count
        elif name == "led-to-ground":
            self._chip.strings[string - 1].is_grounded = True
        elif name == "tap-open":
            self._open_taps.add(tap)
        elif name == "divider-ground":
            self._ground.crack(self.time_s)
        elif name == "led-ageing":
            self._wear.grow(self.time_s, ageing.rise, ageing.seconds)
        self._rewire()

    def repair(self) -> None:
        """Removes every injected fault. The chip's latches stay as they are."""
        self._wiring.faults.clear()
        self._open_taps.clear()
        self._ground.repair()
        self._wear.repair()
        for string in self._chip.strings:
            string.repair()
        self._rewire()

    # Readings

    @property
    def faulted(self) -> bool:
        return bool(self._wiring.faults)

    @property
    def smooths_pwm(self) -> bool:
        """Then it must be given every PWM as a duty, however slow."""
        return self._chip.smooths_pwm

    @property
    def compensation(self) -> Compensation:
        """The loop's parts and crossover, whether given, drawn or typical."""
        return self._chip.compensation

    @property
    def time_s(self) -> float:
        return self._stage.time_s

    @property
    def vin(self) -> float:
        ripple = self._wiring.vin_ripple * sin(2 * pi * VIN_RIPPLE_HZ * self.time_s)
        return self._wiring.vin * (1 + ripple)

    @property
    def analog_volts(self) -> float:
        return self._filter.volts

    @property
    def vout(self) -> float:
        return self._stage.vout

    @property
    def vout_peak(self) -> float:
        return self._stage.vout_peak

    @property
    def led_charge(self) -> float:
        return self._stage.led_charge

    @property
    def iled(self) -> float:
        return self._stage.iled

    @property
    def input_current(self) -> float:
        """What the power stage takes from VIN, as a mean over the switching cycle."""
        stage, wiring = self._stage, self._wiring
        amps = stage.converter_a
        if amps and wiring.vin:
            amps *= max((stage.vout + DIODE_V) / wiring.vin, 1.0)
        if stage.feed_v:
            amps += max(stage.feed_v - stage.vout, 0.0) / FEED_OHMS
        return amps + wiring.switch_surge_a

    @property
    def inductor_peak_current(self) -> float:
        """The peak of the present switching cycle."""
        amps = self._stage.converter_a / max(self._wiring.duties, default=1.0)
        if amps <= 0:
            return self._wiring.switch_surge_a
        return self._chip.boost.peak_a(self._wiring.vin, self.vout, amps)

    @property
    def fail_high(self) -> bool | None:
        if "fail-stuck" in self._wiring.faults:
            return self._chip.HEALTHY_FAIL_LEVEL
        return self._chip.fail_high

    @property
    def supply_present(self) -> bool:
        return not self._chip.supply_lockout.is_set

    @property
    def trips(self) -> list[tuple[float, str]]:
        return self._chip.trips

    @property
    def lit(self) -> list[int]:
        """The strings, from 1, that PWM has lately driven at a useful current."""
        chip, since_s = self._chip, self.time_s - _LIT_WINDOW_S
        # A grounded string drains VOUT between pulses, which says nothing of the rest.
        vout, wiring = self.vout, self._wiring
        if not wiring.pwm or wiring.pwm_left_at_s.get(0, -inf) > since_s:
            vout = max(vout, self._stage.pulse_end_v)
        useful_a = _LIT_SHARE * chip.set_current_a()
        return [
            index + 1
            for index, string in enumerate(chip.strings)
            if chip.live_strings >> index & 1
            and chip.last_driven_s(index) > since_s
            and string.current_at(vout) > useful_a
        ]

    def tap_volts(self, name: str) -> float:
        """What the ADC reads on a tap, given its own ground and reference."""
        tap = self._taps.get(name)
        if tap is None:
            raise ValueError(f"The board has no {name} tap. Add [taps.{name}] to it.")
        if name in self._open_taps:
            return 0.0
        if name == "ovp":
            volts = self._stage.vout * self._wiring.ovp.ratio
        elif name == "uvlo":
            volts = self.vin * self._wiring.uvlo.ratio
        elif self._chip.strings[0].is_grounded:
            volts = 0.0
        else:
            volts = self._stage.iled * self._chip.path_ohms
        volts *= tap.gain
        if self._reference is None:
            return volts
        volts += self._rough.ground_v * min(self.input_current / self._full_input_a, 1)
        return max(volts, 0.0) / self._reference.share(self._stage.time_s)

    # Carrying changes through to the chip

    def _step_drift(self) -> None:
        now_s = self.time_s
        self._filter.update(now_s)
        self._smoothing.update(now_s)
        self._heat.update(now_s)
        self._wear.update(now_s)
        self._rise.update(now_s)
        if now_s >= self._ground.due_s:
            self._ground.update(now_s, running=bool(self._chip.live_strings))
        self._apply_drift()

    def _apply_drift(self) -> None:
        self._carry_through()
        self._stage.restart()

    def _rewire(self) -> None:
        self._traced_for = None
        self._apply_drift()
        Circuit.set_pwm(self, *self._driven_pwm)

    def _carry_through(self) -> None:
        """Puts the supply, the drifts and the injected faults on the chip's pins."""
        wiring, faults = self._wiring, self._wiring.faults
        wiring.uvlo.rewire("uvlo" in self._open_taps)
        wiring.ovp.rewire("ovp" in self._open_taps, self._ground.share)
        vin = self._supply_v * (1 + self._rough.vin_offset) * self._rise.share
        if "undervoltage" in faults:
            vin = min(vin, _SAG_SHARE * self._chip.stopping_vin())
        wiring.set_supply(vin)
        wiring.die_c = _OVERHEATED_C if "overtemperature" in faults else self._die_c
        shorted = "switch-short" in faults
        wiring.switch_surge_a = vin / _SHORTED_SWITCH_OHMS if shorted else 0.0
        wiring.analog_v = self._filter.volts if self.board.analog else None
        if self._chip.smooths_pwm:
            wiring.smoothed_duty = max(self._smoothing.volts, _LEAST_SMOOTHED_DUTY)
        conditions = self._heat.celsius, self._chip.sink_limit_a(), self._wear.share
        if conditions != self._traced_for:
            self._traced_for = conditions
            for string in self._chip.strings:
                string.retrace(*conditions)
        drifts = self._filter, self._heat, self._wear, self._ground, self._rise
        self._drift_due_s = min(drift.due_s for drift in (*drifts, self._smoothing))
