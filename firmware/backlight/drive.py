"""Turns a brightness, and the permission to run, into what the pins do."""

from time import ticks_diff, ticks_ms

from backlight.chips.base import Chip
from backlight.dimming import Fade, luminance
from backlight.outputs import Outputs
from backlight.sensing import Sensors
from backlight.sequencer import RUN, Sequencer


class Drive:
    def __init__(self, outputs: Outputs, sensors: Sensors, chip: Chip) -> None:
        self._outputs, self._sensors = outputs, sensors
        self._full_ma = int(chip.current_a * 1000)
        self.sequencer = Sequencer(outputs, chip)
        self.fade = Fade()
        # True while `move` has work to do in every PWM period.
        self.moving = False
        self._lit = False
        self._level = self._duty = self._current = -1
        self._moved_ms = ticks_ms()

    def step(self, run: bool, lit: bool, fixed_level: int) -> None:
        """`fixed_level`, unless zero, takes the place of the fade's."""
        # A fade waits for the light, or most of it could pass in the dark.
        self._lit = lit
        self._advance(fixed_level)
        self.sequencer.step(run, self._duty, self._current)
        self._note_motion(fixed_level)

    def move(self) -> None:
        """The little that a fade needs between steps."""
        self._advance(0)
        self._outputs.set_current(self._current)
        self._outputs.set_duty(self._duty)
        self._note_motion(0)

    def _advance(self, fixed_level: int) -> None:
        fade, now_ms = self.fade, ticks_ms()
        if fade.level != fade.target and (self._lit or not fade.target):
            fade.advance(ticks_diff(now_ms, self._moved_ms) if self.moving else 1)
        self._moved_ms = now_ms
        level = fixed_level or fade.level
        if level != self._level:
            light, curve = luminance(level), self._outputs.curve
            self._duty, self._current = curve.duty(light), curve.current(light)
            self._level = level

    def _note_motion(self, fixed_level: int) -> None:
        outputs, sensors, fade = self._outputs, self._sensors, self.fade
        running = self.sequencer.phase == RUN and not fixed_level
        self.moving = running and (fade.level != fade.target or not outputs.settled)
        if sensors.current:
            duty = outputs.sure_duty if self.sequencer.enabled else 0
            sensors.aim(duty, self._full_ma * outputs.current >> 13)
