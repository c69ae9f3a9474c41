"""The timer's callback: it samples the pins, and then runs the jobs that are due.

A job is a function. It is given the milliseconds since it last ran, and returns how
many may pass until it next must, or 0 to have every job run. It may always run early.
"""

from time import sleep_us, ticks_ms

from micropython import const, heap_lock, heap_unlock

from backlight.ports import is_out_of_stack
from backlight.ports.console import pass_on_ctrl_c
from backlight.ports.flash import flash_is_busy
from backlight.ports.heap import Heap

_TICKS_MASK = const((1 << 30) - 1)
_LONGEST_WAIT_MS = const(100)
_STALL_MS = const(500)  # longer than the slowest flash erase
_RETRY_MS = const(20)
_AGAIN_MS = const(2)
_PAUSE_US = const(100)
_PROBE_MS = const(90)  # between two looks for room in the heap


class Tick:
    def __init__(
        self,
        sample: "Callable[[], bool]",
        jobs: "list[Job]",
        meanwhile: "Callable[[], None]",
        on_error: "Callable[[str], bool]",
        on_no_stack: "Callable[[], None]",
    ) -> None:
        """`sample` returns True for an alarm, and `on_error` once it has locked.

        `meanwhile` is called between two jobs, which together can take several ticks.
        """
        self._sample, self._jobs, self._on_error = sample, jobs, on_error
        self._meanwhile, self._on_no_stack = meanwhile, on_no_stack
        self._waited_ms, self._due_ms = [0] * len(jobs), [0] * len(jobs)
        self._guests: tuple[Job, ...] = ()
        self._heap = Heap()
        self._probe_ms = self._stall_ms = self._again_ms = 0
        # While the heap is full, the tick runs with it locked. Otherwise each call with
        # a large frame would set off a collection, and a trip would take seconds.
        self.starved = False
        self.wake()

    def start(self, port: "Port", period_us: int, watchdog_ms: int) -> None:
        self._ran_ms: int = ticks_ms()  # type: ignore[assignment]
        self._ended_ms = self._ran_ms
        self._feed_watchdog = port.start_watchdog(watchdog_ms)
        port.start_tick(period_us, self.run)

    def sample_with(self, sample: "Callable[[], bool]") -> None:
        self._sample = sample

    def add_guest(self, guest: "Job") -> None:
        """A job for the user's sake. It waits for ours, and for any file operation."""
        self._guests += (guest,)
        self.wake()

    def remove_guest(self, guest: "Job") -> None:
        self._guests = tuple(other for other in self._guests if other is not guest)

    def wake(self) -> None:
        """Has every job run at the first chance."""
        self._awake, self._wait_ms = True, 1

    def starve(self) -> None:
        if not self.starved:
            # There may be room for the probe, and still none for the job.
            self.starved, self._probe_ms = True, 5 * _PROBE_MS
            self.wake()

    def sample_again(self, wait: bool) -> int:
        """From within a long job. Returns the time since the last, or 0 if too soon."""
        while True:
            since_ms = min(self._since_ms(self._ran_ms), self._since_ms(self._again_ms))
            if since_ms >= _AGAIN_MS:
                break
            if not wait:
                return 0
            sleep_us(_PAUSE_US)
        self._again_ms = ticks_ms()  # type: ignore[assignment]
        if self._sample():
            self.wake()
        return since_ms

    def take_waited_ms(self, job: int) -> int:
        """For running the job in that place out of its turn."""
        waited_ms, self._waited_ms[job] = self._waited_ms[job], 0
        return waited_ms

    def take_stall_ms(self) -> int:
        """At least how long other code has kept the tick from running, or zero."""
        stall_ms, self._stall_ms = self._stall_ms, 0
        return stall_ms

    def run(self, _timer: object) -> None:
        # Naming the exception would push this frame past the 11 words that MicroPython
        # keeps on the stack, and every tick would search the heap for room.
        try:
            if self.starved:
                return self._lock_heap()
            if self._sample():
                self.wake()
            elif ticks_ms() - self._ran_ms & _TICKS_MASK < self._wait_ms:  # type: ignore[operator]
                return None
            return self._run_guarded()
        except KeyboardInterrupt:
            self.wake()  # every job can be done twice
            return pass_on_ctrl_c()
        except RuntimeError:  # out of stack; the watchdog sees to it if that lasts
            return None
        except Exception:
            return self._fail("while reading the pins")

    def _lock_heap(self) -> None:
        """Apart from the rest, whose frame is a large one too."""
        heap_lock()
        return self._run_locked()

    def _run_locked(self) -> None:
        try:
            if self._sample():
                self.wake()
            if self._awake or self._since_ms(self._ran_ms) >= self._wait_ms:
                self._run_guarded()
        finally:
            heap_unlock()

    def _run_guarded(self) -> None:
        try:
            self._run_all()
        except Exception as error:
            if is_out_of_stack(error):
                self._on_no_stack()
                self.starve()  # which leaves out the deepest work for a while
                self.wake()
            else:
                self._fail(repr(error))

    def _run_all(self) -> None:
        now_ms: int = ticks_ms()  # type: ignore[assignment]
        elapsed_ms = now_ms - self._ran_ms & _TICKS_MASK
        late_ms = (now_ms - self._ended_ms & _TICKS_MASK) - _LONGEST_WAIT_MS
        if late_ms > _STALL_MS:
            self._stall_ms = late_ms
        self._probe_ms -= elapsed_ms
        if self._probe_ms <= 0 and self._has_room() == self.starved:
            self.starved = not self.starved
            self.wake()  # for the next tick, which locks the heap or leaves it
            return
        self._ran_ms = now_ms
        self._run_due(elapsed_ms)
        self._feed_watchdog()
        self._ended_ms = ticks_ms()  # type: ignore[assignment]
        if self._guests and self._wait_ms > 1 and not (self.starved or flash_is_busy()):
            self._run_guests(elapsed_ms)

    def _has_room(self) -> bool:
        self._probe_ms, heap = _PROBE_MS, self._heap
        return heap.has_room_again() if self.starved else heap.has_room()

    def _since_ms(self, then_ms: int) -> int:
        return ticks_ms() - then_ms & _TICKS_MASK  # type: ignore[operator, no-any-return]

    def _run_due(self, elapsed_ms: int) -> None:
        waited, due, every = self._waited_ms, self._due_ms, self._awake
        self._awake, self._wait_ms, first = False, _LONGEST_WAIT_MS, True
        for job in range(len(due)):
            since_ms = waited[job] = waited[job] + elapsed_ms
            if every or since_ms >= due[job]:
                waited[job] = 0
                try:
                    if not first:
                        self._meanwhile()
                    first = False
                    due[job] = self._jobs[job](since_ms)
                except MemoryError:
                    locked, due[job], every = self.starved, _RETRY_MS, True
                    self.starve()
                    if not locked:
                        return  # the next tick runs them all
                since_ms = 0
                if not due[job]:
                    every = self._awake = True
            if due[job] - since_ms < self._wait_ms:
                self._wait_ms = due[job] - since_ms or 1

    def _run_guests(self, elapsed_ms: int) -> None:
        for guest in self._guests:
            try:
                wait_ms = guest(elapsed_ms)
                self._wait_ms = min(self._wait_ms, wait_ms)
            except MemoryError:
                self.starve()
            except Exception:  # no reason to lose the picture
                self.remove_guest(guest)

    def _fail(self, what: str) -> None:
        self.wake()
        # A tick that keeps failing is left to the watchdog, until that too has failed
        # often enough to lock. Then the board is dark for good and needs its REPL.
        if self._on_error(what):
            self._feed_watchdog()
        self._ended_ms = ticks_ms()  # type: ignore[assignment]


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.ports.base import Port

    Job = Callable[[int], int]
