"""A calibration: asks for each string alone, and then for the panel at eight levels."""

from micropython import const

from backlight.drive import Drive
from backlight.drive.dimming import luminance
from backlight.drive.outputs import FULL_SHARE
from backlight.drive.sequencer import RUN
from backlight.sense.recording import FRAME_MS, Recording

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.inputs.locate import Search

# In percent. They lie closer where short pulses bend the readings most.
_LEVELS = (100, 80, 62, 48, 37, 28, 20, 10)
_START_MS = const(1200)
_SETTLE_MS = const(600)
_FRAMES_A_LEVEL = const(18)


class Walk:
    """It has what the supervisor needs of a `Search`."""

    calibrates = True

    def __init__(
        self,
        drive: Drive,
        recording: Recording,
        turns: "Search | None",
        survey: "Any",
        has_faulted: "Callable[[], bool]",
    ) -> None:
        """The `survey` is diagnosis's, and is given all that is measured."""
        self._drive, self._recording, self._turns = drive, recording, turns
        self._survey, self._has_faulted = survey, has_faulted
        self._all = (FULL_SHARE,) * drive.outputs.count
        self._lit_ms = 0
        # It begins with a stop, as every search does, and so sees a start.
        self.done = False
        self._follow()

    def step(self, elapsed_ms: int) -> None:
        turns, survey = self._turns, self._survey
        if turns and not turns.done:
            turns.step(elapsed_ms)
        elif turns:
            # The chip stays disabled for this step, which ends the last string's turn.
            survey.take_turns(turns.result())
            self._turns = None
        elif self._drive.sequencer.phase == RUN:
            self._lit_ms += elapsed_ms
            self._measure(len(survey.points))
        self.done = survey.is_refused() or len(survey.points) == len(_LEVELS)
        if self._has_faulted():
            survey.refuse("the panel shows a fault")
            self.done = True
        self._follow()

    def result(self) -> dict:
        return self._survey.result()

    def _measure(self, level: int) -> None:
        wait_ms = _SETTLE_MS if level else _START_MS
        if self._lit_ms >= wait_ms + _FRAMES_A_LEVEL * FRAME_MS:
            self._lit_ms = 0
            if not level:
                run = self._recording.run_ms // FRAME_MS
                self._survey.take_start(self._recording.frames(run + 5))
            frames = self._recording.frames(_FRAMES_A_LEVEL)
            self._survey.take_level(_LEVELS[level], frames)

    def _follow(self) -> None:
        turns, curve = self._turns, self._drive.outputs.curve
        self.lights_all = turns is None
        if turns:
            self.duty, self.current = turns.duty, turns.current
            self.shares, self.wants_light = turns.shares, turns.wants_light
        elif not self.done:
            light = luminance(100 * _LEVELS[len(self._survey.points)])
            self.duty, self.current = curve.duty(light), curve.current(light)
            self.shares, self.wants_light = self._all, True
