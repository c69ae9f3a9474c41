"""Finds bad strings by lighting them one at a time.

Each string gets a start of its own, which clears the chip's latches. Alone, an open
string raises FAIL and leaves VOUT high; a grounded one raises FAIL too, but goes on
draining VOUT; and one with shorted LEDs settles lower than its fellows.
"""

from backlight import diagnosis as verdicts
from backlight.chips.base import Chip
from backlight.diagnosis import Diagnosis
from backlight.outputs import FULL_SHARE
from backlight.panel import BLOCK_MS, Panel
from backlight.ports.base import FULL_DUTY
from backlight.sensing import Sensors
from backlight.trend import Trend


class Search:
    # Enough for one string to move VOUT within a block or two.
    duty = FULL_DUTY * 2 // 5

    def __init__(
        self, sensors: Sensors, trend: Trend, panel: Panel, chip: Chip
    ) -> None:
        self._sensors, self._trend, self._panel = sensors, trend, panel
        self._turn_ms = max(chip.string_latch_ms + 10, 3 * BLOCK_MS)
        self._lit_ms = self._watch_ms = self._grounded = self._before_fail_mv = 0
        self._results: list[tuple[int, bool]] = []  # VOUT and FAIL, a string each
        self.wants_light = self.done = False
        self.shares = self._shares()

    def _shares(self) -> "tuple[int, ...]":
        turn = len(self._results)
        return tuple(FULL_SHARE * (n == turn) for n in range(self._panel.strings))

    def step(self, elapsed_ms: int, enabled: bool, started: bool) -> None:
        if not enabled:
            self._lit_ms = 0
            self._after_turn(elapsed_ms)
            return
        if not self._sensors.fail:
            self._before_fail_mv = self._sensors.vout_mv
        if started and self.wants_light:
            self._lit_ms += elapsed_ms
            if self._lit_ms >= self._turn_ms:
                self.wants_light = False
                self._results.append((self._trend.mean_mv, self._sensors.fail))
                self.shares = self._shares()
                self._watch_ms = BLOCK_MS * (
                    self._sensors.fail and bool(self._sensors.vout)
                )

    def _after_turn(self, elapsed_ms: int) -> None:
        """A truly open string gives VOUT no way down, not even in the drain."""
        if self._watch_ms > 0:
            self._watch_ms -= elapsed_ms
            if self._before_fail_mv - self._sensors.vout_mv > 2 * self._panel.led_mv:
                self._grounded, self.done = len(self._results), True
        else:
            self._before_fail_mv = 0
            self.done = len(self._results) == self._panel.strings
            self.wants_light = not self.done

    def verdict(self) -> "Diagnosis | None":
        panel, results = self._panel, self._results
        if self._grounded:
            verdict = Diagnosis(["led-to-ground"], verdicts.STOP)
            verdict.strings = [self._grounded]
            return verdict
        whole = sorted(mv for mv, _ in results if mv < panel.high_mv)
        # Shorts only ever lower a string, so the upper middle one stands for the rest.
        usual_mv = whole[len(whole) * 2 // 3] if whole else 0
        opened, shorted = [], []
        for string, (mv, failed) in enumerate(results, 1):
            if self._sensors.vout and mv < usual_mv - panel.margin_mv:
                shorted.append(string)
            elif failed or mv >= panel.high_mv:
                opened.append(string)
        bad = sorted(opened + shorted)
        # With every string bad, the fault is in what they share.
        if not bad or len(bad) == panel.strings:
            return None
        suspects = ["led-open"] * bool(opened) + ["led-short"] * bool(shorted)
        verdict = Diagnosis(suspects, verdicts.DEGRADE)
        verdict.strings = bad
        verdict.details.update(open=opened, shorted=shorted)
        if opened and self._sensors.vout:
            verdict.details["peak_mv"] = max(results)[0]
        return verdict
