"""What the recording remembers of the present run, which may outlast its frames."""

from micropython import const

from backlight.sense.recording import (
    FRAME_MS,
    SINKING,
    SOFT_START,
    STEADY,
    Recording,
)

_SPANS_TO_BLAME_THE_TAP = const(4)


class Run:
    """A run lasts from a request to start the chip until the next such request."""

    def __init__(self, now: Recording) -> None:
        self.now = now
        self.nominal = now.nominal
        # These two outlive a run.
        self.supply_mv = now.nominal.unboosted_mv  # the most that the supply gives
        self.unloaded_ms = 0  # for which VOUT has been held up with no current
        self.begin(False)

    def begin(self, on_trial: bool) -> None:
        now, nominal = self.now, self.nominal
        self.on_trial = on_trial
        if now.vout_mv < nominal.unboosted_mv:
            self.supply_mv = nominal.most_rest_mv(now.vout_mv)
        self._lowest_mv = now.vout_mv
        self.peak_mv = 0
        self.boosted = False  # the converter has raised VOUT
        self.flowed = False  # the LEDs have had their current

    def take_frame(self) -> None:
        now, nominal = self.now, self.nominal
        if now.peak_mv > self.peak_mv:
            self.peak_mv = now.peak_mv
        if not self.boosted:
            self._lowest_mv = min(self._lowest_mv, now.vout_mv)
            self.boosted = nominal.has_risen(self._lowest_mv, now.vout_mv, now.peak_mv)
        if now.is_flowing:
            self.flowed = True
        if now.current_ma > nominal.no_current_ma:
            self.unloaded_ms = 0
        elif now.current_ma >= 0 and not self.is_tap_broken():
            held_up = self.converter_stopped() is False and not now.flags & SOFT_START
            self.unloaded_ms = self.unloaded_ms + FRAME_MS if held_up else 0

    def converter_stopped(self) -> "bool | None":
        """True if nothing boosts VOUT, False if something holds it up, or else None."""
        now = self.now
        at_rest = self.nominal.has_vout and now.vout_mv < self.supply_mv
        if at_rest or now.flags & SINKING:
            return True
        return False if now.flags & STEADY else None

    def is_tap_broken(self) -> bool:
        """The current tap is, if it reads nothing from an output that is held up."""
        if not (self.nominal.has_vout and self.nominal.chip.stops_without_current):
            return False
        return self.unloaded_ms > _SPANS_TO_BLAME_THE_TAP * self.now.span_ms
