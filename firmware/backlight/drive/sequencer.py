"""Takes the chip through its start and its shutdown, in the datasheet's order.

    IDLE -> LEAD -> SOFT_START -> RUN -> DRAIN -> QUIET -> IDLE
             |          |                 ^  |      ^
             |          +-----------------+  |      |    stopped while starting
             +<------------------------------+      |    started while draining
             +--------------------------------------+    stopped before enable

A driver that wants enable first keeps PWM dark through LEAD, and for the first part of
SOFT_START. One that wants PWM to stop first goes through DARKEN in place of DRAIN.

Each phase changes pins first and records itself last, so a step cut short by Ctrl-C is
simply done again.
"""

from time import ticks_diff, ticks_ms

from micropython import const

from backlight.chips import Traits
from backlight.drive.outputs import Outputs
from backlight.ports.base import FULL_DUTY

IDLE = const(0)  # plain GPIO, all dark
LEAD = const(1)  # PWM and the analog level settle, with the chip still disabled
SOFT_START = const(2)
RUN = const(3)
DRAIN = const(4)  # disabled; PWM goes on so that the LEDs discharge VOUT
QUIET = const(5)  # the last pulse ends whole
DARKEN = const(6)  # the run is over, but the enable pin waits for PWM to have stopped

_LONG_AGO_MS = const(3_600_000)


class Sequencer:
    def __init__(self, outputs: Outputs, chip: Traits) -> None:
        self._outputs = outputs
        self._chip = chip
        self.phase = IDLE
        self.enabled = False
        # A reset may have disabled the chip only just now.
        self._off_ms = min(chip.min_off_ms - chip.power_up_ms, 0)
        self._since_ms = self._stepped_ms = ticks_ms()
        self._drained = True
        self._ramp_256ths = self._waited_ms = 0  # the second, for a phase's own delay
        self._precharge_duty = int(chip.precharge_duty * FULL_DUTY)
        self._ramp_duty = int(chip.soft_start_duty * FULL_DUTY)

    def count_off_since(self, dark_ms: "Any") -> None:
        """The pins have been dark since that moment of the boot."""
        self._stepped_ms = dark_ms

    def step(self, run: bool, duty: int, current: int) -> None:
        """The outputs must be attached for it to `run`."""
        now_ms = ticks_ms()
        elapsed_ms = ticks_diff(now_ms, self._stepped_ms)
        self._stepped_ms = now_ms
        phase = self.phase
        if phase == RUN and run:
            self._outputs.set_current(current)
            self._outputs.set_duty(duty)
        elif self.enabled:
            if run:
                self._soft_start(duty, current, elapsed_ms)
            elif self._chip.darkens_first:
                self._outputs.set_duty(0)
                self._enter(DARKEN)
            else:
                self._disable()
        elif phase == DARKEN:
            self._darken(elapsed_ms)
        else:
            self._off_ms = min(self._off_ms + elapsed_ms, _LONG_AGO_MS)
            if run and not (self._chip.enable_first and self._is_draining()):
                self._lead(
                    min(duty, self._outputs.plan.start_duty), current, elapsed_ms
                )
            elif phase != IDLE:
                self._wind_down()

    def emergency_stop(self) -> None:
        """Everything off now, with no drain and no care for the pulse in progress."""
        self._outputs.set_enable(False)
        self._outputs.detach()
        if self.enabled or self.phase == DARKEN:
            self._off_ms = 0
            self._stepped_ms = ticks_ms()
        self._drained = True
        self._enter(IDLE)

    def _lead(self, duty: int, current: int, elapsed_ms: int) -> None:
        outputs, chip = self._outputs, self._chip
        if self.phase == LEAD and outputs.sure_duty:
            self._waited_ms = min(self._waited_ms + elapsed_ms, _LONG_AGO_MS)
        if self.phase != LEAD:
            outputs.set_current(current)
            self._enter(LEAD)
        outputs.set_duty(0 if chip.enable_first else duty)
        if (
            outputs.settled
            and (chip.enable_first or self._waited_ms >= chip.start_delay_ms)
            and self._in_phase_ms() >= outputs.plan.analog_settle_ms
            and self._off_ms > chip.min_off_ms
        ):
            self._ramp_256ths = 0
            self._drained = False
            # Recorded first: if the pin is not reached, the soft start sets it again.
            self._enter(SOFT_START)
            outputs.set_enable(True)
            self._stepped_ms = ticks_ms()

    def _soft_start(self, duty: int, current: int, elapsed_ms: int) -> None:
        outputs = self._outputs
        outputs.set_enable(True)
        if self._chip.enable_first and self._waited_ms <= self._chip.start_delay_ms:
            self._waited_ms += elapsed_ms
            return
        if outputs.sure_duty < self._ramp_duty:
            self._ramp_256ths += elapsed_ms * 256 * outputs.sure_duty // self._ramp_duty
        else:
            self._ramp_256ths += elapsed_ms * 256
        outputs.set_current(current)
        length_ms = self._chip.soft_start_ms
        if duty < self._precharge_duty:
            duty, length_ms = self._precharge_duty, length_ms + self._chip.precharge_ms
        outputs.set_duty(min(duty, outputs.plan.start_duty))
        if self._ramp_256ths >> 8 > length_ms:
            self._enter(RUN)

    def _darken(self, elapsed_ms: int) -> None:
        outputs = self._outputs
        if outputs.settled and not outputs.duty:
            self._waited_ms += elapsed_ms
        outputs.set_duty(0)
        if outputs.settled and self._waited_ms >= self._chip.darken_ms:
            self._drained = True
            self._disable()

    def _disable(self) -> None:
        self._outputs.set_enable(False)
        self._off_ms = 0
        self._stepped_ms = ticks_ms()
        self._enter(DRAIN)

    def _wind_down(self) -> None:
        outputs = self._outputs
        if self._is_draining():
            self.phase = DRAIN
            return
        self.phase = QUIET
        outputs.set_duty(0)
        if outputs.settled:
            outputs.detach()
            self.phase = IDLE

    def _is_draining(self) -> bool:
        return not self._drained and self._off_ms <= self._chip.drain_ms

    def _enter(self, phase: int) -> None:
        self._since_ms = ticks_ms()
        self._waited_ms = 0
        self.phase = phase
        self.enabled = phase in (SOFT_START, RUN)

    def _in_phase_ms(self) -> int:
        return ticks_diff(ticks_ms(), self._since_ms)


TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
