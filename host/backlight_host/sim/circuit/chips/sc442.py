"""Semtech SC442: ten sinks on one PWM pin, with the boost switch inside.

Where the datasheet gives no limit, the corner is typical.
"""

from math import inf

from backlight_host.sim.circuit.amplifier import Amplifier
from backlight_host.sim.circuit.boost import Boost
from backlight_host.sim.circuit.chips.chip import IDLE, Chip, Drive, Mode
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.leds import build_strings
from backlight_host.sim.circuit.watch import Flag, Lockout, Timer
from backlight_host.sim.circuit.wiring import Wiring

_LED_AMP_OHMS = 37.2  # "LED Current Programming"
_BLANK_S = 2e-6  # "PWM Dimming"
_OPEN_V = 0.2  # "LED Open-Circuit Protection"
_REST_V = 0.8  # on every pin, rests the switch ("LED Short-Circuit Protection")
_SS_SWITCHING_V = 0.8
_SS_END_V = 2.5
_SS_RESTART_V = 0.5
_SS_SOURCE_A = 4.5e-6
# The table's figures; the text rounds them to 1 µA and 1 mA.
_SS_SINK_A = 1.5e-6
_PULL_DOWN_A = 0.8e-3

# Assumed.
_HEADROOM_V = 0.7  # where the switch resumes ("LED Short-Circuit Protection")
_SINK_OHMS = 10.0
_MAX_SINK_A = 0.06  # with IOSET shorted; the table only promises 35 mA
_IOSET_V = 0.62


