"""The healthy string's voltage, remembered so that a shorted LED shows at a start.

Heat lowers the voltage too, so a drop counts only beyond what heat could have done
since it was last seen. This needs a single string: with more, VOUT follows the tallest.
"""

from micropython import const

from backlight.journal import Journal
from backlight.panel import COLDER_C, DRIFT_C_PER_S, HOTTER_C, Panel

# Assumed: after 20 minutes off the LEDs are at room temperature, which varies by 20 °C.
_COOLED_MS = const(20 * 60_000)
_ROOM_C = const(20)


class Baseline:
    def __init__(self, panel: Panel, journal: Journal) -> None:
        self._panel, self._journal, self._state = panel, journal, journal.state
        # With no clock through a loss of power, the LEDs may be at any temperature.
        saved: list[int] = self._state.get("cold_start") or [0, 0]
        self._current, self._mv = saved
        self._age_ms = _COOLED_MS
        self._cooled = False

    def forget(self) -> None:
        self._current = self._mv = 0
        self._state["cold_start"] = None

    def age(self, elapsed_ms: int) -> None:
        if self._age_ms < _COOLED_MS:
            self._age_ms += elapsed_ms

    def on_start(self, off_ms: int) -> None:
        self._cooled = off_ms >= _COOLED_MS

    def shorted_leds(self, vout_mv: int, current: int) -> "int | None":
        """How many LEDs a settled VOUT is short of; None if there is no telling."""
        panel, cold_start = self._panel, self._state.get("cold_start")
        if cold_start and current == cold_start[0] and self._cooled:
            known_mv, heat_c = cold_start[1], _ROOM_C
        elif current == self._current:
            drift_c = DRIFT_C_PER_S * self._age_ms // 1000
            known_mv, heat_c = self._mv, min(drift_c, COLDER_C + HOTTER_C)
        else:
            return None
        drop_mv = known_mv - vout_mv
        if drop_mv <= panel.margin_mv:
            return 0
        if drop_mv <= heat_c * panel.uv_per_c // 950:
            return None
        return max(1, (drop_mv + panel.led_mv // 2) // panel.led_mv)

    def learn(self, vout_mv: int, current: int) -> None:
        if self._panel.strings > 1:
            return
        self._current, self._mv, self._age_ms = current, vout_mv, 0
        if self._cooled or not self._state.get("cold_start"):
            self._state["cold_start"] = (current, vout_mv)
            self._journal.save_within(0)
            self._cooled = False
