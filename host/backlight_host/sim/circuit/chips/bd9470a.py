"""ROHM BD9470A: six sinks, a PWM pin each. Sections are of datasheet Rev. 003."""

from math import floor, inf, log

from backlight_host.sim.circuit.chips import rohm
from backlight_host.sim.circuit.chips.chip import IDLE, Drive, Mode
from backlight_host.sim.circuit.chips.source_mode import KeptLevel
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.leds import build_strings
from backlight_host.sim.circuit.watch import Flag, Timer, Watch
from backlight_host.sim.circuit.wiring import Wiring

# "Timer latch function" and "LED1-6", in switching clocks.
_BLIND_CLOCKS = 4
_GROUND_CHECK_CLOCKS = 2**7
_LATCH_CLOCKS = 2**16
_LONG_LATCH_CLOCKS = 2**18

_HOLD_STEP_V = 0.1  # "OVP": the pin is copied in 30 steps over 3 V
_FB_STEP_V = 0.1  # "FB": it is copied in 40 steps over 4 V
_SOURCE_MODE_SS_V = 4.9  # "FB source mode SS pin input voltage range"
_REG58_V = 5.8

# Assumed.
_DROPOUT_SHARE = 0.75  # a sink has its full current at this share of its headroom
_CROSSOVER_HZ = (600, 1400, 3000)
# Pulses are skipped this far over the LEDs' need, and over a level that is raised.
_SKIP_V = 2.0
_RAISED_SKIP_V = 0.5


class _Channel:
    """One sink's open and short detector."""

    __slots__ = ("blind", "count", "ground_check", "seen", "latched_by", "latched_at_s")

    def __init__(self, watch: Watch, clock_s: float) -> None:
        self.blind = Timer(watch, _BLIND_CLOCKS * clock_s)
        self.count = Timer(watch, _LATCH_CLOCKS * clock_s)
        self.ground_check = Timer(watch, _GROUND_CHECK_CLOCKS * clock_s)
        self.seen = "led-open"  # what the pin last showed
        self.latched_by: str | None = None
        self.latched_at_s = 0.0

    def stop_counting(self) -> None:
        self.blind.reset()
        self.count.reset()
        self.ground_check.reset()


