"""A stand-in for any driver. It is no real part, and every figure here is assumed.

It keeps to what `[driver]` states. Where that is silent, it follows its `Habits`, which
a rough board draws from the seed, since real drivers differ in just these ways.
"""

from math import inf

from backlight_host.sim.circuit.amplifier import Amplifier
from backlight_host.sim.circuit.boost import Boost
from backlight_host.sim.circuit.chips.chip import IDLE, Chip, Drive, Mode
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.leds import build_strings
from backlight_host.sim.circuit.watch import Flag, Lockout, Timer
from backlight_host.sim.circuit.wiring import Wiring

USUAL_CURRENT_A = 0.25
_CLOCK_HZ = 150e3
_RIPPLE_SHARE = 0.5  # of the input current
_LIMIT_SHARE = 2.5
_SENSE_V = 1.0
_SINK_V = 0.8
_OPEN_V = 0.2
_OVP_SHARE = 1.3  # of the LEDs' voltage
_SCP_SHARE = 0.05
_UVLO_SHARE = 0.7  # of the least supply
_RAMP_SHARE = 0.6  # of the soft start, in which its current limit rises
_CLEARING_SHARE = 0.9  # of the least time off, which clears a latch
# Of PWM high time, or else it could not start at a low duty.
_STARVED_S = 0.25
_SHORTED_S = 0.05
_HICCUP_S = 0.7
_COMP_V = 3.0


