"""VOUT and the LED current over the last 0.6 s, in blocks of 100 ms."""

from array import array

from micropython import const

from backlight.panel import BLOCK_MS, Panel
from backlight.sensing import Sensors

_BLOCKS = const(6)
_NOT_MEASURED = const(-1)


class Trend:
    def __init__(self, sensors: Sensors, panel: Panel) -> None:
        self._sensors, self._panel = sensors, panel
        # The last block's mean, and its change from the block before.
        self.mean_mv = sensors.vout_mv
        self.slope_mv = 0
        # How many blocks in a row were level, or fell as an unfed capacitor does.
        self.steady_blocks = self.bleeding_blocks = 0
        self._block_ms = self._gap_ms = self._oldest = 0
        self._restarted = False
        self._history_mv = array("i", [sensors.vout_mv] * _BLOCKS)
        self._history_ma = array("i", [_NOT_MEASURED] * _BLOCKS)

    def advance(self, elapsed_ms: int) -> int:
        """The length of the block that this closes, or else zero."""
        if self._restarted:  # in this very step, so its time belongs to the gap
            self._gap_ms, self._restarted = self._gap_ms + elapsed_ms, False
            return 0
        self._block_ms = length_ms = self._block_ms + elapsed_ms
        if length_ms < BLOCK_MS:
            return 0
        sensors, panel = self._sensors, self._panel
        mean_mv = sensors.take_mean_mv()
        sensors.measure_noise()
        panel.noise_mv = panel.least_noise_mv + sensors.slack_mv // 4
        slope_mv = (mean_mv - self.mean_mv) * BLOCK_MS // (length_ms + self._gap_ms)
        bleed_mv = panel.bleed_mv(mean_mv)
        limit_mv = bleed_mv // 2
        if limit_mv < panel.noise_mv:
            limit_mv = panel.noise_mv
        steady = -limit_mv <= slope_mv <= limit_mv
        bleeding = not steady and -3 * bleed_mv - panel.noise_mv <= slope_mv < 0
        self.steady_blocks = (
            self.steady_blocks + (self.steady_blocks < 9) if steady else 0
        )
        self.bleeding_blocks = self.bleeding_blocks + 1 if bleeding else 0
        self.mean_mv, self.slope_mv = mean_mv, slope_mv
        self._block_ms = self._gap_ms = 0

        oldest, measured = self._oldest, sensors.current_measurable
        self._history_mv[oldest] = mean_mv
        self._history_ma[oldest] = sensors.current_ma if measured else _NOT_MEASURED
        self._oldest = (oldest + 1) % _BLOCKS
        return length_ms

    def restart(self) -> None:
        """So that no mean mixes what came before an event with what came after."""
        self._sensors.take_mean_mv()
        self._gap_ms += self._block_ms
        self._restarted = True
        self._block_ms = self.steady_blocks = self.bleeding_blocks = 0

    def earlier_mv(self) -> int:
        """The mean of the block before last."""
        return self._history_mv[(self._oldest - 2) % _BLOCKS]

    def oldest_mv(self) -> int:
        return self._history_mv[self._oldest]

    def history(self) -> "list[tuple[int, int | None, int | None]]":
        """Points of (ms from now, mV, mA), with None for what was not measured."""
        points = []
        for age in range(_BLOCKS):
            at_ms = (age - _BLOCKS) * BLOCK_MS + BLOCK_MS // 2 - self._block_ms
            index = (self._oldest + age) % _BLOCKS
            mv = self._history_mv[index] if self._sensors.vout else None
            ma = self._history_ma[index]
            points.append((at_ms, mv, None if ma == _NOT_MEASURED else ma))
        return points
