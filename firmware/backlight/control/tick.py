"""The timer's callback: it samples the pins, and then runs the jobs that are due.

Jobs run with the heap locked, unless they are said to allocate. So a full heap cannot
touch those that guard the panel. It also spares them the search of the heap that
MicroPython makes for each large call frame, which would double their time.
"""

from time import ticks_ms

from micropython import const, heap_lock, heap_unlock

from backlight.ports import is_out_of_stack
from backlight.ports.base import Port
from backlight.ports.console import pass_on_ctrl_c

_TICKS_MASK = const((1 << 30) - 1)
WHEN_WOKEN = const(1 << 29)  # a job's wait, if only news can give it work
# A job that waits for longer is in no hurry, and shares a turn with one that is.
_PROMPT_MS = const(100)
_STALL_MS = const(600)  # longer than the slowest flash erase
_LATE_MS = const(3)  # a job is due between two ticks, and may wait so long for the next
_JOBS_MS = const(4)  # assumed: what an ordinary turn of them all may take
_RETRY_MS = const(200)
# The one answer to a full heap. It is enough to judge a trip and to save its lock.
_RESERVE_BYTES = const(4096)
_REFILL_MS = const(10_000)
_JOBS_STACK_BYTES = const(4300)  # measured on an RP2040, in a start


class Job:
    """`work` is given the milliseconds since it last ran, and returns how many may pass
    until it next must, or 0 to have every job run. It may always run early, or twice.
    """

    def __init__(self, work: "Callable[[int], int]", allocates: bool = False) -> None:
        self.work = work
        self.allocates = allocates
        self.waited_ms = 0
        self.due_ms = 0

    def wake(self) -> None:
        self.due_ms = 0

    def take_waited_ms(self) -> int:
        """For doing its work out of its turn."""
        waited_ms = self.waited_ms
        self.waited_ms = 0
        self.wake()
        return waited_ms


class Tick:
    # `setup/` fills these in.
    port: Port
    sample: "Callable[[], object]"  # true if something needs a look now
    jobs: "list[Job]"
    feed_watchdog: "Callable[[], None]"
    on_error: "Callable[[str], bool]"  # true once it has locked
    on_no_stack: "Callable[[], None]"
    on_late: "Callable[[int], None]"  # by so many ms, even if a job was to blame

    def __init__(self) -> None:
        self._reserve: bytearray | None = None
        self._refill_ms = 0
        self.stall_ms = 0  # for which other code has kept the tick from running
        self.begin()

    def begin(self) -> None:
        self._ran_ms: int = ticks_ms()  # type: ignore[assignment]
        self._ended_ms = self._ran_ms
        self._planned_ms = _JOBS_MS  # until the jobs' next turn, if nothing wakes them
        self.wake()

    def sample_with(self, sample: "Callable[[], object]") -> None:
        self.sample = sample

    def wake(self) -> None:
        """Has every job run at the first chance."""
        self.is_awake = True
        self._wait_ms = 1

    def forget_stall(self) -> None:
        self.stall_ms = 0

    def fill_reserve(self, elapsed_ms: int) -> int:
        """The job that takes the reserve, and takes it back once there is room."""
        if self._reserve:
            return WHEN_WOKEN
        self._refill_ms -= elapsed_ms
        if self._refill_ms <= 0:
            self._refill_ms = _REFILL_MS  # since a try that fails collects in vain
            self._reserve = bytearray(_RESERVE_BYTES)
        return self._refill_ms

    def run(self, _timer: object) -> None:
        # Naming the exception would push this frame past the 11 words that MicroPython
        # keeps on the stack, and every tick would search the heap for room.
        try:
            if self.sample():
                self.wake()
            elif ticks_ms() - self._ran_ms & _TICKS_MASK < self._wait_ms:  # type: ignore[operator]
                return None
            return self._run_locked()
        except KeyboardInterrupt:
            self.wake()
            return pass_on_ctrl_c()
        except RuntimeError:  # out of stack; the watchdog sees to it if that lasts
            return None
        except Exception:
            return self._fail("while reading the pins")

    def _run_locked(self) -> None:
        heap_lock()
        try:
            self.port.hold_cut_unless_room(_JOBS_STACK_BYTES)
            error = self._try_jobs()
        finally:
            self.port.release_cut()
            heap_unlock()
        if error and is_out_of_stack(error):
            self.on_no_stack()
            self.wake()
        elif error:
            self._fail(repr(error))

    def _try_jobs(self) -> "Exception | None":
        try:
            self._run_jobs()
        except Exception as error:
            return error
        return None

    def _run_jobs(self) -> None:
        now_ms: int = ticks_ms()  # type: ignore[assignment]
        elapsed_ms = now_ms - self._ran_ms & _TICKS_MASK
        late_ms = (now_ms - self._ended_ms & _TICKS_MASK) - self._wait_ms
        if late_ms > _STALL_MS:
            self.stall_ms = late_ms
        if elapsed_ms - self._planned_ms > _LATE_MS:
            self.on_late(elapsed_ms - self._planned_ms)
        self._ran_ms = now_ms
        every = self.is_awake
        self.is_awake = False
        wait_ms = _PROMPT_MS
        for job in self.jobs:
            if job.due_ms == WHEN_WOKEN and not every:
                continue
            job.waited_ms = waited_ms = job.waited_ms + elapsed_ms
            left_ms = job.due_ms - waited_ms
            if every or left_ms <= 0:
                job.waited_ms = 0
                job.due_ms = left_ms = self._run_job(job, waited_ms)
                if not left_ms:
                    every = True
                    self.is_awake = True
            if left_ms < wait_ms and job.due_ms <= _PROMPT_MS:
                wait_ms = left_ms
        self._wait_ms = 1 if self.is_awake else wait_ms
        self._planned_ms = wait_ms if wait_ms > _JOBS_MS else _JOBS_MS
        self.feed_watchdog()
        self._ended_ms = ticks_ms()  # type: ignore[assignment]

    def _run_job(self, job: Job, waited_ms: int) -> int:
        try:
            if job.allocates:
                return _run_unlocked(job, waited_ms)
            return job.work(waited_ms)
        except MemoryError:
            if not job.allocates:
                job.allocates = True  # slower from now on, but no reason to stop
            elif self._reserve:
                self._reserve = None
                self._refill_ms = _REFILL_MS
            else:
                return _RETRY_MS
        except RuntimeError as error:
            if job.allocates and is_out_of_stack(error):
                return _RETRY_MS
            raise
        return self._run_job(job, 0)

    def _fail(self, what: str) -> None:
        self.wake()
        # A tick that keeps failing is left to the watchdog, until that too has failed
        # often enough to lock. Then the board is dark for good and needs its REPL.
        if self.on_error(what):
            self.feed_watchdog()
        self._ended_ms = ticks_ms()  # type: ignore[assignment]


def both(
    first: "Callable[[], object]", second: "Callable[[], object]"
) -> "Callable[[], object]":
    """One function that calls the two, and is true if either is."""

    def call() -> object:
        result = first()
        return second() or result

    return call


def _run_unlocked(job: Job, waited_ms: int) -> int:
    heap_unlock()
    try:
        return job.work(waited_ms)
    finally:
        heap_lock()


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
