"""The timer's callback: it samples the pins, and then runs the jobs that are due.

A job is a function. It is given the milliseconds since it last ran, and returns how
many may pass until it next must, or 0 to have every job run. It may always run early.
"""

from time import ticks_ms

from micropython import const

_TICKS_MASK = const((1 << 30) - 1)
_LONGEST_WAIT_MS = const(500)


class Tick:
    def __init__(
        self,
        sample: "Callable[[], bool]",
        jobs: "list[Callable[[int], int]]",
        on_error: "Callable[[str], bool]",
    ) -> None:
        """`sample` returns True for an alarm, and `on_error` once it has locked."""
        self._sample, self._jobs, self._on_error = sample, jobs, on_error
        self._waited_ms, self._due_ms = [0] * len(jobs), [0] * len(jobs)
        self.wake()

    def start(self, port: "Port", period_us: int, watchdog_ms: int) -> None:
        self._ran_ms: int = ticks_ms()  # type: ignore[assignment]
        self._feed_watchdog = port.start_watchdog(watchdog_ms)
        port.start_tick(period_us, self.run)

    def sample_with(self, sample: "Callable[[], bool]") -> None:
        self._sample = sample

    def wake(self) -> None:
        """Has every job run at the first chance."""
        self._awake, self._wait_ms = True, 1

    def run(self, _timer: object) -> None:
        # Naming the exception would push this frame past the 11 words that MicroPython
        # keeps on the stack, and every tick would search the heap for room.
        try:
            if self._sample():
                self.wake()
            elif ticks_ms() - self._ran_ms & _TICKS_MASK < self._wait_ms:  # type: ignore[operator]
                return
        except KeyboardInterrupt:
            self.wake()
        except Exception:
            self._fail("while reading the pins")
            return
        self._run_guarded()

    def _run_guarded(self) -> None:
        try:
            self._run_due()
            self._feed_watchdog()
        except KeyboardInterrupt:
            self.wake()  # every job can be done twice
        except Exception as error:
            self._fail(repr(error))

    def _run_due(self) -> None:
        now_ms: int = ticks_ms()  # type: ignore[assignment]
        elapsed_ms, self._ran_ms = now_ms - self._ran_ms & _TICKS_MASK, now_ms
        waited, due, every = self._waited_ms, self._due_ms, self._awake
        self._awake, self._wait_ms = False, _LONGEST_WAIT_MS
        for job in range(len(due)):
            since_ms = waited[job] = waited[job] + elapsed_ms
            if every or since_ms >= due[job]:
                waited[job] = 0
                due[job] = self._jobs[job](since_ms)
                since_ms = 0
                if not due[job]:
                    every = self._awake = True
            if due[job] - since_ms < self._wait_ms:
                self._wait_ms = due[job] - since_ms or 1

    def _fail(self, what: str) -> None:
        self.wake()
        # A tick that keeps failing is left to the watchdog, until that too has failed
        # often enough to lock. Then the board is dark for good and needs its REPL.
        if self._on_error(what):
            self._feed_watchdog()


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.ports.base import Port
