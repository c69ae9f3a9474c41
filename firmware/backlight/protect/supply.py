"""Whether there is a supply to start from. At rest, VOUT stands in for a VIN tap."""

from micropython import const

from backlight.sense import Sensors
from backlight.sense.recording import FRAME_MS

# A supply may take a second to come up, so only after this is it called missing.
_PATIENCE_MS = const(1500)
_SPANS_AT_REST = const(3)
_LONG_MS = const(1 << 20)


class Supply:
    def __init__(self, sensors: Sensors) -> None:
        self._sensors = sensors
        self._shows_in_vout = bool(sensors.vout) and sensors.nominal.chip.rests_at_vin
        self._wanted_ms = 0  # for which a start has been
        self._low_ms = 0
        self._vin_was_low = False

    def on_frame(self, wanted: bool) -> None:
        if not wanted:
            self._wanted_ms = 0
            self._low_ms = 0
            return
        length_ms = self._sensors.recording.length_ms
        self._wanted_ms = min(self._wanted_ms + length_ms, _LONG_MS)
        vin_is_low = self._vin_is_low()
        if self._vin_was_low and not vin_is_low or not self.is_low():
            self._low_ms = 0  # VOUT gets time of its own to follow a VIN that is back
        else:
            self._low_ms = min(self._low_ms + length_ms, _PATIENCE_MS)
        self._vin_was_low = vin_is_low

    def missing_for(self) -> "tuple[str, ...]":
        """The possible causes, once it has been wanted and low for too long."""
        sensors = self._sensors
        if self._low_ms < _PATIENCE_MS:
            return ()
        if self._vin_was_low:
            return ("undervoltage", "tap-open")
        at_zero = sensors.recording.vout_mv < sensors.nominal.collapse_mv
        if sensors.vin and at_zero:
            return ("output-short", "tap-open", "switch-short")
        if sensors.vin:
            return ("switch-short",)
        if at_zero:
            return ("undervoltage", "output-short", "tap-open", "switch-short")
        return ("undervoltage", "switch-short")

    def is_low(self) -> bool:
        sensors, nominal = self._sensors, self._sensors.nominal
        lowest_mv = min(sensors.vout_mv, sensors.recording.vout_mv)
        least_mv = max(nominal.no_start_mv, nominal.collapse_mv)
        return self._vin_is_low() or self._shows_in_vout and lowest_mv < least_mv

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
        # Pins that are rated against the supply must wait until it is certain.
        must_be_sure = nominal.chip.pins_need_supply and not nominal.has_vin
        if switch_in_doubt or must_be_sure and (supply_in_doubt or at_rest):
            watched = self._wanted_ms > now.span_ms + FRAME_MS // 2
            return at_rest and watched and now.steady_spans >= _SPANS_AT_REST
        may_be_rising = now.vout_mv < nominal.rest_mv * 19 // 20
        if self._wanted_ms >= _PATIENCE_MS and not supply_in_doubt:
            may_be_rising = False  # a large output takes many seconds to look steady
        return now.steady_spans > 0 or not may_be_rising

    def _vin_is_low(self) -> bool:
        tap = self._sensors.vin
        return tap is not None and tap.read() < self._sensors.nominal.no_start_mv