class Generic(Chip):
    PWM_PINS = 0b111111
    AMPLIFIER = Amplifier(
        siemens=300e-6,
        source_a=60e-6,
        sink_a=60e-6,
        offset_v=0.5,
        limit_v=_COMP_V,
        rail_v=_COMP_V,
        crossover_hz=(300, 1000, 4000),
        run_on=0.25,
    )

    def __init__(self, corner: Corner, wiring: Wiring, seed: int) -> None:
        super().__init__(corner, wiring, seed)
        watch, board, habits = self.watch, corner.board, corner.roughness.habits
        told, string_v = board.driver, board.leds.string_v
        self._board, self._habits = board, habits
        self._has_sinks = board.leds.strings > 1
        self.smooths_pwm = habits.smooths_pwm
        self.passes_vin = not habits.isolated and board.supply.vin < string_v
        self.bleed_siemens = corner.output_farads / habits.bleed_s

        full_a = told.current or USUAL_CURRENT_A
        self._full_a = corner.within(full_a, 0.05)
        self.boost = _power_stage(corner, full_a * board.leds.strings)
        self.path_ohms = board.parts.get("r_sense", _SENSE_V / full_a)
        if self._has_sinks:
            self.path_ohms = 0.75 * _SINK_V / self._full_a
        self.strings = build_strings(corner, seed, full_a, self.path_ohms)
        full_v = _SINK_V if self._has_sinks else self._full_a * self.path_ohms
        self._compensate(corner, full_v, None, None)

        ovp_v = corner.within(told.ovp or _OVP_SHARE * string_v + full_v, 0.04)
        # Without a divider in the file, its own is not the one that the tap reads.
        self._has_divider = "r_ovp_top" in board.parts
        self._ovp_v, self._ovp_ratio = ovp_v, wiring.ovp.ratio
        self._scp_v = _SCP_SHARE * string_v
        stop_v = _UVLO_SHARE * board.supply.range_v[0]
        self.supply_lockout = Lockout(watch, stop_v, 1.05 * stop_v)
        self._thermal = Lockout(watch, 150, 130)

        self._soft_start = Timer(watch, max(_RAMP_SHARE * told.soft_start, 1e-3))
        self._blanking = Timer(watch, told.soft_start)
        self._clearing_s = _CLEARING_SHARE * told.min_off
        self._off = Timer(watch, self._clearing_s)
        self._starved = Timer(watch, _STARVED_S)
        self._shorted = Timer(watch, _SHORTED_S)
        self._hiccup = Timer(watch, _HICCUP_S)
        self._latched, self._at_ovp = Flag(watch), Flag(watch)
        self._lost_strings = 0

    def set_current_a(self) -> float:
        share, analog_v = self.wiring.smoothed_duty, self.wiring.analog_v
        if analog_v is not None:
            full_v, least_v, least = self._board.driver.analog_span()
            part = (analog_v - least_v) / (full_v - least_v)
            share *= max(0.0, least + (1 - least) * part)
        return self._full_a * share

    def sink_limit_a(self) -> float:
        return self.set_current_a() if self._has_sinks else inf

    def reference_v(self) -> float:
        return _SINK_V if self._has_sinks else self.set_current_a() * self.path_ohms

    def trip_v(self) -> float:
        if self._has_divider:
            return self.wiring.vout_for_ovp(self._ovp_v * self._ovp_ratio)
        return self._ovp_v

    def last_driven_s(self, index: int) -> float:
        return self.wiring.pwm_last_high_s(index * (self._board.pwm_inputs > 1))

    def decide(self) -> Drive:
        wiring, enabled = self.wiring, self._is_enabled()
        supply_low = self.supply_lockout.holds(wiring.vin_trough)
        hot = self._thermal.holds(wiring.die_c)
        self.live_strings = 0
        slept = self._off.expired(not enabled) or self._board.pins.enable is None
        if supply_low or slept and not enabled:
            self._latched.put(False)
            self._lost_strings = 0
        paused = self._hiccup.started and not self._hiccup.expired()
        self._halt(enabled and ("uvlo" if supply_low else hot and "thermal") or None)
        self.fail_high = self._habits.fails_when_off or self._latched.is_set
        if not enabled or supply_low or hot or paused or self._latched.is_set:
            self.fail_high = self.fail_high or enabled and not supply_low
            self._rearm()
            return IDLE
        self._hiccup.reset()
        return self._convert()

    def _is_enabled(self) -> bool:
        """Without an enable line, it goes to sleep once PWM has long been low."""
        wiring = self.wiring
        if self._board.pins.enable is not None:
            return wiring.enable
        high_s = max(map(wiring.pwm_last_high_s, range(self._board.pwm_inputs)))
        wait_s = max(self._clearing_s, 3 / self._board.dimming.frequency)
        return not self.watch.reached(high_s + wait_s)

    def _convert(self) -> Drive:
        watch, wiring = self.watch, self.wiring
        self._soft_start.expired()
        started = self._blanking.expired()
        self.live_strings = self._all_strings & ~self._lost_strings
        pins = wiring.pwm if self._board.pwm_inputs > 1 else -wiring.pwm
        driven = self.live_strings & pins
        if self._at_ovp.put(
            watch.above(self.trip_v() * (1 - self._at_ovp.is_set / 20))
        ):
            self._on_overvoltage(driven)
        starved = self._starved.expired(started and watch.wound_up, paused=not driven)
        shorted = started and not watch.above(self._scp_v)
        if self._shorted.expired(shorted, paused=not driven):
            self._stop("scp")
        elif starved and self._habits.in_a_fault != "carries on":
            self._stop("overload")
        waking = self._habits.fails_when_off and not started
        self.fail_high = bool(self._lost_strings) or self._at_ovp.is_set or waking
        if not driven:
            return Drive(0, Mode.WAIT)
        target_v = self._overshoot.raised(self._needed_v(driven))
        stop_v = min(target_v + 2.0 if self._has_sinks else inf, self.trip_v() + 0.01)
        ceiling_v = self._soft_start.progress() * _COMP_V
        return Drive(driven, Mode.REGULATE, target_v, stop_v, ceiling_v)

    def _on_overvoltage(self, driven: int) -> None:
        """One with several sinks may drop those that get no current, and go on."""
        if self._has_sinks and self._habits.in_a_fault != "latches":
            for index, string in enumerate(self.strings):
                starved = not self.watch.above(string.vout_for_pin(_OPEN_V))
                self._lost_strings |= (driven >> index & starved) << index
            self._trip("ovp")
        elif self._habits.in_a_fault == "carries on":
            self._trip("ovp")
        else:
            self._stop("ovp")

    def _stop(self, protection: str) -> None:
        self._trip(protection)
        if self._habits.in_a_fault == "latches":
            self._latched.put(True)
        else:
            self._hiccup.expired()

    def _rearm(self) -> None:
        self._overshoot.rearm()
        self._at_ovp.put(False)
        for timer in (self._soft_start, self._blanking, self._starved, self._shorted):
            timer.reset()


def _power_stage(corner: Corner, load_a: float) -> Boost:
    """One that a designer might have chosen for this panel and this supply."""
    vin, vout = corner.board.supply.range_v[0], corner.board.leds.string_v
    input_a = load_a * max(vout / vin, 1.0) * 1.2
    henries = min(vin, vout) / 2 / (_RIPPLE_SHARE * input_a * _CLOCK_HZ)
    return Boost(henries, _CLOCK_HZ, max_duty=0.95, limit_a=_LIMIT_SHARE * input_a)
