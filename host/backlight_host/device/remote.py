"""The `bl` object on a running board. Each request waits for its outcome."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import time
from typing import Any

from backlight_host.device import shapes
from backlight_host.device.connection import (
    Refused,
    RemoteError,
    Repl,
    evaluate,
    evaluate_each,
    garbled,
    join_pieces,
)
from backlight_host.device.selftest import Check, judge
from backlight_host.errors import InputError
from backlight_host.recording.take import attach_clips
from backlight_host.report.advice import for_status

Status = dict[str, Any]
Record = dict[str, Any]

# Waits are slept on the board, so they count its time rather than the host's.
_POLL_MS = 100
# An outcome must hold this long. That also covers the delay in saving a request.
_HOLD_MS = 300
# Several times the longest start, search or shutdown.
_PATIENCE_MS = 30_000
_RETRYING_PATIENCE_MS = 2000
# The start of 2025. A computer whose clock is behind that has never had it set.
_EARLIEST_UNIX_S = 1_735_689_600

_PACKAGE = "__import__('sys').modules['backlight']"
_FLASH_IT = "Run `backlight flash BOARD`, where BOARD is your board file."
# As in the firmware's `feed.py`. The REPL ignores both keys.
_FEED_ASK, _FEED_MARK, _FEED_END = "\x1c", "\x1d", "\x18"
_FEED_TIMEOUT_S = 3.0
_FEED_SILENT = (
    "The board has stopped sending readings, and main.py is left running. The board's "
    "heap may be full (that is its working memory), main.py may be reading the serial "
    "input, or this command may have been paused. Run it again, or leave out --restart."
)

_LIT = ("on", "degraded")
_RESTING = (*_LIT, "off")


class NotRunning(InputError):
    """MicroPython answers, but there is no `bl`."""


class Backlight:
    def __init__(self, repl: Repl) -> None:
        self._repl = repl
        # The user's program may have given the name `bl` to something else. Only
        # release 0.1.0 has it nowhere but there.
        for self._bl in (f"{_PACKAGE}.bl", "globals()['bl']"):
            with suppress(RemoteError):
                if evaluate(repl, f"hasattr({self._bl}, 'status')") is True:
                    self._tell_time()
                    return
        error = evaluate(repl, "globals().get('bl_error')")
        if not error:
            problem = f"no backlight firmware is running. {_FLASH_IT}"
        elif str(error).startswith("Unsupported"):
            problem = f"the firmware cannot run here: {boot_error(error)}."
        else:
            problem = f"the firmware did not start: {error}. {_FLASH_IT}"
        raise NotRunning(f"{repl.name}: {problem}")

    def call(self, call: str) -> str:
        """Such as "off()". Returns what it printed."""
        return self._repl.execute(f"{self._bl}.{call}")

    def require(self, method: str, ability: str) -> None:
        if evaluate(self._repl, f"hasattr({self._bl}, {method!r})") is not True:
            raise Refused(f"The board's firmware is too old to {ability}. {_FLASH_IT}")

    def statuses_beside_program(self) -> Iterator[Status]:
        """Starts `main.py`, and ends when that does."""
        repl = self._repl
        self.require("_feed", "send readings while main.py runs")
        repl.start_program(f"{self._bl}._feed()")
        ending, ended = f"{_FEED_MARK}\r\n", False
        try:
            while True:
                printed = repl.converse(_FEED_ASK, ending, _FEED_TIMEOUT_S)
                ended = ended or ">>> " in printed
                if not printed.endswith(ending) and ended:
                    return
                if not printed.endswith(ending):
                    raise Refused(_FEED_SILENT)
                status = join_pieces(repl, printed, _FEED_MARK)[-1]
                yield self._checked(status, shapes.STATUS)
        finally:
            with suppress(InputError):
                repl.converse(_FEED_END, "", 0)

    def selftest(self) -> list[Check]:
        self.require("_selftest", "test itself")
        with self._refusals():
            found = evaluate(self._repl, f"{self._bl}._selftest()")
        try:
            return judge(found)
        except (ArithmeticError, LookupError, TypeError, ValueError, AttributeError):
            raise garbled(self._repl) from None

    def status(self, after_ms: int = 0) -> Status:
        sleep = f"__import__('time').sleep_ms({after_ms})"
        # As a plain dict, which `json` writes on one line.
        status = evaluate(
            self._repl, f"{sleep} or {{k:v for k,v in {self._bl}.status().items()}}"
        )
        return self._checked(status, shapes.STATUS)

    def log(self, trace: bool = False) -> list[Record]:
        answers = evaluate_each(self._repl, f"{self._bl}.log({trace})")
        return [self._checked(record, shapes.RECORD) for record in answers]

    def add_recordings(self, records: list[Record]) -> None:
        clips = evaluate_each(
            self._repl, f"getattr({self._bl}, '_clips', lambda: ())()"
        )
        attach_clips(records, [self._checked(clip, shapes.CLIP) for clip in clips])

    def calibration(self) -> dict[str, Any] | None:
        """None if the panel has none, or the firmware is too old to make one."""
        found = evaluate(
            self._repl, f"getattr({self._bl}, 'calibration', lambda: None)()"
        )
        return None if found is None else self._checked(found, shapes.CALIBRATION)

    def settings(self) -> dict[str, Any]:
        """Read as text, since the board's floats would round the numbers."""
        path = f"{_PACKAGE}.SETTINGS_PATH"
        try:
            text = evaluate(self._repl, f"open({path}).read()")
            return self._checked(json.loads(text), {})
        except (TypeError, ValueError, RecursionError):
            raise garbled(self._repl) from None

    def calibrate(self, vout: float | None) -> dict[str, Any]:
        self.require("calibrate", "calibrate")
        self._ask(f"calibrate({vout})")
        for _ in range(2 * _PATIENCE_MS // _HOLD_MS):
            status = self.status(_HOLD_MS)
            if status["calibration"] != "running":
                break
        if status["calibration"] != "done":
            raise Unmet(
                f"The calibration was {status['calibration']}. The panel's state",
                status,
            )
        self._settle(
            _RESTING,
            "The panel is calibrated, but did not go back to its earlier state",
        )
        return self._checked(
            evaluate(self._repl, f"{self._bl}.calibration()"), shapes.CALIBRATION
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
        status = self._settle(
            _RESTING, "The brightness is set, but the panel does not show it", fade_ms
        )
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
            raise Unmet(
                "The search for bad strings did not start. It needs a supply, and a "
                "panel that is not on trial after a fault",
                status,
            )
        failure = "A fault stopped the search for bad strings"
        status = self._settle(_RESTING, failure)
        if status["totals"] != before["totals"] and not status["strings"]:
            raise Unmet(failure, status)
        return status

    def _tell_time(self) -> None:
        """So that the board can date its log. Older firmware has no such call."""
        unix_s = round(time())
        if unix_s >= _EARLIEST_UNIX_S:
            with suppress(RemoteError):
                self.call(f"_set_time({unix_s})")

    def _ask(self, call: str) -> None:
        with self._refusals():
            self.call(call)

    @contextmanager
    def _refusals(self) -> Iterator[None]:
        try:
            yield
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

    def _checked(self, answer: object, shape: shapes.Shape) -> dict[str, Any]:
        if not isinstance(answer, dict) or not shapes.fits(answer, shape):
            raise garbled(self._repl)
        return answer


class Unmet(Refused):
    """A request was taken, but `status` is not what it should have led to."""

    def __init__(self, failure: str, status: Status) -> None:
        told = for_status(status)
        lines = [told.caution, f"{failure}. {told.summary}"]
        super().__init__(*filter(None, lines), *(f"- {each}" for each in told.points))
        self.status = status


def boot_error(text: object) -> str:
    """The words of an `Unsupported`, which has its own cure; else the text as it is."""
    found = re.fullmatch(r"""Unsupported\(['"](.*)['"],?\)""", str(text))
    return found[1] if found else str(text)


def _require_level(status: Status, percent: float | None) -> Status:
    # The board keeps hundredths of a percent.
    if percent is not None and abs(status["brightness"] - percent) > 0.011:
        raise Unmet(f"The brightness did not become {percent:g} %", status)
    return status
