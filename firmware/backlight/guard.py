"""Looks out for trouble that is the MCU's, and no fault of the panel.

The user's program may take over a pin, or hold up the tick. A signal from the main
board may become useless. And a reset may come before a failure has been written down.
"""

from micropython import const

from backlight.drive import Drive
from backlight.faults import Faults
from backlight.inputs import Inputs
from backlight.ports.base import CLOCK, FULL_DUTY, NO_PIN, NOTE, Port
from backlight.protect.trips import Trip

_SIGNALS = "bl_on dim_in error vsync"
_LOOK_MS = const(450)
# A note that outlives a reset. From _TRIPPED up, it numbers the trip.
_NOTHING = const(0)
_CRASHED = const(0x2A5A00)
_TRIPPED = const(0x2A5A01)


class Guard:
    def __init__(
        self,
        port: Port,
        drive: Drive,
        inputs: Inputs,
        faults: Faults,
        trips: "tuple[Trip, ...]",
        settings: dict,
    ) -> None:
        chips = settings, settings.get("second", settings)
        self._vout_gpios = [chip["taps"].get("ovp", {}).get("pin") for chip in chips]
        self._signal_gpios = [settings["pins"].get(name) for name in _SIGNALS.split()]
        self._port, self._drive, self._faults, self._trips = port, drive, faults, trips
        self._dim_in = inputs.mainboard.dim_in if inputs.mainboard else None
        self.lost_pin = NO_PIN  # until it has been taken back
        self._look_ms = self._vsync_losses = self._dim_in_losses = 0
        self._note = port.kept(NOTE)

    def failure_before_reset(
        self, watchdog_fired: bool, timeout_s: float
    ) -> "dict | None":
        if 0 <= self._note - _TRIPPED < len(self._trips):
            return self._trips[self._note - _TRIPPED].describe()
        if watchdog_fired and self._note == _CRASHED:
            return {
                "suspects": ["internal-error"],
                "error": "the supervisor kept failing",
            }
        if watchdog_fired:
            return {"suspects": ["watchdog"], "stall_ms": int(timeout_s * 1000)}
        return None

    def note_trip(self, trip: Trip) -> None:
        """Until it has been saved, which a full heap can put off."""
        self._keep(_TRIPPED + self._trips.index(trip))

    def note_crash(self) -> None:
        """So that the watchdog's bite is not blamed on the user's program."""
        if self._note < _TRIPPED:
            self._keep(_CRASHED)

    def note_saved(self) -> None:
        if self._note >= _TRIPPED:
            self._keep(_NOTHING)

    def poll(self, elapsed_ms: int, stall_ms: int) -> int:
        """Returns how soon it is next needed, as a job does."""
        if self._note == _CRASHED:
            self._keep(_NOTHING)
        if stall_ms:
            self._warn({"suspects": ["stall"], "stall_ms": stall_ms})
        self._check_signals()
        self._look_ms -= elapsed_ms
        if self._look_ms <= 0:
            self._look_ms = _LOOK_MS
            if self.look():
                return 0
        return self._look_ms

    def look(self) -> bool:
        """True if a pin, a counter or the clock is no longer ours."""
        if self.lost_pin == NO_PIN:
            self.lost_pin = self._port.lost_pin()
        if self.lost_pin == NO_PIN:
            self.lost_pin = self._drive.outputs.lost_pin()
        return self.lost_pin != NO_PIN

    def is_to_blame(self, trip: "Trip | None") -> bool:
        """Whether a lost pin has stopped the light, or may have set off that trip."""
        if trip and trip.key == "collapse":
            return self.lost_pin in self._vout_gpios
        return self.lost_pin != NO_PIN and not (
            trip and self.lost_pin in self._signal_gpios
        )

    def take_back(self) -> dict:
        """Leaves the panel dark, and returns the beginnings of a record."""
        port, gpio = self._port, self.lost_pin
        self._drive.cut()
        port.take_back()
        pin = "the clock" if gpio == CLOCK else port.pin_prefix + str(gpio)
        return {"suspects": ["pin-taken"], "pin": pin}

    def forget_pin(self) -> None:
        self.lost_pin = NO_PIN

    def _check_signals(self) -> None:
        pacer, dim_in = self._drive.pacer, self._dim_in
        if pacer and pacer.vsync_losses != self._vsync_losses:
            self._warn({"suspects": ["vsync-lost"]})
            self._vsync_losses = pacer.vsync_losses
        if dim_in and dim_in.losses != self._dim_in_losses:
            percent = round(dim_in.fallback_duty * 100 / FULL_DUTY)
            self._warn({"suspects": ["dim-in-bad"], "fallback_percent": percent})
            self._dim_in_losses = dim_in.losses

    def _warn(self, record: dict) -> None:
        self._faults.file(dict(record, outcome="none"))

    def _keep(self, note: int) -> None:
        self._port.keep(NOTE, note)
        self._note = note
