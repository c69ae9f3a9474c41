"""Semtech SC442. Limits are from Electrical Characteristics and "PWM Dimming"."""

from math import inf

from backlight_host.audit.chips.profile import Profile
from backlight_host.audit.rules import (
    HighDuty,
    PinsBeforeSupply,
    PwmBeforeEnable,
    PwmFrequency,
    ShortPulse,
    SoftStartDuty,
    SyncFrequency,
)
from backlight_host.board import Board

_LOWEST_HZ = 50
_HIGHEST_HZ = 50_000

# The table gives 10 µs and 0.4 % at 200 Hz, and the text 10-90 % at 50 kHz.
# 10 µs is 10 % at 10 kHz, so that is where the one hands over to the other.
_MIN_PULSE_S = 10e-6
_LOWEST_DUTY = 0.004
_FAST_FROM_HZ = 10_000
_LOWEST_FAST_DUTY = 0.1
_HIGHEST_FAST_DUTY = 0.9
_BLIND_S = 2e-6

_INRUSH_DUTY = 0.1
_TIMER_ROUNDING = 1.03

# Both are typical: the datasheet gives them no minimum or maximum.
_SOFT_START_END_V = 2.5
_SOFT_START_A = 4.5e-6

_CLOCK_HZ_OHMS = 2.4e10  # 24000 kHz with 1 kΩ, "Main Power Stage Operation"


def _shortest_pulse_s(period_s: float) -> float:
    stated_s = min(_MIN_PULSE_S, _LOWEST_FAST_DUTY * period_s)
    return max(stated_s, _LOWEST_DUTY * period_s, _BLIND_S)


def _longest_pulse_s(period_s: float) -> float:
    fast = round(1 / period_s) >= _FAST_FROM_HZ
    return _HIGHEST_FAST_DUTY * period_s if fast else inf


def _longest_starting_pulse_s(period_s: float) -> float:
    # From 10 kHz, 10 % is the least duty as well as the most; no timer hits it exactly.
    return max(_INRUSH_DUTY * period_s, _TIMER_ROUNDING * _shortest_pulse_s(period_s))


def profile(board: Board) -> Profile:
    c_ss = board.parts["c_ss"] * (1 + board.tolerances.capacitor)
    soft_start_s = c_ss * _SOFT_START_END_V / _SOFT_START_A
    # Typical, as no one frequency is 1.1 to 1.3 times a clock that spreads by ±20 %.
    clock_hz = _CLOCK_HZ_OHMS / board.parts["r_fs"]
    longest_period_s = 1 / _LOWEST_HZ
    return Profile(
        rules=(
            ShortPulse(_shortest_pulse_s, longest_period_s),
            HighDuty(_longest_pulse_s, longest_period_s),
            PwmFrequency(_LOWEST_HZ, _HIGHEST_HZ),
            PwmBeforeEnable(),  # EN alone uses up the soft start ("Start-Up")
            SoftStartDuty(_longest_starting_pulse_s, longest_period_s, soft_start_s),
            PinsBeforeSupply(above_supply_v=0.3),  # Absolute Maximum Ratings
            SyncFrequency(1.1 * clock_hz, 1.3 * clock_hz),
        )
    )
