"""What the calibration says that this panel reads. Only a board with one loads this."""

from micropython import const

from backlight.diagnose.normal import Normal
from backlight.diagnose.steps import Steps
from backlight.sense.nominal import Nominal
from backlight.sense.recording import UNEVEN

CALIBRATION_VERSION = const(1)


class Calibrated(Normal):
    def __init__(self, nominal: Nominal, calibration: dict) -> None:
        # One for other parts or wiring is kept but unused, so its loss can be told.
        self.saved = calibration
        self._points: list[dict] = []
        if _fits(calibration, nominal):
            self.calibration = calibration
            self._points = calibration["points"]
            if nominal.strings == 1:
                self.steps = Steps(nominal, self)
        # The drive that was last looked up.
        self._duty = -1
        self._set_ma = -1

    def look_up(self, duty: int, set_ma: int, flags: int) -> None:
        if flags & UNEVEN:
            duty = 0
        if duty == self._duty and set_ma == self._set_ma:
            return
        self._clear()
        light, points = duty * set_ma >> 8, self._points
        for index in range(1, len(points)):
            lower, upper = points[index - 1], points[index]
            least = lower["duty"] * lower["set_ma"] >> 8
            most = upper["duty"] * upper["set_ma"] >> 8
            if least <= light <= most:
                part = (light - least << 8) // (most - least or 1)
                self._blend(lower, upper, part, set_ma)
                break
        self._duty = duty
        self._set_ma = set_ma

    def _clear(self) -> None:
        self.vout_mv = 0
        self.current_ua = 0
        self.crest = 0
        self.dip = 0

    def _blend(self, lower: dict, upper: dict, part: int, set_ma: int) -> None:
        # A main board's duty comes at full current, off a hybrid board's curve.
        if not lower["set_ma"] <= set_ma <= upper["set_ma"]:
            return
        if upper["set_ma"] > lower["set_ma"]:  # VOUT follows the current, not the duty
            part = (set_ma - lower["set_ma"] << 8) // (
                upper["set_ma"] - lower["set_ma"]
            )
        self.vout_mv = _between(lower["vout_mv"], upper["vout_mv"], part)
        if lower["current_ua"] and upper["current_ua"]:
            self.current_ua = _between(lower["current_ua"], upper["current_ua"], part)
        self.crest = max(lower["crest"], upper["crest"])
        self.dip = max(lower["dip"], upper["dip"])


def _fits(calibration: dict, nominal: Nominal) -> bool:
    """An earlier release's does not say how it was wired, but has a voltage a pin."""
    wiring = nominal.strings_by_pin
    rewired = calibration.get("wiring", wiring) != wiring
    if rewired or calibration["v"] != CALIBRATION_VERSION:
        return False
    pins = len(calibration["strings_mv"] or [0])
    return calibration["parts_crc"] == nominal.parts_crc and pins == len(wiring)


def _between(low: int, high: int, part: int) -> int:
    return low + ((high - low) * part >> 8)
