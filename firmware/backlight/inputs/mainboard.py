"""A TV main board's signals: BL_ON and a dimming PWM in, and an error line out.

The newest command wins, from the REPL or the main board. So a call on `bl` holds until
an input next changes.
"""

from micropython import const

from backlight.inputs.request import Request
from backlight.ports.base import Port

# A cause blinks as many times as its place here. Add only at the end.
BLINK_CODES = (
    "led-open",
    "led-short",
    "led-to-ground",
    "output-short",
    "overvoltage",
    "overload",
    "switch-short",
    "undervoltage",
    "overtemperature",
    "iset-short",
    "rt-short",
    "fail-stuck",
    "tap-open",
    "pwm-open",
    "watchdog",
    "internal-error",
    "led-ageing",
    "pin-taken",
)
_BLINK_MS = const(300)
_GAP_BLINKS = const(5)
_CARRY_MS = const(20)  # the most that one half of a blink may take from the next

_POLL_MS = const(19)
_DEBOUNCE_POLLS = const(2)


class Switch:
    """BL_ON, debounced and delayed."""

    def __init__(self, port: Port, options: dict, is_on: bool) -> None:
        self._read = port.input("bl_on").value
        self._inverted = port.is_inverted("bl_on")
        self._on_delay_ms = int(options["on_delay"] * 1000)
        self._off_delay_ms = int(options["off_delay"] * 1000)
        self._min_off_ms = int(options["min_off"] * 1000)
        self.is_on = is_on
        self._off_ms = self._min_off_ms
        # For which the pin has differed from `is_on`.
        self._polls = 0
        self._changed_ms = 0

    def poll(self, elapsed_ms: int) -> None:
        if not self.is_on and self._off_ms < self._min_off_ms:
            self._off_ms += elapsed_ms
        on = self._read() != self._inverted
        if on == self.is_on:
            self._polls = 0
            return
        self._changed_ms = self._changed_ms + elapsed_ms if self._polls else 0
        self._polls += 1
        delay_ms = self._on_delay_ms if on else self._off_delay_ms
        if self._polls < _DEBOUNCE_POLLS or self._changed_ms < delay_ms:
            return
        if on and self._off_ms < self._min_off_ms:
            return
        self._polls = 0
        self._off_ms = 0
        self.is_on = on


class ErrorLine:
    def __init__(self, port: Port, blinks: bool) -> None:
        self._pin = port.output("error")
        self._inverted = port.is_inverted("error")
        self._blinks = blinks
        self._standing: dict | None = None
        self._code = 0
        self._blink_ms = 0
        self._stopped = False  # a fault has stopped the light
        self._unjudged = False
        self._was_active = False

    def report(self, standing: "dict | None", unjudged: bool) -> None:
        """A trip that is still `unjudged` has no cause, and so no code to blink."""
        self._unjudged = unjudged
        if standing is self._standing:
            return
        cause = standing["cause"] if standing else ""
        self._code = BLINK_CODES.index(cause) + 1 if cause in BLINK_CODES else 0
        # A main board shuts down on a steady error, which would waste a picture.
        self._stopped = standing is not None and standing["outcome"] != "degrade"
        self._blink_ms = -1
        self._standing = standing
        if not self._blinks:
            self.poll(0)  # ahead of the record's write

    def poll(self, elapsed_ms: int) -> None:
        active = self._is_active(elapsed_ms)
        # Written again while it is active, since taking a pin back puts it to rest.
        if active or self._was_active:
            self._pin.write(active != self._inverted)
        self._was_active = active

    def _is_active(self, elapsed_ms: int) -> bool:
        if self._unjudged:
            return True
        if not (self._blinks and self._code):
            return self._stopped and self._code > 0
        halves = 2 * self._code
        # A stall, such as the fault's own log write, must not swallow a blink.
        next_half_ms = (self._blink_ms // _BLINK_MS + 1) * _BLINK_MS
        self._blink_ms = min(self._blink_ms + elapsed_ms, next_half_ms + _CARRY_MS)
        self._blink_ms %= (halves + _GAP_BLINKS) * _BLINK_MS
        half = self._blink_ms // _BLINK_MS
        return half < halves and half % 2 == 0


class MainBoard:
    def __init__(
        self,
        switch: "Switch | None",
        dim_in: "DimInput | None",
        error: "ErrorLine | None",
    ) -> None:
        self._switch = switch
        self.dim_in = dim_in
        self.error = error
        self._unpolled_ms = 0
        self._changes = 0  # of `dim_in`, that the request has heard of

    def poll(self, elapsed_ms: int) -> int:
        """Returns how soon it is next needed."""
        wait_ms = self.dim_in.poll(elapsed_ms) if self.dim_in else _POLL_MS
        self._unpolled_ms += elapsed_ms
        if self._unpolled_ms >= _POLL_MS:
            if self.error:
                self.error.poll(self._unpolled_ms)
            if self._switch:
                self._switch.poll(self._unpolled_ms)
            self._unpolled_ms = 0
        left_ms = _POLL_MS - self._unpolled_ms
        return left_ms if left_ms < wait_ms else wait_ms

    def has_news(self, request: Request) -> bool:
        if self._switch and self._switch.is_on != request.bl_on:
            return True
        return self.dim_in is not None and self.dim_in.changes != self._changes

    def has_turned_off(self, request: Request) -> bool:
        """Whether BL_ON has gone low since that request was made."""
        return request.bl_on and self._switch is not None and not self._switch.is_on

    def amend(self, request: Request) -> Request:
        """The request, with what the inputs have done since it was made."""
        dim_in, switch = self.dim_in, self._switch
        if switch and switch.is_on != request.bl_on:
            on = switch.is_on
            request = request.but(on=on, bl_on=on, follows_dim_in=dim_in is not None)
        if dim_in and dim_in.changes != self._changes:
            if not request.follows_dim_in:
                request = request.but(follows_dim_in=True)
            self._changes = dim_in.changes
        return request

    def duty_for(self, request: Request) -> "int | None":
        """The duty that `dim_in` dictates, if it is in charge."""
        if not (self.dim_in and request.follows_dim_in):
            return None
        return self.dim_in.duty if self.dim_in.duty > 0 else 0


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.inputs.dim_in import DimInput
