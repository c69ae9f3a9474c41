"""ROHM BD9470A, datasheet Rev. 003: six current sinks, each with its own PWM pin.

PWM goes before STB. After STB falls the sinks keep following PWM, which drains VOUT.
FAIL is an open drain that lets go in a fault, and whenever STB is low. It does not
mean dark: one latched string leaves the others lit.
"""

from math import log

from micropython import const

from backlight.chips.base import whole_ms
from backlight.chips.rohm import SOFT_START_END_V, RohmChip
from backlight.evidence import (
    CLIMBED,
    CREPT,
    DIM,
    DUMPED,
    FAIL,
    HELD,
    HIGH,
    LOW,
    OVP,
    PLUNGED,
    PROMPT,
    RESTS,
    ROSE,
    STARTING,
    VIN_LOW,
)

_STRING_LATCH_CLOCKS = const(65536)
_SOFT_START_A = 1.4e-6
_REG58_LOW_V = 5.713


class Driver(RohmChip):
    min_pulse_s = 30e-6
    fail_off_ms = 2
    fail_means_dark = False
    ovp_pin_v = 2.9
    watch_after_fail_ms = 500
    may_run_high = True  # in FB source mode, as its section warns
    survivable = ("led-open", "led-short")

    passing = (
        ("undervoltage", VIN_LOW, 0),
        ("overtemperature", 0, 0),
        ("iset-short", FAIL, 0),
        ("rt-short", 0, FAIL),
        # With no FAIL line to tell, this may be the chip shedding starved strings.
        ("overload", 0, FAIL),
    )
    signs = (
        ("overvoltage", CREPT, PROMPT),
        # The loop chases an open string's pin until that string is latched off.
        ("led-open", ROSE | HELD, PROMPT | HIGH | LOW | CREPT),
        ("led-short", FAIL | PROMPT | HELD, ROSE | HIGH),
        # It starts like an open string, but goes on conducting after the latch.
        ("led-to-ground", FAIL | DUMPED | CLIMBED, PROMPT | HELD),
        ("overvoltage", ROSE | HIGH, PROMPT | DUMPED),
        ("undervoltage", FAIL | PROMPT | VIN_LOW, HELD | DUMPED | OVP),
        ("overtemperature", FAIL | PROMPT, HELD | DUMPED | OVP),
        ("iset-short", FAIL | PROMPT, HELD | DUMPED | OVP),
        # Starved of voltage, the strings are latched off as if open.
        ("switch-short", FAIL | LOW | PLUNGED, PROMPT | ROSE | HELD | RESTS | DUMPED),
        ("overload", FAIL | CLIMBED, PROMPT | OVP | DUMPED),
        ("switch-short", FAIL | LOW, PROMPT | ROSE | HELD | RESTS | DUMPED),
        # If it was the tallest string by far, VOUT sags first here too.
        ("led-short", FAIL | HELD, ROSE | HIGH),
        # With short pulses it may be FB that latches, while VOUT is barely down.
        ("overload", FAIL | DIM, HELD | OVP | DUMPED | STARTING),
        ("pwm-open", LOW | STARTING, FAIL | ROSE),
        ("rt-short", LOW, FAIL | ROSE | HELD),
    )

    def __init__(self, settings: dict) -> None:
        super().__init__(settings)
        self.time_regulator(output_v=5.887, off_v=2.1, charge_a=15e-3)
        self.soft_start_ms = self.fail_mask_ms + whole_ms(self._soft_start_s())
        self.string_latch_ms = whole_ms(_STRING_LATCH_CLOCKS / self.slowest_clock_hz)
        # FB overshoot takes four times the count, on a clock up to 12 % faster.
        slow_ms = 4 * self.string_latch_ms
        self.slow_latch_ms = (slow_ms * 88 // 100, slow_ms + self.soft_start_ms + 100)
        # Long enough for an open string to latch and for VOUT to come back.
        self.watch_ms = self.string_latch_ms + 500
        kilohms = self._parts["r_iset"] / 1000
        milliamps = 3000 / kilohms if kilohms >= 20 else (2653 / kilohms) ** 1.0253
        self.current_a = milliamps / 1000
        self.headroom_v = max(0.4, 3.462 * self.current_a)

    def _soft_start_s(self) -> float:
        farads = self.highest("c_ss")
        if "r_ss_top" not in self._parts:
            return farads * SOFT_START_END_V / _SOFT_START_A
        # A divider from REG58 charges SS along an exponential ("SS capacity setting").
        top, bottom = self.highest("r_ss_top"), self.lowest("r_ss_bottom")
        ohms = top * bottom / (top + bottom)
        final_v = (_REG58_LOW_V / top + _SOFT_START_A) * ohms
        return -ohms * farads * log(max(0.01, 1 - SOFT_START_END_V / final_v))
