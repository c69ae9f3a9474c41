"""What the frames around a fault show, as the signs that `signs` defines."""

from micropython import const

from backlight.diagnose.blips import DIP, SPIKE
from backlight.diagnose.level import Level
from backlight.diagnose.naming.signs import Signs
from backlight.sense.nominal import DARK, EXCESS, WEAK, Nominal
from backlight.sense.recording import (
    ENABLED,
    FAIL,
    FRAME_MS,
    SINKING,
    SOFT_START,
    STEADY,
    Frame,
)

CURRENT_SIGNS = ((DARK, "dark"), (WEAK, "weak"), (EXCESS, "excess"))

# Shares of VOUT. All are estimates from first principles.
_STILL = 0.015  # less than LEDs that conduct would move it, so none did
_REFERENCE = 0.04  # the range of the ADC's reference
_UNNOTED = 0.03  # a frame keeps no peak this near its mean
_CREST = 0.07  # by which a peak tops the mean, with ripple and the reference's dips
_OVERSHOOT = 0.17  # a start's, with those errors on top
_DARK = 0.7  # at which even the shortest string has all but ceased to conduct
_HICCUP = 0.25  # more than a healthy output ever loses
_SETTLED_HICCUP = 0.17  # and the same once its overshoot is over
_TOE_MV = const(200)  # that an LED loses, besides its slope, as it goes dark
_BRISK_MS = const(400)  # LEDs that drain the output this soon show within a frame


