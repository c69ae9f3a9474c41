"""Puts a recording's numbers to a board file, which may have been edited since."""

import copy
from typing import Any

from backlight_host.errors import InputError
from backlight_host.recording.take import MV_UNIT, Frame, Sample

_MOST_MV = 0xFFFF * MV_UNIT
_TAPS = ("ovp", "uvlo", "isense")
# In the firmware's memory, the place of a VOUT in each of these lists.
_REMEMBERED_VOUTS = {"usual": 0, "healthy": 0, "cold_start": 1, "rest": 2}


class Fit:
    """Both arguments are as the firmware's `scales` gives them."""

    def __init__(
        self, recorded: dict[str, Any], told: dict[str, Any], flags: Any
    ) -> None:
        _check(recorded, told)
        self._vout, self._vin, self._current = (
            told[tap] / recorded[tap] if tap in told else 0 for tap in _TAPS
        )
        self._setting = told["full_ma"] / recorded["full_ma"]
        self.same_bleed = abs(told["bleed_ms"] - recorded["bleed_ms"]) <= 2
        self._hidden = 0 if told["fail"] else flags.FAIL
        if "isense" not in told:
            self._hidden |= flags.MEASURABLE | flags.LIT_AT_ZERO | flags.DARK_AT_ZERO

    def frame(self, frame: Frame) -> Frame:
        volts = ("vout_mv", "peak_mv", "trough_mv", "last_mv", "dark_mv")
        return frame._replace(
            flags=frame.flags & ~self._hidden,
            set_ma=min(round(frame.set_ma * self._setting), 0xFFFF),
            vin_mv=min(round(frame.vin_mv * self._vin), _MOST_MV),
            current_ma=self._ma(frame.current_ma),
            most_ma=max(self._ma(frame.most_ma), 0),
            **{name: self.mv(getattr(frame, name)) for name in volts},
        )

    def sample(self, sample: Sample) -> Sample:
        vout_mv, current_ma = self.mv(sample.vout_mv), self._ma(sample.current_ma)
        return sample._replace(vout_mv=vout_mv, current_ma=current_ma)

    def memory(self, memory: dict[str, Any]) -> dict[str, Any]:
        memory = copy.deepcopy(memory)
        for key, place in _REMEMBERED_VOUTS.items():
            if memory.get(key):
                memory[key][place] = self.mv(memory[key][place])
        return memory

    def mv(self, recorded_mv: int) -> int:
        return min(round(recorded_mv * self._vout), _MOST_MV)

    def _ma(self, recorded_ma: int) -> int:
        if recorded_ma < 0 or not self._current:
            return -1
        return min(round(recorded_ma * self._current), 0xFFFE)


def _check(recorded: dict[str, Any], told: dict[str, Any]) -> None:
    if recorded["chip"] != told["chip"]:
        raise InputError(
            f"The recording's chip is {str(recorded['chip']).upper()}, and the board "
            f"file's is {told['chip'].upper()}. Give that board's own file."
        )
    lacking = [f"taps.{tap}" for tap in _TAPS if tap in told and tap not in recorded]
    lacking += ["pins.fail"] * (told["fail"] and not recorded["fail"])
    if lacking:
        raise InputError(
            f"The board file has {' and '.join(lacking)}, which the recorded board did "
            "not. Take that out, or try it with `backlight faults`."
        )
