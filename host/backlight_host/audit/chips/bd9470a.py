"""ROHM BD9470AEFV / BD9470AFM, datasheet revision 003."""

from backlight_host.audit.chips import rohm
from backlight_host.audit.chips.profile import Profile
from backlight_host.audit.rules import PwmBeforeEnable, ShortDrain, ShortPulse
from backlight_host.board import Board

_STATED_MIN_PULSE_S = 30e-6  # Recommended Operating Ratings, PWM_MIN

# The shutdown equation's 3.4 V is the typical difference between these two.
_HIGHEST_REG58_V = 5.858  # Electrical Characteristics, REG58_1
_LOWEST_SHUTDOWN_V = 2.1  # Electrical Characteristics, REG58_TH


def profile(board: Board) -> Profile:
    # A pulse inside the detectors' mask runs unprotected (Pin Functions, LED1-6).
    min_pulse_s = max(_STATED_MIN_PULSE_S, rohm.longest_blind_time_s(board))
    return Profile(
        rules=(
            ShortPulse(lambda period_s: min_pulse_s),
            PwmBeforeEnable(),  # Pin Functions, PWM1-6 and STB
            ShortDrain(),  # 3.1, "The setting of REG58 capacity and shutdown procedure"
        ),
        pwm_pins=board.leds.strings,
        fails_when_high=True,
        drain_s=rohm.longest_shutdown_s(board, _HIGHEST_REG58_V, _LOWEST_SHUTDOWN_V),
    )
