"""Diagnosis: reads the recording and gives an opinion, which turns nothing off.

It touches no pin, clock or file, so the same frames always give the same findings.

An episode begins with a start, or with a frame that is out of the ordinary. It ends
with a trip, or once VOUT is steady again, and its evidence is then held against the
chip's table of signs. A finding is the beginnings of a log record.
"""

from micropython import const

from backlight.chips.base import Chip
from backlight.diagnose.evidence import Evidence
from backlight.diagnose.level import Level
from backlight.diagnose.shorts import Shorts
from backlight.sense.nominal import Nominal
from backlight.sense.recording import (
    ENABLED,
    FAIL,
    FRAME_MS,
    FRAMES,
    LIT_AT_ZERO,
    SOFT_START,
    STALLED_MS,
    STEADY,
    Recording,
)

# Conditions that are out of the ordinary.
_FAIL = const(1 << 0)
_LOW = const(1 << 1)
_HIGH = const(1 << 2)
_DARK = const(1 << 3)
_WEAK = const(1 << 4)
_EXCESS = const(1 << 5)
_STUCK = const(1 << 6)  # FAIL looks healthy while the chip is off
_SHED = const(1 << 7)  # the chip has dropped a string, until it is next disabled
_CURRENTS = {"": 0, "dark": _DARK, "weak": _WEAK, "excess": _EXCESS}

_SPANS_TO_ACCEPT = const(25)  # a higher VOUT that stays put is the new usual
_RELAPSE_MS = const(4000)
_LONG_MS = const(60_000)


