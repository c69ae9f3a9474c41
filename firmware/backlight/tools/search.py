"""What `locate` and `calibrate` share: for a while, they say what the panel shows."""

from backlight.control.states import LOCATING, LOCKED, TESTING
from backlight.control.supervisor import Supervisor
from backlight.ports.flash import flash_is_busy


class Search:
    calibrates = False
    # What it asks of the drive. A current of zero is the most.
    duty = 0
    current = 0
    shares: "tuple[int, ...]" = ()
    wants_light = False
    lights_all = False  # so that diagnosis may watch
    done = False

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor

    def begin(self) -> None:
        supervisor = self._supervisor
        if supervisor.policy.trials and not supervisor.inputs.clear_asked:
            print("Not while the panel is on trial: let it light first, or bl.clear().")
        supervisor.inputs.begin_search(self)
        supervisor.tick.wake()

    def follow(self, elapsed_ms: int) -> None:
        """The tick calls this until the search has ended."""
        supervisor, inputs = self._supervisor, self._supervisor.inputs
        try:
            if supervisor.policy.trials:
                inputs.end_search("the panel is on trial after a fault")
            elif supervisor.machine.state == LOCKED:
                inputs.end_search("a fault stopped it")
            elif supervisor.machine.state & (LOCATING | TESTING) and not self.done:
                self.step(elapsed_ms)
            if inputs.search and self.done and not flash_is_busy():
                inputs.end_search(self.finish())
        except Exception as error:  # no reason to lose the picture
            inputs.end_search("the firmware failed with " + repr(error))
            supervisor.faults.warn("internal-error", error=repr(error)[:80])

    def step(self, elapsed_ms: int) -> None:
        raise NotImplementedError

    def finish(self) -> str:
        """Hands its result on. Returns why a calibration was refused, if one was."""
        raise NotImplementedError
