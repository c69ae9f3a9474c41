"""What the frames around a fault show, as the signs that each chip's tables name.

A sign is seen, ruled out, or unknown. It is unknown when its tap is not fitted or its
reading is too close to call, and then it rules nothing out.

    fail, latched       FAIL was asserted; and still is
    vin_low             VIN was low enough to stop the chip
    dropped             the LED current stopped, and came back
    dark, weak, excess  it ends near zero, well under its setting, or well over it
  VOUT, until FAIL came:
    starting            had not settled since the start
    boosted             had been raised by the converter
    crept               had stood high for a while, with the chip content
    rose, flat          went above normal; is known not to have
    ovp                 went as far as the chip's OVP level
    sagged              stood under normal while the chip's timer ran
    fell                fell far, and faster than the divider would take it down
  VOUT, from then on:
    dumped              fell fast after FAIL, when no string should conduct
    rebounded           sank, and came back
    low, high           ends under normal, or over it
    rests, near_ovp     ends at the supply, or where the chip's OVP may act
    drains              is discharged by the string, in the shutdown that follows
"""

from micropython import const

from backlight.diagnose.level import Level
from backlight.protect.retry import DAMAGING
from backlight.sense.nominal import Nominal
from backlight.sense.recording import (
    ENABLED,
    FAIL,
    FRAME_MS,
    SINKING,
    SOFT_START,
    STEADY,
    Frame,
)

# Shares of VOUT. All are estimates from first principles.
_STILL = 0.015  # less than LEDs that conduct would move it, so none did
_REFERENCE = 0.04  # the range of the ADC's reference
_CREST = 0.07  # by which a peak tops the mean, with ripple and the reference's dips
_OVERSHOOT = 0.17  # a start's, with those errors on top
_HICCUP = 0.25  # more than a healthy output ever loses
_BRISK_MS = const(400)  # LEDs that drain the output this soon show within a frame


