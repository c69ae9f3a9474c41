"""The power stage in time: the chip decides, the loop moves, and so on in turn.

Only events end an arc. Reading the stage never does, so it cannot change the outcome.
"""

from math import expm1, floor, inf, pi, sin

from backlight_host.sim.circuit.chips import CHIPS
from backlight_host.sim.circuit.chips.chip import Ramp
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.loop import Loop
from backlight_host.sim.circuit.segment import Decisions, Segment, resting_v
from backlight_host.sim.circuit.wiring import VIN_RIPPLE_HZ, Wiring

# The converter sees VIN's ripple as this many steps a cycle.
_RIPPLE_STEPS = 4
_RIPPLE_STEP_S = 1 / (VIN_RIPPLE_HZ * _RIPPLE_STEPS)
_RIPPLE = [sin(2 * pi * (step + 0.5) / _RIPPLE_STEPS) for step in range(_RIPPLE_STEPS)]


class PowerStage:
    """Whoever changes the wiring or the strings calls `restart` afterwards."""

    def __init__(self, corner: Corner, seed: int) -> None:
        model = CHIPS[corner.board.chip]
        self._wiring = Wiring(corner, enable=not model.RUNS_HIGH)
        self.chip = model(corner, self._wiring, seed)
        self.time_s = 0.0
        self.pulse_end_v = 0.0
        self._farads = corner.output_farads
        self._rail_v = model.AMPLIFIER.rail_v
        self._loop = Loop(self.chip, self._farads)
        self._decisions = Decisions()
        self._ramp: Ramp | None = None
        self._recharge_v = 0.0
        self._began_s = self._span_s = self._until_s = 0.0  # of the present arc
        self._pattern_began_s = self._pulse_began_s = 0.0
        self._run_on_until_s = self._run_on_a = self._run_on_stop_v = 0.0

    def rest(self) -> None:
        """Begins, with VOUT resting under VIN."""
        vout = resting_v(self._wiring.vin_crest) * self.chip.passes_vin
        self._loop.vout = self._loop.peak_v = vout
        self._begin_arc()

    def advance(self, dt_s: float) -> None:
        self.run_until(self.time_s + dt_s)

    def run_until(self, end_s: float) -> None:
        while self._until_s <= end_s:
            self.time_s = self._until_s
            self._loop.finish(self._span_s)
            self._begin_arc()
        self.time_s = end_s

    def restart(self) -> None:
        self._loop.finish(self.time_s - self._began_s)
        self._decisions.clear()
        self._begin_arc()

    def set_pwm(self, mask: int, duties: tuple[float, ...]) -> None:
        wiring, now_s = self._wiring, self.time_s
        converter_a = 0.0 if mask else self.converter_a
        self._loop.finish(now_s - self._began_s)
        if duties != wiring.duties:
            self._decisions.clear()
        before = wiring.pwm
        if mask != before:
            wiring.pwm_left_at_s[before] = now_s
            if not before:
                self._begin_pulse()
            elif self.chip.note_pattern(now_s, before, now_s - self._pattern_began_s):
                self._decisions.clear()
            if not mask:
                self._end_pulse(converter_a)
            self._pattern_began_s = now_s
        wiring.pwm, wiring.duties = mask, duties
        self._loop.round_off()
        self._begin_arc()

    @property
    def vout(self) -> float:
        return self._loop.arc.vout.at(self.time_s - self._began_s)

    @property
    def vout_peak(self) -> float:
        return self._loop.peak_at(self.time_s - self._began_s)

    @property
    def led_charge(self) -> float:
        return self._loop.charge_at(self.time_s - self._began_s)

    @property
    def iled(self) -> float:
        segment = self._loop.segment
        return max(segment.led_a + segment.led_s * self.vout, 0.0)

    @property
    def converter_a(self) -> float:
        """The mean current that switching delivers to VOUT."""
        return self._loop.converter_a(self.time_s - self._began_s)

    @property
    def feed_v(self) -> float:
        """The level to which the diode alone is charging VOUT; 0 if it is not."""
        return self._loop.segment.feed_v

    def _begin_pulse(self) -> None:
        """VOUT gets nothing while the inductor's current builds up again."""
        self._pulse_began_s = self.time_s
        if self._loop.segment.may_run_on:
            self._loop.vout -= self._recharge_v

    def _end_pulse(self, converter_a: float) -> None:
        """The converter runs on, for no longer and no harder than the LEDs need."""
        loop, chip, segment = self._loop, self.chip, self._loop.segment
        vout = self.pulse_end_v = loop.vout
        run_on_s = chip.compensation.run_on_s
        was_switching = segment.regulates and not self._wiring.duties
        if was_switching and run_on_s:
            led_a = segment.led_a + segment.led_s * min(vout, segment.target_v)
            led_a = max(led_a, 0.0)
            lasted_s = self.time_s - self._pulse_began_s
            self._run_on_until_s = self.time_s + min(run_on_s, lasted_s)
            self._run_on_stop_v = segment.target_v + led_a * run_on_s / self._farads
            self._run_on_a = min(led_a, converter_a)
        copy_v = chip.sample_hold(vout, loop.pin_v())
        if copy_v is not None:
            loop.comp_v = copy_v
        self._recharge_v = 0.0
        if was_switching and converter_a:
            rise_v, self._recharge_v = chip.boost.edge_steps_v(
                self._wiring.vin, vout, converter_a, self._farads
            )
            loop.vout += rise_v

    def _follow_ramp(self, ramp: Ramp | None) -> None:
        """Once the pin is let go, it falls to its capacitor, which lagged behind."""
        tied, network = ramp or self._ramp, self.chip.compensation
        assert tied
        ramped_s = self.time_s - tied.began_s
        if ramp is None:
            tau_s = network.ohms * network.farads
            ramped_s += tau_s * expm1(-ramped_s / tau_s)
        self._loop.comp_v, self._ramp = tied.v_per_s * ramped_s, ramp

    def _begin_arc(self) -> None:
        chip, loop, now_s = self.chip, self._loop, self.time_s
        if now_s >= chip.due_s and chip.update(now_s):
            self._decisions.clear()
        if (loop.comp_v >= self._rail_v) != chip.watch.wound_up:
            chip.watch.wound_up = not chip.watch.wound_up
            self._decisions.clear()
        segment = self._decisions.find(self._wiring.pwm, now_s, loop.vout)
        segment = segment or self._decide()
        if segment.ramp or self._ramp:
            self._follow_ramp(segment.ramp)
        if loop.comp_v > segment.ceiling_v:
            loop.comp_v = segment.ceiling_v

        until_s = segment.until_s if segment.until_s < chip.due_s else chip.due_s
        stop_v = segment.stop_v
        if segment.holds and chip.hold_v < stop_v:
            stop_v = chip.hold_v
        if now_s < self._run_on_until_s and segment.may_run_on:
            until_s = min(until_s, self._run_on_until_s)
            stop_v = min(segment.stop_v, self._run_on_stop_v)
            loop.coast(segment, self._run_on_a, stop_v)
        elif segment.regulates or segment.holds and loop.vout <= stop_v:
            vin = self._wiring.vin
            if self._wiring.vin_ripple and segment.regulates:
                step = floor(now_s / _RIPPLE_STEP_S + 1e-6)
                vin *= 1 + self._wiring.vin_ripple * _RIPPLE[step % _RIPPLE_STEPS]
                until_s = min(until_s, (step + 1) * _RIPPLE_STEP_S)
            loop.convert(segment, vin, stop_v)
        else:
            loop.coast(segment, 0.0, stop_v if segment.holds else inf)
        span_s = loop.arc.span_s
        if now_s + span_s < until_s:
            until_s = now_s + span_s
        else:
            span_s = until_s - now_s
        self._began_s, self._span_s, self._until_s = now_s, span_s, until_s

    def _decide(self) -> Segment:
        chip, watch = self.chip, self.chip.watch
        while True:  # one change can set off another, as in the chip's own logic
            watch.begin(self.time_s, self._loop.vout)
            drive = chip.decide()
            if not watch.changed:
                break
            self._decisions.clear()
        segment = Segment(chip, drive)
        self._decisions.add(self._wiring.pwm, self.time_s, segment)
        return segment
