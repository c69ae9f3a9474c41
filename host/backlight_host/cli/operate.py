"""Commands that ask something of a running board. None of them resets it."""

from collections.abc import Callable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from backlight_host.cli.common import JsonFlag, print_json
from backlight_host.cli.connected import PortOption, RestartFlag, connected
from backlight_host.errors import InputError

if TYPE_CHECKING:
    from backlight_host.device.remote import Backlight, Status

_LONGEST_FADE_S = 3600
_MOST_VOLTS = 500
_PERCENT_HELP = "The brightness as the eye sees it, from 0 to 100."

FadeOption = Annotated[
    str,
    typer.Option(
        metavar="TIME",
        help="Change gradually over this time, such as 500ms, 2s or 5min.",
    ),
]


class Switch(StrEnum):
    ON = "on"
    OFF = "off"


def on(
    percent: Annotated[
        str | None, typer.Argument(metavar="PERCENT", help=_PERCENT_HELP)
    ] = None,
    fade: FadeOption = "0",
    port: PortOption = None,
    as_json: JsonFlag = False,
    restart: RestartFlag = False,
) -> None:
    """Light the panel.

    Without PERCENT, it uses the last brightness. If a fault keeps the panel dark, the
    command fails, but the panel may still light when the fault has gone.
    """
    level, fade_ms = None if percent is None else _percent(percent), _fade_ms(fade)
    _request(port, restart, as_json, lambda bl: _light(bl, level, fade_ms))


def off(
    port: PortOption = None, as_json: JsonFlag = False, restart: RestartFlag = False
) -> None:
    """Turn the panel off.

    The output capacitors can stay charged afterwards. Measure before you touch.
    """
    _request(port, restart, as_json, lambda bl: bl.off())


def brightness(
    percent: Annotated[str, typer.Argument(metavar="PERCENT", help=_PERCENT_HELP)],
    fade: FadeOption = "0",
    port: PortOption = None,
    as_json: JsonFlag = False,
    restart: RestartFlag = False,
) -> None:
    """Set the brightness. A panel that is off stays off."""
    level, fade_ms = _percent(percent), _fade_ms(fade)
    _request(port, restart, as_json, lambda bl: bl.brightness(level, fade_ms))


def clear(
    port: PortOption = None, as_json: JsonFlag = False, restart: RestartFlag = False
) -> None:
    """Let the panel start again after a repair.

    After a serious fault, the supervisor locks the panel off. This command ends that
    lock-out and forgets the diagnosis. The panel may light at once. The fault log is
    kept.
    """
    _request(port, restart, as_json, lambda bl: bl.clear())


def locate(
    port: PortOption = None, as_json: JsonFlag = False, restart: RestartFlag = False
) -> None:
    """Find a bad LED string by lighting each one alone.

    The panel flashes meanwhile. Each string needs its own PWM pin.
    """
    status = _request(port, restart, as_json, lambda bl: bl.locate())
    if not as_json and not status["strings"]:
        print("No string stands out as bad.")


def calibrate(
    vout: Annotated[
        str | None,
        typer.Option(
            metavar="VOLTS",
            help="Give what your meter reads now on VOUT, the LEDs' supply, such as "
            "40.2V. It corrects the board's own reading.",
        ),
    ] = None,
    port: PortOption = None,
    as_json: JsonFlag = False,
    restart: RestartFlag = False,
) -> None:
    """Measure the healthy panel, so that small faults show later.

    The panel steps through its brightness levels for up to 30 s.
    """
    from backlight_host.device.remote import Backlight
    from backlight_host.report.calibration import print_calibration

    volts = None if vout is None else _volts(vout)
    with connected(port, restart) as repl:
        found = Backlight(repl).calibrate(volts)
    if as_json:
        print_json(found)
    else:
        print_calibration(found)


def scan(
    switch: Annotated[
        Switch,
        typer.Argument(
            metavar="on|off",
            help="Off lights all strings together.",
            case_sensitive=False,
        ),
    ],
    port: PortOption = None,
    as_json: JsonFlag = False,
    restart: RestartFlag = False,
) -> None:
    """Turn scanning on or off.

    Scanning lights the LED strings in turn, which reduces motion blur. It follows
    VSYNC, the signal that marks each frame of the picture.
    """
    _request(port, restart, as_json, lambda bl: bl.scan(switch is Switch.ON))


def _light(backlight: "Backlight", percent: float | None, fade_ms: int) -> "Status":
    from backlight_host.device.connection import Refused

    status = backlight.on(percent, fade_ms)
    if percent is None and not status["brightness"]:
        raise Refused(
            "The panel is still dark, because its brightness is 0 %. "
            "Give it a level, as in `backlight on 60`."
        )
    return status


def _request(
    port: str | None,
    restart: bool,
    as_json: bool,
    ask: Callable[["Backlight"], "Status"],
) -> "Status":
    from backlight_host.device.connection import Refused
    from backlight_host.device.remote import Backlight, Unmet
    from backlight_host.report.advice import for_status
    from backlight_host.report.device import in_points

    with connected(port, restart) as repl:
        backlight = Backlight(repl)
        try:
            status = ask(backlight)
        except Refused as error:
            if as_json:
                print_json(
                    error.status if isinstance(error, Unmet) else backlight.status()
                )
            raise
    if as_json:
        print_json(status)
    else:
        print(in_points(for_status(status)))
    return status


def _percent(typed: str) -> float:
    from backlight_host import values

    try:
        percent = values.parse_number(typed, "%")
        if 0 <= percent <= 100:
            return percent
    except ValueError:
        pass
    raise InputError(f"{typed!r} is not a brightness. Use 0 to 100, as in 60 or 0.5%.")


def _volts(typed: str) -> float:
    from backlight_host import values

    try:
        volts = values.parse(typed, "V")
        if 1 <= volts <= _MOST_VOLTS:
            return volts
    except ValueError:
        pass
    raise InputError(
        f"--vout {typed!r} is not 1 to {_MOST_VOLTS} V. Write it as 40.2V."
    )


def _fade_ms(typed: str) -> int:
    from backlight_host import values

    try:
        seconds = values.parse(typed, "s")
        # A bare 500 could be meant as seconds or as milliseconds.
        if 0 <= seconds <= _LONGEST_FADE_S and not (seconds and typed[-1].isdigit()):
            return round(seconds * 1000)
    except ValueError:
        pass
    raise InputError(
        f"--fade {typed!r} is not a time with a unit, of an hour at most. "
        "Write it as 500ms or 2s, or as 5min."
    )
