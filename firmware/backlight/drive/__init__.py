"""Request to pins: turns a level, and the permission to run, into what the pins do."""

from time import ticks_diff, ticks_ms

from micropython import const

from backlight.chips import Traits
from backlight.drive.dimming import Fade, luminance
from backlight.drive.outputs import FULL_SHARE, Outputs
from backlight.drive.sequencer import IDLE, RUN, Sequencer
from backlight.ports.base import FULL_DUTY

_IDLE_MS = const(500)
_VSYNC_LOOK_MS = const(101)  # at about every frame
_BUSY_MS = const(9)


class Drive:
    def __init__(self, outputs: Outputs, chip: Traits, pacer: "Pacer | None") -> None:
        self.outputs = outputs
        self.sequencer = Sequencer(outputs, chip)
        self.pacer = pacer
        self._idle_ms = _VSYNC_LOOK_MS if pacer and pacer.vsync else _IDLE_MS
        self._fades_unlit = not chip.runs_when_dim  # a fade begins at the least duty

        # What is asked for.
        self.fade = Fade()
        self.fix_duty(None)
        self._shares = (FULL_SHARE,) * outputs.count
        self._zoned = False
        self._rearranged = False

        # What the supervisor allows.
        self._run = False
        self._lit = False
        self._most_duty = FULL_DUTY

        # Where the level has got to.
        self.fading = False
        self._level = -1
        self._duty = -1
        self._current = -1
        self._moved_ms = ticks_ms()
        self._stride_ms = 0  # from then until it is next worth a write

    # What is asked for.

    def fix_duty(self, duty: "int | None", current: int = 0) -> None:
        """Unless it is None, this takes the place of the fade's level."""
        self.fixed_duty = duty
        self._fixed_current = current or self.outputs.plan.curve.most_current

    def set_shares(self, shares: "tuple[int, ...]") -> None:
        self._shares = shares
        self._zoned = min(shares) < FULL_SHARE
        if self.outputs.count > 1:
            self._rearranged = True

    def wants_light(self) -> bool:
        return bool(self.fade.level if self.fixed_duty is None else self.fixed_duty)

    def is_uneven(self) -> bool:
        pacer = self.pacer
        return self._zoned or pacer is not None and pacer.scanning and pacer.groups > 1

    def take_rearranged(self, also: bool) -> bool:
        """Whether the pulses' pattern or rate has changed since the last call."""
        rearranged = self._rearranged or also
        self._rearranged = self.outputs.slewing
        return rearranged and self.sequencer.enabled

    # What the supervisor allows.

    def start(self, most_duty: int) -> None:
        """The duty stays at or under `most_duty`, and a fade waits, until `release`."""
        self._most_duty = max(most_duty, self.outputs.plan.least_duty)
        self._lit = False
        self._run = True

    def attach(self) -> bool:
        """Sets the pins up for a start, which takes memory. True if it had to."""
        if self.outputs.attached or not self._run:
            return False
        self.outputs.attach()
        if self.pacer:
            self.pacer.begin()
        return True

    def release(self) -> None:
        self._most_duty = FULL_DUTY
        self._lit = True

    def stop(self) -> None:
        """Disables the chip now, and then shuts down as its datasheet asks."""
        self._run = False
        self._lit = False
        self.outputs.release()
        self.step()

    def cut(self) -> None:
        self._run = False
        self._lit = False
        self.sequencer.emergency_stop()

    def is_resting(self) -> bool:
        return self.sequencer.phase == (RUN if self._run else IDLE)

    def step(self) -> None:
        outputs = self.outputs
        if self._run:
            outputs.set_shares(self._shares)
        self._advance()
        duty = min(self._duty, self._most_duty)
        self.sequencer.step(self._run and outputs.attached, duty, self._current)
        if self.pacer:
            self.pacer.listen_again()

    def move(self, _elapsed_ms: int) -> int:
        """Keeps up a fade and the PWM's phase. Returns how soon it is next needed."""
        outputs, pacer, wait_ms = self.outputs, self.pacer, self._idle_ms
        if pacer and outputs.attached:
            wait_ms = pacer.pace() or wait_ms
            if outputs.slewing:
                self._rearranged = True
        if not self.is_resting():
            due_ms = _BUSY_MS
        elif self._run and (self.fading or not outputs.settled):
            due_ms = self._follow_level()
        else:
            return wait_ms
        return due_ms if due_ms < wait_ms else wait_ms

    def _follow_level(self) -> int:
        """Writes once a period at most, and less often in a slow fade."""
        outputs = self.outputs
        wait_ms = self._stride_ms - ticks_diff(ticks_ms(), self._moved_ms)
        wait_ms = wait_ms if wait_ms > 0 else outputs.write_wait_ms()
        if wait_ms:
            return wait_ms
        self._advance()
        outputs.set_current(self._current)
        outputs.set_duty(min(self._duty, self._most_duty))
        stride_ms, period_ms = self._stride_ms, outputs.period_ms
        return stride_ms if stride_ms > period_ms else period_ms + 1

    def _advance(self) -> None:
        fade, now_ms, curve = self.fade, ticks_ms(), self.outputs.plan.curve
        if self.fading:
            fade.advance(ticks_diff(now_ms, self._moved_ms))
        due = self._lit or self._fades_unlit and self.sequencer.phase == RUN
        self.fading = fade.level != fade.target and (due or not fade.target)
        self._moved_ms = now_ms
        self._stride_ms = fade.stride_ms() if self.fading else 0
        if self.fixed_duty is not None:
            # As the pins will have it, since the soft start is timed by the duty.
            duty = self.fixed_duty and max(
                self.fixed_duty, self.outputs.plan.least_duty
            )
            self._duty = duty
            self._current = self._fixed_current
            self._level = -1
        elif fade.level != self._level:
            light = luminance(fade.level) if fade.level > 1 else 0
            self._duty, self._current = curve.duty(light), curve.current(light)
            self._level = fade.level


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.drive.pacing import Pacer
