"""Counts shorted LEDs in a single string, against its voltage when it was healthy.

With several strings there is no telling, since VOUT follows the tallest.
"""

from micropython import const

from backlight.diagnose.level import Level
from backlight.diagnose.normal import Normal
from backlight.diagnose.past import Past
from backlight.sense.nominal import Nominal
from backlight.sense.recording import Recording

_STEP_FRAMES = const(56)  # that `Steps` looks at; the step is in the later 32


class Shorts:
    def __init__(
        self, nominal: Nominal, normal: Normal, past: Past, count: int
    ) -> None:
        self._nominal, self.healthy = nominal, Level(nominal)
        self._sees = nominal.strings == 1 and nominal.has_vout
        past.restore(self.healthy)
        self.count, self._low_frames = count, 0
        self._steps = None
        if normal.calibration and self._sees:
            from backlight.diagnose.steps import Steps

            self._steps = Steps(nominal, normal)

    def judge_step(self, now: Recording, usable: bool) -> "dict | None":
        """Takes any frame. A finding, if a step of VOUT shows LEDs to be lost."""
        if self._steps and not usable:
            self._steps.forget()
        leds = self._steps.take(now) if self._steps and usable else 0
        if leds < 0 and not self.count and self._nominal.strips > 1:
            self.healthy.take(now)
            lost = {"suspects": ["led-open", "overvoltage"], "strip": True}
            return dict(lost, outcome="none", frames=32, judged=_STEP_FRAMES)
        if leds < 0:
            self.count = max(self.count + leds, 0)
            self.healthy.take(now)
        if leds <= 0:
            return None
        return dict(self._finding(now, self.count + leds, 32), judged=_STEP_FRAMES)

    def judge_level(self, now: Recording, frames: int) -> "dict | None":
        """Takes a steady frame. A finding, if more LEDs are shorted than was known."""
        nominal, healthy = self._nominal, self.healthy
        if not self._sees:
            return None
        healthy.allow_for(now, since_settled=False)
        healthy_mv, margin_mv = healthy.vout_mv, healthy.margin_mv()
        if not healthy_mv:  # then only the board file can say
            healthy_mv = nominal.string_mv - nominal.dimmed_mv(now.set_ma)
            margin_mv = nominal.string_mv - nominal.unlit_mv
        drop_mv, led_mv = healthy_mv - now.vout_mv, healthy_mv // nominal.leds
        if drop_mv > self.count * led_mv + margin_mv:
            self._low_frames += 1
            if (
                self._steps
                and self._steps.can_tell()
                and self._low_frames < _STEP_FRAMES
            ):
                return None
            count = max((drop_mv + led_mv // 2) // led_mv, self.count + 1)
            return self._finding(now, count, frames)
        self._low_frames = 0
        # Only another current could hide most of a short.
        same_current = abs(now.set_ma - healthy.set_ma) <= now.set_ma >> 4
        doubt_mv = (
            min(healthy.slack_mv, led_mv // 4) if same_current else healthy.slack_mv
        )
        # A short that is smaller than the reference's wander is for `Steps` to undo.
        fine = self._steps and self.count * led_mv < healthy_mv >> 4
        if not self.count:
            healthy.follow(now)
        elif drop_mv + doubt_mv < self.count * led_mv // 2 and not fine:
            self.accept(0)
            healthy.take(now)
        return None

    def accept(self, count: int) -> None:
        self.count, self._low_frames = count, 0
        if self._steps:
            self._steps.forget()

    def _finding(self, now: Recording, count: int, frames: int) -> dict:
        # A string that is starved of current loses voltage too.
        nominal = self._nominal
        starved = now.current_ma < now.set_ma * 15 // 16 - nominal.ground_ma
        suspects = ["led-short"] + ["overload"] * starved
        if 0 <= now.current_ma < now.set_ma // 8:  # it may not be lit at all
            suspects += ["pwm-open", "tap-open"]
        finding = {"suspects": suspects, "frames": frames}
        return dict(finding, shorted_leds=count, outcome="degrade")
