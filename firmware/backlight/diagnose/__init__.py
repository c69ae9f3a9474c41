"""Diagnosis: reads the recording and gives an opinion, which turns nothing off.

It touches no pin, clock or file, so the same frames always give the same findings. When
an episode ends, its evidence is held against the chip's table of signs. A finding is
the beginnings of a log record.
"""

from micropython import const

from backlight.chips.base import Chip
from backlight.diagnose.blips import DIP, SPIKE, Blips
from backlight.diagnose.episode import (
    CURRENTS,
    DARK,
    DEAD,
    EXCESS,
    FAILED,
    HIGH,
    LOW,
    SHED,
    SHORTED,
    STUCK,
    WEAK,
    Episode,
)
from backlight.diagnose.evidence import Evidence
from backlight.diagnose.history import History
from backlight.diagnose.normal import Normal
from backlight.diagnose.past import Past
from backlight.diagnose.rest import UNKNOWN, Rest
from backlight.diagnose.shorts import Shorts
from backlight.diagnose.signs import STRIP_ROWS
from backlight.sense.nominal import Nominal
from backlight.sense.recording import (
    DARK_AT_ZERO,
    ENABLED,
    FAIL,
    FRAME_MS,
    FRAMES,
    LIT_AT_ZERO,
    STALLED_MS,
    STEADY,
    Recording,
)

_SPANS_TO_ACCEPT = const(25)  # a higher VOUT that stays put is the new usual
_PASSING_SIGNS = "fail rose rebounded dropped spiked dipped"
# An unknown driver may also fold its current back, or leave VOUT charged as it stops.
_SAGGING = "led-short overload overtemperature undervoltage pwm-open led-to-ground"
_RELAPSE_MS = const(10_000)  # a run that lasts longer is no longer the retry of a trip


