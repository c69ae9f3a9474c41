"""A search for bad strings: asks for each to be lit alone, and notes what it shows.

Each string gets a start of its own, which clears the chip's latches. Strings that share
a PWM pin have one turn between them.
"""

from backlight.chips.base import Chip
from backlight.drive.outputs import FULL_SHARE
from backlight.drive.sequencer import RUN, Sequencer
from backlight.ports.base import FULL_DUTY
from backlight.sense import Sensors
from backlight.sense.recording import FRAME_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Turns = list[tuple[int, bool | None, int]]


class Search:
    # Enough for one string to move VOUT within a frame or two, at full current.
    duty, current = FULL_DUTY * 2 // 5, 0
    calibrates = lights_all = False

    def __init__(
        self,
        sensors: Sensors,
        sequencer: Sequencer,
        chip: Chip,
        judge: "Callable[[Turns], dict]",
    ) -> None:
        self._sensors, self._sequencer, self._judge = sensors, sequencer, judge
        self._strings = sensors.outputs.count
        self._turn_ms = max(chip.latch_ms + 10, 3 * FRAME_MS)
        self._lit_ms = self._dark_ms = self._lit_mv = 0
        # For each string so far: VOUT while it was lit, FAIL, and VOUT after the stop.
        # FAIL that came at once or let go again is no latch, and voids a turn: None.
        self._turns: Turns = []
        self._retaken = -1
        self.wants_light = self.done = False
        self._failed: bool | None = False
        self._begin_turn()

    def step(self, elapsed_ms: int) -> None:
        sensors = self._sensors
        if self.wants_light and self._sequencer.phase == RUN:
            if sensors.fail and not self._lit_ms or self._failed and not sensors.fail:
                self._failed = None
            elif self._failed is not None:
                self._failed = sensors.fail
            self._lit_ms += elapsed_ms or 1
            if not (sensors.fail and self._lit_mv):
                self._lit_mv = sensors.recording.vout_mv
            self.wants_light = self._lit_ms < self._turn_ms
        elif self._lit_ms and not self.done:
            self._dark_ms += elapsed_ms
            if self._dark_ms >= FRAME_MS * bool(self._failed):
                turn = self._lit_mv, self._failed, sensors.vout_mv
                self._turns[self._turn :] = [turn]  # Ctrl-C may bring it here again
                self._begin_turn()

    def result(self) -> dict:
        """Its `finding`, if any, and else the strings' voltages as `strings_mv`."""
        return self._judge(self._turns)

    def _begin_turn(self) -> None:
        """Safe to call twice. A grounded string, which has no outcome, ends it."""
        turn, result = len(self._turns), self.result()
        grounded = "finding" in result and "outcome" not in result["finding"]
        if result.get("doubtful") and self._retaken < turn - 1 and not grounded:
            self._retaken = turn = turn - 1
        done = turn == self._strings or grounded
        self.shares = tuple(FULL_SHARE * (n == turn) for n in range(self._strings))
        self._lit_ms = self._dark_ms = self._lit_mv = 0
        self._failed = False
        self._turn, self.done, self.wants_light = turn, done, not done
