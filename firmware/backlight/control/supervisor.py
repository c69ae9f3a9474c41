"""The jobs by which the tick keeps the blocks going. `setup/` puts them in order."""

from micropython import const

from backlight.control.channel import SEARCHING, Channel
from backlight.control.faults import Faults
from backlight.control.pin_check import PinCheck
from backlight.control.reset_note import ResetNote
from backlight.control.states import (
    LIGHTING,
    RETRYING,
    SETTLED,
    STARTING,
    TESTING,
    TRIPPED,
    StateMachine,
)
from backlight.control.tick import WHEN_WOKEN, Job, Tick
from backlight.control.verdicts import Verdicts
from backlight.drive import Drive
from backlight.inputs import Inputs
from backlight.ports.base import FULL_DUTY, NO_PIN, Port
from backlight.ports.flash import flash_is_busy
from backlight.protect.retry import RetryPolicy
from backlight.protect.trips import CRASH, PIN_TAKEN
from backlight.sense.recording import FRAME_MS
from backlight.store import Store

_BUSY_MS = const(9)
_LOOK_MS = const(400)  # between two checks of the pins
_IDLE_MS = const(500)
_RECOVERY_MS = const(150)  # in which a good signal is trusted again, after a late tick
# Measured on an RP2040, from the job down.
_NAMING_STACK_BYTES = const(4000)
_SAVING_STACK_BYTES = const(3200)