class Diagnosis:
    def __init__(
        self,
        now: Recording,
        nominal: Nominal,
        chip: Chip,
        saved: dict,
        meanwhile: "Callable[[], object]",
    ) -> None:
        """A replay's `saved` holds a `memory` too. `meanwhile` is as in `Signs`."""
        self._meanwhile = meanwhile
        self._now, self._nominal, self._chip = now, nominal, chip
        self._tables = __import__("backlight.diagnose." + chip.name, None, None, ["_"])
        standing = [saved.get("standing") or {}] + saved.get("also", [])
        stuck = any(fault.get("cause") == "fail-stuck" for fault in standing)
        retried = (
            standing[0]["suspects"] if standing[0].get("outcome") == "retry" else []
        )
        shorted = max(fault.get("shorted_leds", 0) for fault in standing)
        self._episode = Episode(now, nominal, chip, STUCK * stuck)
        self._history = History(retried, saved.get("history"))
        self.rest = Rest(nominal, saved.get("rest"))
        self._begin(saved.get("calibration"), saved, saved.get("shorted", shorted))
        self._off_frames, self._tests_fail = 0, nominal.has_fail and chip.fails_when_off
        if "usual" in saved:
            self._episode.take_up(saved["usual"], saved["known"])
            self._shorts.healthy.recall(saved["healthy"])
            self._blips.recall(saved["ripple"])

    def saved(self) -> dict:
        return dict(self.past.saved, calibration=self.normal.saved)

    def memory(self) -> dict:
        """What a replay needs, beside `saved`, to take up a run in the middle."""
        return {
            "usual": self._episode.usual.memory(),
            "known": self._episode.known,
            "healthy": self._shorts.healthy.memory(),
            "shorted": self._shorts.count,
            "ripple": self._episode.ripple or self._blips.memory(),
            "history": self._history.memory(),
            "rest": self.rest.memory(),
            "wear": self.past.wear,
        }

    def learn(self, result: dict) -> bool:
        """From a search. True if there was anything in it to keep."""
        calibration = result.get("calibration")
        if calibration:
            full = calibration["points"][-1]
            self.past.take_first(full["vout_mv"], full["set_ma"], full["duty"])
            self._begin(calibration, dict(self.past.saved, strings_mv=None), 0)
        elif "strings_mv" in result:
            self.past.take_strings(result["strings_mv"])
        return bool(calibration) or "strings_mv" in result

    def forget(self) -> None:
        """All but the calibration."""
        self._begin(self.normal.saved, {}, 0)
        self._history = History([])
        self._episode.set_known(-1, False)

    def strings_mv(self) -> "list[int] | None":
        """What each string needed when it was healthy, if that is known."""
        calibration = self.normal.calibration or {}
        return calibration.get("strings_mv") or self.past.saved["strings_mv"]

    def is_looking(self) -> bool:
        """Whether something is out of the ordinary, and has yet to be named."""
        return self._episode.is_open and self._episode.noticed != 0

    def frames_in_doubt(self) -> int:
        return self._episode.since_onset + 2 if self._episode.is_open else 0

    def is_free_of(self, conditions: int) -> bool:
        """Whether the panel has settled, and shows none of these."""
        known = self._episode.known | SHORTED * (self._shorts.count > 0)
        return self._episode.is_quiet() and not known & conditions

    def on_frame(self, undecided: bool) -> "dict | None":
        """A finding, about a fault that has left the light on."""
        now, episode = self._now, self._episode
        self._shorts.healthy.age(now.length_ms)
        episode.count_frame()
        self.rest.take(now)
        if not now.flags & ENABLED:
            episode.end_run()
            return self._test_fail_line(undecided)
        if not episode.in_run or now.run_ms == now.length_ms:  # Ctrl-C can lose a frame
            self._off_frames = 0
            self._history.begin_run()
            episode.begin_run()
        self.normal.look_up(now.duty, now.set_ma, now.flags)
        conditions = episode.watch(self._blips, self.rest.supply_mv)
        self._meanwhile()  # in a heap with many gaps, each half takes milliseconds
        calm = now.run_ms > _RELAPSE_MS and not (conditions | episode.known) & HIGH
        self._history.on_frame(now.peak_mv > self._nominal.ovp_low_mv, calm)
        if not self._chip.has_known_protections:
            ordinary = self._nominal.unlit_mv < now.vout_mv < self._nominal.towering_mv
            self._history.follow_top(now.peak_mv, ordinary and now.flags & STEADY > 0)
        lit = episode.usual.vout_mv > 0 and not conditions & ~(LOW | EXCESS)
        step = self._shorts.judge_step(now, lit and not undecided)
        if step or undecided or now.length_ms < FRAME_MS:
            return step and self._count_shorts(step)
        if not episode.is_open:
            return self._follow_level(conditions) if now.flags & STEADY else None
        return self._conclude(conditions) if episode.is_over(conditions) else None

    def explain(self, record: dict) -> dict:
        """Narrows the suspects of a trip or a wait, and finds its first sign."""
        episode, history, memory = self._episode, self._history, self.memory()
        history.on_trip()
        if "trip" not in record:
            suspects = self.rest.narrow(record["suspects"])
            fresh = suspects if self.rest.course == UNKNOWN else []
            return dict(history.narrow(suspects, fresh), memory=memory)
        if record["trip"] == "collapse":
            return self._explain_collapse()
        related = episode.is_open or episode.known and episode.since_onset < FRAMES // 2
        frames = max(episode.since_onset if related else 0, record["frames"])
        if record["trip"] == "dark_current":
            return {"frames": frames}
        evidence = self._gather(frames)
        if self.rest.is_supplied(evidence.dead_at_mv) and not evidence.saw("vin_low"):
            evidence.note("vin_low", False)
        finding = self._finding(evidence, "STOPPED", record["suspects"], frames)
        suspects = history.widen(finding["suspects"])
        finding.update(history.narrow(suspects, evidence.proven), memory=memory)
        if evidence.saw("towered"):
            finding["peak_mv"] = history.top_mv
        return finding

    def _begin(self, calibration: "dict | None", past: dict, shorted: int) -> None:
        nominal = self._nominal
        self.normal = normal = Normal(nominal, calibration)
        self.past, self._blips = Past(nominal, normal, past), Blips(normal)
        self._shorts = Shorts(nominal, normal, self.past, shorted)

    def _explain_collapse(self) -> dict:
        flags = self._now.flags
        was_lit = self._episode.usual.vout_mv > 0  # a start is dark for a while anyway
        if flags & DARK_AT_ZERO and was_lit and not self._chip.senses_short:
            return {"suspects": ["output-short"]}
        return {"suspects": ["tap-open"]} if flags & LIT_AT_ZERO else {}

    def _conclude(self, conditions: int) -> "dict | None":
        episode = self._episode
        evidence = self._gather(episode.since_onset)
        # Where the supply is close to a string's voltage, a dead chip sets off no trip.
        dead = evidence.dead_at_mv or evidence.saw("rests") and evidence.saw("low")
        if dead and not evidence.saw("excess rebounded"):
            finding = self._finding(evidence, "STOPPED", [], episode.since_onset)
            finding.update(self._history.narrow(finding["suspects"], evidence.proven))
            lasting = (conditions | DEAD) & ~episode.known
            finding.update(outcome="degrade" if lasting else None, holds=lasting)
        else:
            finding = self._judge_lit(evidence, conditions & ~episode.known)
            episode.set_known(DEAD, False)
        finding["judged"] = episode.since_onset + 1 + bool(episode.blips)
        episode.close(finding["holds"])
        return finding if finding["outcome"] else None

    def _judge_lit(self, evidence: Evidence, lasting: int) -> dict:
        history, hiccups = self._history, self._chip.hiccup_ms > 0
        for sign, condition in CURRENTS.items():
            lasting &= ~(condition * (not evidence.saw(sign)))  # one reading is too few
        # In a single string, a step that the converter holds is for `Shorts` to judge.
        stepped = lasting == LOW or self._shorts.count > 0
        if stepped:
            lasting &= ~(LOW | HIGH)
        if not (lasting or stepped or evidence.high_ms or evidence.saw(_PASSING_SIGNS)):
            self._note_lit(evidence)  # as after most starts, which spares the tables
            return {"outcome": None, "holds": 0}
        # A rise that lasts may be back just inside the margin, in the last frame.
        evidence.note("high", lasting & HIGH, False)
        unseen = evidence.suspects(self._tables.STOPPED) if lasting & FAILED else []
        finding = self._finding(evidence, "RUNNING", unseen, self._episode.since_onset)
        if not lasting and finding["suspects"][0] == "led-open":
            lasting = SHED * self._has_shed(evidence)
        outcome = self._outcome(lasting, stepped, evidence)
        if hiccups or outcome == "none":  # it was seen against what the last one left
            finding["suspects"] = history.widen(finding["suspects"])
        if lasting == HIGH:
            history.on_rise()
            if self._nominal.strips > 1:
                finding["strip"] = True
        sank = evidence.saw("low") and (hiccups or not evidence.saw("rose"))
        if outcome == "none" or sank and (outcome or stepped):
            history.on_unsettled(finding["suspects"])
        self._note_lit(evidence)
        return dict(finding, outcome=outcome, holds=lasting)

    def _note_lit(self, evidence: Evidence) -> None:
        if evidence.saw("starting"):
            self._history.on_lit()
            self.rest.on_lit()

    def _outcome(self, lasting: int, stepped: bool, evidence: Evidence) -> "str | None":
        if lasting & (FAILED | DARK | WEAK | LOW | SHED):
            return "degrade"
        if lasting or stepped and self._nominal.strings > 1:
            return "none"  # only a warning
        failed = evidence.saw("fail") and not evidence.saw("latched")
        peaked = evidence.saw("ovp") and not evidence.saw("starting high")
        peaked = peaked and not self._episode.usual.is_disturbed()  # a loop overshoots
        blipped = evidence.saw("spiked dipped") and not stepped
        passed = failed or peaked or blipped or evidence.saw("rebounded dropped")
        return "resumed" if passed else None

    def _has_shed(self, evidence: Evidence) -> bool:
        """Whether the chip must have dropped a string, where FAIL cannot say so."""
        if self._chip.hiccup_ms:
            return evidence.saw("rebounded")
        if not self._chip.has_known_protections:
            return False
        unheard = not self._nominal.has_fail or self._episode.known & (FAILED | STUCK)
        return bool(unheard) and evidence.high_ms > self._chip.latch_ms // 2

    def _follow_level(self, conditions: int) -> "dict | None":
        now, episode = self._now, self._episode
        if not conditions & (LOW | HIGH):
            episode.usual.follow(now)
        elif conditions & HIGH and now.steady_spans > _SPANS_TO_ACCEPT:
            episode.usual.take(now)
        # By now, any other fault behind a low VOUT would have shown itself.
        if conditions & ~DARK or episode.known & DEAD or not episode.is_quiet():
            return None
        finding = self._shorts.judge_level(now, episode.watch_ms // FRAME_MS)
        if finding:
            return self._count_shorts(finding)
        faulty = episode.known or self._shorts.count or self._history.jumped
        return None if faulty else self.past.judge(now)

    def _count_shorts(self, finding: dict) -> dict:
        if "shorted_leds" not in finding:
            return dict(finding, memory=self.memory())
        if "overload" in self._history.widen([]):  # which lowers VOUT as a short does
            finding["suspects"] = ["led-short", "overload"]
        elif not (self._chip.has_known_protections or self._now.current_ma > 0):
            finding["suspects"] = _SAGGING.split()
        finding.update(memory=self.memory(), holds=SHORTED)
        self._shorts.accept(finding["shorted_leds"])
        return finding

    def _test_fail_line(self, undecided: bool) -> "dict | None":
        """A disabled chip shows its fault level, which makes every stop a self-test."""
        now, episode = self._now, self._episode
        if now.flags & FAIL:
            self._off_frames = 0
            episode.set_known(STUCK, False)
        elif self._tests_fail and now.off_ms > self._chip.fail_off_ms:
            # A frame with a stall in it shows FAIL as it was before the stall.
            whole = FRAME_MS <= now.length_ms < STALLED_MS
            self._off_frames += whole and self._off_frames < 2
            if self._off_frames == 2 and not (undecided or episode.known & STUCK):
                finding = {"suspects": ["fail-stuck"], "memory": self.memory()}
                episode.set_known(STUCK, True)
                return dict(finding, outcome="degrade", holds=STUCK, frames=2)
        return None

    def _gather(self, since_onset: int) -> Evidence:
        now, chip, episode = self._now, self._chip, self._episode
        count, usual = since_onset + chip.latch_ms // FRAME_MS + 4, episode.usual
        if usual.vout_mv:  # which says nothing of the frames before it was taken
            count = max(min(count, episode.since_end + 2), since_onset + 2)
        frames, supply_mv = now.frames(count), self.rest.supply_mv
        evidence = Evidence(
            frames, usual, self._nominal, chip, supply_mv, self._meanwhile
        )
        evidence.note("roomy", self.past.has_room())
        evidence.note("towered", self._history.top_mv > self._nominal.towering_mv)
        evidence.note("spiked", episode.blips & SPIKE)
        evidence.note("dipped", episode.blips & DIP)
        self._history.add_signs(evidence, self.past.wear)
        if not self._nominal.has_fail or episode.known & STUCK:
            evidence.doubt("fail latched")
        onset_ms = now.run_ms + now.off_ms - (since_onset + 1) * FRAME_MS
        if usual.vout_mv and onset_ms < chip.soft_start_ms + chip.slowest_latch_ms:
            # What passed for usual may have been the fault.
            evidence.doubt("rose sagged ovp")
            evidence.doubt("flat", seen=True)
        if count > FRAMES or episode.known & (DEAD | DARK):
            # Its beginning is not in these frames.
            evidence.doubt("rose ovp sagged fell dumped plunged")
        return evidence

    def _finding(
        self, evidence: Evidence, table: str, others: "list[str]", frames: int
    ) -> dict:
        """The `others` are suspects too on a board that cannot see VOUT."""
        rows = getattr(self._tables, table)
        if self._nominal.strips > 1:
            strip = STRIP_ROWS[table]
            rows = strip + rows if table == "RUNNING" else rows + strip
        suspects = evidence.suspects(rows)
        if others and not self._nominal.has_vout:
            others = others + ["tap-open", "output-short"]
            suspects = suspects + [cause for cause in others if cause not in suspects]
        finding = {"suspects": suspects, "frames": frames, "memory": self.memory()}
        return dict(finding, grounds=(evidence, rows))


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
