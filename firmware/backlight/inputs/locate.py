"""A search for bad strings: asks for each to be lit alone, and notes what it shows.

Each string gets a start of its own, which clears the chip's latches.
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

    Judge = Callable[..., dict | None]


class Search:
    # Enough for one string to move VOUT within a frame or two.
    duty = FULL_DUTY * 2 // 5

    def __init__(
        self, sensors: Sensors, sequencer: Sequencer, chip: Chip, judge: "Judge"
    ) -> None:
        self._sensors, self._sequencer, self._judge = sensors, sequencer, judge
        self._strings = sensors.nominal.strings
        self._turn_ms = max(chip.latch_ms + 10, 3 * FRAME_MS)
        self._lit_ms = self._dark_ms = self._lit_mv = 0
        # For each string so far: VOUT while it was lit, FAIL, and VOUT after the stop.
        self._turns: list[tuple[int, bool, int]] = []
        self.wants_light = self.done = self._failed = False
        self._begin_turn()

    def step(self, elapsed_ms: int) -> None:
        sensors = self._sensors
        if self.wants_light and self._sequencer.phase == RUN:
            self._lit_ms += elapsed_ms
            if not (sensors.fail and self._lit_mv):
                self._lit_mv = sensors.recording.vout_mv
            if self._lit_ms >= self._turn_ms:
                self._failed, self.wants_light = sensors.fail, False
        elif self._lit_ms and not self.done:
            self._dark_ms += elapsed_ms
            if self._dark_ms >= FRAME_MS * self._failed:
                turn = self._lit_mv, self._failed, sensors.vout_mv
                self._turns[self._turn :] = [turn]  # Ctrl-C may bring it here again
                self._begin_turn()

    def finding(self) -> "dict | None":
        return self._judge(self._turns, self._sensors.nominal)

    def _begin_turn(self) -> None:
        """Safe to call twice. A grounded string, which has no outcome, ends it."""
        turn = len(self._turns)
        finding = self.finding() if turn else None
        done = turn == self._strings or bool(finding and "outcome" not in finding)
        self.shares = tuple(FULL_SHARE * (n == turn) for n in range(self._strings))
        self._lit_ms = self._dark_ms = self._lit_mv = 0
        self._turn, self.done, self.wants_light = turn, done, not done
