"""The states, and the one table of transitions between them."""

from micropython import const

from backlight.chips.base import Chip
from backlight.drive import Drive
from backlight.drive.sequencer import RUN
from backlight.faults import Faults
from backlight.inputs import Inputs
from backlight.monitor import RUNNING, SEARCHING, UNJUDGED, WANTED, Monitor
from backlight.ports.base import FULL_DUTY, Port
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

_RUNNING = const(STARTING | ON | DEGRADED)
_ASKED_ON = const(BLANK | WAITING | RETRYING | _RUNNING)
_WANTING_TO_START = const(WAITING | RETRYING | LOCATING)
_ANY = const((1 << 12) - 1)

# The events. Each holds for as long as its cause does, so none is lost to Ctrl-C.
EMERGENCY = const(1 << 0)  # VOUT has collapsed, or the firmware has failed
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

# States, event, action and next state. The first row that fits is taken.
TRANSITIONS = (
    (_ANY & ~TRIPPED, EMERGENCY, "_cut", TRIPPED),
    (_ANY & ~TRIPPED, TRIP, "_stop", TRIPPED),
    (TRIPPED, WATCHED, "_judge", RETRYING),
    (_ANY & ~(LOCKED | TRIPPED), LOCK, "_stop", LOCKED),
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
    for bit in range(12)
}

# What `status` calls them.
_NAMES = (
    ("off", OFF),
    ("starting", WAITING | STARTING | LOCATING | TESTING),
    ("on", ON | BLANK),
    ("degraded", DEGRADED),
    ("stopping", STOPPING | TRIPPED),
    ("retrying", RETRYING),
    ("locked", LOCKED),
)
# For each state, what the monitor is told of it, with its place among those names.
_ACTIVITIES = {
    state: place
    | RUNNING * bool(state & (_RUNNING | TESTING))
    | SEARCHING * bool(state & (LOCATING | TESTING))
    | WANTED * bool(state & _WANTING_TO_START)
    | UNJUDGED * (state == TRIPPED)
    for place, (_, states) in enumerate(_NAMES, 1)
    for state in _EXITS
    if state & states
}
_BUSY_MS = const(9)
_IDLE_MS = const(500)
_SETTLED = const(OFF | BLANK | ON | DEGRADED | RETRYING | LOCKED)
_WATCH_MS = const(300)  # after a trip, for VOUT to show what is wrong


class Supervisor:
    def __init__(self, port: Port, chip: Chip, settings: dict) -> None:
        self._port, self.chip, self.board_name = port, chip, settings["name"]
        self.store = store = Store()
        self.drive = drive = Drive(port, chip, settings)
        self.inputs = inputs = Inputs(port, drive, store, settings)
        self.sensors = sensors = Sensors(port, chip, drive, settings)
        self.state = self._state_in_use = LOCKED if store.loaded.get("locked") else OFF
        self.faults = Faults(sensors, store, chip, self._moment)
        self.monitor = monitor = Monitor(sensors, self.faults, store, chip, settings)
        self.protection, self.policy = monitor.protection, monitor.policy
        if port.watchdog_fired():
            monitor.fail({"suspects": ["watchdog"]})
        self._restart = self._crashed = False
        self._unseen_ms = self._tripped_ms = self._vsync_losses = 0
        jobs = [self.protection.poll, self.observe, self.step, drive.move]
        if inputs.mainboard:
            jobs.insert(2, inputs.poll)
        self.tick = Tick(sensors.sample, jobs, self.crash)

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
        if news or protection.is_testing() > testing or self.store.is_due(True):
            return 0
        return FRAME_MS if self.state & _SETTLED else _BUSY_MS

    def step(self, elapsed_ms: int) -> int:
        """The job that follows the table, drives the chip, and saves."""
        drive, inputs = self.drive, self.inputs
        if self.protection.is_collapsing():
            return 1
        if inputs.search:
            self._follow_search(inputs.search, elapsed_ms)
        if inputs.clear_asked and self.state != TRIPPED:
            self._clear()
        inputs.apply(self.faults.left_out)
        state, phase = self.state, drive.sequencer.phase
        self._follow_table()
        drive.step()
        if inputs.mainboard:
            inputs.mainboard.report(self.faults.standing)
        changed = self.state != state or drive.sequencer.phase != phase
        if changed:
            self.observe(0)  # so that no frame straddles a change of the chip's phase
        if not self._save() or changed:
            return 0
        if not (self.state & _SETTLED and drive.is_resting()):
            return _BUSY_MS
        return FRAME_MS if drive.fading or self.state == RETRYING else _IDLE_MS

    def crash(self, what: str) -> bool:
        """Dark first; then one record, however many more ticks fail. True if locked."""
        self.drive.cut()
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
                if self.state != TRIPPED:
                    self._state_in_use = self.state
                if action:
                    getattr(self, action)()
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
            events |= ASKED_LIGHT | READY * monitor.may_start()
        else:
            running = self.state == STARTING and self.drive.sequencer.phase == RUN
            events |= ASKED_LIGHT | LIT * (running and monitor.is_lit())
        protection, failure = self.protection, monitor.failure
        if protection.tripped is protection.collapse or failure and self._crashed:
            return events | EMERGENCY | WATCHED
        convicted = protection.tripped is protection.trips["dark_current"]
        if failure or convicted or self._tripped_ms >= _WATCH_MS:
            events |= WATCHED
        return events | TRIP if failure or protection.tripped else events

    # Its actions.

    def _start(self) -> None:
        self._restart = self._crashed = False
        self.monitor.begin()
        self.drive.start(FULL_DUTY if self.inputs.search else self.policy.most_duty())

    def _release(self) -> None:
        self.drive.release()

    def _stop(self) -> None:
        self.drive.stop()
        self.monitor.end()
        self._tripped_ms = 0

    def _cut(self) -> None:
        self.drive.cut()
        self.monitor.end()
        if not self.monitor.failure:
            self.sensors.record(0)  # so that the recording holds the collapse

    def _judge(self) -> None:
        self.inputs.end_search("a fault stopped it")
        self.monitor.judge()

    # Beside the table.

    def _on_frame(self) -> None:
        activity, search = _ACTIVITIES[self.state], self.inputs.search
        calibrating = bool(search and search.lights_all)
        if calibrating:
            activity &= ~SEARCHING
        self.sensors.read_current_finely(calibrating or self.faults.is_calibrated())
        if not self.monitor.on_frame(activity):
            self.inputs.end_search("the supply is low")
        pacer = self.drive.pacer
        if pacer and pacer.vsync_losses != self._vsync_losses:
            self._vsync_losses = pacer.vsync_losses
            self.faults.file({"suspects": ["vsync-lost"], "outcome": "none"})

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
        # The chip keeps its own latches until it has been disabled.
        if self.faults.standing or self.faults.is_looking() or self.sensors.fail:
            self._restart = bool(self.state & _RUNNING)
        self.monitor.clear()
        self.inputs.set_clear(False)

    def _save(self) -> bool:
        """False if it must wait for a gap in the user's own file operations."""
        calm = not self.state & (STARTING | TRIPPED | TESTING) and not self.drive.fading
        if self.store.is_due(calm and not self.protection.is_testing()):
            if self._port.flash_is_busy():
                return False
            self.store.flush()
        return True

    def _moment(self) -> dict:
        """What a fault broke into, for its record."""
        state = self._state_in_use if self.state == TRIPPED else self.state
        return {"state": _name(state), "level": self.inputs.request.level}


def _name(state: int) -> str:
    return [name for name, states in _NAMES if state & states][0]


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.inputs.calibrate import Walk
    from backlight.inputs.locate import Search
