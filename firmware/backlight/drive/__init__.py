"""Request to pins: turns a level, and the permission to run, into what the pins do."""

from time import ticks_diff, ticks_ms

from micropython import const, heap_lock, heap_unlock

from backlight.chips.base import Chip
from backlight.drive.dimming import Fade, luminance
from backlight.drive.outputs import FULL_SHARE, Outputs
from backlight.drive.sequencer import IDLE, RUN, Sequencer
from backlight.ports.base import FULL_DUTY, Port

_IDLE_MS = const(100)  # between two looks for VSYNC
_BUSY_MS = const(9)


class Drive:
    def __init__(self, port: Port, chip: Chip, settings: dict) -> None:
        self.outputs = outputs = Outputs(port, chip, settings)
        self.sequencer = Sequencer(outputs, chip)
        self.fade = Fade()
        self._fades_unlit = not chip.runs_when_dim  # a fade begins at the least duty
        self.pacer = None
        if outputs.steered:
            from backlight.drive.pacing import Pacer

            self.pacer = Pacer(port, outputs, settings)
        self.fix_duty(None)
        self._shares = (FULL_SHARE,) * outputs.count
        self._most_duty = FULL_DUTY
        self._run = self._lit = self.fading = self._rearranged = self._zoned = False
        self.may_lock_heap = True
        self._level = self._duty = self._current = -1
        self._moved_ms = self._paced_ms = ticks_ms()
        self._pace_ms = self._stride_ms = self._dips = 0
        self._light = self._first_light = self._least_light = 0  # duty times current

    # What is asked for.

    def fix_duty(self, duty: "int | None", current: int = 0) -> None:
        """Unless it is None, this takes the place of the fade's level."""
        self.fixed_duty = duty
        self._fixed_current = current or self.outputs.curve.most_current

    def set_shares(self, shares: "tuple[int, ...]") -> None:
        self._shares = shares
        self._rearranged |= self.outputs.count > 1
        self._zoned = min(shares) < FULL_SHARE

    def wants_light(self) -> bool:
        return bool(self.fade.level if self.fixed_duty is None else self.fixed_duty)

    def is_uneven(self) -> bool:
        pacer = self.pacer
        return self._zoned or bool(pacer and pacer.scanning and pacer.groups > 1)

    def count_dips(self) -> int:
        """It moves on if the light has gone down and up again since the last call."""
        self._dips += self._least_light < min(self._first_light, self._light) * 7 >> 3
        self._first_light = self._least_light = self._light
        return self._dips

    def was_rearranged(self, duty_changed: bool) -> bool:
        """Whether the pulses' pattern or rate has changed since the last call."""
        rearranged, self._rearranged = self._rearranged, self.outputs.slewing
        uneven = self.outputs.count > 1 and self.is_uneven()
        return self.sequencer.enabled and (rearranged or duty_changed and uneven)

    # What the supervisor allows.

    def start(self, most_duty: int) -> None:
        """The duty stays at or under `most_duty`, and a fade waits, until `release`."""
        self._most_duty = max(most_duty, self.outputs.least_duty)
        self._run, self._lit = True, False

    def release(self) -> None:
        self._most_duty, self._lit = FULL_DUTY, True

    def stop(self) -> None:
        """Disables the chip now, and then shuts down as its datasheet asks."""
        self._run = self._lit = False
        self.outputs.release()
        self.step()

    def cut(self) -> None:
        self._run = self._lit = False
        self.sequencer.emergency_stop()

    def is_resting(self) -> bool:
        return self.sequencer.phase == (RUN if self._run else IDLE)

    def step(self) -> None:
        outputs, pacer = self.outputs, self.pacer
        was_attached = outputs.attached
        if self._run:
            outputs.set_shares(self._shares)
        self._advance()
        self.sequencer.step(self._run, min(self._duty, self._most_duty), self._current)
        if pacer and not was_attached:
            pacer.begin()
        if pacer and pacer.vsync and pacer.vsync.edges.too_fast:
            pacer.vsync.edges.rest()

    def move(self, _elapsed_ms: int) -> int:
        """Keeps up a fade and the PWM's phase. Returns how soon it is next needed."""
        outputs, pacer = self.outputs, self.pacer
        pacing = pacer and outputs.attached and (self._pace_ms or pacer.has_work())
        if not (pacing or self.fading or not outputs.settled):
            return _IDLE_MS if self.is_resting() else _BUSY_MS
        if not self.may_lock_heap:
            return self._move(pacer if pacing else None)
        # With the heap locked, large frames go on the stack, and need no search.
        try:
            heap_lock()
            return self._move(pacer if pacing else None)
        except MemoryError:
            self.may_lock_heap = False  # slower from now on, but no reason to stop
            return 1
        finally:
            heap_unlock()

    def _move(self, pacer: "Pacer | None") -> int:
        wait_ms = pacer and self._pace(pacer) or _IDLE_MS
        if not self.is_resting():
            return min(wait_ms, _BUSY_MS)
        if self._run and (self.fading or not self.outputs.settled):
            return min(wait_ms, self._follow_level())
        return wait_ms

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

    def _pace(self, pacer: "Pacer") -> int:
        outputs, since_ms = self.outputs, ticks_diff(ticks_ms(), self._paced_ms)
        period_ms, self._pace_ms = outputs.period_ms, self._pace_ms or 1
        pace_ms = self._pace_ms if self._pace_ms > period_ms else period_ms
        if not 0 <= since_ms <= pace_ms:
            if outputs.slewing and outputs.write_wait_ms():
                return 1  # a new period must be able to bring its duty along
            self._paced_ms = ticks_ms()
            self._pace_ms = pacer.update(since_ms if 0 <= since_ms < 200 else 0)
            self._rearranged |= outputs.slewing
            since_ms = 0
        if not pacer.commit():
            self._pace_ms = self._pace_ms or period_ms
            return 1
        return self._pace_ms and max(self._pace_ms, period_ms) + 1 - since_ms

    def _advance(self) -> None:
        fade, now_ms, curve = self.fade, ticks_ms(), self.outputs.curve
        if self.fading:
            fade.advance(ticks_diff(now_ms, self._moved_ms))
        due = self._lit or self._fades_unlit and self.sequencer.phase == RUN
        self.fading = fade.level != fade.target and (due or not fade.target)
        self._moved_ms = now_ms
        self._stride_ms = fade.stride_ms() if self.fading else 0
        if self.fixed_duty is not None:
            # As the pins will have it, since the soft start is timed by the duty.
            duty = self.fixed_duty and max(self.fixed_duty, self.outputs.least_duty)
            self._duty, self._current = duty, self._fixed_current
            self._level = -1
        elif fade.level != self._level:
            light = luminance(fade.level) if fade.level > 1 else 0
            self._duty, self._current = curve.duty(light), curve.current(light)
            self._level = fade.level
        self._light = light = self._duty * self._current >> 13
        if light < self._least_light:
            self._least_light = light


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.drive.pacing import Pacer
