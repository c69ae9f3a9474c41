"""`bl`, the object on the REPL. Its calls leave a request for the next tick."""

from micropython import const

from backlight import borrow
from backlight.control.supervisor import Supervisor
from backlight.drive.dimming import luminance
from backlight.report import status

_LONGEST_FADE_MS = const(3_600_000)
_HIGHEST_VOUT_V = const(500)


def _within(name: str, value: object, most: int) -> float:
    number = isinstance(value, (int, float)) and not isinstance(value, bool)
    if not number or not 0 <= value <= most:  # type: ignore[operator]
        raise ValueError("%s is a number from 0 to %d, not %r" % (name, most, value))
    return value  # type: ignore[return-value]


def _level(percent: object) -> int:
    hundredths = _within("brightness", percent, 100) * 100
    return max(round(hundredths), 1) if hundredths else 0


def _fade(fade_ms: object) -> int:
    return int(_within("fade_ms", fade_ms, _LONGEST_FADE_MS))


class Backlight:
    def __init__(self, supervisor: Supervisor, boot_ms: int) -> None:
        self._supervisor = supervisor
        self._inputs = supervisor.inputs
        self._boot_ms = boot_ms
        self._listener: Listener | None = None
        self._recorder: Recorder | None = None

    def on(self, percent: "float | None" = None, fade_ms: int = 0) -> None:
        if percent is None:
            self._ask(on=True, fade_ms=_fade(fade_ms))
        else:
            level = _level(percent)
            self._ask(
                on=True, level=level, fade_ms=_fade(fade_ms), follows_dim_in=False
            )
        if self._supervisor.is_locked():
            print("Locked out: see bl.status(), repair, then call bl.clear().")

    def off(self) -> None:
        self._inputs.end_search("the panel was turned off")
        self._ask(on=False)

    def brightness(
        self, percent: "float | None" = None, fade_ms: int = 0
    ) -> "float | None":
        if percent is None:
            return self._inputs.request.level / 100
        self._ask(level=_level(percent), fade_ms=_fade(fade_ms), follows_dim_in=False)
        return None

    def scan(self, on: bool) -> None:
        pacer = self._supervisor.drive.pacer
        if on not in (True, False):
            raise ValueError("scan takes True or False, not %r" % (on,))
        if on and not (pacer and pacer.groups > 1):
            raise ValueError("scanning needs two or more PWM pins, in different groups")
        self._ask(scan=bool(on))

    def zones(self, percents: "list[float]") -> None:
        count = self._supervisor.drive.outputs.count
        if count < 2:
            raise ValueError("zones needs a board with two or more PWM pins")
        if not isinstance(percents, (list, tuple)) or len(percents) != count:
            raise ValueError(
                "zones takes a list of %d numbers from 0 to 100, one for each PWM pin"
                % count
            )
        self._inputs.set_zones(tuple(luminance(_level(p)) + 255 >> 8 for p in percents))
        self._supervisor.tick.wake()

    def clear(self) -> None:
        self._inputs.end_search("clear was called")
        self._inputs.set_clear(True)
        self._supervisor.tick.wake()

    def locate(self) -> None:
        borrow("backlight.tools.locate").locate(self._supervisor)

    def calibrate(self, vout: "float | None" = None) -> None:
        meter_mv = 0
        if vout is not None:
            meter_mv = max(int(_within("vout", vout, _HIGHEST_VOUT_V) * 1000), 1)
        borrow("backlight.tools.calibrate").calibrate(self._supervisor, meter_mv)

    def calibration(self) -> "dict | None":
        return borrow("backlight.report.calibration").describe(self._supervisor)

    def status(self) -> dict:
        callback_error = self._listener.error if self._listener else None
        return status(self._supervisor, callback_error)

    def log(self, trace: bool = False) -> list:
        return borrow("backlight.report.log").log(self._supervisor, trace)

    def help(self) -> None:
        print(borrow("backlight.tools.help").HELP)

    def on_change(self, callback: "Callback | None") -> None:
        if not (callback is None or callable(callback)):
            raise ValueError("on_change takes a function of state and cause, or None")
        if self._listener:
            self._supervisor.remove_user_job(self._listener)
            self._listener = None
        if callback:
            tool = borrow("backlight.tools.listener")
            listener = tool.Listener(self._supervisor, callback)
            self._listener = listener
            self._supervisor.add_user_job(listener)

    def __repr__(self) -> str:
        state = self._supervisor.state_name()
        return "<backlight: %s; bl.help() lists the calls>" % state

    def _record(self) -> "Recorder":
        """For `backlight record`. It takes the place of any earlier recorder."""
        if self._recorder:
            self._recorder.stop()
            self._recorder = None  # a small heap has no room for two
        tool = borrow("backlight.tools.recorder")
        recorder: Recorder = tool.Recorder(self._supervisor)
        self._recorder = recorder
        return recorder

    def _feed(self) -> None:
        """For `backlight monitor`."""
        borrow("backlight.tools.feed").Feed(self._supervisor, self.status)

    def _selftest(self) -> dict:
        tool = borrow("backlight.tools.selftest")
        return tool.measure(self._supervisor, self._boot_ms)

    def _clips(self) -> "Iterator[dict]":
        """For `backlight log --json`."""
        return borrow("backlight.report.log").clips(self._supervisor)

    def _set_time(self, unix_s: int) -> None:
        """For every host command. The MCU's own clock is left to the user."""
        store = self._supervisor.store
        if store.log.set_time(unix_s):
            store.save_within(0)

    def _ask(self, **changes: object) -> None:
        self._inputs.ask(**changes)
        self._supervisor.tick.wake()


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from backlight.tools.listener import Callback, Listener
    from backlight.tools.recorder import Recorder
