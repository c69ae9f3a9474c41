"""Finds a spike or a dip of VOUT that is too brief to move a frame's mean.

It must stand out from the ripple that this board has lately shown, and from the frames
on both sides of it, so that a step of the ADC's reference counts for nothing.
"""

from micropython import const

from backlight.diagnose.normal import Normal, share
from backlight.sense.recording import Recording

SPIKE = const(1)
DIP = const(2)

# Shares of VOUT, out of 1024. All are estimates from first principles.
_USUAL_RIPPLE = const(72)  # at most
_MOST_RIPPLE = const(144)  # of a slow loop, in a narrow crest after each pulse
_HIDDEN = const(32)  # a frame does not note an extreme this near its mean
_REFERENCE_DIP = const(32)  # which makes a reading high
_CLEAR = const(26)

_FRAMES_TO_JUDGE = const(3)


class Blips:
    def __init__(self, normal: Normal) -> None:
        self._normal = normal
        self._crest = self._dip = _USUAL_RIPPLE
        self._last_crest = self._last_dip = self._usable_frames = 0
        self._before_mv = self._mean_mv = self._peak_mv = self._trough_mv = 0

    def take(self, now: Recording, slack_mv: int, usable: bool) -> int:
        """What the frame before this one showed. `slack_mv` allows for the drive."""
        mean_mv, found = self._mean_mv, 0
        if slack_mv > mean_mv >> 7 and not self._normal.vout_mv:
            # The ripple may be larger now, but is not known to be any smaller.
            self._crest = max(self._crest, _USUAL_RIPPLE)
            self._dip = max(self._dip, _USUAL_RIPPLE)
        # A blip that lasts into this frame has moved its mean too.
        low_mv = min(now.vout_mv, now.trough_mv + (mean_mv * self._dip >> 10))
        high_mv = max(now.vout_mv, now.peak_mv - (mean_mv * self._crest >> 10))
        crest = share(self._peak_mv - max(self._before_mv, low_mv), mean_mv)
        dip = share(min(self._before_mv, high_mv) - self._trough_mv, mean_mv)
        self._usable_frames = min(self._usable_frames + 1, _FRAMES_TO_JUDGE) * usable
        if self._usable_frames == _FRAMES_TO_JUDGE:
            found = self._judge(crest, dip, _CLEAR + share(slack_mv, mean_mv))
            self._learn(crest * (not found), dip * (not found), found)
        elif not usable:
            self._learn_early(crest, dip)
        self._before_mv, self._mean_mv = mean_mv, now.vout_mv
        self._peak_mv, self._trough_mv = now.peak_mv, now.trough_mv
        return found

    def _judge(self, crest: int, dip: int, clear: int) -> int:
        if crest > max(self._crest * 3 // 2, _HIDDEN + _REFERENCE_DIP) + clear:
            return SPIKE
        return DIP * (dip > max(self._dip * 3 // 2, _HIDDEN) + clear)

    def _learn_early(self, crest: int, dip: int) -> None:
        """Few frames catch a narrow crest, so it is learnt while VOUT settles."""
        crest, dip = min(crest, _MOST_RIPPLE), min(dip, _MOST_RIPPLE)
        self._crest = max(self._crest * 15 >> 4, crest, _USUAL_RIPPLE)
        self._dip = max(self._dip * 15 >> 4, dip, _USUAL_RIPPLE)

    def _learn(self, crest: int, dip: int, found: int) -> None:
        """A frame late, or a blip that spans two would pass for ripple in the first."""
        normal = self._normal
        if not found:
            self._crest = max(self._crest * 15 >> 4, self._last_crest, normal.crest)
            self._dip = max(self._dip * 15 >> 4, self._last_dip, normal.dip)
        self._last_crest, self._last_dip = crest, dip

    def memory(self) -> "list[int]":
        return [self._crest, self._dip]

    def recall(self, memory: "list[int]") -> None:
        self._crest, self._dip = memory
