"""onsemi NCS29001: one string behind a switch; runs while STBY is low.

Where the datasheet gives a limit on one side only, the other corner is typical.
"""

from backlight_host.sim.circuit.amplifier import Amplifier
from backlight_host.sim.circuit.boost import Boost
from backlight_host.sim.circuit.chips.chip import IDLE, Chip, Drive, Mode
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.dividers import Divider
from backlight_host.sim.circuit.leds import build_strings
from backlight_host.sim.circuit.watch import Flag, Lockout, Timer
from backlight_host.sim.circuit.wiring import Wiring

_DISCHARGE_S = 0.05  # "Standby on and off sequence"
_COMP_A = 4e-6  # equation 17
_COMP_OFFSET_V = 0.9
_CS_V = 0.5
_INTERNAL_FBP_V = 0.8  # "FBP options"
_MAX_FBP_V = 3.0

# Assumed.
_SENSE_GAIN = 4.0  # G_i of equation 14: equation 19 then gives about 47 nF
_STARTED_SHARE = 0.9  # of the set current, at which the soft start is over
_GROUNDED_FBP_V = 0.25
_FBN_CLOCKS = 2048  # of PWM high time: long enough for an open string to reach OVP


class Ncs29001(Chip):
    RUNS_HIGH = False
    AMPLIFIER = Amplifier(
        siemens=100e-6,  # assumed
        source_a=_COMP_A,
        sink_a=_COMP_A,
        offset_v=_COMP_OFFSET_V,
        limit_v=_COMP_OFFSET_V + _SENSE_GAIN * _CS_V,
        rail_v=_COMP_OFFSET_V + _SENSE_GAIN * _CS_V,  # assumed
        crossover_hz=(400, 720, 2000),  # assumed, about what equation 35 gives
        run_on=0.25,  # assumed: the datasheet does not say when GATE stops
    )

    def __init__(self, corner: Corner, wiring: Wiring, seed: int) -> None:
        super().__init__(corner, wiring, seed)
        watch, backwards, board = self.watch, corner.opposite, corner.board
        cs_v = corner.pick(_CS_V, _CS_V, 0.6)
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

        full_v = _MAX_FBP_V if board.analog else self.reference_v()
        comp_ohms = board.parts.get("r_comp") or _comp_ohms(corner, full_a)
        self._compensate(corner, full_v, comp_ohms, corner.farads("c_comp"))
        self._fbn_low = Timer(watch, _FBN_CLOCKS / self.boost.clock_hz)
        self._discharge = Timer(watch, _DISCHARGE_S)
        self._stby_low = Flag(watch)
        self._running = Flag(watch)
        self._started = Flag(watch)  # the soft start is over
        self._was_dim = Flag(watch)
        self._faulted = Flag(watch)  # the present discharge is a protection's

    def set_current_a(self) -> float:
        return self.reference_v() / self.path_ohms

    def trip_v(self) -> float:
        return self.wiring.vout_for_ovp(self._ovp_v)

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
            return Drive(1, ceiling_v=0.0)
        self._discharge.reset()
        self._faulted.put(False)
        return IDLE

    def reference_v(self) -> float:
        fbp_v = self.wiring.analog_v
        if fbp_v is None:
            fbp_v = self._fixed_fbp_v
        return self._internal_v if fbp_v < _GROUNDED_FBP_V else min(fbp_v, _MAX_FBP_V)

    def _convert(self) -> Drive:
        wiring = self.wiring
        # Assumed: with RT shorted the oscillator stops, and PWMout carries on.
        self._halt("rt-short" if "rt-short" in wiring.faults else None)
        switching = wiring.pwm > 0 and not self._halted_by
        if self._started.is_set:
            self._check_fbn(switching)
        elif switching:
            self._check_start()
        if not switching:
            # COMP moves only while PWM is high ("Sizing the COMP pin capacitor").
            return Drive(wiring.pwm, Mode.STOP if self._halted_by else Mode.WAIT)
        return Drive(1, Mode.REGULATE, self._overshoot.raised(self._needed_v(1)))

    def _check_start(self) -> None:
        """Charge left on VOUT can light the string before COMP has risen at all."""
        lit_v = self.strings[0].vout_for_pin(_STARTED_SHARE * self.reference_v())
        lit = self.watch.above(lit_v)
        self._started.put(self.watch.wound_up or lit and self._was_dim.is_set)
        if not lit:
            self._was_dim.put(True)

    def _check_fbn(self, switching: bool) -> None:
        low = self._fbn_low.started
        if switching:
            low = not self.watch.above(self.strings[0].vout_for_pin(self._fbn_low_v))
        if self._fbn_low.expired(low, paused=not switching):
            self._stop("fbn-uvp")

    def _stop(self, protection: str | None = None, discharge: bool = False) -> None:
        self._running.put(False)
        self._started.put(False)
        self._was_dim.put(False)
        self._overshoot.rearm()
        self._fbn_low.reset()
        self._discharge.expired(discharge)
        if protection:
            self._faulted.put(discharge)
            self._trip(protection)


def _comp_ohms(corner: Corner, full_a: float) -> float:
    """Equations 26, 27 and 35, which put the amplifier's zero on the output's pole."""
    leds, parts = corner.board.leds, corner.board.parts
    vout = leds.per_string * leds.vf + full_a * parts["r_sense"]
    source_ohms = max(vout - corner.board.supply.vin, 1.0) / full_a
    ac_ohms = parts["r_sense"] + leds.per_string * leds.slope
    return parts["c_out"] / parts["c_comp"] / (1 / source_ohms + 1 / ac_ohms)


def _fixed_fbp_v(corner: Corner) -> float:
    """FBP from its divider on VREF; with none, the pin is grounded."""
    if "r_fbp_top" not in corner.board.parts:
        return 0.0
    return corner.within(5.0, 0.01) * Divider(corner.opposite, "fbp").ratio
