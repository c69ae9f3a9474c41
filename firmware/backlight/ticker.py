"""The tick, which samples the pins and decides how much more this moment needs.

Most ticks only sample. A full step runs at once on an alarm or a request, and otherwise
when the last one asked for it; in a steady run, four in five of those only coast.
Between steps, a short move keeps up a fade, the PWM's phase and the main board's lines.
"""

from time import ticks_ms

from micropython import const, heap_lock, heap_unlock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.supervisor import Supervisor

NEXT_TICK_MS = const(1)
_POLL_MS = const(19)
_COASTS_A_STEP = const(4)
_TICKS_MASK = const((1 << 30) - 1)


class Ticker:
    def __init__(self, supervisor: "Supervisor") -> None:
        self._supervisor, self._drive = supervisor, supervisor.drive
        self._sample = supervisor.sensors.sample  # a bound method is quicker to call
        self._polls = supervisor.controls.mainboard is not None
        self._may_lock_heap = True
        self.wake()

    def start(self, tick_us: int, watchdog_ms: int) -> None:
        port = self._supervisor.port
        self._woken_ms: int = ticks_ms()  # type: ignore[assignment]
        self._stepped_ms = self._polled_ms = self._woken_ms
        self._feed_watchdog = port.start_watchdog(watchdog_ms)
        port.start_tick(tick_us, self.tick)

    def wake(self) -> None:
        """Asks for a full step at the first chance."""
        self._coasts_left = 0
        self._step_ms = self._wait_ms = NEXT_TICK_MS

    def tick(self, _timer: object) -> None:
        # Naming the exception would push this frame past the 11 words that MicroPython
        # keeps on the stack, and every tick would search the heap for room.
        try:
            if self._sample():
                self.wake()
            elif ticks_ms() - self._woken_ms & _TICKS_MASK < self._wait_ms:  # type: ignore[operator]
                return
        except KeyboardInterrupt:
            self.wake()
        except Exception:
            self._crash("while reading the pins")
            return
        self._attend()

    def _attend(self) -> None:
        try:
            now_ms: int = ticks_ms()  # type: ignore[assignment]
            elapsed_ms = now_ms - self._stepped_ms & _TICKS_MASK
            # Ticks that queued up behind a stall come at once, and show nothing new.
            self._woken_ms, self._wait_ms = now_ms, NEXT_TICK_MS
            if elapsed_ms >= self._step_ms:
                self._stepped_ms = now_ms
                self._step(elapsed_ms)
            elif elapsed_ms:
                self._move(now_ms, self._step_ms - elapsed_ms)
        except KeyboardInterrupt:
            self.wake()  # every part of a step can be done twice
        except Exception as error:
            self._crash(repr(error))

    def _step(self, elapsed_ms: int) -> None:
        supervisor = self._supervisor
        if self._coasts_left:
            self._coasts_left -= 1
            if not supervisor.coast(elapsed_ms):
                self.wake()
        else:
            self._step_ms = supervisor.step(elapsed_ms)
            self._coasts_left = _COASTS_A_STEP * supervisor.may_coast
        self._feed_watchdog()
        if not (self._polls or self._drive.has_work()):
            self._wait_ms = self._step_ms

    def _move(self, now_ms: int, until_step_ms: int) -> None:
        wait_ms = self._move_drive()
        if not 0 < wait_ms < until_step_ms:
            wait_ms = until_step_ms
        self._wait_ms = wait_ms
        if self._polls:
            self._poll(now_ms)

    def _move_drive(self) -> int:
        """With the heap locked, large frames go on the stack, and need no search."""
        if not self._may_lock_heap:
            return self._drive.move()
        try:
            heap_lock()
            return self._drive.move()
        except MemoryError:
            self._may_lock_heap = False  # slower from now on, but no reason to stop
            return NEXT_TICK_MS
        finally:
            heap_unlock()

    def _poll(self, now_ms: int) -> None:
        since_ms = now_ms - self._polled_ms & _TICKS_MASK
        if since_ms >= _POLL_MS:
            self._polled_ms = now_ms
            if self._supervisor.controls.poll(since_ms):
                self.wake()
            since_ms = 0
        if self._wait_ms > _POLL_MS - since_ms:
            self._wait_ms = _POLL_MS - since_ms

    def _crash(self, what: str) -> None:
        self.wake()
        self._supervisor.crash(what)
        # A tick that keeps failing is left to the watchdog, until that too has failed
        # often enough to lock. Then the board is dark for good and needs its REPL.
        if self._supervisor.recovery.locked:
            self._feed_watchdog()
