"""Tells the user's program of each change. Loaded only by `bl.on_change`."""

from micropython import const

from backlight.control.supervisor import Supervisor

_IDLE_MS = const(500)


class Listener:
    def __init__(self, supervisor: Supervisor, callback: "Callback") -> None:
        self._supervisor = supervisor
        self._callback = callback
        self._state = 0
        self._standing = supervisor.faults.standing
        self._told: object = None
        self.error: str | None = None  # the last that the callback raised

    def __call__(self, _elapsed_ms: int) -> int:
        supervisor = self._supervisor
        state, standing = supervisor.machine.state, supervisor.faults.standing
        if state != self._state or standing is not self._standing:
            fault, name = standing or {}, supervisor.state_name()
            news = name, fault.get("suspects"), fault.get("strings")
            self._state = state
            self._standing = standing
            if news != self._told:
                self._told = news
                self._tell(name, fault.get("cause"))
        return _IDLE_MS

    def _tell(self, state: str, cause: "str | None") -> None:
        try:
            self._callback(state, cause)
        except (Exception, SystemExit) as error:
            # Not printed, since that would break into a host's use of the REPL.
            self.error = repr(error)


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Callback = Callable[[str, str | None], object]
