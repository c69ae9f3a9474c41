"""ROHM BD9486F, datasheet revision 006."""

from backlight_host.audit.chips import rohm
from backlight_host.audit.chips.profile import Profile
from backlight_host.audit.rules import AnalogRange, PwmFrequency, ShortDrain, ShortPulse
from backlight_host.board import Board

# The shutdown equation's 2.7 V is the typical difference between these two.
_HIGHEST_REG50_V = 5.05  # 1.9, REG50_1
_LOWEST_SHUTDOWN_V = 2.0  # 1.9, REG50_TH

# Dimming ends at 3.0 V, but more is how the datasheet selects the clamp (3.2.4),
# which leaves only the absolute maximum (1.4).
_HIGHEST_ADIM_V = 20.0


def profile(board: Board) -> Profile:
    min_pulse_s = rohm.longest_blind_time_s(board)  # FBMAX needs 4 clocks high (2.6)
    return Profile(
        rules=(
            ShortPulse(lambda period_s: min_pulse_s),
            PwmFrequency(lowest_hz=90, highest_hz=2000),  # 1.5
            ShortDrain(),  # 3.2.2
            AnalogRange(lowest_v=0.2, highest_v=_HIGHEST_ADIM_V),  # 1.5
        ),
        fails_when_high=False,  # RT doubles as FAILB (2.7)
        drain_s=rohm.longest_shutdown_s(board, _HIGHEST_REG50_V, _LOWEST_SHUTDOWN_V),
    )