class Bd9470a(rohm.RohmChip):
    PWM_PINS = 0b111111
    HAS_ISET_PIN = HAS_SOURCE_MODE = True
    HEALTHY_FAIL_LEVEL = False
    AMPLIFIER = rohm.amplifier(_CROSSOVER_HZ)

    def __init__(self, corner: Corner, wiring: Wiring, seed: int) -> None:
        super().__init__(corner, wiring, seed)
        watch = self.watch
        self.boost = rohm.boost_stage(corner, ocp_v=corner.pick(0.372, 0.4, 0.428))
        clock_s = 1 / self.boost.clock_hz

        typical_a = _led_current_a(corner.board.parts["r_iset"])
        accuracy = 0.02 if typical_a <= 0.13 else 0.025 if typical_a <= 0.15 else 0.035
        set_a = _led_current_a(corner.opposite.ohms("r_iset"))
        self._set_a = corner.within(set_a, accuracy)
        self._headroom_v = max(
            corner.pick(0.36, 0.4, 0.44), corner.within(3.462 * typical_a, 0.049)
        )
        self.path_ohms = _DROPOUT_SHARE * self._headroom_v / self._set_a
        self.strings = build_strings(corner, seed, typical_a, self.path_ohms)

        self._open_v = corner.pick(0.15, 0.2, 0.25)
        self._short_v = _short_threshold_v(corner)
        self._scp_v = corner.pick(0.05, 0.1, 0.15)
        self._ovp_v = corner.pick(2.9, 3.0, 3.1)
        self._ovp_timer_v = self._ovp_v - corner.pick(0.14, 0.1, 0.04)

        soft_start_s, source_mode = _soft_start(corner)
        self._soft_start = Timer(watch, soft_start_s)
        fall_v = corner.within(_REG58_V, 0.01), corner.opposite.pick(2.1, 2.4, 2.7)
        self._drain = Timer(watch, rohm.drain_time_s(corner, *fall_v))
        self._scp = Timer(watch, _LATCH_CLOCKS * clock_s)
        self._ovp = Timer(watch, _LONG_LATCH_CLOCKS * clock_s)
        self._fb_overshoot = Timer(watch, _LONG_LATCH_CLOCKS * clock_s)
        self._ovp_stopped = Flag(watch)
        self._channels = [_Channel(watch, clock_s) for _ in self.strings]
        self._lost_strings = 0
        self._kept = KeptLevel(source_mode, corner.roughness.source_mode_v)
        self._compensate(corner, self._headroom_v, corner.board.parts.get("r_fb"), None)
        # The copy's notice asks for an R_FB that lifts FB by whole steps. Assumed: a
        # slow loop gets finer steps, since the FB pin's true scale is not given.
        lift_v = self.compensation.ohms * self.AMPLIFIER.source_a
        self._fb_step_v = min(_FB_STEP_V, lift_v / 4)

    def set_current_a(self) -> float:
        return self._set_a

    def sink_limit_a(self) -> float:
        return self._set_a

    def last_driven_s(self, index: int) -> float:
        channel = self._channels[index]
        if channel.latched_by:
            return channel.latched_at_s
        return self.wiring.pwm_last_high_s(index)

    def reference_v(self) -> float:
        return self._headroom_v

    def trip_v(self) -> float:
        shorts_v = min(string.vout_for_pin(self._short_v) for string in self.strings)
        return min(self.wiring.vout_for_ovp(self._ovp_v), shorts_v)

    def lasting_trip_v(self) -> float:
        return self.wiring.vout_for_ovp(self._ovp_timer_v)

    def surge_v(self, raised_v: float) -> float:
        copy_v = self.wiring.vout_for_ovp(_HOLD_STEP_V)
        return max(_SKIP_V, raised_v + max(_RAISED_SKIP_V, copy_v))

    def sample_hold(self, vout: float, comp_v: float) -> float | None:
        """Rounds down; VOUT up in start-up or OVP ("Condition of copy OVP voltage")."""
        if not self.live_strings:
            return None
        pin_v = vout * self.wiring.ovp.ratio + 1e-9
        rounds_up = not self._stepped_up.is_set or pin_v >= self._ovp_v
        pin_v = (floor(pin_v / _HOLD_STEP_V) + rounds_up) * _HOLD_STEP_V
        self.hold_v = pin_v / self.wiring.ovp.ratio
        if comp_v >= self.AMPLIFIER.rail_v:
            return comp_v
        return floor(comp_v / self._fb_step_v + 1e-3) * self._fb_step_v

    def note_pattern(self, now_s: float, pwm: int, lasted_s: float) -> bool:
        changed = self._kept.note(now_s, pwm & self.live_strings, lasted_s)
        self.due_s = self._kept.due_s
        return changed

    def update(self, now_s: float) -> bool:
        changed = self._kept.expire(now_s)
        self.due_s = self._kept.due_s
        return changed

    def decide(self) -> Drive:
        """3.4, "List of protection detecting operation"."""
        wiring = self.wiring
        lockout = self._lockout()
        iset_short = "iset-short" if "iset-short" in wiring.faults else None
        awake = self._is_awake()
        self.fail_high, self.live_strings = True, 0
        if not awake or not wiring.enable:
            self._halt(lockout if wiring.enable else None)
            self._reset()
            draining = awake and not lockout and not iset_short
            return Drive(wiring.pwm, ceiling_v=0.0) if draining else IDLE

        rt_short = "rt-short" if "rt-short" in wiring.faults else None
        self._halt(lockout or iset_short or rt_short)
        if lockout or self._latched.is_set:
            self._discharge_soft_start()
            self._stop_counting()
            return IDLE
        started = self._soft_start.expired()
        if iset_short or rt_short:
            self._stop_counting()
        if iset_short:
            return Drive()

        self.fail_high = bool(self._lost_strings)
        self.live_strings = self._all_strings & ~self._lost_strings
        driven = wiring.pwm & self.live_strings
        if rt_short:
            return Drive(driven)
        if started:
            self._check_strings(driven)
        return self._convert(driven)

    def _convert(self, driven: int) -> Drive:
        watch, wiring = self.watch, self.wiring
        shorted = not watch.above(wiring.vout_for_ovp(self._scp_v))
        if self._scp.expired(shorted):
            self._latch("scp")
        ovp_level_v = wiring.vout_for_ovp(self._ovp_v)
        high = watch.above(wiring.vout_for_ovp(self._ovp_timer_v))
        if self._ovp.expired(high):
            self._latch("ovp")
        stopped = high and (self._ovp_stopped.is_set or watch.above(ovp_level_v))
        if self._ovp_stopped.put(stopped):
            self._trip("ovp-stop")
        if shorted:
            return Drive(driven)

        if not wiring.pwm:
            return self._soft_started(Drive(0, Mode.HOLD, stop_v=ovp_level_v))
        if not driven and "overvoltage" not in wiring.faults:
            return Drive()  # only the pins of lost strings are high
        needed_v = self._needed_v(driven | self._kept.strings)
        target_v = self._overshoot.raised(needed_v) + self._kept.lift_v
        skip_v = max(needed_v + _SKIP_V, target_v + _RAISED_SKIP_V)
        stop_v = min(skip_v, ovp_level_v)
        return self._soft_started(Drive(driven, Mode.REGULATE, target_v, stop_v))

    def _check_strings(self, driven: int) -> None:
        for index, string in enumerate(self.strings):
            channel = self._channels[index]
            if not channel.latched_by:
                self._check_string(index, bool(driven >> index & 1))
            # An open pin is pulled up once latched, and only a short keeps it low.
            grounded = channel.latched_by == "led-open" and string.is_grounded
            if channel.ground_check.expired(grounded):
                self._latch("led-gnd-short")

        # It has a latch time ("Timer latch function") but no threshold or table row.
        if self._fb_overshoot.expired(self.watch.wound_up and bool(self.live_strings)):
            self._latch("fb-overshoot")

    def _check_string(self, index: int, driven: bool) -> None:
        watch, string, channel = self.watch, self.strings[index], self._channels[index]
        is_open = (
            not watch.above(string.vout_for_pin(self._open_v)) if driven else False
        )
        abnormal = is_open or driven and watch.above(string.vout_for_pin(self._short_v))
        if abnormal:
            channel.seen = "led-open" if is_open else "led-short"
        # Once begun, the count goes on while PWM is low ("Timer latch time").
        counting = channel.count.started and (abnormal or not driven)
        unmasked = channel.blind.expired(abnormal and not counting)
        if channel.count.expired(counting or unmasked):
            channel.latched_by = channel.seen
            channel.latched_at_s = watch.now_s
            self._lost_strings |= 1 << index
            self._kept.lose(watch.now_s, index)
            self.due_s = self._kept.due_s
            self._trip(channel.latched_by)

    def _stop_counting(self) -> None:
        for timer in (self._scp, self._ovp, self._fb_overshoot):
            timer.reset()
        for channel in self._channels:
            channel.stop_counting()
        self._ovp_stopped.put(False)

    def _reset(self) -> None:
        self._discharge_soft_start()
        self._stop_counting()
        self._latched.put(False)
        self._lost_strings = 0
        self._kept.expire(inf)
        for channel in self._channels:
            channel.latched_by = None


