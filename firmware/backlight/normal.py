"""The band in which VOUT and the current are normal, through one run of the chip.

It is wide after a start or a change of load, and half an LED either way once VOUT
has settled. The sensors raise their alarm outside it.
"""

from micropython import const

from backlight.dimming import FULL_CURRENT
from backlight.outputs import Outputs
from backlight.panel import BLOCK_MS, Panel
from backlight.sensing import NO_LIMIT, Sensors
from backlight.trend import Trend

# A current that would take this long to double, or longer, counts as a slow fade.
_SLOW_FADE_MS = const(2500)
# A doubling of the current moves VOUT by less than this many half LEDs.
_TOE_MARGINS = const(6)


class Normal:
    def __init__(
        self, sensors: Sensors, trend: Trend, outputs: Outputs, panel: Panel
    ) -> None:
        self._sensors, self._trend = sensors, trend
        self._outputs, self._panel = outputs, panel
        self._least_ma = panel.full_ma * outputs.curve.least_current >> 13
        self.reference_mv = self.current = self.start_mv = self.highest_mv = 0
        self.first_reference_mv = self._dark = self._load = self._allowance_mv = 0
        # Since the soft start ended, and since VOUT settled.
        self.judged_ms = self.settled_ms = 0
        # Until these run out, the current is on its way and VOUT may be too.
        self._slewing_ms = self._climbing_ms = 0
        self.arrived = self.settled_once = self.climbed = False
        # The steepest fall since VOUT was last known to be normal.
        self.plunge_mv = self._ceiling_mv = 0
        self.suspend()

    def suspend(self) -> None:
        """With the chip off, anything goes."""
        sensors = self._sensors
        sensors.low_mv = sensors.low_ma = -NO_LIMIT
        sensors.high_mv = sensors.high_ma = NO_LIMIT
        self.arrived = self.in_grace = False

    def begin(self, soft_start_ms: int = 0) -> None:
        """A start, or the chip's own restart with its soft start still to come."""
        self.start_mv = self.highest_mv = self._sensors.vout_mv
        self.judged_ms = self._load = 0
        self.arrived = self.settled_once = self.climbed = False
        self._climbing_ms = soft_start_ms + self.climb_ms()
        self.unsettle()

    def unsettle(self) -> None:
        self._slewing_ms = self._outputs.analog_settle_ms + BLOCK_MS // 2
        self.reference_mv = self.settled_ms = self._trend.steady_blocks = 0
        self.first_reference_mv = 0
        self.current, self._dark = self._outputs.current, self._outputs.dark
        self._set_band()

    def settle_at(self, reference_mv: int) -> None:
        self.first_reference_mv = self.first_reference_mv or reference_mv
        self.reference_mv = reference_mv
        self._slewing_ms = self._climbing_ms = 0
        self._ceiling_mv, self.plunge_mv = reference_mv, 0
        self.settled_once = self.arrived = self.climbed = True
        self._set_band()

    def advance(self, elapsed_ms: int, in_soft_start: bool) -> None:
        sensors, outputs = self._sensors, self._outputs
        load = (outputs.sure_duty >> 8) * outputs.current >> 13
        if load != self._load:
            self._allow(self._panel.heat_mv(abs(load - self._load)))
            self._load = load
        if outputs.current != self.current or outputs.dark != self._dark:
            self._follow_current(elapsed_ms)
        inside = (
            sensors.low_mv <= sensors.trough_mv and sensors.peak_mv <= sensors.high_mv
        )
        if sensors.muted or not (self.reference_mv and inside):
            self._follow_course(elapsed_ms)
        if in_soft_start:
            return
        if self.judged_ms < NO_LIMIT:
            self.judged_ms += elapsed_ms
        if not self.arrived:
            low_mv = self._panel.low_mv(self.current)
            self.arrived = sensors.vout_mv >= low_mv or not sensors.vout
        if self.in_grace:
            self._slewing_ms = max(self._slewing_ms - elapsed_ms, 0)
            self._climbing_ms = max(self._climbing_ms - elapsed_ms, 0)
            self._set_band()

    def on_block(self, length_ms: int) -> None:
        """Settles, or follows VOUT no faster than heat could move it."""
        panel, mean_mv = self._panel, self._trend.mean_mv
        if self.reference_mv:
            change_mv = mean_mv - self.reference_mv
            most_mv = panel.drift_mv + self._allowance_mv // 2
            self._allowance_mv = self._allowance_mv * 7 >> 3
            if not -most_mv <= change_mv <= most_mv:
                change_mv = most_mv if change_mv > 0 else -most_mv
            self._ceiling_mv = self.reference_mv = mv = self.reference_mv + change_mv
            self._sensors.low_mv = mv - panel.margin_mv
            self._sensors.high_mv = mv + panel.margin_mv
            self.plunge_mv = 0
            if self.settled_ms < NO_LIMIT:
                self.settled_ms += length_ms
        elif self._sensors.vout and not self._slewing_ms:
            plausible = panel.low_mv(self.current) <= mean_mv <= panel.high_mv
            if plausible and self._trend.steady_blocks > 1:
                self.settle_at(mean_mv)

    def window_mv(self) -> "tuple[int, int]":
        if self.reference_mv:
            return self._sensors.low_mv, self._sensors.high_mv
        return self._panel.low_mv(self.current), self._panel.high_mv

    def set_ma(self) -> int:
        return self._panel.full_ma * self.current >> 13

    def is_dim(self) -> bool:
        weak = self.current < FULL_CURRENT // 8
        return weak or self.climb_ms() > 3 * BLOCK_MS

    def climb_ms(self) -> int:
        return self._panel.climb_ms(self._outputs.sure_duty)

    def _allow(self, mv: int) -> None:
        """Lets the reference move faster than drift for a second or so."""
        self._allowance_mv = min(self._allowance_mv + mv // 4, self._panel.margin_mv)

    def _follow_current(self, elapsed_ms: int) -> None:
        """A slow fade is followed, so that it does not blind the watch."""
        outputs, panel = self._outputs, self._panel
        change = abs(outputs.current - self.current)
        slow = change * _SLOW_FADE_MS <= self.current * min(
            max(elapsed_ms, 20), BLOCK_MS
        )
        if not slow or outputs.dark != self._dark:
            self.unsettle()
            return
        self._allow(8 * panel.margin_mv * change * _TOE_MARGINS // self.current)
        self.current = outputs.current
        self.first_reference_mv = self.reference_mv
        self._set_band()

    def _follow_course(self, elapsed_ms: int) -> None:
        panel, mv = self._panel, self._sensors.vout_mv
        peak_mv = self._sensors.peak_mv
        if peak_mv > self.highest_mv:
            self.highest_mv = peak_mv
        if peak_mv > self.start_mv + panel.margin_mv:
            self.climbed = True
        # The LEDs rightly pull down an old charge, and VOUT at a lower current.
        if not self.climbed or (self._slewing_ms and self.settled_once):
            self._ceiling_mv, self.plunge_mv = mv, 0
            return
        # The ceiling sinks faster than VOUT can with no string conducting.
        sink_mv = 2 * (panel.bleed_mv(mv) + panel.pull_down_mv)
        sink_mv *= min(elapsed_ms, 12) if self.reference_mv else elapsed_ms
        self._ceiling_mv = max(peak_mv, self._ceiling_mv - sink_mv // BLOCK_MS)
        fall_mv = self._ceiling_mv - mv - self._sensors.slack_mv
        self.plunge_mv = max(self.plunge_mv, fall_mv)

    def _set_band(self) -> None:
        sensors, panel = self._sensors, self._panel
        self.in_grace = in_grace = self._slewing_ms > 0 or self._climbing_ms > 0
        if self.reference_mv:
            sensors.low_mv = self.reference_mv - panel.margin_mv
            sensors.high_mv = self.reference_mv + panel.margin_mv
        elif sensors.vout and in_grace:
            # What is left on the output from the last run is no sign of anything.
            sensors.low_mv = panel.knee_mv if self.settled_once else panel.zero_mv
            sensors.high_mv = max(panel.high_mv, self.start_mv + panel.margin_mv // 2)
        elif sensors.vout:
            sensors.low_mv, sensors.high_mv = panel.low_mv(self.current), panel.high_mv
        if sensors.current and not in_grace:
            set_ma = self.set_ma()
            slack_ma = set_ma // 4 + sensors.current.error
            sensors.low_ma, sensors.high_ma = set_ma - slack_ma, set_ma + slack_ma
        elif sensors.current and self.settled_once:
            # In a fast fade, all that can be said is that some current must flow.
            sensors.low_ma, sensors.high_ma = self._least_ma // 2, NO_LIMIT
        else:
            sensors.low_ma, sensors.high_ma = -NO_LIMIT, NO_LIMIT
