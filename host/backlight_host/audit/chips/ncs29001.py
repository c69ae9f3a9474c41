"""onsemi NCS29001. Limits are from Operating Conditions unless they say otherwise."""

from backlight_host.audit.chips.profile import Profile
from backlight_host.audit.rules import (
    AnalogRange,
    HighDuty,
    PwmFrequency,
    ShortPulse,
    ShortStandby,
    SteadyHigh,
)
from backlight_host.board import Board

_LOWEST_DUTY = 0.03
_HIGHEST_DUTY = 0.95
_LOWEST_HZ = 100
_HIGHEST_HZ = 300
_ADVERTISED_HZ = 500  # the first page's claim; it holds for boards that rely on it


def profile(board: Board) -> Profile:
    beyond_table = board.dimming.frequency > _HIGHEST_HZ
    longest_period_s = 1 / _LOWEST_HZ
    return Profile(
        rules=(
            ShortPulse(lambda period_s: _LOWEST_DUTY * period_s, longest_period_s),
            HighDuty(lambda period_s: _HIGHEST_DUTY * period_s, longest_period_s),
            SteadyHigh(_HIGHEST_DUTY * longest_period_s),
            PwmFrequency(_LOWEST_HZ, _ADVERTISED_HZ if beyond_table else _HIGHEST_HZ),
            ShortStandby(50e-3),  # Pin Description, STBY
            AnalogRange(lowest_v=0.5, highest_v=3.0),
        ),
        # It drains by holding the string on, whatever PWMin does, so `drain_s` is 0.
        runs_when_high=False,
    )
