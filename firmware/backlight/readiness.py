"""Checks made while the chip is off: is it safe to start, and does FAIL work?"""

from micropython import const

from backlight import diagnosis as verdicts
from backlight.chips.base import Chip
from backlight.diagnosis import Diagnosis
from backlight.monitor import Monitor
from backlight.panel import BLOCK_MS, Panel
from backlight.sensing import Sensors

# A supply may take this long to come up before its absence is worth a record.
_PATIENCE_MS = const(500)
_STUCK_MS = const(10)
_LOOK_MS = const(60)


class Readiness:
    def __init__(
        self, sensors: Sensors, monitor: Monitor, panel: Panel, chip: Chip
    ) -> None:
        self._sensors, self._monitor = sensors, monitor
        self._panel, self._chip = panel, chip
        self.waited_ms = self._stuck_ms = self._looked_ms = 0
        self._looking = False
        self._looks = [0, 0, 0, 0]  # the sum and the count of two runs of readings

    def supply_present(self, in_doubt: bool, decided: bool, elapsed_ms: int) -> bool:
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
        return just_ran or self._is_fed(elapsed_ms)

    def _is_fed(self, elapsed_ms: int) -> bool:
        """Charge left on the output would pass for a supply, except that it bleeds."""
        self._looking = True
        if elapsed_ms > _LOOK_MS:
            self._looked_ms, self._looks = 0, [0, 0, 0, 0]
            return False
        looks, half = self._looks, 2 * (self._looked_ms >= _LOOK_MS)
        looks[half] += self._sensors.vout_mv
        looks[half + 1] += 1
        self._looked_ms += elapsed_ms
        if self._looked_ms < 2 * _LOOK_MS or not looks[3]:
            return False
        first_mv, then_mv = looks[0] // looks[1], looks[2] // looks[3]
        self._looked_ms, self._looks = 0, [0, 0, 0, 0]
        bleed_mv = self._panel.bleed_mv(first_mv) * _LOOK_MS // BLOCK_MS
        return first_mv - then_mv <= bleed_mv // 4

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

    def test_fail_line(self, off_ms: int, elapsed_ms: int) -> "Diagnosis | None":
        """A disabled chip shows its fault level, which makes every stop a self-test."""
        sensors, monitor = self._sensors, self._monitor
        if not sensors.has_fail or off_ms <= self._chip.fail_off_ms:
            return None
        if sensors.fail:
            monitor.fail_trusted, self._stuck_ms = True, 0
        elif monitor.fail_trusted:
            self._stuck_ms += min(elapsed_ms, 3)
            if self._stuck_ms >= _STUCK_MS:
                monitor.fail_trusted, self._stuck_ms = False, 0
                return Diagnosis(["fail-stuck"], verdicts.DEGRADE)
        return None

    def needs_next_tick(self) -> bool:
        looking, self._looking = self._looking, False
        return looking or self._stuck_ms > 0
