"""Notices a pin, a counter or the clock that the user's program has taken over."""

from backlight.drive import Drive
from backlight.ports.base import CLOCK, NO_PIN, Port
from backlight.protect.trips import Trip


class PinCheck:
    def __init__(
        self,
        port: Port,
        drive: Drive,
        vout_gpios: "list[int]",
        signal_gpios: "list[int]",
    ) -> None:
        """The signals are the main board's, whose loss can set off no trip."""
        self._port = port
        self._drive = drive
        self._vout_gpios = vout_gpios
        self._signal_gpios = signal_gpios
        self.lost_pin = NO_PIN  # until it has been taken back

    def look(self) -> bool:
        """True if anything is no longer ours."""
        if self.lost_pin == NO_PIN:
            lost_pin = self._port.lost_pin()
            if lost_pin == NO_PIN:
                lost_pin = self._drive.outputs.lost_pin()
            if not self._port.is_cut:  # which may have just changed them itself
                self.lost_pin = lost_pin
        return self.lost_pin != NO_PIN

    def is_to_blame(self, trip: Trip) -> bool:
        """Whether a lost pin is that reason to stop, or may have set it off."""
        if not trip.key:
            return trip.causes == ("pin-taken",)
        if trip.key == "collapse":
            return self.lost_pin in self._vout_gpios
        return self.lost_pin != NO_PIN and self.lost_pin not in self._signal_gpios

    def take_back(self) -> str:
        """Leaves the panel dark, and returns the pin's name."""
        port, gpio = self._port, self.lost_pin
        self._drive.cut()
        port.take_back()
        return "the clock" if gpio == CLOCK else port.pin_prefix + str(gpio)

    def forget(self) -> None:
        self.lost_pin = NO_PIN
