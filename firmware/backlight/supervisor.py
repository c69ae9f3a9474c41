"""The states, and the one table of transitions between them."""

from micropython import const

from backlight.chips.base import Chip
from backlight.drive import Drive
from backlight.drive.sequencer import RUN
from backlight.faults import Faults
from backlight.guard import Guard
from backlight.inputs import Inputs
from backlight.monitor import RUNNING, SEARCHING, UNJUDGED, WANTED, Monitor
from backlight.ports.base import FULL_DUTY, NO_PIN, Port
from backlight.ports.flash import flash_is_busy, use_flash
from backlight.sense import Sensors
from backlight.sense.recording import FRAME_MS
from backlight.store import Store
from backlight.tick import Tick

# The states. Each is a bit, so that one row of the table can hold several.
OFF = const(1 << 0)
BLANK = const(1 << 1)  # on at 0 %, with the chip disabled
WAITING = const(1 << 2)  # for the supply
STARTING = const(1 << 3)
ON = const(1 << 4)
DEGRADED = const(1 << 5)
STOPPING = const(1 << 6)
TRIPPED = const(1 << 7)  # dark, and watching what VOUT does next
RETRYING = const(1 << 8)
LOCKED = const(1 << 9)
LOCATING = const(1 << 10)  # between two strings
TESTING = const(1 << 11)  # with one string lit alone
UNFILED = const(1 << 12)  # dark after a trip, until the heap has room to judge it

_RUNNING = const(STARTING | ON | DEGRADED)
_LIGHTING = const(_RUNNING | TESTING)
_ASKED_ON = const(BLANK | WAITING | RETRYING | _RUNNING)
_WANTING_TO_START = const(WAITING | RETRYING | LOCATING)
_UNJUDGED = const(TRIPPED | UNFILED)
_STATES = const(13)
_ANY = const((1 << _STATES) - 1)

# The events. Each holds for as long as its cause does, so none is lost to Ctrl-C.
EMERGENCY = const(1 << 0)  # VOUT has collapsed, a pin is lost, or the tick has failed
TRIP = const(1 << 1)
WATCHED = const(1 << 2)  # there is nothing more to learn about the trip
LOCK = const(1 << 3)
UNLOCK = const(1 << 4)
LOCATE = const(1 << 5)
LOCATED = const(1 << 6)
ASKED_OFF = const(1 << 7)
ASKED_BLANK = const(1 << 8)
ASKED_LIGHT = const(1 << 9)
RESTART = const(1 << 10)  # `clear` needs the chip's latches reset
READY = const(1 << 11)  # light is asked for, the pause is over, and the supply is there
HELD_UP = const(1 << 12)  # a fault that stopped the light still stands
LIT = const(1 << 13)
FAULTY = const(1 << 14)  # a fault stands that leaves the picture on
HEALTHY = const(1 << 15)
DRAINED = const(1 << 16)
NO_ROOM = const(1 << 17)  # in place of WATCHED, while the heap is full

# States, event, action and next state. The first row that fits is taken.
TRANSITIONS = (
    (_ANY & ~_UNJUDGED, EMERGENCY, "_cut", TRIPPED),
    (_ANY & ~_UNJUDGED, TRIP, "_stop", TRIPPED),
    (_UNJUDGED, WATCHED, "_judge", RETRYING),
    (TRIPPED, NO_ROOM, None, UNFILED),
    (_ANY & ~(LOCKED | _UNJUDGED), LOCK, "_stop", LOCKED),
    (LOCKED, UNLOCK, None, STOPPING),
    (_ASKED_ON | OFF | STOPPING, LOCATE, "_stop", LOCATING),
    (LOCATING | TESTING, LOCATED, "_stop", STOPPING),
    (LOCATING, READY, "_start", TESTING),
    (TESTING, ASKED_BLANK, "_stop", LOCATING),
    (_ASKED_ON, ASKED_OFF, "_stop", STOPPING),
    (_ASKED_ON & ~BLANK | OFF | STOPPING, ASKED_BLANK, "_stop", BLANK),
    (OFF | STOPPING | BLANK, ASKED_LIGHT, None, WAITING),
    (_RUNNING, RESTART, "_stop", WAITING),
    (WAITING | RETRYING, READY, "_start", STARTING),
    (WAITING, HELD_UP, None, RETRYING),
    (STARTING, LIT, "_release", ON),
    (ON, FAULTY, None, DEGRADED),
    (DEGRADED, HEALTHY, None, ON),
    (STOPPING, DRAINED, None, OFF),
)
# For each state, the events that it has a row for. Most steps need no more than this.
_EXITS = {
    1 << bit: sum({row[1] for row in TRANSITIONS if row[0] >> bit & 1})
    for bit in range(_STATES)
}

