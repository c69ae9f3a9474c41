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
    def __init__(self, nominal: Nominal) -> None:
        self._nominal = nominal
        # The current through a shorted switch shifts the ground as far as it goes.
        self._clear_mv = (nominal.zero_mv + nominal.ground_mv) * 5 // 4
        self.course = UNKNOWN
        self.told_course = UNKNOWN
        self.dead_starts = 0  # in a row, with the supply there
        self.good_mv = 0  # where VOUT rested before a start that worked
        self.supply_mv = nominal.unboosted_mv  # the most that the supply gives
        # VOUT in the last two frames, where it last held, and before the last start.
        self._last_mv = 0
        self._before_mv = 0
        self._held_mv = 0
        self._off_mv = 0

    def take(self, now: Recording) -> None:
        vout_mv = now.vout_mv
        if vout_mv <= self._clear_mv:
            from_mv = max(self._before_mv, self._last_mv)
            most_fall_mv = (
                self._nominal.bleed_mv(from_mv, 3 * FRAME_MS) + self._clear_mv
            )
            if from_mv - vout_mv > most_fall_mv:
                self.course = VANISHED
            elif self.course == HELD:
                self.course = SANK
        elif now.steady_spans >= _SPANS_TO_HOLD:
            self.course = HELD
            self._held_mv = vout_mv
        elif self.course != HELD or vout_mv <= self._held_mv * 7 >> 3:
            self.course = SANK
        self._before_mv = self._last_mv
        self._last_mv = vout_mv
        if not now.flags & ENABLED:
            self._off_mv = vout_mv

    def on_lit(self) -> None:
        self.dead_starts = 0
        if self._off_mv < self._nominal.unboosted_mv:
            self.good_mv = self._off_mv
            self.supply_mv = self._nominal.most_rest_mv(self.good_mv)

    def is_supplied(self, dead_at_mv: int) -> bool:
        """Takes where VOUT rested through a start that did nothing, or else zero."""
        nominal = self._nominal
        as_before = self.good_mv > 0 and dead_at_mv > self.good_mv * 15 >> 4
        sure = dead_at_mv > nominal.sure_rest_mv
        supplied = sure or as_before and dead_at_mv > nominal.likely_rest_mv
        self.dead_starts = self.dead_starts + 1 if supplied else 0
        return self.dead_starts >= _STARTS_TO_BE_SURE

    def has_news(self) -> bool:
        return self.course != self.told_course

    def take_news(self) -> None:
        self.told_course = self.course
