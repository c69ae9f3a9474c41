"""The `bl` object on a running board. Each request waits for its outcome."""

from collections.abc import Mapping
from typing import Any

from backlight_host.device.connection import (
    Refused,
    RemoteError,
    Repl,
    evaluate,
    evaluate_each,
    garbled,
)
from backlight_host.errors import InputError
from backlight_host.recording.take import attach_clips

Status = dict[str, Any]
Record = dict[str, Any]

# Waits are slept on the board, so they count its time rather than the host's.
_POLL_MS = 100
# An outcome must hold this long. That also covers the delay in saving a request.
_HOLD_MS = 300
# Several times the longest start, search or shutdown.
_PATIENCE_MS = 30_000
_RETRYING_PATIENCE_MS = 2000

_LIT = ("on", "degraded")
_RESTING = (*_LIT, "off")

# What the host relies on. Other keys pass through to JSON untouched.
_NUMBER = (int, float)
_READING = (int, float, type(None))
_Shape = Mapping[str, type | tuple[type, ...]]
_STATUS_SHAPE: _Shape = {
    **dict.fromkeys(("summary", "state", "board", "version"), str),
    **dict.fromkeys(("brightness", "uptime", "hours_lit", "boot", "retries"), _NUMBER),
    **dict.fromkeys(("vout", "vin", "led_current"), _READING),
    **{"strings": list, "suspects": list, "totals": dict, "locating": bool},
}
_RECORD_SHAPE: _Shape = {
    **dict.fromkeys(("summary", "cause"), str),
    **dict.fromkeys(("number", "boot", "count", "uptime", "brightness"), _NUMBER),
}
_CLIP_SHAPE: _Shape = {"n": int, "uptime_s": int}
_CALIBRATION_SHAPE: _Shape = dict.fromkeys(("levels", "strings", "disagreements"), list)


class NotRunning(InputError):
    """MicroPython answers, but there is no `bl`."""


class Backlight:
    def __init__(self, repl: Repl) -> None:
        self._repl = repl
        if evaluate(repl, "hasattr(globals().get('bl'), 'status')") is True:
            return
        error = evaluate(repl, "globals().get('bl_error')")
        problem = "no backlight firmware is running"
        if error:
            problem = f"the firmware did not start: {error}"
        raise NotRunning(f"{repl.name}: {problem}. Run `backlight flash BOARD`.")

    def status(self, after_ms: int = 0) -> Status:
        sleep = f"__import__('time').sleep_ms({after_ms})"
        # As a plain dict, which `json` writes on one line.
        status = evaluate(self._repl, f"{sleep} or dict(bl.status().items())")
        return self._checked(status, _STATUS_SHAPE)

    def log(self, trace: bool = False) -> list[Record]:
        answers = evaluate_each(self._repl, f"bl.log({trace})")
        records = [self._checked(record, _RECORD_SHAPE) for record in answers]
        if not all(_is_trace(record.get("trace", [])) for record in records):
            raise garbled(self._repl)
        return records

    def add_recordings(self, records: list[Record]) -> None:
        clips = evaluate_each(self._repl, "getattr(bl, '_clips', list)()")
        attach_clips(records, [self._checked(clip, _CLIP_SHAPE) for clip in clips])

    def calibrate(self, vout: float | None) -> dict[str, Any]:
        if "calibration" not in self.status():
            raise Refused(
                "This firmware cannot calibrate. Run `backlight flash BOARD`."
            )
        self._ask(f"calibrate({vout})")
        for _ in range(2 * _PATIENCE_MS // _HOLD_MS):
            status = self.status(_HOLD_MS)
            if status["calibration"] != "running":
                break
        if status["calibration"] != "done":
            raise Unmet(
                f"The calibration was {status['calibration']}. Its state", status
            )
        self._settle(_RESTING, "The panel is calibrated, but did not come back")
        return self._checked(
            evaluate(self._repl, "bl.calibration()"), _CALIBRATION_SHAPE
        )

    def on(self, percent: float | None, fade_ms: int) -> Status:
        self._ask(f"on({percent}, {fade_ms})")
        status = self._settle(_LIT, "The panel did not light", fade_ms)
        return _require_level(status, percent)

    def off(self) -> Status:
        self._ask("off()")
        # A board that is locked out is dark too, and stays so.
        return self._settle(("off", "locked"), "The panel did not go off")

    def brightness(self, percent: float, fade_ms: int) -> Status:
        self._ask(f"brightness({percent}, {fade_ms})")
        status = self._settle(_RESTING, "The level is set, but not shown", fade_ms)
        return _require_level(status, percent)

    def clear(self) -> Status:
        self._ask("clear()")
        return self._settle(_RESTING, "The fault is still there")

    def scan(self, enabled: bool) -> Status:
        self._ask(f"scan({enabled})")
        status = self._settle((*_RESTING, "locked"), "The panel is not running")
        # A dark panel scans from its next start.
        if status["state"] in _LIT and status.get("scan") != enabled:
            raise Unmet("Scanning did not change", status)
        return status

    def locate(self) -> Status:
        before = self.status()
        self._ask("locate()")
        # Without a supply the search gives up at once, where a real one takes seconds.
        status = self.status(_POLL_MS)
        if not status["locating"]:
            raise Unmet("The search did not start; check the supply", status)
        failure = "A fault stopped the search"
        status = self._settle(_RESTING, failure)
        if status["totals"] != before["totals"] and not status["strings"]:
            raise Unmet(failure, status)
        return status

    def _ask(self, call: str) -> None:
        try:
            self._repl.execute(f"bl.{call}")
        except RemoteError as error:
            reason = str(error).removeprefix("ValueError: ")
            raise Refused(f"The board refused: {reason}.") from None

    def _settle(self, goal: tuple[str, ...], failure: str, fade_ms: int = 0) -> Status:
        held_ms = retrying_ms = 0
        for waited_ms in range(_POLL_MS, fade_ms + _PATIENCE_MS, _POLL_MS):
            status = self.status(_POLL_MS)
            state = status["state"]
            arrived = state in goal and not status["locating"]
            held_ms = held_ms + _POLL_MS if arrived else 0
            retrying_ms += _POLL_MS * (state == "retrying")
            fading = state in _LIT and waited_ms < fade_ms
            if held_ms > _HOLD_MS and not fading:
                return status
            locked_out = state == "locked" and not arrived
            if locked_out or retrying_ms > _RETRYING_PATIENCE_MS:
                break
        raise Unmet(failure, status)

    def _checked(self, answer: object, shape: _Shape) -> dict[str, Any]:
        if not isinstance(answer, dict) or not all(
            key in answer and isinstance(answer[key], kinds)
            for key, kinds in shape.items()
        ):
            raise garbled(self._repl)
        return answer


class Unmet(Refused):
    """A request was taken, but `status` is not what it should have led to."""

    def __init__(self, failure: str, status: Status) -> None:
        cure = " Repair it, then run `backlight clear`." * (status["state"] == "locked")
        super().__init__(f"{failure}: {status['summary']}.{cure}")
        self.status = status


def _require_level(status: Status, percent: float | None) -> Status:
    # The board keeps hundredths of a percent.
    if percent is not None and abs(status["brightness"] - percent) > 0.011:
        raise Unmet(f"The level is not {percent:g} %", status)
    return status


def _is_trace(trace: object) -> bool:
    """Points of time, VOUT and LED current."""
    return isinstance(trace, list) and all(
        isinstance(point, list)
        and len(point) >= 3
        and isinstance(point[0], _NUMBER)
        and all(isinstance(value, _READING) for value in point)
        for point in trace
    )
