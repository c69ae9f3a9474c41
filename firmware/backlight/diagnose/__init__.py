"""Diagnosis: reads the recording and gives an opinion, which turns nothing off.

It touches no pin, clock or file, so the same frames always give the same findings. The
watcher here stays in the heap, and takes no memory as it goes. When it has seen
something, it leaves a question for `naming/`, which is loaded only to answer that.
"""

from micropython import const

from backlight.diagnose.blips import Blips
from backlight.diagnose.episode import DEAD, HIGH, LOW, SHORTED, STUCK, Episode
from backlight.diagnose.history import History
from backlight.diagnose.normal import Normal
from backlight.diagnose.past import Past
from backlight.diagnose.rest import Rest
from backlight.diagnose.shorts import Shorts
from backlight.sense.nominal import DARK, EXCESS
from backlight.sense.recording import (
    ENABLED,
    FAIL,
    FRAME_MS,
    STALLED_MS,
    STEADY,
    Recording,
)

# The questions.
EPISODE_OVER = const(1)
STEPPED = const(2)  # in a calibrated string's voltage
STANDS_LOW = const(3)  # a single string's voltage does
AGED = const(4)
FAIL_STUCK = const(5)

_SPANS_TO_ACCEPT = const(25)  # a higher VOUT that stays put is the new usual
_RELAPSE_MS = const(10_000)  # a run that lasts longer is no longer the retry of a trip
_FRAMES_TO_BE_STUCK = const(2)


class Watcher:
    def __init__(self, now: Recording, saved: dict, standing: "list[dict]") -> None:
        """`standing` are its chip's faults, the one that stopped the light first."""
        is_retry = standing and standing[0]["outcome"] == "retry"
        retried = standing[0]["suspects"] if is_retry else []
        stuck = any(fault["cause"] == "fail-stuck" for fault in standing)
        shorted = max([0] + [fault.get("shorted_leds", 0) for fault in standing])
        self.now = now
        self.nominal = now.nominal
        self.episode = Episode(now, STUCK if stuck else 0)
        self.history = History(retried)
        self.rest = Rest(now.nominal)
        self._begin(saved.get("calibration"), saved, shorted)
        self.question = 0
        self.conditions = 0  # in the frame that raised it
        self._off_frames = 0  # in which FAIL has looked healthy

    def saved(self) -> dict:
        return dict(self.past.saved(), calibration=self.normal.saved)

    def take_calibration(self, calibration: dict) -> None:
        self._begin(calibration, {}, 0)
        full = calibration["points"][-1]
        self.past.take_first(full["vout_mv"], full["set_ma"], full["duty"])

    def forget(self) -> None:
        """All but the calibration."""
        self._begin(self.normal.saved, {}, 0)
        self.history = History([])
        self.episode.set_known(-1, False)
        self.question = 0

    def take_question(self, answered: bool) -> None:
        """One that found no room for its answer is not asked again."""
        if not answered and self.question == EPISODE_OVER:
            self.episode.close(self.conditions)
        elif not answered and self.question == FAIL_STUCK:
            self.episode.set_known(STUCK, True)
        elif not answered:
            self.shorts.accept(max(self.shorts.found, 0))
        self.question = 0

    def is_looking(self) -> bool:
        """Whether something is out of the ordinary, and has yet to be named."""
        return self.episode.is_open and self.episode.noticed != 0

    def is_free_of(self, conditions: int) -> bool:
        """Whether the panel has settled, and shows none of these."""
        known = self.episode.known | (SHORTED if self.shorts.count else 0)
        return self.episode.is_quiet() and not (known & conditions or self.question)

    def on_frame(self, undecided: bool) -> None:
        """While protection is `undecided`, it asks nothing."""
        now, episode, nominal = self.now, self.episode, self.nominal
        self.shorts.healthy.age(now.length_ms)
        episode.count_frame()
        self.rest.take(now)
        if not now.flags & ENABLED:
            episode.end_run()
            self._test_fail_line(undecided)
            return
        if not episode.in_run or now.run_ms == now.length_ms:  # Ctrl-C can lose a frame
            self._off_frames = 0
            self.history.begin_run()
            episode.begin_run()
        if self.normal.calibration:
            self.normal.look_up(now.duty, now.set_ma, now.flags)
        conditions = episode.watch(self.blips, self.rest.supply_mv)
        if self.history.crept:
            calm = now.run_ms > _RELAPSE_MS and not (conditions | episode.known) & HIGH
            self.history.follow_creep(now.peak_mv > nominal.ovp_low_mv, calm)
        if nominal.chip.may_latch_unseen:
            ordinary = nominal.unlit_mv < now.vout_mv < nominal.above_string_mv
            self.history.follow_top(now.peak_mv, ordinary and now.flags & STEADY > 0)
        if not self.question:
            self.conditions = conditions
            self.question = self._ask(conditions, undecided)

    def note_lit(self) -> None:
        """A start has lit the panel."""
        self.history.on_lit()
        self.rest.on_lit()

    def _begin(self, calibration: "dict | None", past: dict, shorted: int) -> None:
        normal = Normal()
        if calibration:
            from backlight.diagnose.calibrated import Calibrated

            normal = Calibrated(self.nominal, calibration)
        self.normal = normal
        self.past = Past(self.nominal, self.normal, past)
        self.blips = Blips(self.normal)
        self.shorts = Shorts(self.nominal, self.normal, self.past, shorted)

    def _ask(self, conditions: int, undecided: bool) -> int:
        now, episode = self.now, self.episode
        if self.shorts.steps:
            lit = episode.usual.vout_mv > 0 and not conditions & ~(LOW | EXCESS)
            if self.shorts.judge_step(now, lit and not undecided):
                return STEPPED
        if undecided or now.length_ms < FRAME_MS:
            return 0
        if not episode.is_open:
            return self._follow_level(conditions) if now.flags & STEADY else 0
        if not episode.is_over(conditions):
            return 0
        at_rest = self.nominal.has_vout and now.vout_mv < self.rest.supply_mv
        if at_rest or not episode.is_plain_start():
            return EPISODE_OVER
        self.note_lit()
        episode.set_known(DEAD, False)
        episode.close(0)
        return 0

    def _follow_level(self, conditions: int) -> int:
        now, episode = self.now, self.episode
        if not conditions & (LOW | HIGH):
            episode.usual.follow(now)
        elif conditions & HIGH and now.steady_spans > _SPANS_TO_ACCEPT:
            episode.usual.take(now)
        # By now, any other fault behind a low VOUT would have shown itself.
        if conditions & ~DARK or episode.known & DEAD or not episode.is_quiet():
            return 0
        if self.shorts.judge_level(now):
            return STANDS_LOW
        faulty = episode.known or self.shorts.count or self.history.jumped
        return AGED if not faulty and self.past.judge(now) else 0

    def _test_fail_line(self, undecided: bool) -> None:
        """A disabled chip shows its fault level, which makes every stop a self-test."""
        now, episode, chip = self.now, self.episode, self.nominal.chip
        shows_off = self.nominal.has_fail and chip.fails_when_off
        if now.flags & FAIL:
            self._off_frames = 0
            episode.set_known(STUCK, False)
        elif shows_off and not episode.known & STUCK:
            # A frame with a stall in it shows FAIL as it was before the stall.
            whole = FRAME_MS <= now.length_ms < STALLED_MS
            if whole and now.off_ms > chip.fail_off_ms:
                self._off_frames += 1
            if self._off_frames >= _FRAMES_TO_BE_STUCK and not undecided:
                self.question = self.question or FAIL_STUCK
