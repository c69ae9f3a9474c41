"""`[trips.KEY]`: the board's own limit, delay and action for each of the firmware's."""

from typing import Annotated

from pydantic import BeforeValidator

from backlight_host.board.fields import Section, one_of, within

_Volts = Annotated[float | None, BeforeValidator(within("V", 0.01, 300))]
_Amps = Annotated[float | None, BeforeValidator(within("A", 0.001, 10))]
_Delay = Annotated[float | None, BeforeValidator(within("s", 0, 60))]
_Action = Annotated[str | None, BeforeValidator(one_of(("stop", "report")))]


def _stop_only(value: object) -> str:
    if one_of(("stop", "report"))(value) != "stop":
        raise ValueError(
            "is not allowed: a collapse always stops the light. Remove it."
        )
    return "stop"


class Collapse(Section):
    limit: _Volts = None
    delay: Annotated[float | None, BeforeValidator(within("s", 0.001, 1))] = None
    action: Annotated[str | None, BeforeValidator(_stop_only)] = None


class DarkCurrent(Section):
    limit: _Volts = None
    # The picture is dark for this long, and it must hold two readings a tick apart.
    delay: Annotated[float | None, BeforeValidator(within("s", 0.01, 0.5))] = None
    action: _Action = None


class PinTrip(Section):
    delay: _Delay = None
    action: _Action = None


class VoltageTrip(PinTrip):
    limit: _Volts = None


class CurrentTrip(PinTrip):
    limit: _Amps = None


class Trips(Section):
    """What is left out keeps the firmware's default."""

    collapse: Collapse | None = None
    dark_current: DarkCurrent | None = None
    fail: PinTrip | None = None
    overvoltage: VoltageTrip | None = None
    overcurrent: CurrentTrip | None = None
    no_current: CurrentTrip | None = None
    low_output: VoltageTrip | None = None