class Supervisor:
    # `setup/` fills these in.
    board_name: str
    port: Port
    store: Store
    drive: Drive
    inputs: Inputs
    channels: "list[Channel]"
    faults: Faults
    policy: RetryPolicy
    verdicts: Verdicts
    pins: PinCheck
    note: ResetNote
    machine: StateMachine
    tick: Tick
    protecting: Job
    observing: Job

    def __init__(self) -> None:
        self._has_news = True  # for the job that files it
        self._look_ms = 0  # until the pins are checked
        self._crashed = False  # since the last start
        # Of the main board's signals, as far as they have been logged.
        self._vsync_losses = 0
        self._dim_in_losses = 0
        self._user_jobs: tuple[Callable[[int], int], ...] = ()

    def state_name(self) -> str:
        return self.machine.name

    def is_locked(self) -> bool:
        return self.policy.locked and not self.inputs.clear_asked

    def add_user_job(self, job: "Callable[[int], int]") -> None:
        """It waits for our own jobs, and for any file operation."""
        self._user_jobs += (job,)
        self.tick.wake()

    def remove_user_job(self, job: "Callable[[int], int]") -> None:
        self._user_jobs = tuple(other for other in self._user_jobs if other is not job)

    def darken(self) -> None:
        """For the cut, and so fit for an interrupt. `protect` does the rest."""
        self.port.cut()
        self.tick.wake()

    def excuse_signals(self, late_ms: int) -> None:
        """A late tick misses and mistimes edges, which is no fault of theirs."""
        pacer, mainboard = self.drive.pacer, self.inputs.mainboard
        if pacer:
            pacer.excuse(late_ms + _RECOVERY_MS)
        if mainboard and mainboard.dim_in:
            mainboard.dim_in.excuse(late_ms + _RECOVERY_MS)

    # The jobs that take no memory.

    def protect(self, _elapsed_ms: int) -> int:
        """Catches up with the cut, and runs the dark test."""
        was_cut, wait_ms = self.port.is_cut, WHEN_WOKEN
        for channel in self.channels:
            protection = channel.protection
            protection.poll()
            if protection.tripped and protection.watching:
                wait_ms = 0
            elif wait_ms and protection.is_testing():
                wait_ms = 1
        if was_cut:
            self.drive.cut()
            self.port.end_cut()
        return wait_ms

    def observe(self, elapsed_ms: int) -> int:
        """Keeps time, and has each frame judged."""
        self.store.advance(elapsed_ms, self.drive.sequencer.enabled)
        if self.policy.pause_ms and self.policy.wait(elapsed_ms):
            self.tick.wake()
        complete = False
        for channel in self.channels:  # whose frames end together
            complete = channel.sensors.record(elapsed_ms)
        if complete and self._take_frame():
            return 0
        if complete and self._is_testing():
            # Not every job, as those that allocate are too slow in a full heap.
            self.protecting.wake()
            return 1
        if self.machine.state & SETTLED:
            return FRAME_MS - self.channels[0].sensors.frame_ms
        return _BUSY_MS

    def step(self, _elapsed_ms: int) -> int:
        """Follows the table, and drives the chip."""
        drive, machine, mainboard = self.drive, self.machine, self.inputs.mainboard
        before, phase = machine.state, drive.sequencer.phase
        machine.follow_table()
        state = machine.state
        drive.step()
        if mainboard and mainboard.error:
            unjudged = before == TRIPPED and self.verdicts.is_due()  # `file` has tried
            mainboard.error.report(self.faults.standing, unjudged)
        if state != before or drive.sequencer.phase != phase:
            self.observe(self.observing.take_waited_ms())  # no frame may straddle that
            return 0
        if not (state & SETTLED and drive.is_resting()):
            return _BUSY_MS
        return FRAME_MS if drive.fading or state == RETRYING else _IDLE_MS

    def check_pins(self, elapsed_ms: int) -> int:
        """Also looks for any other trouble that is no fault of the panel."""
        self._look_ms -= elapsed_ms
        if self._look_ms > 0:
            return self._look_ms
        self._look_ms = _LOOK_MS
        self.note.note_recovered()
        if self.machine.state & LIGHTING:
            self._crashed = False
        if not self.machine.held and self.pins.look():
            if self.machine.state & LIGHTING:
                self.channels[0].fail(PIN_TAKEN)
            self._has_news = True
        if self._has_warning():
            self._has_news = True
        return 0 if self._has_news else _LOOK_MS

    # The jobs that do.

    def take_requests(self, elapsed_ms: int) -> int:
        inputs = self.inputs
        if inputs.clear_asked and not (self.verdicts.tripped() or flash_is_busy()):
            self._clear()
        search, wanted_light = inputs.search, inputs.wants_light()
        if search and not inputs.clear_asked:
            search.follow(elapsed_ms)
        inputs.grant(self.faults.left_out)
        if self.drive.attach() or search is not inputs.search:
            return 0
        if search and wanted_light != search.wants_light:
            return 0
        return _BUSY_MS if search or inputs.clear_asked else WHEN_WOKEN

    def file(self, _elapsed_ms: int) -> int:
        """Judges a trip, and logs that and any other news."""
        due = self.machine.state == TRIPPED and self.verdicts.is_due()
        if not (due or self._has_news):
            return WHEN_WOKEN
        if flash_is_busy():
            return 1  # the naming is loaded from there
        if self._is_testing():
            return 1  # naming, or a collection, would spoil the dark test's timing
        self.port.hold_cut_unless_room(_NAMING_STACK_BYTES)
        if due:
            self._judge()
        self.verdicts.file_news()
        self._file_warnings()
        self._has_news = False
        return 0

    def save(self, _elapsed_ms: int) -> int:
        if self._is_save_due():
            if flash_is_busy():
                return 1
            self.port.hold_cut_unless_room(_SAVING_STACK_BYTES)
            self.store.flush()
        if not self.verdicts.tripped():
            self.note.note_saved()
        if self.store.is_due(True) and self._is_testing():
            return _BUSY_MS  # the next frame may begin the next glance
        return WHEN_WOKEN

    def run_user_jobs(self, elapsed_ms: int) -> int:
        if self._user_jobs and (self.tick.is_awake or flash_is_busy()):
            return 1
        wait_ms = WHEN_WOKEN
        for job in self._user_jobs:
            self.port.release_cut()  # it may sleep, which needs the timers
            try:
                wait_ms = min(wait_ms, job(elapsed_ms))
            except MemoryError:
                wait_ms = _IDLE_MS
            except Exception:  # no reason to lose the picture
                self.remove_user_job(job)
        return wait_ms

    # When the tick fails.

    def crash(self, what: str) -> bool:
        """Dark first, and then the record. True if that has locked.

        There is one record, however many more ticks fail before the next start.
        """
        self.drive.cut()
        self.note.note_crash()
        if not self._crashed:
            self._crashed = True
            self.verdicts.fail(CRASH, {"error": what[:80]})
        self.machine.follow_table()
        if self.verdicts.tripped() and not flash_is_busy():
            self._judge()
            self.machine.follow_table()
        self.save(0)
        return self.policy.locked

    def cut_if_tripped(self) -> None:
        """Stops the light where the table, a dozen calls deep, finds no stack."""
        for channel in self.channels:
            if channel.protection.tripped:
                self.port.cut()
                self.note.note_trip(channel.protection.tripped)

    def moment(self) -> dict:
        """What a fault broke into, for its record."""
        state = self.machine.name_before_trip
        return {"state": state, "level": self.inputs.request.level}

    def _take_frame(self) -> bool:
        """True if another job has something to do about it."""
        verdicts, search = self.verdicts, self.inputs.search
        activity = self.machine.activity
        calibrating = search is not None and search.lights_all
        if calibrating:
            activity &= ~SEARCHING
        self.port.revive_cut()
        for channel in self.channels:
            if channel.protection.cut.has_acted:
                return True  # a replay knows a collapse by its unmarked frame
            if channel.sensors.current:
                calibrated = channel.watcher and channel.watcher.normal.calibration
                channel.sensors.read_current_finely(calibrating or bool(calibrated))
        if verdicts.on_frame(activity):
            self._has_news = True
        if search and verdicts.is_supply_missing():
            self.inputs.end_search("the supply is low")
            return True
        return self._has_news or bool(verdicts.tripped()) or self._is_save_due()

    def _is_save_due(self) -> bool:
        """Only what is urgent may stall the tick at an awkward time."""
        if not self.store.is_due(True):
            return False
        busy = self.machine.state & (STARTING | TRIPPED | TESTING) or self.drive.fading
        return self.store.is_due(not (busy or self._is_testing()))

    def _is_testing(self) -> bool:
        for channel in self.channels:  # noqa: SIM110, as `any` would allocate
            if channel.protection.is_testing():
                return True
        return False

    def _judge(self) -> None:
        trip = self.verdicts.tripped()
        assert trip
        self.inputs.end_search("a fault stopped it")
        if self.pins.is_to_blame(trip):
            details = {"suspects": ["pin-taken"], "pin": self.pins.take_back()}
            self.verdicts.fail(PIN_TAKEN, details)
            self.verdicts.judge()
            self.pins.forget()
        else:
            self.verdicts.judge()

    def _has_warning(self) -> bool:
        pacer, mainboard = self.drive.pacer, self.inputs.mainboard
        if pacer and pacer.vsync_losses != self._vsync_losses:
            return True
        dim_in = mainboard.dim_in if mainboard else None
        if dim_in and dim_in.losses != self._dim_in_losses:
            return True
        return self.tick.stall_ms > 0

    def _file_warnings(self) -> None:
        """Of trouble that is no fault of the panel."""
        faults, pacer, mainboard = self.faults, self.drive.pacer, self.inputs.mainboard
        if self.tick.stall_ms:
            faults.warn("stall", stall_ms=self.tick.stall_ms)
            self.tick.forget_stall()
        if pacer and pacer.vsync_losses != self._vsync_losses:
            if self.drive.sequencer.enabled:  # a main board in standby sends none
                faults.warn("vsync-lost")
            self._vsync_losses = pacer.vsync_losses
        dim_in = mainboard.dim_in if mainboard else None
        if dim_in and dim_in.losses != self._dim_in_losses:
            percent = round(dim_in.fallback_duty * 100 / FULL_DUTY)
            faults.warn("dim-in-bad", fallback_percent=percent)
            self._dim_in_losses = dim_in.losses
        may_trip = self.machine.state & (LIGHTING | TRIPPED)
        if self.pins.lost_pin != NO_PIN and not may_trip:
            faults.warn("pin-taken", pin=self.pins.take_back())
            self.pins.forget()

    def _clear(self) -> None:
        # The chip keeps its own latches until it has been disabled. With no FAIL line,
        # it may have latched one string of several unseen.
        for channel in self.channels:
            nominal, watcher = channel.sensors.nominal, channel.watcher
            unseen = nominal.strings > 1 and not nominal.has_fail
            looking = watcher and watcher.is_looking()
            if self.faults.standing or looking or channel.sensors.fail or unseen:
                self.machine.ask_restart()
        self.verdicts.clear()
        self.inputs.set_clear(False)


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
