"""Names a fault. It is loaded for that, and dropped again.

The evidence in the frames is held against the chip's table of signs. A finding is the
beginnings of a log record.
"""

from micropython import const

from backlight import borrow
from backlight.diagnose import AGED, EPISODE_OVER, FAIL_STUCK, STEPPED, Watcher
from backlight.diagnose.episode import DEAD, FAILED, HIGH, LOW, SHED, SHORTED, STUCK
from backlight.diagnose.naming.evidence import CURRENT_SIGNS, Evidence
from backlight.diagnose.naming.signs import STRIP_ROWS
from backlight.diagnose.past import FRAMES_TO_NAME_AGEING, MAYBE_WORN
from backlight.diagnose.rest import HELD, SANK, UNKNOWN, VANISHED
from backlight.diagnose.shorts import LOST_STRIP, STEP_FRAMES
from backlight.protect.retry import may_pass
from backlight.sense.nominal import DARK, WEAK
from backlight.sense.recording import DARK_AT_ZERO, FRAME_MS, FRAMES, LIT_AT_ZERO

_PASSING_SIGNS = "fail rose rebounded dropped spiked dipped"
# What may lower VOUT, on a driver that folds its current back.
_SAGGING = (
    "led-short",
    "overload",
    "overtemperature",
    "undervoltage",
    "pwm-open",
    "led-to-ground",
)
_STEP_LEAD_FRAMES = const(32)  # in which the step may lie


def name(watcher: Watcher, record: dict) -> None:
    """Narrows the suspects of a trip or a wait. A record that has none is given the
    answer to the watcher's question, if that is a finding."""
    # Loading takes much stack, so it is not left to the deep calls that need these.
    tables = borrow("backlight.diagnose.naming." + watcher.nominal.chip.name)
    naming = _Naming(watcher, tables)
    if "trip" in record:
        record.update(naming.explain_trip(record))
    elif "suspects" in record:
        record.update(naming.explain_wait(record["suspects"]))
    else:
        record.update(naming.answer())


