"""The states, and the one table of transitions between them."""

from micropython import const

from backlight.chips.base import Chip
from backlight.drive import Drive
from backlight.drive.sequencer import RUN
from backlight.faults import Faults
from backlight.inputs import Inputs
from backlight.ports.base import Port
from backlight.protect import Protection
from backlight.protect.retry import RetryPolicy, may_pass
from backlight.protect.supply import Supply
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
        self.protection = Protection(
            sensors, drive.outputs, chip, settings.get("trips", {})
        )
        self._supply = Supply(sensors, chip, self.protection.collapse.limit)
        self.policy = RetryPolicy(settings["recovery"], store.loaded)
        store.add_owner(self.policy.saved)
        self.state = self._state_in_use = LOCKED if self.policy.locked else OFF
        self.faults = Faults(sensors, store, chip, self._moment)

        # The record of what has stopped the light, from when it is known until filed.
        self._failure: dict | None = None
        if port.watchdog_fired():
            self._failure = {"suspects": ["watchdog"]}
        self._restart = self._crashed = self._proven = False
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
        elif self.policy.pause_ms:
            self.policy.wait(elapsed_ms)
        standing, testing = faults.standing(), protection.is_testing()
        if not self.sensors.record(elapsed_ms):
            return self.sensors.frame_left_ms() if self.state & _SETTLED else _BUSY_MS
        if protection.tripped is not protection.collapse:  # nothing may hold up a cut
            self._on_frame()
        news = protection.tripped or faults.standing() is not standing
        if news or protection.is_testing() > testing or self.store.is_due(True):
            return 0
        return FRAME_MS if self.state & _SETTLED else _BUSY_MS

    def step(self, elapsed_ms: int) -> int:
        """The job that follows the table, drives the chip, and saves."""
        drive, inputs = self.drive, self.inputs
        if self.protection.is_collapsing():
            return 1
        if inputs.search:
            self._locate(inputs.search, elapsed_ms)
        if inputs.clear_asked and self.state != TRIPPED:
            self._clear()
        inputs.apply(self.faults.left_out)
        state, phase = self.state, drive.sequencer.phase
        self._follow_table()
        drive.step()
        if inputs.mainboard:
            inputs.mainboard.report(self.faults.standing())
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
            # A verdict that was about to be filed stands, without its trace.
            self._failure = self._failure or {"suspects": ["internal-error"]}
            self._failure["error"] = what[:80]
            self._failure.pop("frames", None)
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
        inputs, protection, faults = self.inputs, self.protection, self.faults
        events = LOCK if self.policy.locked else UNLOCK
        events |= LOCATE if inputs.search else LOCATED
        events |= FAULTY if faults.standing() else HEALTHY
        events |= HELD_UP if faults.stopped_the_light() else 0
        events |= RESTART * self._restart | DRAINED * self.drive.is_resting()
        if not (inputs.wants_on and inputs.wants_light):
            events |= ASKED_BLANK if inputs.wants_on else ASKED_OFF
            if not inputs.search:  # which judges its own turns
                protection.interrupt(self.policy.trials > 0)
        elif self.state & _WANTING_TO_START:
            events |= ASKED_LIGHT | READY * self._is_ready()
        else:
            events |= ASKED_LIGHT | LIT * (self.state == STARTING and self._is_lit())
        if protection.tripped is protection.collapse or (
            self._failure and self._crashed
        ):
            return events | EMERGENCY | WATCHED
        convicted = protection.tripped is protection.trips["dark_current"]
        if self._failure or convicted or self._tripped_ms >= _WATCH_MS:
            events |= WATCHED
        return events | TRIP if self._failure or protection.tripped else events

    def _is_ready(self) -> bool:
        if self.policy.pause_ms:
            return False
        fault = self.faults.stopped_the_light()
        # One trial is made at once, since a brief dip of the supply is far likelier.
        switch_in_doubt = self.policy.trials > 1 and "switch-short" in fault
        return self._supply.is_ready("undervoltage" in fault, switch_in_doubt)

    def _is_lit(self) -> bool:
        """After a fault, the panel is not called lit until the start has held."""
        sensors = self.sensors
        if self.drive.sequencer.phase != RUN:
            return False
        if self.policy.trials or self.faults.stopped_the_light():
            return self._proven
        arrived = not sensors.vout or sensors.vout_mv > sensors.nominal.lit_mv
        return arrived or not self.protection.is_undecided()

    # Its actions.

    def _start(self) -> None:
        self._restart = self._crashed = self._proven = False
        self.protection.begin()
        search = self.inputs.search
        self.drive.start(search.duty if search else self.policy.most_duty())

    def _release(self) -> None:
        self.drive.release()

    def _stop(self) -> None:
        self.drive.stop()
        self.protection.end()
        self._restart, self._tripped_ms = False, 0

    def _cut(self) -> None:
        self.drive.cut()
        self.protection.end()
        if not self._failure:
            self.sensors.record(0)  # so that the recording holds the collapse

    def _judge(self) -> None:
        protection, trip = self.protection, self.protection.tripped
        self.inputs.set_search(None)
        if not self._failure:
            assert trip
            self._failure = self.faults.explain(trip)
        passing = self.faults.has_diagnosis() and may_pass(self._failure["suspects"])
        held = protection.has_held() if trip else None
        self.policy.decide(self._failure, passing, held)
        if self.policy.locked or not passing:
            self.store.save_now()
        elif self._failure["outcome"] == "retry":
            self.store.save_within(0)  # within its budget, as a supply may dip for ever
        self.faults.file(self._failure)
        protection.take_trip()
        self._failure = None

    # Beside the table.

    def _on_frame(self) -> None:
        protection, faults, pacer = self.protection, self.faults, self.drive.pacer
        recording, state = self.sensors.recording, self.state
        protection.on_frame(faults.is_looking() or self.policy.trials > 0)
        if protection.reported:
            faults.file(dict(protection.reported.describe(), outcome="none"))
            protection.take_report()
        if not state & (LOCATING | TESTING):
            faults.on_frame(undecided=protection.is_undecided() or state == TRIPPED)
        if state & _RUNNING:
            self._note_progress(recording.run_ms)
        if self._supply.is_missing(wanted=bool(state & _WANTING_TO_START)):
            self.inputs.set_search(None)
            faults.wait(self._supply.suspects())
        elif faults.stopped_the_light() and not self._supply.is_low():
            faults.dismiss("wait")
        if pacer and pacer.vsync_losses != self._vsync_losses:
            self._vsync_losses = pacer.vsync_losses
            faults.file({"suspects": ["vsync-lost"], "outcome": "none"})

    def _note_progress(self, run_ms: int) -> None:
        if self.protection.proven and not self._proven:
            self.policy.on_proven()
            for outcome in ("wait", "probe", "retry"):
                self.faults.dismiss(outcome)
            self._proven = True
        if self._proven and self.policy.on_running(run_ms):
            self.store.save_within(0)

    def _locate(self, search: "Search", elapsed_ms: int) -> None:
        if self.state & (LOCATING | TESTING):
            search.step(elapsed_ms)
        finding = search.finding() if search.done else None
        if finding and "outcome" in finding:
            self.faults.file(finding)
        elif finding:
            self._failure = finding
        if search.done or self.state == LOCKED:
            self.inputs.set_search(None)

    def _clear(self) -> None:
        # The chip keeps its own latches until it has been disabled.
        if self.faults.standing() or self.faults.is_looking() or self.sensors.fail:
            self._restart = bool(self.state & _RUNNING)
        self.policy.clear()
        self.faults.clear()
        self.store.save_now()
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
    from backlight.inputs.locate import Search
