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
_HIDDEN = const(32)  # a frame does not note an extreme this near its mean
_REFERENCE_DIP = const(32)  # which makes a reading high
_CLEAR = const(26)

_FRAMES_TO_JUDGE = const(3)


class Blips:
    def __init__(self, normal: Normal) -> None:
        self._normal = normal
        # The ripple, as shares of VOUT.
        self.crest = _USUAL_RIPPLE
        self.dip = _USUAL_RIPPLE
        # It is learnt a frame late, or a blip that spans two would pass for ripple.
        self._last_crest = 0
        self._last_dip = 0
        self._usable_frames = 0
        # The frame that is judged, and the mean of the one before.
        self._before_mv = 0
        self._mean_mv = 0
        self._peak_mv = 0
        self._trough_mv = 0

    def take(self, now: Recording, slack_mv: int, usable: bool) -> int:
        """What the frame before this one showed. `slack_mv` allows for the drive."""
        found = 0
        if not usable or slack_mv > self._mean_mv >> 7 and not self._normal.vout_mv:
            # The ripple may be larger now, but is not known to be any smaller.
            self.crest = max(self.crest, _USUAL_RIPPLE)
            self.dip = max(self.dip, _USUAL_RIPPLE)
        self._usable_frames = self._usable_frames + 1 if usable else 0
        if self._usable_frames >= _FRAMES_TO_JUDGE:
            self._usable_frames = _FRAMES_TO_JUDGE
            found = self._judge(now, slack_mv)
        self._before_mv = self._mean_mv
        self._mean_mv = now.vout_mv
        self._peak_mv = now.peak_mv
        self._trough_mv = now.trough_mv
        return found

    def _judge(self, now: Recording, slack_mv: int) -> int:
        mean_mv = self._mean_mv
        crest = dip = found = 0
        # A blip that lasts into this frame has moved its mean too.
        if self._peak_mv > self._before_mv:
            low_mv = min(now.vout_mv, now.trough_mv + (mean_mv * self.dip >> 10))
            crest = share(self._peak_mv - max(self._before_mv, low_mv), mean_mv)
        if self._trough_mv < self._before_mv:
            high_mv = max(now.vout_mv, now.peak_mv - (mean_mv * self.crest >> 10))
            dip = share(min(self._before_mv, high_mv) - self._trough_mv, mean_mv)
        if crest > _HIDDEN or dip > _HIDDEN:
            clear = _CLEAR + share(slack_mv, mean_mv)
            if crest > max(self.crest * 3 // 2, _HIDDEN + _REFERENCE_DIP) + clear:
                found = SPIKE
            elif dip > max(self.dip * 3 // 2, _HIDDEN) + clear:
                found = DIP
        if found:
            crest = dip = 0
        else:
            self.crest = max(self.crest * 15 >> 4, self._last_crest, self._normal.crest)
            self.dip = max(self.dip * 15 >> 4, self._last_dip, self._normal.dip)
        self._last_crest = crest
        self._last_dip = dip
        return found