class _Naming:
    def __init__(self, watcher: Watcher, tables: "Any") -> None:
        self._watcher = watcher
        self._tables = tables
        self._now = watcher.now
        self._nominal = watcher.nominal
        self._chip = watcher.nominal.chip
        self._episode = watcher.episode
        self._history = watcher.history

    def explain_trip(self, record: dict) -> dict:
        """Also finds its first sign."""
        episode, history = self._episode, self._history
        history.on_trip()
        if record["trip"] == "collapse":
            return self._explain_collapse()
        related = episode.is_open or episode.known and episode.since_onset < FRAMES // 2
        frames = max(episode.since_onset if related else 0, record["frames"])
        if record["trip"] == "dark_current":
            return {"frames": frames}
        evidence = self._gather(frames)
        supplied = self._watcher.rest.is_supplied(evidence.dead_at_mv)
        if supplied and not evidence.saw("vin_low"):
            evidence.note("vin_low", False)
        finding = self._finding(evidence, "STOPPED", record["suspects"], frames)
        suspects = self._widen(finding["suspects"])
        finding.update(self._narrow(suspects, evidence.proven))
        if evidence.saw("towered"):
            finding["peak_mv"] = history.top_mv
        return finding

    def explain_wait(self, suspects: "list[str]") -> dict:
        """By the course of a resting VOUT."""
        course = self._watcher.rest.course
        self._history.on_trip()
        if course == VANISHED and "output-short" in suspects:
            suspects = ["output-short", "tap-open"]
        elif course in (SANK, HELD) and "switch-short" in suspects:
            if "undervoltage" not in suspects:
                suspects = ["switch-short"]
            elif course == HELD:
                suspects = ["undervoltage"]
            else:
                suspects = ["undervoltage", "switch-short"]
        return self._narrow(suspects, suspects if course == UNKNOWN else [])

    def answer(self) -> dict:
        question = self._watcher.question
        if question == EPISODE_OVER:
            return self._conclude(self._watcher.conditions)
        if question == FAIL_STUCK:
            self._episode.set_known(STUCK, True)
            finding = {"suspects": ["fail-stuck"], "outcome": "degrade"}
            return dict(finding, holds=STUCK, frames=2)
        if question == AGED:
            return self._name_ageing()
        if question == STEPPED:
            finding = self._name_shorts(_STEP_LEAD_FRAMES)
            return dict(finding, judged=STEP_FRAMES)
        return self._name_shorts(self._episode.watch_ms // FRAME_MS)

    def _explain_collapse(self) -> dict:
        flags = self._now.flags
        was_lit = self._episode.usual.vout_mv > 0  # a start is dark for a while anyway
        if flags & DARK_AT_ZERO and was_lit and not self._chip.senses_short:
            return {"suspects": ["output-short"]}
        return {"suspects": ["tap-open"]} if flags & LIT_AT_ZERO else {}

    def _name_ageing(self) -> dict:
        strips = ["led-open"] if self._nominal.strips > 1 else []
        return {
            "suspects": ["led-ageing"] + strips,
            "outcome": "none",
            "risen_percent": self._watcher.past.risen_percent,
            "frames": FRAMES_TO_NAME_AGEING,
            "judged": FRAMES,
        }

    def _name_shorts(self, frames: int) -> dict:
        now, shorts = self._now, self._watcher.shorts
        if shorts.found == LOST_STRIP:
            suspects = ["led-open", "overvoltage"]
            return {
                "suspects": suspects,
                "outcome": "none",
                "frames": frames,
                "strip": True,
            }
        suspects = ["led-short"]
        if "overload" in self._widen([]):  # which lowers VOUT as a short does
            suspects.append("overload")
        elif self._chip.may_fold_back and now.current_ma <= 0:
            suspects = list(_SAGGING)
        else:
            # A string that is starved of current loses voltage too.
            if now.current_ma < now.set_ma * 15 // 16 - self._nominal.ground_ma:
                suspects.append("overload")
            if 0 <= now.current_ma < now.set_ma // 8:  # it may not be lit at all
                suspects += ["pwm-open", "tap-open"]
        finding = {"suspects": suspects, "outcome": "degrade", "frames": frames}
        finding.update(shorted_leds=shorts.found, holds=SHORTED)
        shorts.accept(shorts.found)
        return finding

    def _conclude(self, conditions: int) -> dict:
        episode = self._episode
        evidence = self._gather(episode.since_onset)
        # Where the supply is close to a string's voltage, a dead chip sets off no trip.
        dead = evidence.dead_at_mv or evidence.saw("rests") and evidence.saw("low")
        if dead and not evidence.saw("excess rebounded"):
            finding = self._finding(evidence, "STOPPED", [], episode.since_onset)
            finding.update(self._narrow(finding["suspects"], evidence.proven))
            lasting = (conditions | DEAD) & ~episode.known
            finding.update(outcome="degrade" if lasting else None, holds=lasting)
        else:
            finding = self._judge_lit(evidence, conditions & ~episode.known)
            if evidence.saw("starting"):
                self._watcher.note_lit()
            episode.set_known(DEAD, False)
        finding["judged"] = episode.since_onset + (2 if episode.blips else 1)
        episode.close(finding["holds"])
        return finding if finding["outcome"] else {}

    def _judge_lit(self, evidence: Evidence, lasting: int) -> dict:
        history, hiccups = self._history, self._chip.hiccup_ms > 0
        for condition, sign in CURRENT_SIGNS:
            if not evidence.saw(sign):  # one reading is too few
                lasting &= ~condition
        # In a single string, a step that the converter holds is for `Shorts` to judge.
        stepped = lasting == LOW or self._watcher.shorts.count > 0
        if stepped:
            lasting &= ~(LOW | HIGH)
        if not (lasting or stepped or evidence.high_ms or evidence.saw(_PASSING_SIGNS)):
            return {"outcome": None, "holds": 0}
        # A rise that lasts may be back just inside the margin, in the last frame.
        evidence.note("high", lasting & HIGH, False)
        unseen = []
        if lasting & FAILED and not self._nominal.has_vout:
            unseen = evidence.suspects(self._tables.STOPPED)
        finding = self._finding(evidence, "RUNNING", unseen, self._episode.since_onset)
        if (
            not lasting
            and finding["suspects"][0] == "led-open"
            and self._has_shed(evidence)
        ):
            lasting = SHED
        outcome = self._outcome(lasting, stepped, evidence)
        if hiccups or outcome == "none":  # it was seen against what the last one left
            finding["suspects"] = self._widen(finding["suspects"])
        if lasting == HIGH:
            history.on_rise()
            if self._nominal.strips > 1:
                finding["strip"] = True
        sank = evidence.saw("low") and (hiccups or not evidence.saw("rose"))
        if outcome == "none" or sank and (outcome or stepped):
            history.on_unsettled(finding["suspects"])
        return dict(finding, outcome=outcome, holds=lasting)

    def _outcome(self, lasting: int, stepped: bool, evidence: Evidence) -> "str | None":
        if lasting & (FAILED | DARK | WEAK | LOW | SHED):
            return "degrade"
        if lasting or stepped and self._nominal.strings > 1:
            return "none"  # only a warning
        failed = evidence.saw("fail") and not evidence.saw("latched")
        peaked = evidence.saw("ovp") and not evidence.saw("starting high")
        rebounded = evidence.saw("rebounded")
        # A loop overshoots a change of the level, and may have sagged while it was dim.
        if self._episode.usual.is_disturbed():
            peaked = False
            rebounded = rebounded and self._chip.runs_when_dim
        blipped = evidence.saw("spiked dipped") and not stepped
        passed = failed or peaked or rebounded or blipped or evidence.saw("dropped")
        return "resumed" if passed else None

    def _has_shed(self, evidence: Evidence) -> bool:
        """Whether the chip must have dropped a string, where FAIL cannot say so."""
        if self._chip.hiccup_ms:
            return evidence.saw("rebounded")
        unheard = not self._nominal.has_fail or self._episode.known & (FAILED | STUCK)
        chased = evidence.high_ms > self._chip.latch_ms // 2
        return self._chip.drops_open_string and bool(unheard) and chased

    def _widen(self, suspects: "list[str]") -> "list[str]":
        others = () if self._history.topped else self._history.unsettled
        return suspects + [cause for cause in others if cause not in suspects]

    def _narrow(self, suspects: "list[str]", proven: "list[str]") -> dict:
        """To those of the last trip, unless signs have `proven` a new cause."""
        earlier = list(self._history.earlier)
        both = [cause for cause in earlier if cause in suspects]
        firm = both[:1] == earlier[:1] and not may_pass(earlier)
        narrows = bool(both) and (firm or not proven or any(c in both for c in proven))
        suspects = both if narrows else suspects
        self._history.on_named(suspects)
        return {"suspects": suspects, "narrows": narrows}

    def _gather(self, since_onset: int) -> Evidence:
        now, chip, episode = self._now, self._chip, self._episode
        count, usual = since_onset + chip.latch_ms // FRAME_MS + 4, episode.usual
        if usual.vout_mv:  # which says nothing of the frames before it was taken
            count = max(min(count, episode.since_end + 2), since_onset + 2)
        supply_mv = self._watcher.rest.supply_mv
        evidence = Evidence(now.frames(count), usual, self._nominal, supply_mv)
        evidence.note_blips(episode.blips)
        self._note_past(evidence)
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

    def _note_past(self, evidence: Evidence) -> None:
        """The signs that come from before these frames."""
        nominal, history, past = self._nominal, self._history, self._watcher.past
        # Where VOUT would be at twice the current.
        most_mv = past.first.vout_mv + 2 * nominal.slope_mv + nominal.ground_mv
        evidence.note("roomy", past.first.vout_mv and most_mv < nominal.ovp_low_mv)
        evidence.note("towered", history.top_mv > nominal.above_string_mv)
        evidence.note("crept", history.crept)
        evidence.note("jumped", history.jumped)
        evidence.note("strained", history.topped)
        retried = evidence.saw("starting") and history.earlier
        evidence.note("relit", retried and evidence.saw("flowed"))
        sudden = history.crept or evidence.saw("rose") and not history.earlier
        suspected = "led-ageing" in history.earlier and not history.jumped
        worn = past.wear > MAYBE_WORN
        evidence.note("worn", suspected or worn or past.wear and not sudden)
        evidence.note("outgrown", suspected and worn and evidence.saw("ovp"))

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
            for cause in others:
                if cause not in suspects:
                    suspects.append(cause)
        return {"suspects": suspects, "frames": frames, "grounds": (evidence, rows)}


TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
