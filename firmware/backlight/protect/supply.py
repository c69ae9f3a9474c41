"""Whether there is a supply to start from. At rest, VOUT stands in for a VIN tap."""

from micropython import const

from backlight.chips.base import Chip
from backlight.sense import Sensors
from backlight.sense.recording import FRAME_MS

# A supply may take a second to come up, so only after this is it called missing.
_PATIENCE_MS = const(1500)
_SPANS_AT_REST = const(3)


class Supply:
    def __init__(self, sensors: Sensors, chip: Chip, zero_mv: int) -> None:
        self._sensors, self._zero_mv = sensors, zero_mv
        self._least_mv = max(sensors.nominal.no_start_mv, zero_mv)
        self._shows_in_vout = bool(sensors.vout) and chip.rests_at_vin
        # Pins that are rated against the supply must wait until it is certain.
        self._must_be_sure = chip.pins_need_supply and not sensors.vin
        self._wanted_ms = self._low_ms = 0

    def is_missing(self, wanted: bool) -> bool:
        """Call for each frame. True once it has been `wanted` and low for too long."""
        if not wanted:
            self._wanted_ms = self._low_ms = 0
            return False
        length_ms = self._sensors.recording.length_ms
        self._wanted_ms = min(self._wanted_ms + length_ms, 1 << 20)
        self._low_ms = min(self._low_ms + length_ms, _PATIENCE_MS) * self.is_low()
        return self._low_ms == _PATIENCE_MS

    def is_low(self) -> bool:
        sensors = self._sensors
        lowest_mv = min(sensors.vout_mv, sensors.recording.vout_mv)
        return self._vin_is_low() or self._shows_in_vout and lowest_mv < self._least_mv

    def is_ready(self, supply_in_doubt: bool, switch_in_doubt: bool) -> bool:
        """Charge left on the output passes for a supply, until it has bled away.

        A shorted switch and an unplugged set both let it go on falling from there.
        """
        now, nominal = self._sensors.recording, self._sensors.nominal
        if self.is_low():
            return False
        if not self._shows_in_vout:
            return True
        at_rest = now.vout_mv < nominal.unboosted_mv
        if switch_in_doubt or self._must_be_sure and (supply_in_doubt or at_rest):
            watched = self._wanted_ms > now.span_ms + FRAME_MS // 2
            return at_rest and watched and now.steady_spans >= _SPANS_AT_REST
        may_be_rising = now.vout_mv < nominal.rest_mv * 19 // 20
        if self._wanted_ms >= _PATIENCE_MS and not supply_in_doubt:
            may_be_rising = False  # a large output takes many seconds to look steady
        return now.steady_spans > 0 or not may_be_rising

    def causes(self) -> str:
        """What can make it look missing."""
        if self._vin_is_low():
            return "undervoltage tap-open"
        at_zero = self._sensors.recording.vout_mv < self._zero_mv
        if self._sensors.vin:
            return "output-short tap-open switch-short" if at_zero else "switch-short"
        if at_zero:
            return "undervoltage output-short tap-open switch-short"
        return "undervoltage switch-short"

    def _vin_is_low(self) -> bool:
        tap = self._sensors.vin
        return tap is not None and tap.read() < self._sensors.nominal.no_start_mv
