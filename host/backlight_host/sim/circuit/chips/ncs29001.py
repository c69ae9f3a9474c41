"""onsemi NCS29001: one string behind a switch; runs while STBY is low.

Where the datasheet gives a limit on one side only, the other corner is typical.
"""

from math import inf

from backlight_host.sim.circuit.boost import Boost
from backlight_host.sim.circuit.chips.chip import IDLE, Chip, Drive
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.dividers import Divider
from backlight_host.sim.circuit.leds import build_strings
from backlight_host.sim.circuit.watch import Flag, Lockout, Timer
from backlight_host.sim.circuit.wiring import Wiring

_DISCHARGE_S = 0.05  # "Standby on and off sequence"
_COMP_A = 4e-6  # equation 17
_COMP_OFFSET_V = 0.9
_INTERNAL_FBP_V = 0.8  # "FBP options"
_MAX_FBP_V = 3.0

# Assumed.
_SENSE_GAIN = 4.0  # G_i of equation 14: equation 19 then gives about 47 nF
_GROUNDED_FBP_V = 0.25
_FBN_CLOCKS = 2048  # of PWM high time: long enough for an open string to reach OVP


class Ncs29001(Chip):
    RUNS_HIGH = False

    def __init__(self, corner: Corner, wiring: Wiring, seed: int) -> None:
        super().__init__(corner, wiring, seed)
        watch, backwards, board = self.watch, corner.opposite, corner.board
        cs_v = corner.pick(0.5, 0.5, 0.6)
        self.boost = Boost(
            henries=corner.henries("l_boost"),
            clock_hz=backwards.within(1.375e10, 0.1) / (corner.ohms("r_rt") + 5e3),
            max_duty=corner.pick(0.93, 0.95, 0.95),
            limit_a=cs_v / backwards.ohms("r_cs"),
        )
        self._internal_v = corner.within(_INTERNAL_FBP_V, 0.015)
        self._fixed_fbp_v = _fixed_fbp_v(corner)
        self.path_ohms = backwards.ohms("r_sense")
        full_v = _MAX_FBP_V if board.analog else _fixed_fbp_v(Corner(board, 0))
        full_a = (full_v or _INTERNAL_FBP_V) / board.parts["r_sense"]
        self.strings = build_strings(corner, seed, full_a, self.path_ohms)

        self._ovp_v = corner.pick(1.2, 1.2, 1.3)
        self._scp_v = self._fbn_low_v = corner.pick(0.06, 0.075, 0.075)
        start_v = corner.pick(7.5, 8.0, 8.5)
        self.supply_lockout = Lockout(watch, start_v - 0.475, start_v)
        shutdown_c = corner.pick(140, 150, 160)
        self._thermal = Lockout(watch, shutdown_c, shutdown_c - 15)

        comp_top_v = _COMP_OFFSET_V + _SENSE_GAIN * cs_v
        self._switching_threshold = _COMP_OFFSET_V / comp_top_v
        self._comp = Timer(watch, corner.farads("c_comp") * comp_top_v / _COMP_A)
        self._wind_up = Timer(watch, self._comp.duration_s)
        self._regulated_peak_a = self.boost.limit_a
        # Board files have no R_comp, so it is as in equation 35, where R_ac dominates.
        ac_ohms = self.path_ohms + board.leds.per_string * board.leds.slope
        comp_ohms = ac_ohms * board.parts["c_out"] / board.parts["c_comp"]
        self._comp_step_v = _COMP_A * comp_ohms
        self._comp_top_v = comp_top_v
        self._peak_per_comp_v = self.boost.limit_a / (_SENSE_GAIN * cs_v)
        self._fbn_low = Timer(watch, _FBN_CLOCKS / self.boost.clock_hz)
        self._discharge = Timer(watch, _DISCHARGE_S)
        self._stby_low = Flag(watch)
        self._running = Flag(watch)
        self._started = Flag(watch)  # the soft start is over
        self._faulted = Flag(watch)  # the present discharge is a protection's

    def set_current_a(self) -> float:
        return self._reference_v() / self.path_ohms

    def decide(self) -> Drive:
        """The "Fault detection" list: every fault ends in standby, and stays there."""
        watch, wiring = self.watch, self.wiring
        supply_low = self.supply_lockout.holds(wiring.vcc)
        hot = self._thermal.holds(wiring.die_c)
        # Assumed: an edge that comes during a fault's discharge is lost.
        if self._stby_low.put(not wiring.enable) and not self._faulted.is_set:
            self._discharge.reset()
            self._running.put(True)

        if self._running.is_set:
            if wiring.enable:
                self._stop(discharge=True)
            elif supply_low:
                self._stop("uvlo")
            elif hot:
                self._stop("thermal", discharge=True)
            elif watch.above(wiring.vout_for_ovp(self._ovp_v)):
                self._stop("ovp", discharge=True)
            elif not watch.above(wiring.vout_for_ovp(self._scp_v)):
                self._stop("scp")
        self.live_strings = int(self._running.is_set)
        if self._running.is_set:
            return self._convert()

        self._halt(None)
        if self._discharge.started and not supply_low and not self._discharge.expired():
            return Drive(1)
        self._discharge.reset()
        self._faulted.put(False)
        return IDLE

    def _reference_v(self) -> float:
        fbp_v = self.wiring.analog_v
        if fbp_v is None:
            fbp_v = self._fixed_fbp_v
        return self._internal_v if fbp_v < _GROUNDED_FBP_V else min(fbp_v, _MAX_FBP_V)

    def _convert(self) -> Drive:
        watch, wiring = self.watch, self.wiring
        # Assumed: with RT shorted the oscillator stops, and PWMout carries on.
        self._halt("rt-short" if "rt-short" in wiring.faults else None)
        switching = wiring.pwm > 0 and not self._halted_by
        needed_v = self._regulated_v(self._reference_v(), 1)
        if self._started.is_set:
            peak_a = self._running_peak_a(needed_v, switching)
            self._check_fbn(switching)
        else:
            # COMP rises only while PWM is high ("Sizing the COMP pin capacitor").
            at_top = self._comp.expired(paused=not switching)
            self._started.put(at_top or switching and watch.above(needed_v))
            progress = self._comp.progress()
            peak_a = self._ramped_peak_a(progress, self._switching_threshold)
        return Drive(1, needed_v, peak_a) if switching else Drive(wiring.pwm)

    def _running_peak_a(self, needed_v: float, switching: bool) -> float:
        """With its feedback lost, COMP climbs from where it stood, on only 4 µA."""
        boost = self.boost
        self._wind_up.expired(needed_v == inf, paused=not switching)
        if needed_v < inf:
            load_a = self.set_current_a()
            self._regulated_peak_a = boost.peak_a(self.wiring.vin, needed_v, load_a)
            return boost.limit_a
        climb_v = self._comp_step_v + self._wind_up.progress() * self._comp_top_v
        peak_a = self._regulated_peak_a + climb_v * self._peak_per_comp_v
        return min(peak_a, boost.limit_a)

    def _check_fbn(self, switching: bool) -> None:
        low = self._fbn_low.started
        if switching:
            low = not self.watch.above(self.strings[0].vout_for_pin(self._fbn_low_v))
        if self._fbn_low.expired(low, paused=not switching):
            self._stop("fbn-uvp")

    def _stop(self, protection: str | None = None, discharge: bool = False) -> None:
        self._running.put(False)
        self._started.put(False)
        self._comp.reset()
        self._wind_up.reset()
        self._regulated_peak_a = self.boost.limit_a
        self._fbn_low.reset()
        self._discharge.expired(discharge)
        if protection:
            self._faulted.put(discharge)
            self._trip(protection)


def _fixed_fbp_v(corner: Corner) -> float:
    """FBP from its divider on VREF; with none, the pin is grounded."""
    if "r_fbp_top" not in corner.board.parts:
        return 0.0
    return corner.within(5.0, 0.01) * Divider(corner.opposite, "fbp").ratio