def _led_current_a(iset_ohms: float) -> float:
    """One law up to 150 mA, and another above ("LED current setting")."""
    if iset_ohms >= 20e3:
        return 3000 / iset_ohms
    return 1e-3 * float((2653e3 / iset_ohms) ** (1 / 0.9753))


def _short_threshold_v(corner: Corner) -> float:
    """A divider across the one inside ("LSP setting procedure", equation 2)."""
    amps, siemens = 4 / 3100e3, 1 / 3100e3 + 1 / 900e3
    if "r_lsp_top" in corner.board.parts:
        top_ohms = corner.opposite.ohms("r_lsp_top")
        amps += _REG58_V / top_ohms
        siemens += 1 / top_ohms + 1 / corner.ohms("r_lsp_bottom")
    return corner.within(10 * amps / siemens, 0.5 / 9)


def _soft_start(corner: Corner) -> tuple[float, bool]:
    """Its time ("SS capacity setting method"), and whether FB is in source mode."""
    parts, farads = corner.board.parts, corner.farads("c_ss")
    end_v = rohm.soft_start_end_v(corner)
    amps = corner.opposite.pick(1.4e-6, 2e-6, 2.6e-6)
    if "r_ss_top" not in parts:
        return farads * end_v / amps, True
    top_ohms = corner.ohms("r_ss_top")
    ohms = 1 / (1 / top_ohms + 1 / corner.opposite.ohms("r_ss_bottom"))
    final_v = (_REG58_V / top_ohms + amps) * ohms
    # A divider that stays under the end voltage is taken to get there very late.
    shortfall = max(1 - end_v / final_v, 1e-9)
    return -ohms * farads * log(shortfall), final_v > _SOURCE_MODE_SS_V
