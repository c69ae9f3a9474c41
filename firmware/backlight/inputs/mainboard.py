"""A TV main board's signals: BL_ON and a dimming PWM in, and an error line out.

The newest command wins, from the REPL or the main board. So a call on `bl` holds until
an input next changes.
"""

from micropython import const

from backlight.inputs.request import Request
from backlight.ports.base import Port

# A cause blinks as many times as its place here. Add only at the end.
BLINK_CODES = (
    "led-open led-short led-to-ground output-short overvoltage overload switch-short "
    "undervoltage overtemperature iset-short rt-short fail-stuck tap-open pwm-open "
    "watchdog internal-error led-ageing pin-taken"
)
_BLINK_MS = const(300)
_GAP_BLINKS = const(5)
_CARRY_MS = const(20)  # the most that one half of a blink may take from the next

_DEBOUNCE_POLLS = const(2)


class Switch:
    """BL_ON, debounced and delayed."""

    def __init__(self, port: Port, settings: dict) -> None:
        self._read, self._inverted = port.input("bl_on"), port.is_inverted("bl_on")
        self._delays_ms = [
            int(settings[key] * 1000) for key in ("off_delay", "on_delay")
        ]
        self._min_off_ms = self._off_ms = int(settings["min_off"] * 1000)
        self._polls = self._changed_ms = 0

    def is_on(self) -> bool:
        return self._read() != self._inverted

    def wants_change(self, from_on: bool, elapsed_ms: int) -> bool:
        if not from_on and self._off_ms < self._min_off_ms:
            self._off_ms += elapsed_ms
        on = self.is_on()
        if on == from_on:
            self._polls = self._changed_ms = 0
            return False
        self._changed_ms += elapsed_ms * (self._polls > 0)
        self._polls += 1
        if self._polls < _DEBOUNCE_POLLS or self._changed_ms < self._delays_ms[on]:
            return False
        if on and self._off_ms < self._min_off_ms:
            return False
        self._polls = self._changed_ms = self._off_ms = 0
        return True


class MainBoard:
    def __init__(self, port: Port, settings: dict) -> None:
        pins, options = settings["pins"], settings["mainboard"]
        self._switch = Switch(port, options) if "bl_on" in pins else None
        self.dim_in = None
        if "dim_in" in pins:
            from backlight.inputs.dim_in import DimInput

            self.dim_in = DimInput(port, settings)
        self._error = port.output("error") if "error" in pins else None
        self._error_inverted = port.is_inverted("error")
        self._blinks = options["error"] == "blink"
        self._standing: dict | None = None
        self._code = self._blink_ms = self._changes = 0
        self._dark = self._unfiled = self._error_was = False
        # BL_ON has gone low, and a full heap has had no room for the request.
        self.wants_off = False

    def duty_for(self, request: Request) -> "int | None":
        """The duty that `dim_in` dictates, if it is in charge."""
        if not (self.dim_in and request.follows_dim_in):
            return None
        return self.dim_in.duty if self.dim_in.duty > 0 else 0

    def report(self, standing: "dict | None", unfiled: bool) -> None:
        """A trip that a full heap has left `unfiled` has no cause, and so no code."""
        self._unfiled = unfiled
        if standing is not self._standing:
            codes, cause = BLINK_CODES.split(), standing and standing["cause"]
            self._code = codes.index(cause) + 1 if cause in codes else 0  # type: ignore
            # A main board shuts down on a steady error, which would waste a picture.
            self._dark = standing is not None and standing["outcome"] != "degrade"
            self._standing, self._blink_ms = standing, -1
            if not self._blinks:
                self._drive_error(0)  # ahead of the record's write

    def poll(self, request: Request, elapsed_ms: int) -> Request:
        """The same request, unless an input has changed."""
        self._drive_error(elapsed_ms)
        dim_in = self.dim_in
        if dim_in and dim_in.changes != self._changes:
            request = (
                request if request.follows_dim_in else request.but(follows_dim_in=True)
            )
            self._changes = dim_in.changes
        if self._switch and self._switch.wants_change(request.bl_on, elapsed_ms):
            on, self.wants_off = not request.bl_on, request.bl_on
            request = request.but(on=on, bl_on=on, follows_dim_in=dim_in is not None)
            self.wants_off = False
        elif self.wants_off and self._switch and self._switch.is_on():
            self.wants_off = False
        return request

    def _drive_error(self, elapsed_ms: int) -> None:
        level = self._error_level(elapsed_ms)
        # Written again while it is active, since taking a pin back puts it to rest.
        if self._error and (level or self._error_was):
            self._error.write(level != self._error_inverted)
        self._error_was = level

    def _error_level(self, elapsed_ms: int) -> bool:
        if self._unfiled:
            return True
        if not (self._blinks and self._code):
            return self._dark and self._code > 0
        halves = 2 * self._code
        # A stall, such as the fault's own log write, must not swallow a blink.
        next_half_ms = (self._blink_ms // _BLINK_MS + 1) * _BLINK_MS
        self._blink_ms = min(self._blink_ms + elapsed_ms, next_half_ms + _CARRY_MS)
        self._blink_ms %= (halves + _GAP_BLINKS) * _BLINK_MS
        half = self._blink_ms // _BLINK_MS
        return half < halves and half % 2 == 0
