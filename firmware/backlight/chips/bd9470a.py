"""ROHM BD9470A, datasheet Rev. 003: six current sinks, each with its own PWM pin.

PWM goes before STB. After STB falls the sinks keep following PWM, which drains VOUT.
FAIL is an open drain that lets go in a fault, and whenever STB is low. It does not
mean dark: one latched string leaves the others lit.
"""

from math import log

from micropython import const

from backlight.chips.base import whole_ms
from backlight.chips.rohm import SOFT_START_END_V, RohmChip

_STRING_LATCH_CLOCKS = const(65536)
_SOFT_START_A = 1.4e-6
_REG58_LOW_V = 5.713


class Driver(RohmChip):
    min_pulse_s = 30e-6
    fail_off_ms = 2
    fail_means_dark = False
    ovp_pin_v = (2.9, 3.1)
    holds_vout = dwells_at_ovp = True

    def __init__(self, settings: dict) -> None:
        super().__init__(settings)
        self.time_regulator(output_v=5.887, off_v=2.1, charge_a=15e-3)
        self.soft_start_ms = self.fail_mask_ms + whole_ms(self._soft_start_s())
        self.latch_ms = whole_ms(_STRING_LATCH_CLOCKS / self.slowest_clock_hz)
        self.slowest_latch_ms = 4 * self.latch_ms  # OVP and FB overshoot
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
