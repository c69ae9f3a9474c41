"""Counts shorted LEDs in a single string, against its voltage when it was healthy.

With several strings there is no telling, since VOUT follows the tallest.
"""

from micropython import const

from backlight.diagnose.level import Level
from backlight.diagnose.normal import Normal
from backlight.diagnose.past import Past
from backlight.sense.nominal import Nominal
from backlight.sense.recording import Recording

STEP_FRAMES = const(56)  # that `Steps` looks at
LOST_STRIP = const(-1)  # in place of a count


class Shorts:
    def __init__(
        self, nominal: Nominal, normal: Normal, past: Past, count: int
    ) -> None:
        self._nominal = nominal
        self._sees = nominal.strings == 1 and nominal.has_vout
        self.healthy = Level(nominal)
        self.healthy.restore(past.first.vout_mv, past.first.set_ma, past.first.duty)
        self.count = count  # that have been reported
        self.found = 0  # and the new count, until that is
        self._low_frames = 0
        self.steps = normal.steps

    def judge_step(self, now: Recording, usable: bool) -> bool:
        """Takes any frame. True if a step of VOUT shows lost LEDs, or a lost strip."""
        assert self.steps
        if not usable:
            self.steps.forget()
            return False
        leds = self.steps.take(now)
        if leds >= 0:
            self.found = self.count + leds
            return leds > 0
        self.healthy.take(now)
        if not self.count and self._nominal.strips > 1:
            self.found = LOST_STRIP
            return True
        self.count = max(self.count + leds, 0)
        return False

    def judge_level(self, now: Recording) -> bool:
        """Takes a steady frame. True if more LEDs are shorted than was known."""
        nominal, healthy = self._nominal, self.healthy
        if not self._sees:
            return False
        healthy.allow_for(now, False)
        healthy_mv, margin_mv = healthy.vout_mv, healthy.margin_mv()
        if not healthy_mv:  # then only the board file can say
            healthy_mv = nominal.string_mv - nominal.dimmed_mv(now.set_ma)
            margin_mv = nominal.string_mv - nominal.unlit_mv
        drop_mv, led_mv = healthy_mv - now.vout_mv, healthy_mv // nominal.leds
        if drop_mv > self.count * led_mv + margin_mv:
            self._low_frames += 1
            self.found = max((drop_mv + led_mv // 2) // led_mv, self.count + 1)
            finer_soon = self.steps and self.steps.can_tell()
            return not finer_soon or self._low_frames >= STEP_FRAMES
        self._low_frames = 0
        if not self.count:
            healthy.follow(now)
            return False
        doubt_mv = healthy.slack_mv
        if abs(now.set_ma - healthy.set_ma) <= now.set_ma >> 4:
            doubt_mv = min(doubt_mv, led_mv // 4)  # only another current hides much
        # A short that is smaller than the reference's wander is for `Steps` to undo.
        fine = self.steps and self.count * led_mv < healthy_mv >> 4
        if drop_mv + doubt_mv < self.count * led_mv // 2 and not fine:
            self.accept(0)
            healthy.take(now)
        return False

    def accept(self, count: int) -> None:
        self.count = count
        self._low_frames = 0
        if self.steps:
            self.steps.forget()
