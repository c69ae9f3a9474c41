"""A TV main board's signals: BL_ON and a dimming PWM in, and an error line out.

The newest command wins, from the REPL or the main board. So a call on `bl` holds until
an input next changes.
"""

from micropython import const

from backlight.inputs.request import Request
from backlight.ports.base import FULL_DUTY, Port

# A cause blinks as many times as its place here. Add only at the end.
BLINK_CODES = (
    "led-open led-short led-to-ground output-short overvoltage overload switch-short "
    "undervoltage overtemperature iset-short rt-short fail-stuck tap-open pwm-open "
    "watchdog internal-error led-ageing"
)
_BLINK_MS = const(300)
_GAP_BLINKS = const(5)

_DEBOUNCE_POLLS = const(2)
_WINDOW_US = const(60_000)
_SILENT_POLLS = const(3)


class Switch:
    """BL_ON, debounced and delayed."""

    def __init__(self, port: Port, settings: dict) -> None:
        self._read, self._inverted = port.input("bl_on"), port.is_inverted("bl_on")
        self._delays_ms = [
            int(settings[key] * 1000) for key in ("off_delay", "on_delay")
        ]
        self._min_off_ms = self._off_ms = int(settings["min_off"] * 1000)
        self._polls = self._changed_ms = 0

    def wants_change(self, from_on: bool, elapsed_ms: int) -> bool:
        if not from_on and self._off_ms < self._min_off_ms:
            self._off_ms += elapsed_ms
        on = self._read() != self._inverted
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


class DutyMeter:
    """The duty on `dim_in`, held still against the jitter of its timestamps."""

    def __init__(self, port: Port) -> None:
        self._edges = port.watch_edges("dim_in", both=True)
        self._deadband = 16 + port.irq_jitter_us * 16
        self._count = self._edges.count
        self._silent_polls = self._doubts = self._refinements = 0
        self.duty = -1  # until the first measurement
        # Whether `duty` last moved only because the same input was measured better.
        self.refined = False

    def poll(self) -> None:
        edges = self._edges
        if edges.chattering:
            edges.rest()
            edges.begin_window()
            self._silent_polls = 0
        elif edges.count == self._count:
            self._silent_polls += self._silent_polls < _SILENT_POLLS
            if self._silent_polls == _SILENT_POLLS:
                self.duty, self.refined = FULL_DUTY * edges.is_active(), False
                edges.begin_window()
        else:
            self._count, self._silent_polls = edges.count, 0
            total_us, active_us = edges.total_us, edges.active_us
            if total_us >= _WINDOW_US and total_us == edges.total_us:
                edges.begin_window()
                while total_us > 65535:
                    total_us, active_us = total_us >> 1, active_us >> 1
                duty = (active_us << 14) // total_us << 2
                self._take(max(1, min(duty, FULL_DUTY - 1)))

    def _take(self, duty: int) -> None:
        change = abs(duty - self.duty)
        self._doubts = self._doubts + 1 if change > self._deadband else 0
        steady_before = self.duty <= 0 or self.duty == FULL_DUTY
        if steady_before or self._doubts > 2 or change > 4 * self._deadband + 600:
            # The window may have held some of the old duty, so the next one counts too.
            self.duty, self._doubts, self._refinements = duty, 0, 1
            self.refined = False
        elif self._refinements:
            self.duty, self._refinements, self.refined = duty, 0, True


class MainBoard:
    def __init__(self, port: Port, settings: dict) -> None:
        pins, options = settings["pins"], settings["mainboard"]
        self._switch = Switch(port, options) if "bl_on" in pins else None
        self.meter = DutyMeter(port) if "dim_in" in pins else None
        self._set_error = port.output("error") if "error" in pins else None
        self._error_inverted = port.is_inverted("error")
        self._blinks = options["error"] == "blink"
        self._standing: dict | None = None
        self._code = self._blink_ms = 0
        self._dark = False

    def duty_for(self, request: Request) -> "int | None":
        """The duty that `dim_in` dictates, if it is in charge."""
        if not (self.meter and request.follows_dim_in):
            return None
        return self.meter.duty if self.meter.duty > 0 else 0

    def report(self, standing: "dict | None") -> None:
        if standing is not self._standing:
            codes, cause = BLINK_CODES.split(), standing and standing["cause"]
            self._code = codes.index(cause) + 1 if cause in codes else 0  # type: ignore
            # A main board shuts down on a steady error, which would waste a picture.
            self._dark = standing is not None and standing["outcome"] != "degrade"
            self._standing, self._blink_ms = standing, 0
            if not self._blinks:
                self._drive_error(0)  # ahead of the record's write

    def poll(self, request: Request, elapsed_ms: int) -> Request:
        """The same request, unless an input has changed."""
        self._drive_error(elapsed_ms)
        meter = self.meter
        if meter:
            before = meter.duty
            meter.poll()
            changed = before >= 0 and meter.duty != before and not meter.refined
            if changed and not request.follows_dim_in:
                request = request.but(follows_dim_in=True)
        if self._switch and self._switch.wants_change(request.bl_on, elapsed_ms):
            on = not request.bl_on
            request = request.but(on=on, bl_on=on, follows_dim_in=meter is not None)
        return request

    def _drive_error(self, elapsed_ms: int) -> None:
        if self._set_error:
            self._set_error(self._error_level(elapsed_ms) != self._error_inverted)

    def _error_level(self, elapsed_ms: int) -> bool:
        if not (self._blinks and self._code):
            return self._dark and self._code > 0
        halves = 2 * self._code
        # A stall, such as the fault's own log write, must not swallow a blink.
        self._blink_ms += min(elapsed_ms, _BLINK_MS // 10)
        self._blink_ms %= (halves + _GAP_BLINKS) * _BLINK_MS
        half = self._blink_ms // _BLINK_MS
        return half < halves and half % 2 == 0