class Evidence(Signs):
    """Of the last run in `frames`. `usual` is unset if VOUT had not settled in it."""

    def __init__(
        self, frames: "list[Frame]", usual: Level, nominal: Nominal, supply_mv: int
    ) -> None:
        """`supply_mv` is the most that the supply alone puts on the output."""
        super().__init__()
        self._usual = usual
        self._nominal = nominal
        self._chip = nominal.chip
        self._supply_mv = supply_mv
        self.high_ms = 0  # for which VOUT stood over normal
        self.dead_at_mv = 0  # where VOUT rested, through a start that did nothing
        marks = "".join("-E"[frame.flags & ENABLED] for frame in frames)
        end = marks.rfind("E") + 1
        first = marks.rfind("-", 0, end) + 1
        self._run = frames[first:end]
        self._stopped = frames[end:]
        self._rest = frames[first - 1] if first else None
        if not self._run:
            return
        self.note("starting", not usual.vout_mv)
        self._note_fail()
        self._note_current()
        if nominal.has_vin:
            low = min(frame.vin_mv for frame in self._run) < nominal.low_vin_mv
            # While the chip runs, a brief dip can pass unread.
            self.note("vin_low", low, bool(self._stopped))
        if nominal.has_vout:
            self._note_climb()
            self._note_rise()
            self._note_fall()
            self._note_end()
            self._note_still()

    def note_blips(self, blips: int) -> None:
        self.note("spiked", blips & SPIKE)
        self.note("dipped", blips & DIP)

    def _note_fail(self) -> None:
        run = self._run
        marks = "".join("F" if frame.flags & FAIL else "-" for frame in run)
        at = marks.find("F", max(marks.find("-"), 0))  # it is asserted until awake
        self.note("fail", at >= 0)
        self.note("latched", marks[-1] == "F")
        if at < 0 or at == 0 and not run[0].flags & SOFT_START:
            at = len(run)  # it came before these frames, if at all
        self._before = run[:at]
        self._after = run[at:]

    def _note_current(self) -> None:
        verdicts = [
            self._nominal.judge_current(frame.current_ma, frame.set_ma)
            for last, frame in zip(self._before[:1] + self._before, self._before)
            if frame.current_ma >= 0 and not frame.flags & SOFT_START
            # A reading may be from before a step in its setting.
            if abs(frame.set_ma - last.set_ma) <= frame.set_ma // 4
        ]
        self._unloaded = set(verdicts) == {DARK}
        self._regulated = verdicts[-1:] == [0]
        self.note("faint", self._run[-1].set_ma < self._nominal.full_ma // 8)
        flows = self._nominal.is_flowing
        self.note("flowed", any(flows(f.most_ma, f.set_ma) for f in self._run), False)
        failed = [frame for frame in self._after if frame.flags & FAIL]
        unheeded = all(flows(frame.current_ma, frame.set_ma) for frame in failed)
        self.note("unheeded", failed and unheeded)
        if len(verdicts) > 1:
            for verdict, sign in CURRENT_SIGNS:
                count = verdicts[-2:].count(verdict)
                self.note(sign, count == 2, count == 0 and not self.saw("fail"))
            since_lit = verdicts[verdicts.index(0) :] if 0 in verdicts else []
            dropped = (DARK in since_lit or WEAK in since_lit) and not verdicts[-1]
            self.note("dropped", dropped, DARK not in verdicts)

    def _note_still(self) -> None:
        means = [f.vout_mv for f in self._run if f.length_ms >= FRAME_MS]
        moved = self._sank or self.saw("rose rebounded")
        if means and self._usual.vout_mv:
            still = max(means) - min(means) < self._usual.vout_mv * _REFERENCE
            self.note("still", still and not moved, moved)

    def _note_climb(self) -> None:
        nominal, usual, rest = self._nominal, self._usual, self._rest
        low_mv = usual.vout_mv - usual.margin_mv()
        back_mv = usual.vout_mv - usual.margin_mv() // 2
        lowest_mv = (rest or self._run[0]).vout_mv
        top_mv, dead_mv, sank, rebounded = usual.vout_mv, 0, False, False
        pulled_mv = min(low_mv, nominal.unboosted_mv)
        kept = 1 - (_SETTLED_HICCUP if usual.vout_mv else _HICCUP)
        if self._chip.hiccup_ms:  # it falls to a supply that may be close under it
            pulled_mv, kept = max(pulled_mv, self._supply_mv), 1 - _SETTLED_HICCUP
        for last, frame in zip(self._run[:1] + self._run, self._run):
            risen = frame.vout_mv > max(back_mv, lowest_mv * (1 + _REFERENCE + _STILL))
            rebounded = rebounded or sank and risen
            rebounded = rebounded or 0 < dead_mv < frame.peak_mv * kept
            sank = sank or frame.vout_mv < low_mv and frame.length_ms >= FRAME_MS
            # A frame shows the current at its end, and may have begun with the last's.
            dead = nominal.is_dead(frame.trough_mv, min(frame.set_ma, last.set_ma))
            dead = dead or frame.trough_mv < pulled_mv
            if dead and nominal.unboosted_mv < top_mv > frame.trough_mv / kept:
                dead_mv = frame.trough_mv
            lowest_mv = min(lowest_mv, frame.vout_mv)
            # Charge that was left from before does not count.
            leapt = nominal.ovp_low_mv < frame.peak_mv > lowest_mv * (1 + _OVERSHOOT)
            if leapt or nominal.has_risen(lowest_mv, frame.vout_mv, frame.peak_mv):
                top_mv = max(top_mv, frame.peak_mv)
        self._sank = sank
        low = [f for f in self._run if f.vout_mv < back_mv and f.length_ms >= FRAME_MS]
        lit_ma = max(frame.current_ma for frame in self._run[:3]) * 15 // 16
        # Taken together, since a frame has one noisy reading of the current.
        fed = sum(f.current_ma - max(lit_ma, f.set_ma * 4 // 5) for f in low) >= 0
        self.note("unstarved", low and fed and self._regulated and not self.saw("fail"))
        self.note("boosted", top_mv, rest and rest.vout_mv < nominal.unboosted_mv)
        self.note("rebounded", rebounded, self._stopped or usual.vout_mv)

    def _note_rise(self) -> None:
        usual, last, frames = self._usual, self._run[-1], []
        peak_mv = last.peak_mv * self.saw("fail")
        for frame in self._before:
            if frame.vout_mv < usual.vout_mv - usual.margin_mv():
                # Later peaks are the overshoot of a chip that starts again by itself.
                peak_mv = max(peak_mv, frame.peak_mv)
                break
            frames.append(frame)
        peak_mv = max([peak_mv] + [frame.peak_mv for frame in frames])
        top_mv = max([int(peak_mv * (1 - _CREST))] + [f.vout_mv for f in frames])
        ovp_mv, boosted = self._nominal.ovp_low_mv, self.saw("boosted")
        near_ovp, unmoved = peak_mv > ovp_mv, self.signs.get("boosted") is False
        if usual.vout_mv:
            high_mv = usual.vout_mv + usual.margin_mv()
            rose = top_mv > high_mv + self._nominal.ground_mv
            # At the OVP level, it need only stand clear of this board's own ripple.
            calm = frames[:3]
            ripple_mv = max([usual.vout_mv] + [frame.peak_mv for frame in calm])
            crest_mv = max([ripple_mv] + [f.vout_mv * (1 + _UNNOTED) for f in calm])
            clear_mv = crest_mv * (1 + _REFERENCE) + usual.slack_mv
            rose = rose or near_ovp and len(calm) == 3 and peak_mv > clear_mv
            flat = peak_mv < ripple_mv * (1 + _STILL) and not rose
            flat = bool(frames) and (flat or peak_mv < high_mv and not near_ovp)
        else:
            high_mv = int(last.vout_mv * (1 + _OVERSHOOT))
            came_down = bool(last.flags & STEADY) and top_mv > high_mv
            rose, flat = near_ovp and (came_down or boosted and self._unloaded), unmoved
        self.high_ms = sum(f.length_ms for f in frames if f.vout_mv > high_mv)
        self.note("near_ovp", near_ovp or last.peak_mv > ovp_mv and not unmoved)
        self.note("rose", rose, flat)
        self.note("flat", flat, rose)
        climbed = rose or boosted and not usual.vout_mv
        stayed = not near_ovp or flat and self._chip.dwells_at_ovp
        self.note("ovp", near_ovp and climbed, stayed and (frames or unmoved))

    def _note_fall(self) -> None:
        nominal, usual, after = self._nominal, self._usual, self._after
        means = [f.vout_mv for f in self._before if f.length_ms >= FRAME_MS // 4]
        bright = usual.vout_mv and self._is_bright(self._run[-1])
        least_mv, most_mv = self._fall_mv(means)
        far_mv = usual.margin_mv() or nominal.string_mv * _HICCUP
        fell = least_mv > far_mv + nominal.slope_mv / 2
        still = len(means) > 2 and most_mv < self._still_mv(self._run[-1])
        self.note("fell", fell, bright and still)
        if usual.vout_mv:
            self._note_plunge()
        elif self._before and self.saw("ovp") and not fell:
            self._note_fall_from_ovp()
        if after and after[0].flags & SOFT_START:
            # No timer of the chip's had run yet.
            self.signs.update(sagged=False, fell=False)
        elif after and usual.vout_mv and means:
            sag_mv = means[0] - max(means[-2:])
            still = sag_mv < nominal.string_mv * _STILL
            self.note("sagged", sag_mv > usual.margin_mv(), bright and still)
            self.note("fell", fell, self.signs.get("sagged") is False)
        if means and after and after[0].length_ms >= FRAME_MS:
            drop_mv = self._drop_mv(means[-1], after[:2][-1].vout_mv, 2 * FRAME_MS)
            dumped = drop_mv > means[-1] * _CREST + nominal.ground_mv
            self.note("dumped", dumped, drop_mv < 0)

    def _note_plunge(self) -> None:
        """Whether VOUT went on down, past where LEDs cease to drain it."""
        nominal, top_mv = self._nominal, self._usual.vout_mv
        dark_mv = int(top_mv * _DARK) - nominal.slope_mv - nominal.ground_mv
        troughs = [frame.trough_mv for frame in self._before]
        while troughs and troughs[0] >= top_mv * (1 - _REFERENCE - _CREST):
            troughs.pop(0)
        count = self._chip.pull_down_ms // FRAME_MS + 2
        troughs = troughs[:count]
        plunged = any(
            mv < dark_mv - nominal.bleed_mv(dark_mv, frames * FRAME_MS)
            for frames, mv in enumerate(troughs, 1)
        )
        timed_out = len(troughs) == count
        self.note("plunged", plunged, timed_out and min(troughs) > nominal.unboosted_mv)

    def _fall_mv(self, means: "list[int]") -> "tuple[int, int]":
        """The least and the most of the steepest fall, beyond what the divider took."""
        time_ms = 2 * FRAME_MS
        pairs = list(zip(means, means[2:]))
        if not pairs:
            return 0, 0
        least_mv = max(self._drop_mv(a, b, time_ms) for a, b in pairs)
        # Once the LEDs have gone out, the fall itself shows what the divider takes.
        steepest = max(range(len(pairs)), key=lambda at: pairs[at][0] - pairs[at][1])
        floor_mv = min(means) * (1 + _REFERENCE)
        later = sorted(
            (a - b) / (a or 1) for a, b in pairs[steepest + 2 :] if b > floor_mv
        )
        if len(later) > 1 and later[0] > 0:
            most_mv = int(max(a - b - a * later[len(later) // 2] for a, b in pairs))
            return max(least_mv, most_mv), most_mv
        falls = [a - b - self._least_bleed_mv(a, time_ms) for a, b in pairs]
        return least_mv, max(falls)

    def _note_fall_from_ovp(self) -> None:
        """A start has no usual VOUT, but a whole string would drain it from there."""
        peaks = [frame.peak_mv for frame in self._before]
        top_mv = max(peaks)
        after = self._before[peaks.index(top_mv) + 2 :][:1]
        for frame in after:
            drop_mv = self._drop_mv(top_mv, frame.vout_mv, FRAME_MS)
            stayed = drop_mv < top_mv * _REFERENCE and not self.saw("flowed")
            drop_mv = self._drop_mv(top_mv, frame.vout_mv, 3 * FRAME_MS)
            self.note("fell", drop_mv > top_mv * _SETTLED_HICCUP, stayed)

    def _note_end(self) -> None:
        nominal, usual, last = self._nominal, self._usual, self._run[-1]
        if usual.vout_mv:
            low_mv = usual.vout_mv - (usual.margin_mv() >> self._sank)
            self.note("low", last.vout_mv < low_mv)
            self.note("high", last.vout_mv > usual.vout_mv + usual.margin_mv())
        # A start too short to be steady itself may have left a steady rest as it was.
        unmoved = self.signs.get("boosted") is False and not last.flags & SINKING
        rest = self._rest
        kept = unmoved and rest and last.vout_mv > rest.vout_mv * (1 - _REFERENCE)
        steady = last.flags & STEADY or kept and rest and rest.flags & STEADY
        at_rest = nominal.no_start_mv < last.vout_mv < self._supply_mv
        at_rest = at_rest and not self._regulated
        if self._chip.rests_at_vin:
            self.note("rests", at_rest and steady, not at_rest)
        self.note("zero", last.vout_mv < nominal.zero_mv + nominal.ground_mv)
        if self.saw("rests") and unmoved:
            self.dead_at_mv = last.vout_mv
        if len(self._stopped) > 1:
            time_ms = sum(frame.length_ms for frame in self._stopped) + FRAME_MS
            drop_mv = self._drop_mv(last.vout_mv, self._stopped[-1].vout_mv, time_ms)
            # Only from a voltage at which a whole string would carry a good current.
            bright = usual.vout_mv and self._is_bright(last) and not self.saw("low")
            would_drain = bright or self.saw("rose near_ovp")
            would_drain = would_drain and not 0 < self._chip.drain_ms < _BRISK_MS
            drains = drop_mv > last.vout_mv * _REFERENCE
            most_mv = last.vout_mv - self._stopped[-1].vout_mv
            most_mv -= self._least_bleed_mv(last.vout_mv, time_ms - 2 * FRAME_MS)
            self.note("drains", drains, would_drain and most_mv < self._still_mv(last))

    def _still_mv(self, frame: Frame) -> float:
        """LEDs that drain the output take it down by twice this, or more."""
        nominal = self._nominal
        slope_mv = nominal.slope_mv * frame.set_ma / nominal.full_ma
        ground_mv = nominal.ground_mv * (frame.duty >> 6) >> 10
        return max(slope_mv + nominal.leds * _TOE_MV - ground_mv, 0) / 2

    def _is_bright(self, frame: Frame) -> bool:
        nominal = self._nominal
        return nominal.climb_ms(frame.duty) * nominal.full_ma < _BRISK_MS * frame.set_ma

    def _drop_mv(self, from_mv: int, to_mv: int, time_ms: int) -> int:
        """Beyond what the divider can have taken."""
        return from_mv - to_mv - self._nominal.bleed_mv(from_mv, time_ms)

    def _least_bleed_mv(self, vout_mv: int, time_ms: int) -> int:
        return vout_mv * time_ms // (self._nominal.bleed_ms + time_ms) * 4 // 5
