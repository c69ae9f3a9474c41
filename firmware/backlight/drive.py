"""Turns a brightness, and the permission to run, into what the pins do."""

from time import ticks_diff, ticks_ms

from backlight.chips.base import Chip
from backlight.dimming import Fade, luminance
from backlight.outputs import Outputs
from backlight.ports.base import Port
from backlight.sensing import Sensors
from backlight.sequencer import RUN, Sequencer


class Drive:
    def __init__(
        self, port: Port, outputs: Outputs, sensors: Sensors, chip: Chip, settings: dict
    ) -> None:
        self._outputs, self._sensors = outputs, sensors
        self._full_ma = int(chip.current_a * 1000)
        self.sequencer = Sequencer(outputs, chip)
        self.fade = Fade()
        # Unless it is None, a duty that takes the place of the fade's level.
        self.fixed_duty: int | None = None
        self.pacer = None
        if outputs.steered:
            from backlight.pacing import Pacer

            self.pacer = Pacer(port, outputs, settings)
        self._lit = self.fading = False
        self._level = self._duty = self._current = -1
        self._moved_ms = self._paced_ms = ticks_ms()
        self._pace_ms = self._stride_ms = 0

    def wants_light(self) -> bool:
        return bool(self.fade.level if self.fixed_duty is None else self.fixed_duty)

    def step(self, run: bool, lit: bool) -> None:
        """A fade waits until the panel is `lit`, or it could pass in the dark."""
        self._lit = lit
        was_attached = self._outputs.attached
        self._advance()
        self.sequencer.step(run, self._duty, self._current)
        if self.pacer and not was_attached:
            self.pacer.begin()
        vsync = self.pacer and self.pacer.vsync
        if vsync and vsync.edges.chattering:
            vsync.edges.rest()
        self._aim()

    def has_work(self) -> bool:
        """Whether `move` is needed."""
        outputs, pacer = self._outputs, self.pacer
        if pacer and outputs.attached and (self._pace_ms or pacer.is_stirred()):
            return True
        return self.fading or not outputs.settled

    def move(self) -> int:
        """What cannot wait for a step. Returns how soon it is next needed, or 0."""
        outputs, pacer = self._outputs, self.pacer
        wait_ms = 0
        if pacer and outputs.attached and (self._pace_ms or pacer.is_stirred()):
            self._pace_ms = self._pace_ms or 1
            wait_ms = self._pace(pacer)
        if self.sequencer.phase == RUN and (self.fading or not outputs.settled):
            write_ms = self._follow_level()
            wait_ms = wait_ms if 0 < wait_ms < write_ms else write_ms
        return wait_ms

    def _follow_level(self) -> int:
        """Writes once a period at most, and less often in a slow fade."""
        outputs = self._outputs
        wait_ms = self._stride_ms - ticks_diff(ticks_ms(), self._moved_ms)
        wait_ms = wait_ms if wait_ms > 0 else outputs.write_wait_ms()
        if wait_ms:
            return wait_ms
        self._advance()
        outputs.set_current(self._current)
        outputs.set_duty(self._duty)
        self._aim()
        stride_ms, period_ms = self._stride_ms, outputs.period_ms
        return stride_ms if stride_ms > period_ms else period_ms + 1

    def _pace(self, pacer: "Pacer") -> int:
        outputs, since_ms = self._outputs, ticks_diff(ticks_ms(), self._paced_ms)
        period_ms = outputs.period_ms
        pace_ms = self._pace_ms if self._pace_ms > period_ms else period_ms
        if not 0 <= since_ms <= pace_ms:
            if outputs.slewing and outputs.write_wait_ms():
                return 1  # a new period must be able to bring its duty along
            self._paced_ms = ticks_ms()
            self._pace_ms = pacer.update(since_ms if 0 <= since_ms < 200 else 0)
            since_ms = 0
            self._aim()
        if not pacer.commit():
            self._pace_ms = self._pace_ms or period_ms
            return 1
        return self._pace_ms and max(self._pace_ms, period_ms) + 1 - since_ms

    def _advance(self) -> None:
        fade, now_ms, curve = self.fade, ticks_ms(), self._outputs.curve
        if self.fading:
            fade.advance(ticks_diff(now_ms, self._moved_ms))
        self.fading = fade.level != fade.target and (self._lit or not fade.target)
        self._moved_ms = now_ms
        self._stride_ms = fade.stride_ms() if self.fading else 0
        if self.fixed_duty is not None:
            self._duty, self._current = self.fixed_duty, curve.most_current
            self._level = -1
        elif fade.level != self._level:
            light = luminance(fade.level) if fade.level > 1 else 0
            self._duty, self._current = curve.duty(light), curve.current(light)
            self._level = fade.level

    def _aim(self) -> None:
        outputs, sensors = self._outputs, self._sensors
        if sensors.current:
            duty = outputs.sure_duty if self.sequencer.enabled else 0
            sensors.aim(duty, self._full_ma * outputs.current >> 13)


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.pacing import Pacer
