"""A search for bad strings: asks for each to be lit alone, and notes what it shows.

Each string gets a start of its own, which clears the chip's latches. Strings that share
a PWM pin have one turn between them.
"""

from backlight.control.supervisor import Supervisor
from backlight.drive.outputs import FULL_SHARE
from backlight.drive.sequencer import RUN
from backlight.ports.base import FULL_DUTY
from backlight.protect.trips import GROUND_FOUND
from backlight.sense.recording import FRAME_MS
from backlight.tools.search import Search
from backlight.tools.strings import judge_turns


def locate(supervisor: Supervisor) -> None:
    channel = supervisor.channels[0]
    if supervisor.drive.outputs.count < 2:
        raise ValueError("locate needs a board with two or more PWM pins")
    if not (channel.sensors.vout or channel.sensors.nominal.has_fail):
        raise ValueError("locate needs the OVP tap or the FAIL line")
    if supervisor.is_locked():
        raise ValueError("locate lights the panel, which is locked; clear first")
    past_mv = None
    if channel.watcher:
        calibration = channel.watcher.normal.calibration or {}
        past_mv = calibration.get("strings_mv") or channel.watcher.past.strings_mv
    Turns(supervisor, past_mv).begin()


def take_result(verdicts: "Verdicts", result: dict) -> None:
    """Logs what a search has found, or keeps what it measured on a healthy panel."""
    finding, watcher = result.get("finding"), verdicts.channels[0].watcher
    if finding and "outcome" in finding:
        verdicts.faults.file(finding)
    elif finding:
        verdicts.fail(GROUND_FOUND, finding)
    elif watcher and "strings_mv" in result:
        watcher.past.take_strings(result["strings_mv"])
        verdicts.store.save_now()


class Turns(Search):
    # Enough for one string to move VOUT within a frame or two, at full current.
    duty = FULL_DUTY * 2 // 5

    def __init__(self, supervisor: Supervisor, past_mv: "list[int] | None") -> None:
        """`past_mv` is what each string needed when healthy, if that is known."""
        super().__init__(supervisor)
        self._sensors = supervisor.channels[0].sensors
        self._sequencer = supervisor.drive.sequencer
        self._past_mv = past_mv
        self._strings = supervisor.drive.outputs.count
        self._turn_ms = max(self._sensors.nominal.chip.latch_ms + 10, 3 * FRAME_MS)
        # For each string so far: VOUT while it was lit, FAIL, and VOUT after the stop.
        # FAIL that came at once or let go again is no latch, and voids a turn: None.
        self._turns: list[tuple[int, bool | None, int]] = []
        self._retaken = -1  # the last turn that was
        self._turn = 0
        self._lit_ms = 0
        self._dark_ms = 0  # after that
        self._lit_mv = 0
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
            if self._dark_ms >= FRAME_MS or not self._failed:
                turn = self._lit_mv, self._failed, sensors.vout_mv
                self._turns[self._turn :] = [turn]  # Ctrl-C may bring it here again
                self._begin_turn()

    def result(self) -> dict:
        """Its `finding`, if any, and else the strings' voltages as `strings_mv`."""
        return judge_turns(self._turns, self._sensors.nominal, self._past_mv)

    def finish(self) -> str:
        take_result(self._supervisor.verdicts, self.result())
        return ""

    def _begin_turn(self) -> None:
        """Safe to call twice. A grounded string, which has no outcome, ends it."""
        turn, result = len(self._turns), self.result()
        grounded = "finding" in result and "outcome" not in result["finding"]
        if result.get("doubtful") and self._retaken < turn - 1 and not grounded:
            self._retaken = turn = turn - 1
        done = turn == self._strings or grounded
        self.shares = tuple(
            FULL_SHARE if n == turn else 0 for n in range(self._strings)
        )
        self._lit_ms = 0
        self._dark_ms = 0
        self._lit_mv = 0
        self._failed = False
        self._turn = turn
        self.wants_light = not done
        self.done = done


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.control.verdicts import Verdicts
