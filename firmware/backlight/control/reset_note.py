"""A word that outlives a reset, for what the flash has not yet been told."""

from micropython import const

from backlight.ports.base import NOTE, Port
from backlight.protect.trips import TRIPS, Trip

RUNNING = const(0x2A59FF)  # the watchdog is ours, and there is nothing else to tell
CRASHED = const(0x2A5A00)
TRIPPED = const(0x2A5A01)  # from here up, it numbers the trip


class ResetNote:
    def __init__(self, port: Port, word: int) -> None:
        self._port = port
        self._keep(word)

    def note_trip(self, trip: Trip) -> None:
        for number in range(len(TRIPS)):
            if TRIPS[number][0] == trip.key:
                self._keep(TRIPPED + number)

    def note_crash(self) -> None:
        """So that the watchdog's bite is not blamed on the user's program."""
        if self._word < TRIPPED:
            self._keep(CRASHED)

    def note_saved(self) -> None:
        if self._word >= TRIPPED:
            self._keep(RUNNING)

    def note_recovered(self) -> None:
        if self._word == CRASHED:
            self._keep(RUNNING)

    def _keep(self, word: int) -> None:
        self._port.keep(NOTE, word)
        self._word = word
