"""Builds the blocks, and holds the jobs by which the tick keeps them going."""

from micropython import const

from backlight.chips.base import Chip
from backlight.drive import Drive
from backlight.faults import Faults
from backlight.guard import Guard
from backlight.inputs import Inputs
from backlight.monitor import SEARCHING, Monitor
from backlight.ports.base import NO_PIN, Port
from backlight.ports.flash import flash_is_busy, use_flash
from backlight.sense import Sensors
from backlight.sense.recording import FRAME_MS
from backlight.setup.saved import load_state
from backlight.states import (
    AFTER_TRIP,
    LIGHTING,
    LOCATING,
    LOCKED,
    RETRYING,
    SETTLED,
    STARTING,
    TESTING,
    TRIPPED,
    UNFILED,
    StateMachine,
)
from backlight.store import Store
from backlight.tick import Tick

_OBSERVE = const(1)  # its place among the jobs
_BUSY_MS = const(9)
_IDLE_MS = const(500)
_SAMPLES_IN_A_ROW = const(3)  # which confirm a collapse, at its usual delay


class Supervisor:
    def __init__(
        self, port: Port, chip: Chip, settings: dict, watchdog_fired: bool
    ) -> None:
        self.port, self.chip, self.board_name = port, chip, settings["name"]
        self.store = store = Store(load_state())
        self.drive = drive = Drive(port, chip, settings)
        self.inputs = inputs = Inputs(port, drive, store, settings)
        self.sensors, self.faults, self.monitor = self._build_watch(settings)
        sensors, monitor = self.sensors, self.monitor
        self.protection, self.policy = monitor.protection, monitor.policy
        self._guard = Guard(
            port, drive, inputs, self.faults, self.protection.table, settings
        )
        watchdog_s = settings["recovery"]["watchdog"]
        failure = self._guard.failure_before_reset(watchdog_fired, watchdog_s)
        if failure:
            monitor.fail(failure)
        self._unseen_ms = 0
        jobs = [self.protect, self.observe, self.step, drive.move, self.watch]
        if inputs.mainboard:
            jobs.insert(2, self.listen)
        self.tick = Tick(
            sensors.sample,
            jobs,
            self._watch_for_collapse,
            self.crash,
            self._disable_if_tripped,
        )
        self.machine = StateMachine(
            drive, inputs, sensors, self.faults, monitor, self._guard, self.tick
        )

    def _build_watch(self, settings: dict) -> "tuple[Sensors, Faults, Monitor]":
        port, chip, drive, store = self.port, self.chip, self.drive, self.store
        calls = self._moment, self._watch_for_collapse
        if "second" in settings:
            from backlight.pair import pair_up

            return pair_up(port, chip, drive, store, settings, *calls)
        sensors = Sensors(port, chip, drive, settings)
        faults = Faults(sensors, store, chip, *calls)
        return sensors, faults, Monitor(sensors, faults, store, chip, settings)

    def start(self, watchdog_ms: int) -> None:
        self.tick.start(self.port, self.sensors.tick_us, watchdog_ms)

    def state_name(self) -> str:
        return self.machine.name()

    def protect(self, elapsed_ms: int) -> int:
        """The job that judges the newest sample, and runs the dark test."""
        wait_ms = self.protection.poll(elapsed_ms)
        if not wait_ms:
            self._cut_if_collapsed()
        return wait_ms

    def observe(self, elapsed_ms: int) -> int:
        """The job that keeps time, and has each frame judged and diagnosed."""
        protection, faults, state = self.protection, self.faults, self.machine.state
        self._unseen_ms += elapsed_ms
        if protection.is_collapsing():
            return 1
        elapsed_ms, self._unseen_ms = self._unseen_ms, 0
        self.store.advance(elapsed_ms, self.drive.sequencer.enabled)
        if state == UNFILED:
            self.sensors.discard()  # the last frames must still show the trip
            return FRAME_MS
        if state == TRIPPED:
            self.machine.count_watched(elapsed_ms)
        elif self.policy.pause_ms and self.policy.wait(elapsed_ms):
            self.tick.wake()
        standing, testing = faults.standing, protection.is_testing()
        if not self.sensors.record(elapsed_ms):
            return self.sensors.frame_left_ms() if state & SETTLED else _BUSY_MS
        self._watch_for_collapse()
        if protection.tripped is not protection.collapse:
            self._on_frame()
        news = protection.tripped or faults.standing is not standing
        due = self.store.is_due(True) and not self.tick.starved
        if news or protection.is_testing() > testing or due:
            return 0
        return FRAME_MS if state & SETTLED else _BUSY_MS

    def listen(self, elapsed_ms: int) -> int:
        """The job that reads the main board, which can take milliseconds."""
        return 1 if self.protection.is_collapsing() else self.inputs.poll(elapsed_ms)

    def step(self, elapsed_ms: int) -> int:
        """The job that follows the table, drives the chip, and saves."""
        drive, inputs, machine = self.drive, self.inputs, self.machine
        if self.protection.is_collapsing():
            return 1
        try:
            self._take_requests(elapsed_ms)
        except MemoryError:  # which must not keep a trip from the table
            inputs.end_search("the memory was full")
            self.tick.starve()
        before, phase = machine.state, drive.sequencer.phase
        machine.follow_table()
        state = machine.state
        drive.step()
        if inputs.mainboard:
            inputs.mainboard.report(self.faults.standing, state == UNFILED)
        changed = state != before or drive.sequencer.phase != phase
        if changed:  # then no frame, nor its length, may straddle the change
            self.observe(self.tick.take_waited_ms(_OBSERVE))
        if not self._save() or changed:
            return 0
        if not (state & SETTLED and drive.is_resting()):
            return _BUSY_MS
        return FRAME_MS if drive.fading or state == RETRYING else _IDLE_MS

    def watch(self, elapsed_ms: int) -> int:
        """The job that looks out for the user's program."""
        guard, machine = self._guard, self.machine
        if self.protection.is_collapsing() or machine.held:
            return _BUSY_MS
        if guard.lost_pin != NO_PIN and not machine.state & (LIGHTING | AFTER_TRIP):
            self.faults.file(dict(guard.take_back(), outcome="none"))
            guard.forget_pin()
        return guard.poll(elapsed_ms, self.tick.take_stall_ms())

    def crash(self, what: str) -> bool:
        """Dark first, and then the record. True if that has locked."""
        self.drive.cut()
        self._guard.note_crash()
        self.machine.crash(what)
        self._save()
        return self.policy.locked

    def _on_frame(self) -> None:
        activity, search = self.machine.activity(), self.inputs.search
        calibrating = bool(search and search.lights_all)
        if calibrating:
            activity &= ~SEARCHING
        self.sensors.read_current_finely(calibrating or self.faults.is_calibrated())
        if not self.monitor.on_frame(activity):
            self.inputs.end_search("the supply is low")

    def _take_requests(self, elapsed_ms: int) -> None:
        inputs = self.inputs
        if inputs.clear_asked and not self.machine.state & AFTER_TRIP:
            self._clear()
        if inputs.search and self.policy.trials and not inputs.clear_asked:
            inputs.end_search("the panel is on trial after a fault")
        if inputs.search:
            self._follow_search(inputs.search, elapsed_ms)
        inputs.apply(self.faults.left_out)

    def _follow_search(self, search: "Search | Walk", elapsed_ms: int) -> None:
        if self.machine.state & (LOCATING | TESTING):
            search.step(elapsed_ms)
        if search.done:
            result = search.result()
            self.monitor.take_search(result)
            self.inputs.end_search(result.get("refusal", ""))
        elif self.machine.state == LOCKED:
            self.inputs.end_search("a fault stopped it")

    def _clear(self) -> None:
        # The chip keeps its own latches until it has been disabled. With no FAIL line,
        # it may have latched one string of several unseen.
        faults, nominal = self.faults, self.sensors.nominal
        unseen = nominal.strings > 1 and not nominal.has_fail
        if faults.standing or faults.is_looking() or self.sensors.fail or unseen:
            self.machine.ask_restart()
        self.monitor.clear()
        self.inputs.set_clear(False)

    def _save(self) -> bool:
        """False if it must wait for a gap in the user's own file operations."""
        state = self.machine.state
        calm = not state & (STARTING | TRIPPED | TESTING) and not self.drive.fading
        if self.tick.starved:
            return True
        if self.store.is_due(calm and not self.protection.is_testing()):
            if flash_is_busy():
                return False
            self._watch_for_collapse()
            use_flash(self.store.flush, self._watch_for_collapse)
        if not (state & AFTER_TRIP or self.monitor.failure):
            self._guard.note_saved()
        return True

    def _disable_if_tripped(self) -> None:
        """With too little stack for the table, which takes a dozen calls to do this."""
        trip = self.protection.tripped
        if trip:
            self.port.set_enable(False)
            self._guard.note_trip(trip)
            if not self.port.has_enable:
                self.drive.cut()

    def _watch_for_collapse(self) -> None:
        """In the middle of long work, which waits while a collapse is in doubt."""
        protection = self.protection
        for taken in range(_SAMPLES_IN_A_ROW * protection.watching):
            elapsed_ms = self.tick.sample_again(taken > 0)
            if not elapsed_ms:
                return
            protection.judge_sample(elapsed_ms)
            if not protection.is_collapsing():
                self._cut_if_collapsed()
                return

    def _cut_if_collapsed(self) -> None:
        """The table catches up later: it takes milliseconds to reach the same cut."""
        if self.protection.tripped is self.protection.collapse:
            self.drive.cut()

    def _moment(self) -> dict:
        """What a fault broke into, for its record."""
        return {"state": self.machine.name_in_use(), "level": self.inputs.request.level}


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.inputs.calibrate import Walk
    from backlight.inputs.locate import Search