class Evidence:
    """Of the last run in `frames`. `usual` is unset if VOUT had not settled in it."""

    def __init__(self, frames: "list[Frame]", usual: Level, nominal: Nominal) -> None:
        self.signs: dict[str, bool] = {}
        self._usual, self._nominal, self.high_ms = usual, nominal, 0
        marks = "".join("-E"[frame.flags & ENABLED] for frame in frames)
        end = marks.rfind("E") + 1
        first = marks.rfind("-", 0, end) + 1
        self._run, self._stopped = frames[first:end], frames[end:]
        self._rest = frames[first - 1] if first else None
        if not self._run:
            return
        self.note("starting", not usual.vout_mv)
        self._note_fail()
        self._note_current()
        if self._run[0].vin_mv >= 0:
            low = min(frame.vin_mv for frame in self._run) < nominal.low_vin_mv
            # While the chip runs, a brief dip can pass unread.
            self.note("vin_low", low, bool(self._stopped))
        if nominal.has_vout:
            self._note_climb()
            self._note_rise()
            self._note_fall()
            self._note_end()

    def note(self, sign: str, seen: object, ruled_out: object = True) -> None:
        """A sign that is not seen stays unknown unless it can be `ruled_out`."""
        if seen or ruled_out:
            self.signs[sign] = bool(seen)

    def saw(self, signs: str) -> bool:
        """Whether any of these was seen."""
        return any(self.signs.get(sign) for sign in signs.split())

    def doubt(self, signs: str) -> None:
        for sign in signs.split():
            if self.signs.get(sign) is False:
                del self.signs[sign]

    def suspects(self, table: "tuple[str, ...]") -> "list[str]":
        """Every cause that nothing contradicts, or else the least contradicted.

        A row is a cause, the signs that it must show, and after a "!" those that it
        cannot. Causes whose signs were all seen come first. A damaging one that is
        merely possible comes last, since at the head it would lock the board.
        """
        rows = []
        for place, row in enumerate(table):
            (cause, *shows), never = row.split("!")[0].split(), row.partition("!")[2]
            clashes = sum(self.signs.get(sign) is False for sign in shows)
            clashes += sum(self.saw(sign) for sign in never.split())
            unproven = not all(self.saw(sign) or sign == "vin_low" for sign in shows)
            rows.append((clashes, unproven * (1 + (cause in DAMAGING)), place, cause))
        names: list[str] = []
        for clashes, _, _, cause in sorted(rows):
            if clashes == min(rows)[0] and cause not in names:
                names.append(cause)
        certain = self.saw("vin_low") and "undervoltage" in names
        return ["undervoltage"] if certain else names

    def _note_fail(self) -> None:
        run = self._run
        marks = "".join("F" if frame.flags & FAIL else "-" for frame in run)
        at = marks.find("F", max(marks.find("-"), 0))  # it is asserted until awake
        self.note("fail", at >= 0)
        self.note("latched", marks[-1] == "F")
        if at < 0 or at == 0 and not run[0].flags & SOFT_START:
            at = len(run)  # it came before these frames, if at all
        self._before, self._after = run[:at], run[at:]

    def _note_current(self) -> None:
        verdicts = [
            self._nominal.judge_current(frame.current_ma, frame.set_ma)
            for last, frame in zip(self._before[:1] + self._before, self._before)
            if frame.current_ma >= 0 and not frame.flags & SOFT_START
            # A reading may be from before a step in its setting.
            if abs(frame.set_ma - last.set_ma) <= frame.set_ma // 4
        ]
        self._unloaded = set(verdicts) == {"dark"}
        self._regulated = verdicts[-1:] == [""]
        flows = self._nominal.is_flowing
        self._was_lit = any(flows(f.current_ma, f.set_ma) for f in self._before)
        if len(verdicts) > 1:
            for sign in ("dark", "weak", "excess"):
                count = verdicts[-2:].count(sign)
                self.note(sign, count == 2, count == 0 and not self.saw("fail"))
            since_lit = verdicts[verdicts.index("") :] if "" in verdicts else []
            dropped = "dark" in since_lit and not verdicts[-1]
            self.note("dropped", dropped, "dark" not in verdicts)

    def _note_climb(self) -> None:
        nominal, usual, rest = self._nominal, self._usual, self._rest
        low_mv = usual.vout_mv - usual.margin_mv()
        lowest_mv = (rest or self._run[0]).vout_mv
        top_mv, dead_mv, sank, rebounded = usual.vout_mv, 0, False, False
        for last, frame in zip(self._run[:1] + self._run, self._run):
            rebounded = rebounded or sank and frame.vout_mv > low_mv
            rebounded = rebounded or 0 < dead_mv < frame.peak_mv * (1 - _HICCUP)
            sank = sank or frame.vout_mv < low_mv and frame.length_ms >= FRAME_MS
            dead = nominal.is_dead(frame.trough_mv, min(frame.set_ma, last.set_ma))
            if dead and frame.trough_mv < top_mv * (1 - _HICCUP):
                dead_mv = frame.trough_mv
            lowest_mv = min(lowest_mv, frame.vout_mv)
            # Charge that was left from before does not count.
            if nominal.has_risen(lowest_mv, frame.vout_mv, frame.peak_mv):
                top_mv = max(top_mv, frame.peak_mv)
        self.note("boosted", top_mv, rest and rest.vout_mv < nominal.unboosted_mv)
        self.note("rebounded", rebounded, self._stopped or usual.vout_mv)

    def _note_rise(self) -> None:
        usual, last, frames = self._usual, self._run[-1], []
        for frame in self._before:
            if frame.vout_mv < usual.vout_mv - usual.margin_mv():
                break  # the overshoot of a chip that starts again by itself is no sign
            frames.append(frame)
        peak_mv = max([last.peak_mv * self.saw("fail")] + [f.peak_mv for f in frames])
        top_mv = max([int(peak_mv * (1 - _CREST))] + [f.vout_mv for f in frames])
        near_ovp, boosted = peak_mv > self._nominal.ovp_low_mv, self.saw("boosted")
        if usual.vout_mv:
            high_mv = usual.vout_mv + usual.margin_mv()
            rose, flat = top_mv > high_mv, peak_mv < usual.vout_mv * (1 + _STILL)
        else:
            high_mv = int(last.vout_mv * (1 + _OVERSHOOT))
            came_down = bool(last.flags & STEADY) and top_mv > high_mv
            rose = near_ovp and (came_down or boosted and self._unloaded)
            flat = self.signs.get("boosted") is False
        self.high_ms = sum(f.length_ms for f in frames if f.vout_mv > high_mv)
        flat = flat and bool(frames) and not near_ovp
        self.note("rose", rose, flat)
        self.note("flat", flat, rose)
        climbed = rose or boosted and not usual.vout_mv
        self.note("ovp", near_ovp and climbed, frames and not near_ovp)

    def _note_fall(self) -> None:
        nominal, usual, after = self._nominal, self._usual, self._after
        means = [f.vout_mv for f in self._before if f.length_ms >= FRAME_MS // 4]
        bright = (usual.vout_mv or self._was_lit) and self._is_bright(self._run[-1])
        still_mv = nominal.string_mv * _STILL
        falls = [self._drop_mv(a, b, 2 * FRAME_MS) for a, b in zip(means, means[2:])]
        fall_mv = max(falls + [0])
        far_mv = (
            usual.margin_mv() or nominal.string_mv * _HICCUP
        ) + nominal.slope_mv / 2
        self.note("fell", fall_mv > far_mv, bright and falls and fall_mv < still_mv)
        if after and after[0].flags & SOFT_START:
            # No timer of the chip's had run yet.
            self.signs.update(sagged=False, fell=False)
        elif after and usual.vout_mv and means:
            sag_mv = means[0] - max(means[-2:])
            self.note(
                "sagged", sag_mv > usual.margin_mv(), bright and sag_mv < still_mv
            )
            self.note("fell", fall_mv > far_mv, self.signs.get("sagged") is False)
        if means and after and after[0].length_ms >= FRAME_MS:
            drop_mv = self._drop_mv(means[-1], after[:2][-1].vout_mv, 2 * FRAME_MS)
            dumped = drop_mv > means[-1] * _CREST + nominal.ground_mv
            self.note("dumped", dumped, drop_mv < 0)

    def _note_end(self) -> None:
        nominal, usual, last = self._nominal, self._usual, self._run[-1]
        self.note("near_ovp", last.peak_mv > nominal.ovp_low_mv)
        if usual.vout_mv:
            self.note("low", last.vout_mv < usual.vout_mv - usual.margin_mv())
            self.note("high", last.vout_mv > usual.vout_mv + usual.margin_mv())
        # A start too short to be steady itself may have left a steady rest as it was.
        unmoved = self.signs.get("boosted") is False and not last.flags & SINKING
        steady = (
            last.flags & STEADY or unmoved and self._rest and self._rest.flags & STEADY
        )
        at_rest = nominal.no_start_mv < last.vout_mv < nominal.unboosted_mv
        at_rest = at_rest and not self._regulated
        self.note("rests", at_rest and steady, not at_rest)
        if len(self._stopped) > 1:
            time_ms = sum(frame.length_ms for frame in self._stopped) + FRAME_MS
            drop_mv = self._drop_mv(last.vout_mv, self._stopped[-1].vout_mv, time_ms)
            # Only from a voltage at which a whole string would carry a good current.
            bright = usual.vout_mv and self._is_bright(last) and not self.saw("low")
            would_drain = bright or self.saw("rose near_ovp")
            drains = drop_mv > last.vout_mv * _REFERENCE
            self.note("drains", drains, would_drain and drop_mv < 0)

    def _is_bright(self, frame: Frame) -> bool:
        nominal = self._nominal
        return nominal.climb_ms(frame.duty) * nominal.full_ma < _BRISK_MS * frame.set_ma

    def _drop_mv(self, from_mv: int, to_mv: int, time_ms: int) -> int:
        """Beyond what the divider can have taken."""
        return from_mv - to_mv - self._nominal.bleed_mv(from_mv, time_ms)
