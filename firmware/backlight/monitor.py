"""Watches the running chip, and turns what goes wrong into a diagnosis.

FAIL, or a reading outside the normal band, opens an episode. When that has played out,
its evidence is held against the chip's signs.
"""

from micropython import const

from backlight import diagnosis as verdicts
from backlight import evidence as saw
from backlight.baseline import Baseline
from backlight.chips.base import Chip
from backlight.diagnosis import Diagnosis
from backlight.episode import Episode
from backlight.normal import Normal
from backlight.outputs import Outputs
from backlight.panel import Panel
from backlight.sensing import NO_LIMIT, Sensors
from backlight.trend import Trend

_COLLAPSE_SAMPLES = const(3)
_DEBOUNCE_MS = const(3)
_RELAPSE_MS = const(4000)


class Monitor:
    def __init__(
        self,
        sensors: Sensors,
        outputs: Outputs,
        panel: Panel,
        baseline: Baseline,
        chip: Chip,
    ) -> None:
        self._sensors, self._panel, self._chip = sensors, panel, chip
        self._outputs, self._baseline = outputs, baseline
        sensors.zero_mv = panel.zero_mv if sensors.vout else 0
        self.run_ms = self._zero_ms = 0
        self.trend = Trend(sensors, panel)
        self.normal = Normal(sensors, self.trend, outputs, panel)
        # Stays here until the supervisor has acted on it.
        self.verdict: Diagnosis | None = None
        self.episode: Episode | None = None
        self.fail_trusted = sensors.has_fail
        self.stop()

    def start(self, standing: "dict | None") -> None:
        """The chip has just been enabled."""
        self.stop()
        retry = standing is not None and standing["outcome"] == "retry"
        self._expected: list[str] = standing["suspects"] if standing and retry else []
        # A short stays on the books until a reading at the same current clears it.
        self._shorted = standing is not None and "shorted_leds" in standing
        self.run_ms = 0
        self.normal.begin()
        self._sensors.muted = False
        self._sensors.arm(every_extreme=True)
        self.running = self.busy = True

    def interrupt(self) -> None:
        """Before a stop on request, which must not wipe out a fault half seen."""
        episode = self.episode
        if episode and not episode.draining and episode.cut_short():
            episode.evidence.note(saw.CREPT, self._crept)
            self._decide(
                Diagnosis(self._name_suspects(episode), verdicts.STOP), episode
            )

    def stop(self) -> None:
        self.normal.suspend()
        if self.episode and not self.episode.draining:
            self.episode = None
        # The time settled with nothing known to be wrong.
        self.healthy_ms = 0
        self._strays = self._stray_currents = self._zeros = 0
        self._fail_explained = self._crept = self._shorted = self._string_lost = False
        self.running = self.in_doubt = self.may_coast = False
        self.busy = bool(self.episode)

    def trusts_its_inputs(self) -> bool:
        sensors = self._sensors
        return sensors.current_trusted and self.fail_trusted == sensors.has_fail

    def forget(self) -> None:
        self.verdict = self.episode = None
        self._sensors.current_trusted = True
        self.fail_trusted = self._sensors.has_fail

    def is_collapsing(self, elapsed_ms: int) -> bool:
        """True while VOUT has dropped to near zero, until the verdict is in."""
        sensors = self._sensors
        if sensors.vout_mv >= sensors.zero_mv or not self.running:
            self._zeros = 0
            return False
        # An unplugged set's output also ends up here, but slowly.
        before_mv = self.normal.start_mv if self.run_ms < 200 else self.trend.mean_mv
        if before_mv < sensors.zero_mv * 9 // 8:
            return False
        if not self._zeros:
            sensors.new_current, self._zero_ms = False, -elapsed_ms
        self._zeros += 1
        self._zero_ms += elapsed_ms
        if self._zeros < _COLLAPSE_SAMPLES:
            return True
        self._outputs.set_enable(False)  # before the paperwork
        episode = self._open_episode()
        episode.follow(self._zero_ms, False)
        lit = sensors.new_current and sensors.current_ma > self.normal.set_ma() // 2
        suspects = ["tap-open"] if lit else ["output-short", "tap-open"]
        self._decide(Diagnosis(suspects, verdicts.LOCK), episode)
        return False

    def step(self, elapsed_ms: int, in_soft_start: bool, judging: bool) -> None:
        sensors, normal = self._sensors, self.normal
        self._baseline.age(elapsed_ms)
        judging, was_open = judging and self.running, self.episode is not None
        if self.running and self.run_ms < NO_LIMIT:
            self.run_ms += elapsed_ms
        if judging:
            normal.advance(elapsed_ms, in_soft_start)
            self._watch(in_soft_start)
        episode = self.episode
        if episode:
            moved = abs(normal.current - episode.current) > episode.current // 16
            if (
                episode.reference_mv
                and self.running
                and (moved or not normal.reference_mv)
            ):
                normal.unsettle()
                episode.widen()
            episode.follow(elapsed_ms * was_open, not in_soft_start)
        block_ms = self.trend.advance(elapsed_ms)
        if episode:
            if block_ms:
                episode.on_block()
            if episode.is_over():
                self._conclude(episode)
        elif block_ms and judging and not in_soft_start:
            self._follow_drift(block_ms)
        sensors.muted = self.episode is not None or not judging
        sensors.arm(every_extreme=sensors.muted or not normal.reference_mv)
        self.may_coast = not (sensors.muted or self._strays or self._stray_currents)
        self.may_coast = self.may_coast and normal.settled_ms > 0
        self.in_doubt = self._strays == 1 and not sensors.muted
        self.busy = self.episode is not None or (
            normal.in_grace and not normal.settled_once
        )

    def coast(self, elapsed_ms: int) -> None:
        """In place of `step`, while all has been well and no alarm has come."""
        self._baseline.age(elapsed_ms)
        if self.run_ms < NO_LIMIT:
            self.run_ms += elapsed_ms
        block_ms = self.trend.advance(elapsed_ms)
        if block_ms:
            self._follow_drift(block_ms)
            self._sensors.arm(False)

    def _watch(self, in_soft_start: bool) -> None:
        sensors = self._sensors
        outside = sensors.is_outside(sensors.vout_mv)
        self._strays = self._strays + 1 if outside else 0
        if sensors.new_current:
            sensors.new_current = False
            wrong = not sensors.low_ma <= sensors.current_ma <= sensors.high_ma
            self._stray_currents = self._stray_currents + 1 if wrong else 0
            if self.episode and sensors.low_ma != -NO_LIMIT:
                self.episode.on_current()

        if self._fail_explained and not sensors.fail:
            self._fail_explained = self._string_lost = False
        unmasked = self.run_ms > self._chip.fail_mask_ms + _DEBOUNCE_MS
        # After a slow tick, the debounced level may still date from before enable.
        failing = sensors.fail and sensors.fail_sample
        if failing and unmasked and not self._fail_explained:
            episode = self._open_episode()
            if episode.fail_ms < 0:
                episode.on_fail(in_soft_start, self.run_ms)
        elif self._strays > 1 or self._stray_currents > 1:
            self._open_episode()
        elif sensors.high_mv < sensors.peak_mv >= self._panel.ovp_mv:
            self._open_episode()  # a peak may be gone by the next sample

    def _follow_drift(self, block_ms: int) -> None:
        normal, panel = self.normal, self._panel
        mean_mv, sensors = self.trend.mean_mv, self._sensors
        if sensors.slack_mv and not sensors.low_mv <= mean_mv <= sensors.high_mv:
            self._strays = 2  # too small a step for one noisy reading to show
            self._open_episode()
            return
        was_proven = normal.settled_ms > self._chip.watch_ms
        normal.on_block(block_ms)
        # By then, any other fault behind a low VOUT would have shown itself.
        proven = normal.settled_ms > self._chip.watch_ms
        if proven and not was_proven:
            self._compare_with_baseline()
        unsettled = not normal.reference_mv if self._sensors.vout else normal.in_grace
        if unsettled or self._shorted or self._string_lost or self._crept:
            return
        if self.healthy_ms < NO_LIMIT:
            self.healthy_ms += block_ms
        risen = normal.reference_mv > normal.first_reference_mv + panel.margin_mv
        if risen and normal.reference_mv + panel.margin_mv >= panel.ovp_mv:
            self._warn_of_creep()
        elif proven:
            self._baseline.learn(normal.reference_mv, normal.current)

    def _compare_with_baseline(self) -> None:
        sensors = self._sensors
        count = self._baseline.shorted_leds(self.trend.mean_mv, self.normal.current)
        if count and not self._shorted:
            verdict = Diagnosis(["led-short"], verdicts.DEGRADE)
            if not (sensors.current_measurable or self.fail_trusted):
                verdict.suspects.append("overload")
            verdict.strings, verdict.details["shorted_leds"] = [1], count
            self.verdict = verdict
        if count is not None:
            self._shorted = count > 0

    def _warn_of_creep(self) -> None:
        if not self._crept:
            self.verdict = Diagnosis(["overvoltage"], verdicts.WARN)
            self._crept = True

    def _open_episode(self) -> Episode:
        if not self.episode:
            self.healthy_ms = 0
            self.episode = Episode(
                self._sensors, self.trend, self.normal, self._panel, self._chip
            )
        return self.episode

    def _conclude(self, episode: Episode) -> None:
        chip, evidence = self._chip, episode.evidence
        if episode.draining:
            episode.sum_up_drain()
        else:
            episode.sum_up(self.fail_trusted and not self._fail_explained)
            evidence.note(saw.CREPT, self._crept)
        suspects, seen = self._name_suspects(episode), evidence.seen
        dark = evidence.ruled_out & (saw.HELD | saw.LIT) or (
            seen & saw.FAIL and chip.fail_means_dark
        )
        if episode.resumed:
            action = verdicts.PASSED
        elif not dark and self._is_harmless(seen):
            self.episode, self._strays, self._stray_currents = None, 0, 0
            return
        elif suspects == ["tap-open"] or not dark and suspects[0] in chip.survivable:
            action = verdicts.DEGRADE
        elif chip.drain_is_evidence and self._sensors.vout and not episode.draining:
            episode.watch_drain()
            return
        else:
            action = verdicts.STOP
        self._decide(Diagnosis(suspects, action), episode)

    def _name_suspects(self, episode: Episode) -> "list[str]":
        chip, sensors, evidence = self._chip, self._sensors, episode.evidence
        suspects = evidence.suspects(chip.passing if episode.resumed else chip.signs)
        if evidence.seen & saw.VIN_LOW and "undervoltage" in suspects:
            return ["undervoltage"]
        # The retry got going, so its supply was there, and then it ended as before.
        again = [cause for cause in self._expected if cause in suspects]
        ran = evidence.seen & (saw.CLIMBED | saw.OVP)
        if again and ran and self.run_ms < _RELAPSE_MS:
            return again
        if not sensors.current and "tap-open" in suspects[1:]:
            suspects.remove("tap-open")  # the signs mean the current's tap
        if not (sensors.vout or episode.resumed):
            suspects.append("output-short")  # which nothing else can rule out
        return suspects

    def _is_harmless(self, seen: int) -> bool:
        """For an episode that leaves the light on. Takes its VOUT as the new normal."""
        if seen & saw.FAIL:
            return False
        if self._panel.strings == 1 and seen & saw.RETURNED:
            return True  # a single string that trips its chip does not come back
        if seen & saw.HIGH and self._shorted:
            self.normal.unsettle()  # the short may have cleared
        elif seen & saw.HIGH and seen & saw.LIT:
            self._warn_of_creep()
            self.normal.settle_at(self.trend.mean_mv)
        elif seen & saw.HIGH and self._chip.may_run_high and not seen & saw.OVP:
            self.normal.settle_at(self.trend.mean_mv)
        elif seen & (saw.OVP | saw.LOW | saw.HIGH | saw.RIPPLES):
            return False
        return True

    def _decide(self, verdict: Diagnosis, episode: Episode) -> None:
        sensors, panel, details = self._sensors, self._panel, verdict.details
        details["evidence"] = (episode.evidence.seen, episode.evidence.ruled_out)
        details["naming_ms"] = episode.age_ms
        details["trace"] = episode.trace
        if sensors.vout:
            details["peak_mv"] = episode.peak_mv
        if panel.strings == 1 and verdict.suspects[0].startswith("led-"):
            verdict.strings = [1]
        if verdict.action == verdicts.DEGRADE:
            self._fail_explained = sensors.fail
            if verdict.suspects[0] == "tap-open":
                sensors.current_trusted = False
            elif panel.strings == 1 and sensors.vout:
                details["shorted_leds"] = self._count_shorted(episode)
                self._shorted = True
            else:
                self._string_lost = True
            if self.running:
                self.normal.settle_at(self.trend.mean_mv)
        elif verdict.action == verdicts.PASSED:
            self.normal.begin(self._chip.soft_start_ms)
        self._strays = self._stray_currents = 0
        self.verdict, self.episode = verdict, None

    def _count_shorted(self, episode: Episode) -> int:
        mean_mv, led_mv = self.trend.mean_mv, self._panel.led_mv
        count = self._baseline.shorted_leds(mean_mv, self.normal.current)
        usual_mv = (episode.low_mv + episode.high_mv) // 2
        return count or max(1, (usual_mv - mean_mv + led_mv // 2) // led_mv)
