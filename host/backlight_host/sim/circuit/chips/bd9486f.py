"""ROHM BD9486F: one string behind a switch. Sections are of datasheet Rev. 006."""

from math import inf

from backlight_host.sim.circuit.chips import rohm
from backlight_host.sim.circuit.chips.chip import IDLE, Drive, Mode
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.leds import build_strings
from backlight_host.sim.circuit.watch import Lockout, Timer
from backlight_host.sim.circuit.wiring import Wiring

_LATCH_CLOCKS = 4  # 2.6
_CLAMP_V = 1.015
_OCP_V = 0.4

# Assumed.
_CROSSOVER_HZ = (500, 1200, 3000)  # 3.4 gives 1.1 kHz with the datasheet's example
_RT_SUPPLY_V = 3.0  # RT is high in VCC UVLO (2.7), but cannot be with no VCC at all


class Bd9486f(rohm.RohmChip):
    HEALTHY_FAIL_LEVEL = True
    AMPLIFIER = rohm.amplifier(_CROSSOVER_HZ)

    def __init__(self, corner: Corner, wiring: Wiring, seed: int) -> None:
        super().__init__(corner, wiring, seed)
        watch, backwards = self.watch, corner.opposite
        self.boost = rohm.boost_stage(corner, ocp_v=corner.pick(0.36, _OCP_V, 0.44))
        self.path_ohms = backwards.ohms("r_sense")
        self._fixed_adim_v = corner.board.parts.get("v_adim")
        full_v = min((self._fixed_adim_v or inf) / 3, _CLAMP_V)
        full_a = full_v / corner.board.parts["r_sense"]
        self.strings = build_strings(corner, seed, full_a, self.path_ohms)

        self._error_sign = corner.sign
        self._clamp_v = corner.pick(0.989, _CLAMP_V, 1.04)
        self._led_ocp_v = corner.pick(2.88, 3.0, 3.12)
        self._ocp_latch_a = corner.pick(0.85, 1.0, 1.15) / backwards.ohms("r_cs")
        ovp_v = corner.pick(2.88, 3.0, 3.12)
        self._overvoltage = Lockout(
            watch, ovp_v, ovp_v - backwards.pick(0.15, 0.2, 0.25)
        )

        ss_coulombs = corner.farads("c_ss") * rohm.soft_start_end_v(corner)
        ss_a = backwards.pick(2.25e-6, 3e-6, 3.75e-6)
        self._soft_start = Timer(watch, ss_coulombs / ss_a)
        fall_v = corner.within(5.0, 0.01), backwards.pick(2.0, 2.3, 2.6)
        self._drain = Timer(watch, rohm.drain_time_s(corner, *fall_v))
        cp_coulombs = corner.farads("c_cp") * corner.pick(2.85, 3.0, 3.15)
        self._cp = Timer(watch, cp_coulombs / backwards.pick(2.7e-6, 3e-6, 3.3e-6))
        latch_s = _LATCH_CLOCKS / self.boost.clock_hz
        self._ovp, self._led_ocp = Timer(watch, latch_s), Timer(watch, latch_s)
        self._ocp, self._fbmax_blind = Timer(watch, latch_s), Timer(watch, latch_s)
        self._compensate(corner, self.reference_v(), *self._fb_network(corner))

    def set_current_a(self) -> float:
        return self.reference_v() / self.path_ohms

    def trip_v(self) -> float:
        overcurrent_v = self.strings[0].vout_for_pin(self._led_ocp_v)
        return min(self.wiring.vout_for_ovp(self._overvoltage.trip), overcurrent_v)

    def may_starve_s(self) -> float:
        return self._cp.duration_s

    def sample_hold(self, vout: float, comp_v: float) -> None:
        """Pin 3. The datasheet gives no step size, so the copy is taken as exact."""
        if self.live_strings:
            self.hold_v = vout

    def decide(self) -> Drive:
        """2.7, "Behavior List of the Protect Function"."""
        wiring = self.wiring
        lockout = self._lockout()
        rt_short = "rt-short" if "rt-short" in wiring.faults else None
        awake = self._is_awake()
        if not awake or not wiring.enable:
            self._latched.put(False)
        self._halt((lockout or rt_short) if wiring.enable else None)
        biased = awake or wiring.enable and wiring.vcc >= _RT_SUPPLY_V
        self.fail_high = biased and not self._latched.is_set and not rt_short
        self.live_strings = 0

        if lockout or self._latched.is_set or not wiring.enable:
            self._discharge_soft_start()
            self._stop_counting()
            draining = awake and not (wiring.enable or lockout or rt_short)
            return Drive(wiring.pwm, ceiling_v=0.0) if draining else IDLE
        # SS waits for the first PWM high, then charges whatever PWM does (3.5.1).
        started = self._soft_start.expired(self._soft_start.started or wiring.pwm > 0)
        if rt_short:
            self._stop_counting()
            return Drive()
        self.live_strings = 1
        return self._fast_protection() or self._convert(started)

    def reference_v(self) -> float:
        adim_v = self._fixed_adim_v or self.wiring.analog_v
        if adim_v is None:
            return self._clamp_v
        # A line through the three ISENSE thresholds' limits in 1.9.
        error_v = self._error_sign * (0.007 + 0.0016 * adim_v)
        return max(0.0, min(adim_v / 3 + error_v, self._clamp_v))

    def _fast_protection(self) -> Drive | None:
        """The three 4-clock latches, and the outputs while one of them counts."""
        watch, wiring = self.watch, self.wiring
        if self._ocp.expired(wiring.switch_surge_a > self._ocp_latch_a):
            self._latch("ocp-latch")

        comparator = self._overvoltage
        pin_v = comparator.release if comparator.is_set else comparator.trip
        comparator.put(watch.above(wiring.vout_for_ovp(pin_v)))
        if self._ovp.expired(comparator.is_set):
            self._latch("ovp")

        # DIMOUT is forced high so that the overcurrent stays in view (3.5.7).
        switched_on = (
            wiring.pwm > 0 or self._led_ocp.started
        ) and not comparator.is_set
        overcurrent_v = self.strings[0].vout_for_pin(self._led_ocp_v)
        if self._led_ocp.expired(switched_on and watch.above(overcurrent_v)):
            self._latch("led-ocp")

        if comparator.is_set:
            return Drive()
        return Drive(1) if self._led_ocp.started else None

    def _convert(self, started: bool) -> Drive:
        if started:
            self._check_fbmax()
        if self.wiring.pwm:
            target_v = self._overshoot.raised(self._needed_v(1))
            return self._soft_started(Drive(1, Mode.REGULATE, target_v))
        # In the soft start, "the GATE pulse outputs only during PWM=H" (3.5.1).
        return self._soft_started(Drive(0, Mode.HOLD if started else Mode.WAIT))

    def _check_fbmax(self) -> None:
        """3.5.6. FB is held while PWM is low, and once CP charges only FB matters."""
        charging = self.watch.wound_up
        if not (charging and self._cp.started):
            charging = self._fbmax_blind.expired(charging and self.wiring.pwm > 0)
        if self._cp.expired(charging):
            self._latch("fbmax")

    def _fb_network(self, corner: Corner) -> tuple[float | None, float | None]:
        """The board's R_FB and C_FB, rescaled to make the loop that 3.4 designs.

        Its equations take a volt on FB for a volt on CS, where this model spreads the
        range of CS over the whole soft start. A drawn crossover replaces both parts.
        """
        parts = {} if corner.roughness.crossover_hz else corner.board.parts
        scale = (self.AMPLIFIER.limit_v - self.AMPLIFIER.offset_v) / _OCP_V
        return (
            parts["r_fb"] * scale if "r_fb" in parts else None,
            parts["c_fb"] / scale if "c_fb" in parts else None,
        )

    def _stop_counting(self) -> None:
        self._overvoltage.put(False)
        for timer in (self._ovp, self._led_ocp, self._ocp):
            timer.reset()
        for timer in (self._fbmax_blind, self._cp):
            timer.reset()
