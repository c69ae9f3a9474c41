"""All that watches one driver chip. A board has a list of one or two.

It moves no pin. All that it is told is marked in the recording, so that
`backlight replay` can tell it the same again.
"""

from micropython import const

from backlight.protect import Protection
from backlight.protect.start import PROVEN
from backlight.protect.supply import Supply
from backlight.protect.trips import Trip
from backlight.sense import Sensors

# A frame's marks. The lowest three bits are the place of the state's name, from 1.
RUNNING = const(1 << 3)
SEARCHING = const(1 << 4)  # strings are being lit alone, which is no fault
WANTED = const(1 << 5)  # a start is
UNJUDGED = const(1 << 6)  # a trip is
SUSPICIOUS = const(1 << 7)  # the dark test is
# What has happened since the last frame, in the order that it can.
INTERRUPTED = const(1 << 8)
ENDED = const(1 << 9)
FAILED = const(1 << 10)  # for a reason that no frame shows
JUDGED = const(1 << 11)
CLEARED = const(1 << 12)
BEGAN = const(1 << 13)


class Channel:
    def __init__(self, number: int, sensors: Sensors, protection: Protection) -> None:
        """Chips are numbered from 1, and the only one is 0."""
        self.number = number
        self.sensors = sensors
        self.protection = protection
        self.supply = Supply(sensors)
        self.watcher: Watcher | None = None  # diagnosis, while that is running
        self.marks = 0

    def watch_with(self, watcher: "Watcher | None") -> None:
        self.watcher = watcher

    def mark(self, marks: int) -> None:
        self.marks |= marks

    def begin(self, on_trial: bool) -> None:
        """The chip is about to start."""
        self.protection.begin(on_trial)
        self.marks |= BEGAN

    def interrupt(self) -> None:
        """It is about to stop on request."""
        if self.protection.watching:
            self.protection.interrupt()
            self.marks |= INTERRUPTED

    def end(self, tripped: bool) -> None:
        """It has stopped. `tripped` is whether any chip has."""
        protection = self.protection
        if protection.watching:
            self.marks |= ENDED
            if tripped and not protection.tripped:
                self.marks |= FAILED
                protection.conclude()
        protection.end()

    def fail(self, trip: Trip) -> None:
        """Stops the light for a reason that no frame shows."""
        self.marks |= FAILED
        self.protection.act(trip)

    def on_frame(self, activity: int) -> None:
        test, drain_mv = self.protection.dark_test, 0
        if test:
            drain_mv = test.drain_mv
            if test.is_suspicious():
                activity |= SUSPICIOUS
        self.sensors.recording.add_marks(self.marks | activity, drain_mv)
        self.marks = 0
        self.protection.on_frame()
        self.supply.on_frame(activity & WANTED > 0)

    def is_lit(self) -> bool:
        """A trial is not called lit until it has held."""
        sensors, protection = self.sensors, self.protection
        if protection.run.on_trial:
            return protection.start.phase >= PROVEN
        arrived = not sensors.vout or sensors.vout_mv > sensors.nominal.lit_mv
        return arrived or not protection.is_undecided()


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.diagnose import Watcher
