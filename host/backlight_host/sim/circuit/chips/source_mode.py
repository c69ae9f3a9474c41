"""What keeps a BD9470A's VOUT up while its strings take turns.

In FB source mode the amplifier cannot pull FB down, so VOUT stays up for strings that
have just gone out ("FB current Source mode - Sink/Source mode"). The datasheet gives no
figure and no way back, so the effect is put on the level that the loop aims for.
"""

from math import inf

# All assumed.
_LEAK_S = 0.08  # for FB to come down with nothing to sink it
_FRAME_S = 0.025  # in sink/source mode, a string is kept only from frame to frame
_SHORTEST_PATTERN_S = 100e-6  # anything shorter is skew between pins, not scanning


class KeptLevel:
    """The `strings` that VOUT is kept up for, and its further `lift_v` in a scan."""

    def __init__(self, source_mode: bool, scanning_lift_v: float) -> None:
        self.strings = 0
        self.lift_v = 0.0
        self.due_s = inf
        self._source_mode = source_mode
        self._memory_s = _LEAK_S if source_mode else _FRAME_S
        self._scanning_lift_v = scanning_lift_v if source_mode else 0.0
        self._ended_s: dict[int, float] = {}  # by pattern of strings
        self._last_pattern = 0
        self._scanned_s = -inf

    def note(self, now_s: float, strings: int, lasted_s: float) -> bool:
        """These strings were on until now. True if the level has changed."""
        if not strings:
            return False
        self._ended_s[strings] = now_s
        changed = bool(strings & ~self.strings)
        if self._scanning_lift_v and lasted_s > _SHORTEST_PATTERN_S:
            if strings != self._last_pattern and self._last_pattern in self._ended_s:
                self._scanned_s = now_s
                changed = changed or not self.lift_v
            self._last_pattern = strings
        return changed and self.expire(now_s)

    def lose(self, now_s: float, index: int) -> None:
        """A string has latched off."""
        if self._source_mode:
            self.note(now_s, 1 << index, 0.0)
            return
        others = ~(1 << index)
        self._ended_s = {key & others: at_s for key, at_s in self._ended_s.items()}
        self.expire(now_s)

    def expire(self, now_s: float) -> bool:
        """Forgets what is too long ago. True if the level has changed."""
        memory_s, before = self._memory_s, (self.strings, self.lift_v)
        self._ended_s = {
            key: at_s for key, at_s in self._ended_s.items() if at_s + memory_s > now_s
        }
        self.strings = 0
        for strings in self._ended_s:
            self.strings |= strings
        self.due_s = min(self._ended_s.values(), default=inf) + memory_s
        if self._scanned_s + memory_s > now_s:
            self.lift_v = self._scanning_lift_v
            self.due_s = min(self.due_s, self._scanned_s + memory_s)
        else:
            self.lift_v, self._scanned_s = 0.0, -inf
        return (self.strings, self.lift_v) != before
