"""Checks made while the chip is off: is it safe to start, and does FAIL work?"""

from time import ticks_diff, ticks_ms

from micropython import const

from backlight import diagnosis as verdicts
from backlight.chips.base import Chip
from backlight.diagnosis import Diagnosis
from backlight.monitor import Monitor
from backlight.panel import BLOCK_MS, Panel
from backlight.sensing import Sensors

# A supply may take this long to come up before its absence is worth a record.
_PATIENCE_MS = const(500)
_DEBOUNCE_MS = const(6)
_LOOK_MS = const(110)
_READS_A_LOOK = const(8)


class Readiness:
    def __init__(
        self, sensors: Sensors, monitor: Monitor, panel: Panel, chip: Chip
    ) -> None:
        self._sensors, self._monitor = sensors, monitor
        self._panel, self._chip = panel, chip
        self.waited_ms = 0
        # True while it needs frequent steps to look for the supply.
        self.looking = False
        self._looks: list[int] = []
        self._since_ms = ticks_ms()

    def supply_present(self, in_doubt: bool, decided: bool) -> bool:
        """At rest VOUT sits a diode drop under VIN, so it stands in for a VIN tap."""
        sensors, panel = self._sensors, self._panel
        if sensors.vin and sensors.vin.read() < panel.no_start_mv:
            return False
        if not sensors.vout:
            return True
        if sensors.vout_mv < panel.no_start_mv:
            return False
        if decided or sensors.vin or not self._chip.pins_need_supply:
            return True
        just_ran = sensors.vout_mv > panel.boosted_mv and not in_doubt
        return just_ran or self._is_fed()

    def _is_fed(self) -> bool:
        """Charge left on the output would pass for a supply, except that it bleeds."""
        tap, looks = self._sensors.vout, self._looks
        assert tap
        self.looking = True
        looks.append(sum(tap.read() for _ in range(_READS_A_LOOK)) // _READS_A_LOOK)
        if len(looks) == 1:
            self._since_ms = ticks_ms()
        length_ms = ticks_diff(ticks_ms(), self._since_ms)
        if length_ms < _LOOK_MS:
            return False
        self._looks, half = [], len(looks) // 2
        fall_mv = (sum(looks[:half]) - sum(looks[-half:])) // half
        bleed_mv = self._panel.bleed_mv(looks[0]) * length_ms // 2 // BLOCK_MS
        return length_ms < 2 * _LOOK_MS and fall_mv <= bleed_mv // 3

    def wait(self, elapsed_ms: int) -> "Diagnosis | None":
        """Called while a start is held up. Names the reason, once."""
        sensors, panel = self._sensors, self._panel
        vin_low = sensors.vin.read() < panel.no_start_mv if sensors.vin else None
        if not vin_low and sensors.vout_mv >= panel.no_start_mv:
            return None
        before_ms = self.waited_ms
        self.waited_ms = min(before_ms + elapsed_ms, _PATIENCE_MS)
        if not before_ms < _PATIENCE_MS <= self.waited_ms:
            return None
        suspects = [] if vin_low is False else ["undervoltage"]
        if not vin_low:
            if sensors.vout_mv < panel.zero_mv:
                suspects += ["output-short", "tap-open"]
            suspects.append("switch-short")
        return Diagnosis(suspects, verdicts.WAIT)

    def test_fail_line(self, off_ms: int) -> "Diagnosis | None":
        """A disabled chip shows its fault level, which makes every stop a self-test."""
        sensors, monitor = self._sensors, self._monitor
        if not sensors.has_fail or off_ms <= self._chip.fail_off_ms + _DEBOUNCE_MS:
            return None
        if sensors.fail:
            monitor.fail_trusted = True
        elif monitor.fail_trusted:
            monitor.fail_trusted = False
            return Diagnosis(["fail-stuck"], verdicts.DEGRADE)
        return None