class Sc442(Chip):
    HAS_ISET_PIN = True
    AMPLIFIER = Amplifier(
        siemens=20e-6,  # assumed
        source_a=7e-6,
        sink_a=4.5e-6,
        offset_v=_SS_SWITCHING_V,
        limit_v=_SS_END_V,  # assumed
        rail_v=_SS_END_V,  # SS clamps COMP ("Start-Up")
        crossover_hz=(2500, 4500, 8000),  # assumed
        run_on=0.0,  # the switch is "immediately turned off" ("Shut Down")
    )

    def __init__(self, corner: Corner, wiring: Wiring, seed: int) -> None:
        super().__init__(corner, wiring, seed)
        watch, backwards, parts = self.watch, corner.opposite, corner.board.parts
        self.boost = Boost(
            henries=corner.henries("l_boost"),
            clock_hz=backwards.within(2.4e10, 0.2) / corner.ohms("r_fs"),
            max_duty=0.9,
            limit_a=corner.pick(3.0, 3.5, 3.5),
        )
        self._ioset_v = parts.get("v_ioset", _IOSET_V)
        self._ioset_ohms = backwards.ohms("r_ioset")
        # The pin's current flows through the filter's resistor as well as its own.
        self.analog_load_ohms = parts.get("r_ioset_control", inf)
        analog, self._sinks = corner.board.analog, corner.board.leds.sinks_per_string
        self._control_ohms = self.analog_load_ohms + (analog.r if analog else 0)
        self._gain = corner.within(_LED_AMP_OHMS / self._ioset_v, 2 / 30)
        self.path_ohms = _SINK_OHMS / self._sinks
        full_a = self._sinks * _LED_AMP_OHMS / parts["r_ioset"]
        self.strings = build_strings(corner, seed, full_a, self.path_ohms)

        self._ovp_v = corner.pick(1.45, 1.51, 1.57)
        self._short_v = inf  # without its resistor, SCPEN is taken to be grounded
        if "r_scp" in parts:
            self._short_v = corner.pick(41e-6, 51e-6, 61e-6) * corner.ohms("r_scp")
        start_v = corner.pick(4.2, 4.2, 4.45)
        self.supply_lockout = Lockout(watch, start_v - 0.25, start_v)
        self._thermal = Lockout(watch, 150, 120)

        self._ss_farads = corner.farads("c_ss")
        self._soft_start = Timer(watch, self._ss_farads * _SS_END_V / _SS_SOURCE_A)
        self._ss_discharge = Timer(watch, 0.0)
        self._blanks = [Timer(watch, _BLANK_S) for _ in self.strings]
        self._in_hiccup = Flag(watch)
        self._open_strings = self._shorted_strings = 0
        self._compensate(corner, _HEADROOM_V, None, parts.get("c_comp"))
        offset_v = corner.pick(0.65, _SS_SWITCHING_V, 0.95)
        self.compensation = self.compensation._replace(
            offset_v=offset_v, amps_per_v=self.boost.limit_a / (_SS_END_V - offset_v)
        )

    def set_current_a(self) -> float:
        if "iset-short" in self.wiring.faults:
            return self._sinks * _MAX_SINK_A
        ioset_a = self._ioset_v / self._ioset_ohms
        if self.wiring.analog_v is not None:
            ioset_a -= (self.wiring.analog_v - self._ioset_v) / self._control_ohms
        return self._sinks * max(0.0, min(self._gain * ioset_a, _MAX_SINK_A))

    def sink_limit_a(self) -> float:
        return self.set_current_a()

    def reference_v(self) -> float:
        return _HEADROOM_V

    def trip_v(self) -> float:
        short_v = self._short_level_v()
        shorts_v = min(string.vout_for_pin(short_v) for string in self.strings)
        return min(self.wiring.vout_for_ovp(self._ovp_v), shorts_v)

    def surge_v(self, raised_v: float) -> float:
        return raised_v + _REST_V - _HEADROOM_V

    def decide(self) -> Drive:
        watch, wiring = self.watch, self.wiring
        supply_low = self.supply_lockout.holds(wiring.vcc)
        hot = self._thermal.holds(wiring.die_c)
        self.live_strings = 0
        if supply_low or not wiring.enable:
            self._halt("uvlo" if wiring.enable else None)
            self._open_strings = 0
            self._restart()
            return IDLE

        # Assumed: with FS shorted the oscillator stops, and the sinks carry on.
        self._halt("rt-short" if "rt-short" in wiring.faults else None)
        overvoltage = watch.above(wiring.vout_for_ovp(self._ovp_v))
        if self._in_hiccup.is_set:
            return self._hiccup(cause_remains=hot or overvoltage)
        # SS charges from EN, whatever PWM does ("Start-Up").
        self._soft_start.expired()
        if hot:
            self._open_strings = 0
            return self._begin_hiccup("thermal")
        if overvoltage:
            self._latch_open_strings()
            return self._begin_hiccup("ovp")

        lost = self._open_strings | self._shorted_strings
        self.live_strings = self._all_strings & ~lost
        driven = self.live_strings if wiring.pwm else 0
        self._latch_shorted_strings(driven)
        if self._halted_by:
            return Drive(driven)
        if not wiring.pwm:  # assumed: COMP is held, or 0.4 % duty could not work
            return Drive(0, Mode.WAIT)
        needed_v = self._needed_v(driven)
        if needed_v == -inf:  # every string is lost
            return Drive()
        target_v = self._overshoot.raised(needed_v)
        rest_v = target_v + _REST_V - _HEADROOM_V
        ss_v = self._soft_start.progress() * _SS_END_V
        return Drive(driven, Mode.REGULATE, target_v, rest_v, ceiling_v=ss_v)

    def _short_level_v(self) -> float:
        if self._short_v == inf:
            return inf
        return min(self._short_v, self.wiring.vcc - 1)  # "Max. SCPSET Threshold"

    def _latch_shorted_strings(self, driven: int) -> None:
        short_v = self._short_level_v()
        if short_v == inf:
            return
        for index, string in enumerate(self.strings):
            sinking = bool(driven >> index & 1)
            high = sinking and self.watch.above(string.vout_for_pin(short_v))
            if self._blanks[index].expired(high):
                self._shorted_strings |= 1 << index
                self._trip("led-short")

    def _latch_open_strings(self) -> None:
        if not self.wiring.pwm:
            return
        for index, string in enumerate(self.strings):
            known = (self._open_strings | self._shorted_strings) >> index & 1
            if not known and not self.watch.above(string.vout_for_pin(_OPEN_V)):
                self._open_strings |= 1 << index
                self._trip("led-open")

    def _begin_hiccup(self, protection: str) -> Drive:
        fall_v = max(self._soft_start.progress() * _SS_END_V - _SS_RESTART_V, 0.0)
        self._ss_discharge.duration_s = self._ss_farads * fall_v / _SS_SINK_A
        self._in_hiccup.put(True)
        self._trip(protection)
        return IDLE

    def _hiccup(self, cause_remains: bool) -> Drive:
        """All is off until SS has run down and VOUT has been pulled down to VIN."""
        ss_low = self._ss_discharge.expired()
        if self.watch.above(self.wiring.vin_crest):
            return Drive(ceiling_v=0.0, pull_down_a=_PULL_DOWN_A)
        if ss_low and not cause_remains:
            self._restart()
        return IDLE

    def _restart(self) -> None:
        self._in_hiccup.put(False)
        self._overshoot.rearm()
        self._shorted_strings = 0
        for timer in (self._soft_start, self._ss_discharge, *self._blanks):
            timer.reset()
