"""The states, and the one table of transitions between them. It takes no memory."""

from micropython import const

from backlight.control.channel import RUNNING, SEARCHING, UNJUDGED, WANTED
from backlight.control.pin_check import PinCheck
from backlight.control.reset_note import ResetNote
from backlight.control.verdicts import Verdicts
from backlight.drive import Drive
from backlight.drive.sequencer import RUN
from backlight.inputs import Inputs
from backlight.protect.trips import CUT

# The states. Each is a bit, so that one row of the table can hold several.
OFF = const(1 << 0)
BLANK = const(1 << 1)  # on at 0 %, with the chip disabled
WAITING = const(1 << 2)  # for the supply
STARTING = const(1 << 3)
ON = const(1 << 4)
DEGRADED = const(1 << 5)
STOPPING = const(1 << 6)
TRIPPED = const(1 << 7)  # dark, until the trip has been judged
RETRYING = const(1 << 8)
LOCKED = const(1 << 9)
LOCATING = const(1 << 10)  # between two strings
TESTING = const(1 << 11)  # with one string lit alone

_RUNNING = const(STARTING | ON | DEGRADED)
LIGHTING = const(_RUNNING | TESTING)
_ASKED_ON = const(BLANK | WAITING | RETRYING | _RUNNING)
_WANTING_TO_START = const(WAITING | RETRYING | LOCATING)
SETTLED = const(OFF | BLANK | ON | DEGRADED | RETRYING | LOCKED)
_ANY = const((1 << 12) - 1)

# The events. Each holds for as long as its cause does, so none is lost to Ctrl-C.
EMERGENCY = const(1 << 0)  # a trip that cuts every output at once
TRIP = const(1 << 1)  # any other
JUDGED = const(1 << 2)  # there is none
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
    (TRIPPED, JUDGED, None, RETRYING),
    (_ANY & ~(LOCKED | TRIPPED), LOCK, "_stop", LOCKED),
    (LOCKED, UNLOCK, None, STOPPING),
    (_ASKED_ON | OFF | STOPPING, LOCATE, "_stop", LOCATING),
    (LOCATING | TESTING, LOCATED, "_stop", STOPPING),
    (LOCATING, READY, "_start", TESTING),
    (TESTING, ASKED_BLANK, "_stop", LOCATING),
    (_ASKED_ON, ASKED_OFF, "_interrupt", STOPPING),
    (_ASKED_ON & ~BLANK | OFF | STOPPING, ASKED_BLANK, "_interrupt", BLANK),
    (OFF | STOPPING | BLANK, ASKED_LIGHT, None, WAITING),
    (_RUNNING, RESTART, "_stop", WAITING),
    (WAITING | RETRYING, READY, "_start", STARTING),
    (WAITING, HELD_UP, None, RETRYING),
    (STARTING, LIT, "_release", ON),
    (ON, FAULTY, None, DEGRADED),
    (DEGRADED, HEALTHY, None, ON),
    (STOPPING, DRAINED, None, OFF),
)

# What `status` calls them. A frame is marked with the place of the name here, from 1.
_NAMES = (
    ("off", OFF),
    ("starting", WAITING | STARTING | LOCATING | TESTING),
    ("on", ON | BLANK),
    ("degraded", DEGRADED),
    ("stopping", STOPPING | TRIPPED),
    ("retrying", RETRYING),
    ("locked", LOCKED),
)
_MARKS = (
    (RUNNING, LIGHTING),
    (SEARCHING, LOCATING | TESTING),
    (WANTED, _WANTING_TO_START),
    (UNJUDGED, TRIPPED),
)


class StateMachine:
    def __init__(
        self,
        drive: Drive,
        inputs: Inputs,
        verdicts: Verdicts,
        pins: PinCheck,
        note: ResetNote,
    ) -> None:
        self._drive = drive
        self._inputs = inputs
        self._verdicts = verdicts
        self._pins = pins
        self._note = note
        self.held = False  # while the self-test has the pins, no start is made
        self._restart = False
        self.name_before_trip = "off"
        self._enter(LOCKED if verdicts.policy.locked else OFF)

    def follow_table(self) -> None:
        while self._take_row(self._events()):
            pass

    def hold_dark(self, held: bool) -> None:
        self.held = held

    def ask_restart(self) -> None:
        self._restart = bool(self.state & _RUNNING)

    def _take_row(self, events: int) -> bool:
        if not events & self._exits:
            return False
        for states, event, action, following in TRANSITIONS:
            if self.state & states and events & event:
                if action:
                    getattr(StateMachine, action)(self)  # a bound method would allocate
                self._enter(following)
                break
        return True

    def _enter(self, state: int) -> None:
        """The state comes last, with no branch after it for Ctrl-C to land on."""
        exits = activity = 0
        for states, event, _, _ in TRANSITIONS:
            if state & states:
                exits |= event
        for mark, states in _MARKS:
            if state & states:
                activity |= mark
        place = 0
        while not state & _NAMES[place][1]:
            place += 1
        if not self._verdicts.tripped():
            self.name_before_trip = _NAMES[place][0]
        self.name = _NAMES[place][0]
        self.activity = activity | place + 1  # what the channels are told of it
        self._exits = exits  # the events that it has a row for
        self.state = state

    def _events(self) -> int:
        """Working them out changes nothing."""
        inputs, verdicts, trip = self._inputs, self._verdicts, self._verdicts.tripped()
        if trip:
            return EMERGENCY if trip.stop == CUT else TRIP
        events = JUDGED
        events |= LOCK if verdicts.policy.locked else UNLOCK
        events |= LOCATE if inputs.search else LOCATED
        events |= FAULTY if verdicts.faults.standing else HEALTHY
        if verdicts.faults.stopped_by:
            events |= HELD_UP
        if self._restart:
            events |= RESTART
        if self._drive.is_resting():
            events |= DRAINED
        if not inputs.wants_on():
            return events | ASKED_OFF
        if not inputs.wants_light():
            return events | ASKED_BLANK
        if self.state & _WANTING_TO_START and not self.held and verdicts.may_start():
            events |= READY
        running = self.state == STARTING and self._drive.sequencer.phase == RUN
        if running and verdicts.is_lit():
            events |= LIT
        return events | ASKED_LIGHT

    # The actions.

    def _start(self) -> None:
        self._restart = False
        self._verdicts.begin()
        self._drive.start(self._verdicts.policy.most_duty())

    def _release(self) -> None:
        self._drive.release()

    def _interrupt(self) -> None:
        for channel in self._verdicts.channels:
            channel.interrupt()
        self._stop()

    def _stop(self) -> None:
        if self._verdicts.tripped():
            self._pins.look()  # first, since a stop takes some pins back
        self._drive.stop()
        self._end_run()

    def _cut(self) -> None:
        self._drive.cut()
        self._pins.look()
        self._end_run()

    def _end_run(self) -> None:
        trip = self._verdicts.tripped()
        for channel in self._verdicts.channels:
            channel.end(trip is not None)
        if trip:
            self._note.note_trip(trip)
