"""Follows one disturbance from its first sign, and sums it up as evidence."""

from micropython import const

from backlight import evidence as saw
from backlight.chips.base import Chip
from backlight.evidence import Evidence
from backlight.normal import Normal
from backlight.panel import BLOCK_MS, Panel
from backlight.sensing import NO_LIMIT, Sensors
from backlight.trend import Trend

# An unplugged supply sags for a moment before the chip gives up on it.
_PROMPT_MS = const(150)
_LONGEST_AFTER_FAIL_MS = const(850)
_DRAIN_WATCH_MS = const(300)
_RIPPLING_BLOCKS = const(3)


class Episode:
    def __init__(
        self, sensors: Sensors, trend: Trend, normal: Normal, panel: Panel, chip: Chip
    ) -> None:
        self._sensors, self._trend, self._normal = sensors, trend, normal
        self._panel, self._chip = panel, chip
        # What was normal when it began. The reference is zero if VOUT had not settled.
        self.reference_mv, self.current = normal.reference_mv, normal.current
        self.low_mv, self.high_mv = normal.window_mv()
        self.trace = trend.history()
        self.evidence = Evidence()
        self.age_ms = self._watched_ms = self._next_trace_ms = 0
        self.fail_ms = -1
        self.peak_mv = self._block_high_mv = sensors.vout_mv - sensors.slack_mv
        self._block_low_mv = sensors.vout_mv + sensors.slack_mv
        self._top_mv = max(self.peak_mv, trend.mean_mv)
        self._rippling_blocks = 0
        self._dim = normal.is_dim()
        self._trough_mv = self._vin_mv = NO_LIMIT
        self._blocks = self._fell_mv = self._dump_mv = 0
        self._lit_samples = self._unlit_samples = self._excess_samples = 0
        self._was_unlit = self.resumed = self.draining = False
        self._drain_from_mv = self._drain_ms = 0
        trend.restart()

    def follow(self, elapsed_ms: int, timers_run: bool) -> None:
        """Every step. The chip's own timers do not run until its soft start ends."""
        sensors = self._sensors
        mv = sensors.vout_mv
        self.peak_mv = max(self.peak_mv, sensors.peak_mv)
        self._top_mv = max(self._top_mv, sensors.peak_mv)
        self._block_low_mv = min(self._block_low_mv, sensors.trough_mv)
        self._block_high_mv = max(self._block_high_mv, sensors.peak_mv)
        if sensors.vin:
            self._vin_mv = min(self._vin_mv, sensors.vin.read())
        self.age_ms += elapsed_ms
        if self.age_ms >= self._next_trace_ms:
            self._next_trace_ms = max(2 * self.age_ms, 1)
            ma = sensors.current_ma if sensors.current_measurable else None
            self.trace.append((self.age_ms, mv if sensors.vout else None, ma))
        self._watched_ms += elapsed_ms * timers_run
        if self.draining:
            self._drain_ms += elapsed_ms
        elif self.fail_ms >= 0 and not sensors.fail:
            self.resumed = True

    def widen(self) -> None:
        """The current has been changed, so what VOUT was says nothing any more."""
        self.reference_mv = self._lit_samples = self._unlit_samples = 0
        self.low_mv, self.high_mv = self._panel.knee_mv, self._panel.high_mv
        self._was_unlit = False

    def on_fail(self, in_soft_start: bool, run_ms: int) -> None:
        self.peak_mv = max(self.peak_mv, self._sensors.peak_mv)
        self._note_promptness(in_soft_start, run_ms)
        self._top_mv, self._dump_mv = self._sensors.vout_mv - self._sensors.slack_mv, 0
        self._sensors.peak_mv = self._top_mv
        self._blocks = 0
        self._trend.restart()
        self.fail_ms = self.age_ms

    def on_current(self) -> None:
        sensors = self._sensors
        if sensors.fail_sample:
            return  # the chip's own response, which says nothing of the cause
        excess = sensors.current_ma > sensors.high_ma
        unlit = sensors.current_ma < sensors.low_ma
        self._excess_samples += excess
        self._lit_samples = 0 if excess or unlit else self._lit_samples + 1
        self._unlit_samples = self._unlit_samples + 1 if unlit else 0
        self._was_unlit = self._was_unlit or self._unlit_samples > 1

    def on_block(self) -> None:
        if self.draining:
            return
        trend = self._trend
        self._blocks += 1
        fall_mv = self._top_mv - trend.mean_mv
        self._fell_mv = max(self._fell_mv, fall_mv)
        self._dump_mv = max(self._dump_mv, fall_mv)
        self._top_mv = trend.mean_mv
        self._trough_mv = min(self._trough_mv, trend.mean_mv)
        swing_mv = self._block_high_mv - self._block_low_mv
        self._block_low_mv, self._block_high_mv = NO_LIMIT, 0
        smooth = swing_mv < self._panel.margin_mv
        rippling = swing_mv > max(self._panel.jump_mv, 4 * abs(trend.slope_mv))
        self._rippling_blocks = self._rippling_blocks + 1 if rippling else 0
        back = smooth and self._is_normal() and trend.steady_blocks
        if back and self.fail_ms < 0 and self.peak_mv < self._panel.ovp_mv:
            relit = self._was_unlit and self._lit_samples > 1
            # A VOUT that hovers at the edge of the band has not come back.
            rise_mv = trend.mean_mv - self._trough_mv
            sagged = self.reference_mv and self._trough_mv < self.low_mv
            sagged = sagged and rise_mv > self._panel.margin_mv // 2
            self.resumed = bool(relit or (sagged and self._unlit_samples < 2))

    def is_over(self) -> bool:
        chip, trend = self._chip, self._trend
        if self.draining:
            return self._drain_ms >= _DRAIN_WATCH_MS
        if self.resumed:
            return True
        if (
            self._rippling_blocks >= _RIPPLING_BLOCKS
            and self._watched_ms > chip.watch_ms
        ):
            return True
        plain = trend.steady_blocks > 1 or trend.bleeding_blocks > 2
        if self.fail_ms >= 0:
            since_ms = self.age_ms - self.fail_ms
            if since_ms < chip.watch_after_fail_ms or not self._blocks:
                return False
            return chip.fail_means_dark or plain or since_ms >= _LONGEST_AFTER_FAIL_MS
        if self._watched_ms < chip.watch_ms:
            return False
        if self.peak_mv >= self._panel.ovp_mv and chip.watch_after_ovp_ms:
            limit_ms = chip.watch_after_ovp_ms + self._normal.climb_ms()
            back = self._is_normal() and trend.steady_blocks > 1
            return back or self._watched_ms >= limit_ms
        sampled = max(self._lit_samples, self._unlit_samples, self._excess_samples) > 1
        complete = plain and (sampled or not self._sensors.current_measurable)
        if self._is_normal() and trend.bleeding_blocks and not sampled:
            complete = False  # it may be leaving the band, or coming back to it
        return complete or self._watched_ms >= chip.watch_ms + _LONGEST_AFTER_FAIL_MS

    def sum_up(self, fail_known: bool) -> None:
        note, sensors = self.evidence.note, self._sensors
        note(saw.DIM, self._dim)
        note(saw.STARTING, not self._normal.settled_once)
        if fail_known or self.fail_ms >= 0:
            note(saw.FAIL, self.fail_ms >= 0)
        if sensors.vin:
            note(saw.VIN_LOW, self._vin_mv < self._panel.low_vin_mv)
        if sensors.vout:
            self._sum_up_course()
            self._sum_up_end()
        if sensors.current and max(self._lit_samples, self._unlit_samples) > 1:
            note(saw.LIT, self._lit_samples > 1)
            zero_ma = sensors.current.floor + sensors.current.error
            dark = sensors.current_ma <= zero_ma
            # A dead converter's capacitor goes on feeding dim pulses a trickle.
            flows = sensors.current_ma > 2 * zero_ma
            note(saw.DARK, dark and zero_ma < self._normal.set_ma() // 6, flows)
        elif self._excess_samples > 1:
            note(saw.LIT | saw.DARK, False)
        starved = self._unlit_samples > 1 and not self._excess_samples
        note(saw.EXCESS, self._excess_samples > 1, starved)

    def cut_short(self) -> bool:
        """Keeps only what was seen so far. True if VOUT rose: no supply does that."""
        self.sum_up(False)
        evidence = self.evidence
        evidence.seen &= saw.FAIL | saw.ROSE | saw.OVP | saw.DARK | saw.EXCESS
        evidence.ruled_out = 0
        return bool(evidence.seen & saw.ROSE)

    def watch_drain(self) -> None:
        self._drain_from_mv = self._trend.mean_mv
        self.draining = True

    def sum_up_drain(self) -> None:
        panel, note, from_mv = self._panel, self.evidence.note, self._drain_from_mv
        to_mv = self._trend.mean_mv
        fall_mv = (from_mv - to_mv) * BLOCK_MS // self._drain_ms
        bleed_mv = panel.bleed_mv(from_mv)
        # Only from a voltage at which a whole string would carry a good current.
        bright = self.reference_mv and not self._dim
        could_drain = from_mv > (self.low_mv if bright else self.high_mv)
        drains = fall_mv > 2 * bleed_mv + panel.noise_mv
        note(saw.DRAINS, drains, could_drain and fall_mv < bleed_mv * 3 // 2)

    def _note_promptness(self, in_soft_start: bool, run_ms: int) -> None:
        normal, panel, note = self._normal, self._panel, self.evidence.note
        earliest_ms, latest_ms = self._chip.slow_latch_ms
        # A young reference may have been learnt from the fault itself.
        proven = normal.settled_ms > self._chip.watch_ms // 2
        proven = proven and not earliest_ms < run_ms < latest_ms
        if in_soft_start:
            note(saw.PROMPT, True)
        elif self._sensors.vout and normal.judged_ms > 2 * BLOCK_MS:
            before_mv = self._trend.earlier_mv()
            late = self.age_ms > _PROMPT_MS or before_mv < self.low_mv
            usual_mv = max(self.reference_mv, self._trend.oldest_mv())
            sag_mv = usual_mv - before_mv if proven else 0
            unmoved = proven and abs(sag_mv) <= 4 * panel.noise_mv and not late
            note(saw.PROMPT, unmoved, late or sag_mv > panel.margin_mv // 2)

    def _is_normal(self) -> bool:
        in_band = self.low_mv <= self._trend.mean_mv <= self.high_mv
        return in_band or not self._sensors.vout

    def _sum_up_course(self) -> None:
        panel, normal, note = self._panel, self._normal, self.evidence.note
        peak_mv, settled = self.peak_mv, bool(self.reference_mv)
        top_mv = peak_mv if normal.settled_once else max(peak_mv, normal.highest_mv)
        note(saw.CLIMBED, normal.climbed, normal.start_mv < panel.knee_mv)
        # What the last run left on the output is no rise.
        rose = top_mv > max(self.high_mv, 0 if normal.climbed else normal.start_mv)
        level = self._trend.steady_blocks > 1
        level = level and peak_mv < self._trend.mean_mv + panel.margin_mv // 2
        note(saw.ROSE, rose, settled or level or top_mv < self.low_mv)
        note(saw.OVP, top_mv >= panel.ovp_mv)

        slow_mv = panel.bleed_mv(peak_mv) * 5 // 2 + 8 * panel.noise_mv
        fast_mv = slow_mv + panel.margin_mv // 2
        would_show = settled and not self._dim
        note(saw.FELL, self._fell_mv > fast_mv, would_show and self._fell_mv < slow_mv)
        note(saw.PLUNGED, normal.plunge_mv > panel.jump_mv)
        if self.fail_ms >= 0:
            note(saw.DUMPED, self._dump_mv > fast_mv, self._dump_mv < slow_mv)

    def _sum_up_end(self) -> None:
        panel, trend, note = self._panel, self._trend, self.evidence.note
        mean_mv, steady = trend.mean_mv, trend.steady_blocks > 1
        note(saw.LOW, mean_mv < self.low_mv, bool(self.reference_mv))
        note(saw.HIGH, mean_mv > self.high_mv)
        note(saw.RETURNED, steady and self._is_normal())
        note(saw.RIPPLES, self._rippling_blocks >= _RIPPLING_BLOCKS)
        # A large capacitor bleeds too slowly to tell from a held voltage.
        steady = steady and panel.bleed_mv(mean_mv) > 2 * panel.noise_mv
        boosted = mean_mv > panel.boosted_mv
        rests = not boosted and mean_mv > panel.rest_mv * 7 // 8
        note(saw.RESTS, rests and steady, not rests)
        sinking = trend.slope_mv < 0 and not trend.steady_blocks
        dead = trend.bleeding_blocks > 2 or (sinking and mean_mv < panel.knee_mv)
        note(saw.HELD, boosted and steady, dead or not boosted)