# What `status` calls them.
_NAMES = (
    ("off", OFF),
    ("starting", WAITING | STARTING | LOCATING | TESTING),
    ("on", ON | BLANK),
    ("degraded", DEGRADED),
    ("stopping", STOPPING | TRIPPED),
    ("retrying", RETRYING),
    ("locked", LOCKED | UNFILED),
)
# For each state, what the monitor is told of it, with its place among those names.
_ACTIVITIES = {
    state: place
    | RUNNING * bool(state & _LIGHTING)
    | SEARCHING * bool(state & (LOCATING | TESTING))
    | WANTED * bool(state & _WANTING_TO_START)
    | UNJUDGED * bool(state & _UNJUDGED)
    for place, (_, states) in enumerate(_NAMES, 1)
    for state in _EXITS
    if state & states
}
_OBSERVE = const(1)  # its place among the jobs
_BUSY_MS = const(9)
_IDLE_MS = const(500)
_SETTLED = const(OFF | BLANK | ON | DEGRADED | RETRYING | LOCKED | UNFILED)
_WATCH_MS = const(300)  # after a trip, for VOUT to show what is wrong


class Supervisor:
    def __init__(
        self, port: Port, chip: Chip, settings: dict, watchdog_fired: bool
    ) -> None:
        self.port, self.chip, self.board_name = port, chip, settings["name"]
        self.store = store = Store()
        self.drive = drive = Drive(port, chip, settings)
        self.inputs = inputs = Inputs(port, drive, store, settings)
        self.state = self._state_in_use = LOCKED if store.loaded.get("locked") else OFF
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
        self._restart = self._crashed = self._held = False
        self._unseen_ms = self._tripped_ms = 0
        jobs = [self.protection.poll, self.observe, self.step, drive.move, self.watch]
        if inputs.mainboard:
            jobs.insert(2, self.listen)
        self.tick = Tick(sensors.sample, jobs, self.crash, self._disable_if_tripped)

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

    def hold_dark(self, held: bool) -> None:
        """While the self-test has the pins, no start is made."""
        self._held = held

    def state_name(self) -> str:
        return _name(self.state)

    def observe(self, elapsed_ms: int) -> int:
        """The job that keeps time, and has each frame judged and diagnosed."""
        protection, faults = self.protection, self.faults
        self._unseen_ms += elapsed_ms
        if protection.is_collapsing():
            return 1
        elapsed_ms, self._unseen_ms = self._unseen_ms, 0
        self.store.advance(elapsed_ms, self.drive.sequencer.enabled)
        if self.state == UNFILED:
            self.sensors.discard()  # the last frames must still show the trip
            return FRAME_MS
        if self.state == TRIPPED:
            self._tripped_ms += elapsed_ms
        elif self.policy.pause_ms and self.policy.wait(elapsed_ms):
            self.tick.wake()
        standing, testing = faults.standing, protection.is_testing()
        if not self.sensors.record(elapsed_ms):
            return self.sensors.frame_left_ms() if self.state & _SETTLED else _BUSY_MS
        if protection.tripped is not protection.collapse:  # nothing may hold up a cut
            self._on_frame()
        news = protection.tripped or faults.standing is not standing
        due = self.store.is_due(True) and not self.tick.starved
        if news or protection.is_testing() > testing or due:
            return 0
        return FRAME_MS if self.state & _SETTLED else _BUSY_MS

    def listen(self, elapsed_ms: int) -> int:
        """The job that reads the main board, which can take milliseconds."""
        return 1 if self.protection.is_collapsing() else self.inputs.poll(elapsed_ms)

    def step(self, elapsed_ms: int) -> int:
        """The job that follows the table, drives the chip, and saves."""
        drive, inputs = self.drive, self.inputs
        if self.protection.is_collapsing():
            return 1
        try:
            self._take_requests(elapsed_ms)
        except MemoryError:  # which must not keep a trip from the table
            inputs.end_search("the memory was full")
            self.tick.starve()
        state, phase = self.state, drive.sequencer.phase
        self._follow_table()
        drive.step()
        if inputs.mainboard:
            inputs.mainboard.report(self.faults.standing, self.state == UNFILED)
        changed = self.state != state or drive.sequencer.phase != phase
        if changed:  # then no frame, nor its length, may straddle the change
            self.observe(self.tick.take_waited_ms(_OBSERVE))
        if not self._save() or changed:
            return 0
        if not (self.state & _SETTLED and drive.is_resting()):
            return _BUSY_MS
        return FRAME_MS if drive.fading or self.state == RETRYING else _IDLE_MS

    def watch(self, elapsed_ms: int) -> int:
        """The job that looks out for the user's program."""
        guard = self._guard
        if self.protection.is_collapsing() or self._held:
            return _BUSY_MS
        if guard.lost_pin != NO_PIN and not self.state & (_LIGHTING | _UNJUDGED):
            self.faults.file(dict(guard.take_back(), outcome="none"))
            guard.forget_pin()
        return guard.poll(elapsed_ms, self.tick.take_stall_ms())

    def crash(self, what: str) -> bool:
        """Dark first; then one record, however many more ticks fail. True if locked."""
        self.drive.cut()
        self._guard.note_crash()
        if not self._crashed:
            self._crashed = True
            self.monitor.crash(what)
            self._follow_table()
        self._save()
        return self.policy.locked

    # The table.

    def _follow_table(self) -> None:
        while self._take_row(self._events()):
            pass

    def _take_row(self, events: int) -> bool:
        if not events & _EXITS[self.state]:
            return False
        for states, event, action, following in TRANSITIONS:
            if self.state & states and events & event:
                if not self.state & _UNJUDGED:
                    self._state_in_use = self.state
                if action:
                    getattr(Supervisor, action)(self)  # a bound method would allocate
                self.state = following
                break
        return True

    def _events(self) -> int:
        inputs, monitor, faults = self.inputs, self.monitor, self.faults
        events = LOCK if self.policy.locked else UNLOCK
        events |= LOCATE if inputs.search else LOCATED
        events |= FAULTY if faults.standing else HEALTHY
        events |= HELD_UP if faults.stopped_the_light() else 0
        events |= RESTART * self._restart | DRAINED * self.drive.is_resting()
        if not (inputs.wants_on and inputs.wants_light):
            events |= ASKED_BLANK if inputs.wants_on else ASKED_OFF
            if not inputs.search:  # which judges its own turns
                monitor.interrupt()
        elif self.state & _WANTING_TO_START:
            free = not (self._held or self.tick.starved)
            events |= ASKED_LIGHT | READY * (free and monitor.may_start())
        else:
            running = self.state == STARTING and self.drive.sequencer.phase == RUN
            events |= ASKED_LIGHT | LIT * (running and monitor.is_lit())
        return events | self._trip_events()

    def _trip_events(self) -> int:
        protection, failure = self.protection, self.monitor.failure
        if failure and self._crashed:
            return EMERGENCY | WATCHED
        lost = self._guard.lost_pin != NO_PIN and self.state & (_LIGHTING | _UNJUDGED)
        if protection.tripped is protection.collapse or lost:
            events, watched = EMERGENCY, True
        elif failure or protection.tripped:
            convicted = protection.tripped is protection.trips["dark_current"]
            events = TRIP
            watched = bool(failure) or convicted or self._tripped_ms >= _WATCH_MS
        else:
            return WATCHED * bool(self.state & _UNJUDGED)
        if not watched or self.faults.awaits_diagnosis:
            return events
        return events | (NO_ROOM if self.tick.starved else WATCHED)

    # Its actions.

    def _start(self) -> None:
        self._restart = self._crashed = False
        self.monitor.begin()
        self.drive.start(FULL_DUTY if self.inputs.search else self.policy.most_duty())

    def _release(self) -> None:
        self.drive.release()

    def _stop(self) -> None:
        trip = self.protection.tripped
        if trip:
            self._guard.look()  # first, since a stop takes some pins back
        self.drive.stop()
        self._end_run(trip)

    def _cut(self) -> None:
        self.drive.cut()
        self._end_run(self.protection.tripped)
        if self.protection.tripped and not self.monitor.failure:
            self.sensors.record(0)  # so that the recording holds the collapse
            self._guard.look()

    def _end_run(self, trip: "Trip | None") -> None:
        self.monitor.end()
        self._tripped_ms = 0
        if trip:
            self._guard.note_trip(trip)

    def _judge(self) -> None:
        guard, monitor, trip = self._guard, self.monitor, self.protection.tripped
        self.inputs.end_search("a fault stopped it")
        if guard.is_to_blame(trip) and not monitor.failure:
            monitor.fail(guard.take_back())
            guard.forget_pin()
        if trip or monitor.failure:
            monitor.judge()

    # Beside the table.

    def _on_frame(self) -> None:
        activity, search = _ACTIVITIES[self.state], self.inputs.search
        calibrating = bool(search and search.lights_all)
        if calibrating:
            activity &= ~SEARCHING
        self.sensors.read_current_finely(calibrating or self.faults.is_calibrated())
        if not self.monitor.on_frame(activity):
            self.inputs.end_search("the supply is low")

    def _take_requests(self, elapsed_ms: int) -> None:
        inputs = self.inputs
        if inputs.search:
            self._follow_search(inputs.search, elapsed_ms)
        if inputs.clear_asked and not self.state & _UNJUDGED:
            self._clear()
        inputs.apply(self.faults.left_out)

    def _follow_search(self, search: "Search | Walk", elapsed_ms: int) -> None:
        if self.state & (LOCATING | TESTING):
            search.step(elapsed_ms)
        if search.done:
            result = search.result()
            self.monitor.take_search(result)
            self.inputs.end_search(result.get("refusal", ""))
        elif self.state == LOCKED:
            self.inputs.end_search("a fault stopped it")

    def _clear(self) -> None:
        # The chip keeps its own latches until it has been disabled. With no FAIL line,
        # it may have latched one string of several unseen.
        faults, nominal = self.faults, self.sensors.nominal
        unseen = nominal.strings > 1 and not nominal.has_fail
        if faults.standing or faults.is_looking() or self.sensors.fail or unseen:
            self._restart = bool(self.state & _RUNNING)
        self.monitor.clear()
        self.inputs.set_clear(False)

    def _save(self) -> bool:
        """False if it must wait for a gap in the user's own file operations."""
        calm = not self.state & (STARTING | TRIPPED | TESTING) and not self.drive.fading
        if self.tick.starved:
            return True
        if self.store.is_due(calm and not self.protection.is_testing()):
            if flash_is_busy():
                return False
            self._watch_for_collapse()
            use_flash(self.store.flush, self._watch_for_collapse)
        if not (self.state & _UNJUDGED or self.monitor.failure):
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
        """In the middle of a write or a diagnosis. The table catches up later."""
        protection = self.protection
        elapsed_ms = self.tick.sample_again() if protection.watching else 0
        if elapsed_ms:
            protection.judge_sample(elapsed_ms)
            if protection.tripped is protection.collapse:
                self.drive.cut()

    def _moment(self) -> dict:
        """What a fault broke into, for its record."""
        state = self._state_in_use if self.state & _UNJUDGED else self.state
        return {"state": _name(state), "level": self.inputs.request.level}


def _name(state: int) -> str:
    return [name for name, states in _NAMES if state & states][0]


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.inputs.calibrate import Walk
    from backlight.inputs.locate import Search
    from backlight.protect.trips import Trip