class Diagnosis:
    def __init__(
        self, now: Recording, nominal: Nominal, chip: Chip, saved: dict
    ) -> None:
        self._now, self._nominal, self._chip = now, nominal, chip
        self._tables = __import__("backlight.diagnose." + chip.name, None, None, ["_"])
        # Long enough for the chip to act on a fault that has only just shown.
        self._watch_ms = chip.latch_ms + 3 * FRAME_MS
        self._usual, self.shorts = Level(nominal), Shorts(nominal, saved)
        standing = saved.get("standing") or {}
        # The conditions that have been reported and still hold, and those yet to be.
        self._known = _STUCK * (standing.get("cause") == "fail-stuck")
        self._noticed = self._current = self._quiet_ms = self._off_frames = 0
        # Of the last trip, until a run has lasted too long to be a relapse.
        self._last_suspects = (
            standing.get("outcome") == "retry" and standing["suspects"]
        )
        self._in_run = self._in_episode = self._crept = False
        self._since_onset = self._since_end = FRAMES  # of the last episode, in frames

    def forget(self) -> None:
        self.shorts = Shorts(self._nominal, {})
        self._known, self._last_suspects = 0, None

    def is_looking(self) -> bool:
        """Whether something is out of the ordinary, and has yet to be named."""
        return self._in_episode and self._noticed != 0

    def is_healthy(self) -> bool:
        settled = not self._in_episode and self._quiet_ms > self._watch_ms
        return settled and not (self._known or self.shorts.count)

    def on_frame(self, undecided: bool) -> "dict | None":
        """A finding, about a fault that has left the light on."""
        now = self._now
        self.shorts.healthy.age(now.length_ms)
        self._since_onset += self._since_onset < FRAMES
        self._since_end += self._since_end < FRAMES
        if not now.flags & ENABLED:
            self._quiet_ms = self._noticed = 0
            self._in_run = False
            return self._test_fail_line(undecided)
        if not self._in_run or now.run_ms == now.length_ms:  # Ctrl-C can lose a frame
            self._begin_run()
        conditions = self._watch()
        if undecided or now.length_ms < FRAME_MS:
            return None
        if not self._in_episode:
            return self._follow_level(conditions) if now.flags & STEADY else None
        return self._conclude(conditions) if self._is_over(conditions) else None

    def explain(self, trip: dict) -> dict:
        """Narrows the suspects of a trip's record, and finds its first sign."""
        if trip["trip"] == "collapse":
            lit = self._now.flags & LIT_AT_ZERO
            return {"suspects": ["tap-open"]} if lit else {}
        related = self._in_episode or self._known and self._since_onset < FRAMES // 2
        frames = max(self._since_onset if related else 0, trip["frames"])
        if trip["trip"] == "dark_current":
            return {"frames": frames}
        evidence = self._gather(frames)
        suspects, before = evidence.suspects(self._tables.STOPPED), self._last_suspects
        if before and before[0] in suspects and evidence.saw("boosted near_ovp"):
            # The retry got going, so its supply was there, and it ended as before.
            suspects = [cause for cause in before if cause in suspects]
        self._last_suspects = suspects
        return self._finding(suspects, trip["suspects"], frames)

    def _begin_run(self) -> None:
        self._usual.restore(0, 0, 0)
        self._known &= _STUCK | _DARK  # a broken wire stays broken
        self._current, self._off_frames, self._crept = self._known & _DARK, 0, False
        self._in_run, self._in_episode, self._since_onset = True, True, 1

    def _watch(self) -> int:
        """The conditions in the newest frame. A new one begins an episode."""
        now, usual = self._now, self._usual
        usual.allow_for(now, since_settled=True)
        awake = now.run_ms > self._chip.fail_mask_ms + FRAME_MS // 4
        conditions = _FAIL if now.flags & FAIL and awake else 0
        # While FAIL stands, or the drive changes, the current says nothing of a fault.
        if now.current_ma >= 0 and not conditions and not usual.is_disturbed():
            verdict = self._nominal.judge_current(now.current_ma, now.set_ma)
            self._current = _CURRENTS[verdict]
        if now.length_ms < FRAME_MS:
            conditions |= self._known & (_LOW | _HIGH)
        elif usual.vout_mv and abs(now.vout_mv - usual.vout_mv) > usual.margin_mv():
            conditions |= _HIGH if now.vout_mv > usual.vout_mv else _LOW
        conditions |= self._current
        self._known &= conditions | _STUCK | _SHED
        new = conditions & ~(self._known | self._noticed)
        if new and not self._in_episode:
            # FAIL opens its frame, where any other sign shows only at the end of one.
            self._in_episode, self._since_onset = True, new & _FAIL
        self._noticed |= new
        if new or now.flags & SOFT_START:
            self._quiet_ms = 0
        elif self._quiet_ms < _LONG_MS:
            self._quiet_ms += now.length_ms
        return conditions

    def _is_over(self, conditions: int) -> bool:
        """Not before the chip has had its time to act, unless it already has."""
        now, nominal = self._now, self._nominal
        if not self._usual.vout_mv and nominal.is_dead(now.vout_mv, now.set_ma):
            return False  # a start that has not begun
        wait_ms = self._watch_ms if self._noticed else 0
        if self._noticed & conditions & _FAIL:
            wait_ms = self._chip.slowest_latch_ms * (now.vout_mv > nominal.ovp_low_mv)
        creeping = conditions == _HIGH and not now.sinking_spans
        return self._quiet_ms >= wait_ms and bool(creeping or now.flags & STEADY)

    def _conclude(self, conditions: int) -> "dict | None":
        evidence = self._gather(self._since_onset)
        suspects = evidence.suspects(self._tables.RUNNING)
        lasting = conditions & ~self._known
        for sign, condition in _CURRENTS.items():
            lasting &= ~(condition * (not evidence.saw(sign)))  # one reading is too few
        # In a single string, a step that the converter holds is for `Shorts` to judge.
        stepped = lasting == _LOW and not evidence.saw("rests") or self.shorts.count
        if stepped:
            lasting &= ~(_LOW | _HIGH)
        if not lasting and suspects[0] == "led-open" and self._has_shed(evidence):
            lasting = _SHED
        outcome = self._outcome(lasting, bool(stepped), evidence)
        unseen = evidence.suspects(self._tables.STOPPED) if lasting & _FAIL else []
        finding = self._finding(suspects, unseen, self._since_onset)
        if not (lasting | self._known) & (_LOW | _HIGH):
            self._usual.take(self._now)
        self._crept = self._crept or lasting == _HIGH
        self._known |= lasting
        self._current = self._known & (_DARK | _WEAK | _EXCESS)
        self._in_episode, self._noticed, self._since_end = False, 0, 0
        return dict(finding, outcome=outcome) if outcome else None

    def _outcome(self, lasting: int, stepped: bool, evidence: Evidence) -> "str | None":
        if lasting & (_FAIL | _DARK | _WEAK | _LOW | _SHED):
            return "degrade"
        if lasting or stepped and self._nominal.strings > 1:
            return "none"  # only a warning
        failed = evidence.saw("fail") and not evidence.saw("latched")
        peaked = evidence.saw("ovp") and not evidence.saw("starting high")
        peaked = peaked and not self._usual.is_disturbed()  # a loop overshoots a step
        passed = failed or peaked or evidence.saw("rebounded dropped")
        return "resumed" if passed else None

    def _has_shed(self, evidence: Evidence) -> bool:
        """Whether the chip must have dropped a string, where FAIL cannot say so."""
        if self._chip.hiccup_ms:
            return evidence.saw("rebounded")
        unheard = not self._nominal.has_fail or self._known & (_FAIL | _STUCK)
        return bool(unheard) and evidence.high_ms > self._chip.latch_ms // 2

    def _follow_level(self, conditions: int) -> "dict | None":
        now = self._now
        if now.run_ms > _RELAPSE_MS:
            self._last_suspects = None
        if not conditions & (_LOW | _HIGH):
            self._usual.follow(now)
        elif conditions & _HIGH and now.steady_spans > _SPANS_TO_ACCEPT:
            self._usual.take(now)
        # By now, any other fault behind a low VOUT would have shown itself.
        alone = not conditions and self._quiet_ms > self._watch_ms
        return self.shorts.judge(now, self._watch_ms // FRAME_MS) if alone else None

    def _test_fail_line(self, undecided: bool) -> "dict | None":
        """A disabled chip shows its fault level, which makes every stop a self-test."""
        now = self._now
        if now.flags & FAIL:
            self._known, self._off_frames = self._known & ~_STUCK, 0
        elif self._nominal.has_fail and now.off_ms > self._chip.fail_off_ms:
            # A frame with a stall in it shows FAIL as it was before the stall.
            whole = FRAME_MS <= now.length_ms < STALLED_MS
            self._off_frames += whole and self._off_frames < 2
            if self._off_frames == 2 and not (undecided or self._known & _STUCK):
                self._known |= _STUCK
                return {"suspects": ["fail-stuck"], "outcome": "degrade"}
        return None

    def _gather(self, since_onset: int) -> Evidence:
        now, chip, usual = self._now, self._chip, self._usual
        count = since_onset + chip.latch_ms // FRAME_MS + 4
        if usual.vout_mv:  # which says nothing of the frames before it was taken
            count = max(min(count, self._since_end + 2), since_onset + 2)
        evidence = Evidence(now.frames(count), usual, self._nominal)
        evidence.note("crept", self._crept)
        if not self._nominal.has_fail or self._known & _STUCK:
            evidence.doubt("fail latched")
        onset_ms = now.run_ms + now.off_ms - (since_onset + 1) * FRAME_MS
        if usual.vout_mv and onset_ms < chip.soft_start_ms + chip.slowest_latch_ms:
            # What passed for usual may have been the fault.
            evidence.doubt("rose sagged")
        if count > FRAMES:  # its beginning is no longer in the recording
            evidence.doubt("rose ovp sagged fell dumped")
        return evidence

    def _finding(self, suspects: "list[str]", others: "list[str]", frames: int) -> dict:
        """The `others` are suspects too on a board that cannot see VOUT."""
        if others and not self._nominal.has_vout:
            others = others + ["tap-open", "output-short"]
            suspects = suspects + [cause for cause in others if cause not in suspects]
        return {"suspects": suspects, "frames": frames}
