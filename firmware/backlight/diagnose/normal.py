"""What the calibration says that this panel reads, at the drive of the newest frame."""

from micropython import const

from backlight.sense.nominal import Nominal
from backlight.sense.recording import UNEVEN

CALIBRATION_VERSION = const(1)


def share(part: int, whole: int) -> int:
    """Out of 1024."""
    return (part << 10) // (whole or 1)


class Normal:
    """`vout_mv` is zero where the calibration does not reach, or there is none."""

    def __init__(self, nominal: Nominal, calibration: "dict | None") -> None:
        # One made for other parts is kept but unused, so that its loss can be told.
        self.saved = calibration
        made = calibration and (calibration["v"], calibration["parts_crc"])
        fits = made == (CALIBRATION_VERSION, nominal.parts_crc())
        self.calibration = calibration if fits else None
        self._points = self.calibration["points"] if self.calibration else ()
        self._duty = self._set_ma = -1
        self.vout_mv = self.current_ua = self.crest = self.dip = 0

    def look_up(self, duty: int, set_ma: int, flags: int) -> None:
        duty *= not flags & UNEVEN
        if duty == self._duty and set_ma == self._set_ma:
            return
        self.vout_mv = self.current_ua = self.crest = self.dip = 0
        light, points = duty * set_ma >> 8, self._points
        for index in range(1, len(points)):
            lower, upper = points[index - 1], points[index]
            least = lower["duty"] * lower["set_ma"] >> 8
            most = upper["duty"] * upper["set_ma"] >> 8
            if least <= light <= most:
                part = (light - least << 8) // (most - least or 1)
                self._blend(lower, upper, part, set_ma)
                break
        self._duty, self._set_ma = duty, set_ma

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


def _between(low: int, high: int, part: int) -> int:
    return low + ((high - low) * part >> 8)
