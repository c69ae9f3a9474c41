"""`[driver]`: what the user has looked up about a generic driver."""

from typing import Annotated

from pydantic import BeforeValidator

from backlight_host.board.fields import Section, flag, one_of, percent, within

_Order = BeforeValidator(one_of(("pwm-first", "enable-first")))
_Delay = Annotated[float, BeforeValidator(within("s", 0, 5))]
_Hertz = Annotated[float | None, BeforeValidator(within("Hz", 40, 50e3))]
_Control = Annotated[float | None, BeforeValidator(within("V", 0, 3.2))]
_Flag = Annotated[bool, BeforeValidator(flag)]

_USUAL_LEAST_CURRENT = 0.3


class Driver(Section):
    """The defaults are cautious guesses, so nothing is ever judged against them."""

    order: Annotated[str, _Order] = "pwm-first"
    start_delay: _Delay = 0.02
    stop_order: Annotated[str | None, _Order] = None
    stop_delay: _Delay = 0.02
    min_pulse: Annotated[float | None, BeforeValidator(within("s", 1e-7, 0.01))] = None
    min_frequency: _Hertz = None
    max_frequency: _Hertz = None
    soft_start: Annotated[float, BeforeValidator(within("s", 0, 10))] = 1.0
    min_off: Annotated[float, BeforeValidator(within("s", 0, 60))] = 1.0

    current: Annotated[float | None, BeforeValidator(within("A", 0.002, 10))] = None
    ovp: Annotated[float | None, BeforeValidator(within("V", 3, 400))] = None
    switches_leds: _Flag = False
    rests_at_vin: _Flag = False

    analog_full: _Control = None
    analog_least: _Control = None
    least_current: Annotated[float | None, BeforeValidator(percent(1, 99))] = None

    def states(self, key: str) -> bool:
        return key in self.model_fields_set

    @property
    def first_to_stop(self) -> str:
        """Unless the file says otherwise, a stop undoes the start in reverse."""
        reverse = "enable-first" if self.order == "pwm-first" else "pwm-first"
        return self.stop_order or reverse

    def shortest_pulse_s(self, pwm_hz: float) -> float:
        """If none is stated: 100 µs, or a tenth of a period that is under 1 ms."""
        return self.min_pulse or min(100e-6, 0.1 / pwm_hz)

    def analog_span(self) -> tuple[float, float, float]:
        """The volts for full and for least current, and that current as a share.

        What is left out of the last two is taken to be in proportion.
        """
        assert self.analog_full is not None
        full_v, least_v, share = self.analog_full, self.analog_least, self.least_current
        if least_v is None:
            least_v = full_v * (share or _USUAL_LEAST_CURRENT)
        return full_v, least_v, share or least_v / full_v
