"""The states, and the one table of transitions between them."""

from micropython import const

from backlight.drive import Drive
from backlight.drive.sequencer import RUN
from backlight.faults import Faults
from backlight.guard import Guard
from backlight.inputs import Inputs
from backlight.monitor import RUNNING, SEARCHING, UNJUDGED, WANTED, Monitor
from backlight.ports.base import NO_PIN
from backlight.sense import Sensors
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
LIGHTING = const(_RUNNING | TESTING)
_ASKED_ON = const(BLANK | WAITING | RETRYING | _RUNNING)
_WANTING_TO_START = const(WAITING | RETRYING | LOCATING)
AFTER_TRIP = const(TRIPPED | UNFILED)
SETTLED = const(OFF | BLANK | ON | DEGRADED | RETRYING | LOCKED | UNFILED)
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
    (_ANY & ~AFTER_TRIP, EMERGENCY, "_cut", TRIPPED),
    (_ANY & ~AFTER_TRIP, TRIP, "_stop", TRIPPED),
    (AFTER_TRIP, WATCHED, "_judge", RETRYING),
    (TRIPPED, NO_ROOM, None, UNFILED),
    (_ANY & ~(LOCKED | AFTER_TRIP), LOCK, "_stop", LOCKED),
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
    | RUNNING * bool(state & LIGHTING)
    | SEARCHING * bool(state & (LOCATING | TESTING))
    | WANTED * bool(state & _WANTING_TO_START)
    | UNJUDGED * bool(state & AFTER_TRIP)
    for place, (_, states) in enumerate(_NAMES, 1)
    for state in _EXITS
    if state & states
}
_WATCH_MS = const(300)  # after a trip, for VOUT to show what is wrong


class StateMachine:
    def __init__(
        self,
        drive: Drive,
        inputs: Inputs,
        sensors: Sensors,
        faults: Faults,
        monitor: Monitor,
        guard: Guard,
        tick: Tick,
    ) -> None:
        self._drive, self._inputs, self._sensors = drive, inputs, sensors
        self._faults, self._monitor, self._guard = faults, monitor, guard
        self._protection, self._policy = monitor.protection, monitor.policy
        self._tick = tick
        self.state = self._state_in_use = LOCKED if monitor.policy.locked else OFF
        self.held = False  # while the self-test has the pins, no start is made
        self._restart = self._crashed = False
        self._tripped_ms = 0

    def follow_table(self) -> None:
        while self._take_row(self._events()):
            pass

    def name(self) -> str:
        return _name(self.state)

    def name_in_use(self) -> str:
        """After a trip, that of the state which it broke into."""
        return _name(self._state_in_use if self.state & AFTER_TRIP else self.state)

    def activity(self) -> int:
        """What the monitor is told of the state."""
        return _ACTIVITIES[self.state]

    # What the events come from, besides the other blocks.

    def hold_dark(self, held: bool) -> None:
        self.held = held

    def count_watched(self, elapsed_ms: int) -> None:
        self._tripped_ms += elapsed_ms

    def ask_restart(self) -> None:
        self._restart = bool(self.state & _RUNNING)

    def crash(self, what: str) -> None:
        """One record, however many more ticks fail before the next start."""
        if not self._crashed:
            self._crashed = True
            self._monitor.crash(what)
            self.follow_table()

    # The table.

    def _take_row(self, events: int) -> bool:
        if not events & _EXITS[self.state]:
            return False
        for states, event, action, following in TRANSITIONS:
            if self.state & states and events & event:
                if not self.state & AFTER_TRIP:
                    self._state_in_use = self.state
                if action:
                    getattr(StateMachine, action)(self)  # a bound method would allocate
                self.state = following
                break
        return True

    def _events(self) -> int:
        inputs, monitor, faults = self._inputs, self._monitor, self._faults
        events = LOCK if self._policy.locked else UNLOCK
        events |= LOCATE if inputs.search else LOCATED
        events |= FAULTY if faults.standing else HEALTHY
        events |= HELD_UP if faults.stopped_the_light() else 0
        events |= RESTART * self._restart | DRAINED * self._drive.is_resting()
        if not (inputs.wants_on and inputs.wants_light):
            events |= ASKED_BLANK if inputs.wants_on else ASKED_OFF
            if not inputs.search:  # which judges its own turns
                monitor.interrupt()
        elif self.state & _WANTING_TO_START:
            free = not (self.held or self._tick.starved)
            events |= ASKED_LIGHT | READY * (free and monitor.may_start())
        else:
            running = self.state == STARTING and self._drive.sequencer.phase == RUN
            events |= ASKED_LIGHT | LIT * (running and monitor.is_lit())
        return events | self._trip_events()

    def _trip_events(self) -> int:
        protection, failure = self._protection, self._monitor.failure
        if failure and self._crashed:
            return EMERGENCY | WATCHED
        lost = self._guard.lost_pin != NO_PIN and self.state & (LIGHTING | AFTER_TRIP)
        if protection.tripped is protection.collapse or lost:
            events, watched = EMERGENCY, True
        elif failure or protection.tripped:
            convicted = protection.tripped is protection.trips["dark_current"]
            events = TRIP
            watched = bool(failure) or convicted or self._tripped_ms >= _WATCH_MS
        else:
            return WATCHED * bool(self.state & AFTER_TRIP)
        if not watched or self._faults.awaits_diagnosis:
            return events
        return events | (NO_ROOM if self._tick.starved else WATCHED)

    # Its actions.

    def _start(self) -> None:
        self._restart = self._crashed = False
        self._monitor.begin()
        self._drive.start(self._policy.most_duty())

    def _release(self) -> None:
        self._drive.release()

    def _stop(self) -> None:
        trip = self._protection.tripped
        if trip:
            self._guard.look()  # first, since a stop takes some pins back
        self._drive.stop()
        self._end_run(trip)

    def _cut(self) -> None:
        self._drive.cut()
        self._end_run(self._protection.tripped)
        if self._protection.tripped and not self._monitor.failure:
            self._sensors.record(0)  # so that the recording holds the collapse
            self._guard.look()

    def _end_run(self, trip: "Trip | None") -> None:
        self._monitor.end()
        self._tripped_ms = 0
        if trip:
            self._guard.note_trip(trip)

    def _judge(self) -> None:
        guard, monitor, trip = self._guard, self._monitor, self._protection.tripped
        self._inputs.end_search("a fault stopped it")
        if guard.is_to_blame(trip) and not monitor.failure:
            monitor.fail(guard.take_back())
            guard.forget_pin()
        if trip or monitor.failure:
            monitor.judge()


def _name(state: int) -> str:
    return [name for name, states in _NAMES if state & states][0]


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.protect.trips import Trip
