"""What ROHM's BD9470A and BD9486F share, figure for figure."""

from math import log

from backlight_host.sim.circuit.amplifier import Amplifier
from backlight_host.sim.circuit.boost import Boost
from backlight_host.sim.circuit.chips.chip import Chip, Drive, Ramp
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.watch import Flag, Lockout, Timer
from backlight_host.sim.circuit.wiring import Wiring

# Both have a thermal shutdown, and neither gives its levels: assumed.
_SHUTDOWN_C = 175.0
_RESTART_C = 150.0
_SS_END_V = 3.7


def amplifier(crossover_hz: tuple[float, float, float]) -> Amplifier:
    """The BD9486F's figures (1.9, 3.4, 3.5.4); the BD9470A gives only the currents."""
    return Amplifier(
        siemens=400e-6,
        source_a=100e-6,
        sink_a=100e-6,
        offset_v=0.4,
        limit_v=_SS_END_V,  # assumed
        rail_v=4.0,  # FBMAX, and the top of the BD9470A's copy
        crossover_hz=crossover_hz,
        run_on=0.5,  # assumed: the loop hands over to the OVP pin as PWM falls
    )


def soft_start_end_v(corner: Corner) -> float:
    return corner.pick(3.52, 3.70, 3.88)


def boost_stage(corner: Corner, ocp_v: float) -> Boost:
    backwards = corner.opposite
    return Boost(
        henries=corner.henries("l_boost"),
        clock_hz=backwards.within(1.5e10, 0.05) / corner.ohms("r_rt"),
        max_duty=corner.pick(0.90, 0.95, 0.99),
        limit_a=ocp_v / backwards.ohms("r_cs"),
    )


def drain_time_s(corner: Corner, from_v: float, to_v: float) -> float:
    """From STB low until the regulator's capacitor has run down to its UVLO."""
    discharge_a = corner.opposite.pick(3e-6, 5e-6, 7e-6)
    farads, parts, siemens = corner.farads("c_reg"), corner.board.parts, 0.0
    if "r_lsp_top" in parts:
        siemens += 1 / (corner.ohms("r_lsp_top") + corner.ohms("r_lsp_bottom"))
    # STB low discharges SS, which shorts the bottom of its divider.
    siemens += sum(1 / corner.ohms(r) for r in ("r_ss_top", "r_reg_load") if r in parts)
    if not siemens:
        return farads * (from_v - to_v) / discharge_a
    first_a, last_a = (discharge_a + volts * siemens for volts in (from_v, to_v))
    return farads / siemens * log(first_a / last_a)


class RohmChip(Chip):
    # Each model provides these.
    _soft_start: Timer
    _drain: Timer

    def __init__(self, corner: Corner, wiring: Wiring, seed: int) -> None:
        super().__init__(corner, wiring, seed)
        watch = self.watch
        start_v = corner.pick(6.5, 7.5, 8.5)
        hysteresis_v = corner.opposite.pick(0.15, 0.3, 0.6)
        self.supply_lockout = Lockout(watch, start_v - hysteresis_v, start_v)
        start_v = corner.pick(2.88, 3.0, 3.12)
        hysteresis_v = corner.opposite.pick(0.25, 0.3, 0.35)
        self._input_lockout = Lockout(watch, start_v - hysteresis_v, start_v)
        self._thermal = Lockout(watch, _SHUTDOWN_C, _RESTART_C)
        self._regulator_up = Flag(watch)
        self._latched = Flag(watch)
        self._stepped_up = Flag(watch)  # the LEDs have had their current once

    def stopping_vin(self) -> float:
        at_pin_v = self._input_lockout.trip / self.wiring.uvlo.ratio
        return max(at_pin_v, self.supply_lockout.trip)

    def starting_vin(self) -> float:
        at_pin_v = self._input_lockout.release / self.wiring.uvlo.ratio
        return max(at_pin_v, self.supply_lockout.release)

    def _lockout(self) -> str | None:
        """The self-clearing protection that stops both the converter and the LEDs."""
        wiring = self.wiring
        vcc_low = self.supply_lockout.holds(wiring.vcc)
        vin_low = self._input_lockout.holds(wiring.vin_trough * wiring.uvlo.ratio)
        hot = self._thermal.holds(wiring.die_c)
        if vcc_low:
            return "vcc-uvlo"
        return "uvlo" if vin_low else "thermal" if hot else None

    def _is_awake(self) -> bool:
        """Whether REG58 or REG50 is above its UVLO, as it is for a while after STB."""
        regulator = self._regulator_up
        if self.supply_lockout.is_set:
            regulator.put(False)
        elif self.wiring.enable:
            regulator.put(True)
        if self._drain.expired(regulator.is_set and not self.wiring.enable):
            regulator.put(False)
        return regulator.is_set

    def _latch(self, protection: str) -> None:
        if self._latched.put(True):
            self._trip(protection)

    def _discharge_soft_start(self) -> None:
        self._soft_start.reset()
        self._stepped_up.put(False)
        self._overshoot.rearm()
        self.hold_v = 0.0

    def _soft_started(self, drive: Drive) -> Drive:
        """FB is tied to SS until the LEDs first reach their current, or SS is full."""
        if self._stepped_up.is_set:
            return drive
        if self.watch.above(drive.target_v):
            self._stepped_up.put(True)
        timer = self._soft_start
        if not timer.started or timer.expired():
            return drive
        return drive._replace(ramp=Ramp(timer.origin_s, _SS_END_V / timer.duration_s))
