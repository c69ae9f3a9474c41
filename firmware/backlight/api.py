"""`bl`, the object on the REPL. Its calls leave a request for the next tick.

The modules that only a call needs are loaded by it and then let go, to spare the heap.
"""

import gc
import sys

from micropython import const

from backlight.drive.dimming import FULL_LEVEL, luminance
from backlight.supervisor import Supervisor

_LONGEST_FADE_MS = const(3_600_000)
_LITTLE_ROOM_BYTES = const(50_000)
# The modules that only one call needs.
_TOOLS = (
    "backlight.diagnose.strings",
    "backlight.diagnose.survey",
    "backlight.inputs.calibrate",
    "backlight.inputs.locate",
    "backlight.report.calibration",
    "backlight.report.help",
    "backlight.selftest",
)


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


def _make_room() -> None:
    """Before loading code, so that it fills the small gaps and spares the large."""
    if gc.mem_free() < _LITTLE_ROOM_BYTES:
        gc.collect()


def _report() -> "Any":
    if "backlight.report" not in sys.modules:
        _make_room()
    from backlight import report

    return report


def _unload_tools() -> None:
    """Each is then freed with its last object. Source stays, as it is slow to load."""
    for name in () if __file__.endswith(".py") else _TOOLS:
        if sys.modules.pop(name, None):
            package, _, module = name.rpartition(".")
            delattr(sys.modules[package], module)


class Backlight:
    def __init__(self, supervisor: Supervisor, boot_ms: int) -> None:
        self._boot_ms = boot_ms
        self._listener: Listener | None = None
        self._supervisor, self._inputs = supervisor, supervisor.inputs
        self._recorder: Recorder | None = None

    def on(self, percent: "float | None" = None, fade_ms: int = 0) -> None:
        if percent is None:
            self._ask(on=True, fade_ms=_fade(fade_ms))
        else:
            level = _level(percent)
            self._ask(
                on=True, level=level, fade_ms=_fade(fade_ms), follows_dim_in=False
            )
        if self._is_locked():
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
        count = self._require_strings("zones")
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
        sensors = self._supervisor.sensors
        self._require_strings("locate")
        if not (sensors.vout or sensors.nominal.has_fail):
            raise ValueError("locate needs the OVP tap or the FAIL line")
        if self._is_locked():
            raise ValueError("locate lights the panel, which is locked; clear first")
        diagnosis = self._supervisor.faults.diagnosis
        self._begin(self._search(diagnosis.strings_mv() if diagnosis else None))

    def calibrate(self, vout: "float | None" = None) -> None:
        _make_room()
        from backlight.diagnose.survey import Survey
        from backlight.inputs.calibrate import Walk

        supervisor, request = self._supervisor, self._inputs.request
        sensors, faults, drive = supervisor.sensors, supervisor.faults, supervisor.drive
        meter_mv = 0 if vout is None else int(_within("vout", vout, 500) * 1000) or 1
        if not (sensors.vout and faults.diagnosis):
            raise ValueError("calibrate needs the OVP tap, and diagnosis running")
        if (faults.standing or self._is_locked()) and not self._inputs.clear_asked:
            raise ValueError("calibrate needs a healthy panel; repair it, then clear")
        level = request.level if request.on and request.level else FULL_LEVEL
        survey: Any = Survey(sensors.nominal, meter_mv, level)
        for second in sensors.by_chip()[1:]:
            from backlight.pair import SurveyPair

            survey = SurveyPair(survey, Survey(second.nominal, 0, level), second)
        turns = self._search(None) if drive.outputs.count > 1 else None
        before = faults.count
        self._begin(
            Walk(drive, sensors.recording, turns, survey, lambda: faults.count > before)
        )

    def calibration(self) -> "dict | None":
        from backlight.report.calibration import describe

        _unload_tools()
        return describe(self._supervisor)

    def status(self) -> dict:
        error = self._listener.error if self._listener else None
        status: dict = _report().status(self._supervisor, error)
        return status

    def log(self, trace: bool = False) -> "list | PagedLog":
        log: list | PagedLog = _report().log(self._supervisor, trace)
        return log

    def help(self) -> None:
        from backlight.report.help import HELP

        _unload_tools()
        for line in HELP.split("\n"):  # so that the tick runs in between
            print(line)

    def on_change(self, callback: "Callback | None") -> None:
        from backlight.listener import Listener

        if not (callback is None or callable(callback)):
            raise ValueError("on_change takes a function of state and cause, or None")
        tick = self._supervisor.tick
        if self._listener:
            tick.remove_guest(self._listener)
        self._listener = callback and Listener(self._supervisor, callback)
        if self._listener:
            self.status()  # loads what the callback may well use, outside the tick
            tick.add_guest(self._listener)

    def __repr__(self) -> str:
        state = self._supervisor.state_name()
        return "<backlight: %s; bl.help() lists the calls>" % state

    def _record(self) -> "Recorder":
        """For `backlight record`. It takes the place of any earlier recorder."""
        if self._recorder:
            self._recorder.stop()
            self._recorder = None  # a small heap has no room for two
        _make_room()
        from backlight.recorder import Recorder

        self._recorder = Recorder(self._supervisor)
        return self._recorder

    def _feed(self) -> None:
        """For `backlight monitor`."""
        from backlight.feed import Feed

        self.status()
        Feed(self._supervisor, self.status)

    def _selftest(self) -> dict:
        from backlight.selftest import measure

        _unload_tools()
        return measure(self._supervisor, self._boot_ms)

    def _clips(self) -> "Iterator[dict]":
        """For `backlight log --json`."""
        from backlight.report.stored import clips

        return clips(self._supervisor.store.log)

    def _set_time(self, unix_s: int) -> None:
        """For every host command. The MCU's own clock is left to the user."""
        store = self._supervisor.store
        if store.log.set_time(unix_s):
            store.save_within(0)

    def _ask(self, **changes: object) -> None:
        self._inputs.ask(self._inputs.request.but(**changes))
        self._supervisor.tick.wake()

    def _search(self, past_mv: "list[int] | None") -> "Search":
        from backlight.diagnose.strings import judge_turns
        from backlight.inputs.locate import Search

        supervisor, sensors = self._supervisor, self._supervisor.sensors
        return Search(
            sensors,
            supervisor.drive.sequencer,
            supervisor.chip,
            lambda turns: judge_turns(turns, sensors.nominal, past_mv),
        )

    def _begin(self, search: "Search | Walk") -> None:
        _unload_tools()
        if self._supervisor.policy.trials and not self._inputs.clear_asked:
            print("Not while the panel is on trial: let it light first, or bl.clear().")
        self._inputs.begin_search(search)
        self._supervisor.tick.wake()

    def _is_locked(self) -> bool:
        return self._supervisor.policy.locked and not self._inputs.clear_asked

    def _require_strings(self, call: str) -> int:
        if self._supervisor.drive.outputs.count < 2:
            raise ValueError(call + " needs a board with two or more PWM pins")
        return self._supervisor.drive.outputs.count


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from backlight.inputs.calibrate import Walk
    from backlight.inputs.locate import Search
    from backlight.listener import Callback, Listener
    from backlight.recorder import Recorder
    from backlight.report.showing import PagedLog
