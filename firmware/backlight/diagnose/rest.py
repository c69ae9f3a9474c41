"""What VOUT says of the supply while nothing boosts it.

A supply holds it a diode drop under itself. Without one it sinks as slowly as the
divider drains it, and only a short or a broken tap takes it away at once.
"""

from micropython import const

from backlight.sense.nominal import Nominal
from backlight.sense.recording import ENABLED, FRAME_MS, Recording

# Its course.
UNKNOWN = const(0)
SANK = const(1)  # it has been seen clear of zero, and has fallen only slowly since
HELD = const(2)  # something holds it clear of zero
VANISHED = const(3)

_SPANS_TO_HOLD = const(12)
# A dip of the supply does not show on an unloaded output, and may spoil one start.
_STARTS_TO_BE_SURE = const(2)


class Rest:
    def __init__(self, nominal: Nominal, memory: "list[int] | None") -> None:
        self._nominal = nominal
        # The current through a shorted switch shifts the ground as far as it goes.
        self._clear_mv = (nominal.zero_mv + nominal.ground_mv) * 5 // 4
        # The last is where VOUT rested before a start that worked.
        self.course, self._dead_starts, self._good_mv = memory or (UNKNOWN, 0, 0)
        self._told, self.supply_mv = self.course, nominal.most_rest_mv(self._good_mv)
        self._last_mv = self._before_mv = self._held_mv = self._off_mv = 0

    def memory(self) -> "list[int]":
        return [self.course, self._dead_starts, self._good_mv]

    def take(self, now: Recording) -> None:
        highest_mv, vout_mv = max(self._before_mv, self._last_mv), now.vout_mv
        clear = vout_mv > self._clear_mv
        if not clear and highest_mv - vout_mv > self._most_fall_mv(highest_mv):
            self.course = VANISHED
        elif clear and now.steady_spans >= _SPANS_TO_HOLD:
            self.course, self._held_mv = HELD, vout_mv
        elif self.course == HELD:
            self.course = HELD if clear and vout_mv > self._held_mv * 7 >> 3 else SANK
        elif clear:
            self.course = SANK
        self._before_mv, self._last_mv = self._last_mv, vout_mv
        if not now.flags & ENABLED:
            self._off_mv = vout_mv

    def _most_fall_mv(self, from_mv: int) -> int:
        return self._nominal.bleed_mv(from_mv, 3 * FRAME_MS) + self._clear_mv

    def on_lit(self) -> None:
        self._dead_starts = 0
        if self._off_mv < self._nominal.unboosted_mv:
            self._good_mv = self._off_mv
            self.supply_mv = self._nominal.most_rest_mv(self._good_mv)

    def is_supplied(self, dead_at_mv: int) -> bool:
        """Takes where VOUT rested through a start that did nothing, or else zero."""
        nominal = self._nominal
        as_before = self._good_mv > 0 and dead_at_mv > self._good_mv * 15 >> 4
        sure = dead_at_mv > nominal.sure_rest_mv
        supplied = sure or as_before and dead_at_mv > nominal.likely_rest_mv
        self._dead_starts = self._dead_starts + 1 if supplied else 0
        return self._dead_starts >= _STARTS_TO_BE_SURE

    def has_news(self) -> bool:
        return self.course != self._told

    def narrow(self, suspects: "list[str]") -> "list[str]":
        """Of what can make a supply look missing."""
        self._told = course = self.course
        if course == VANISHED and "output-short" in suspects:
            return ["output-short", "tap-open"]
        if course not in (SANK, HELD) or "switch-short" not in suspects:
            return suspects
        if "undervoltage" not in suspects:
            return ["switch-short"]
        return ["undervoltage"] + ["switch-short"] * (course == SANK)
