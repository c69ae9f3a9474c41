"""ROHM BD9486F, datasheet Rev. 006: one string behind an external dimming switch.

The soft start begins at the first PWM high. PWM must go on after STB falls, to drain
VOUT. The RT pin doubles as FAILB: 2 V when healthy, 0 V when latched or shut down.
Most latches take 4 clocks, so their cause is read from what VOUT does next.
"""

from backlight.chips.base import whole_ms
from backlight.chips.rohm import SOFT_START_END_V, RohmChip

_SOFT_START_A = 2.25e-6
_ISENSE_CLAMP_V = 1.015
_FB_RISE_MS = 400  # assumed: FB climbs only during pulses, which may be short


class Driver(RohmChip):
    fail_high = False
    pwm_range_hz = (90, 2000)
    headroom_v = _ISENSE_CLAMP_V
    ovp_pin_v = (2.88, 3.12)
    holds_vout = True
    senses_short = False

    # ISENSE follows a third of ADIM. The least is 0.2 V, plus 3 % for the MCU's rail
    # and 20 mV for the pin's leakage through the filter.
    analog_full_v = 3 * _ISENSE_CLAMP_V
    analog_least_v = 0.227
    least_current = analog_least_v / analog_full_v

    def __init__(self, settings: dict) -> None:
        super().__init__(settings)
        self.time_regulator(output_v=5.075, off_v=2.0, charge_a=5e-3)
        self.fail_off_ms = self.drain_ms
        ramp_s = self.highest("c_ss") * SOFT_START_END_V / _SOFT_START_A
        first_pulse_s = 1 / self.pwm_range_hz[0]
        self.soft_start_ms = self.fail_mask_ms + whole_ms(first_pulse_s + ramp_s)
        # FBMAX, the slowest latch, charges CP to 3.15 V with 2.7 µA (section 3.2.8).
        self.latch_ms = whole_ms(self.highest("c_cp") * 3.15 / 2.7e-6) + _FB_RISE_MS
        self.slowest_latch_ms = self.latch_ms
        if "v_adim" in self._parts:
            self.headroom_v = min(self._parts["v_adim"] / 3, _ISENSE_CLAMP_V)
        self.current_a = self.headroom_v / self._parts["r_sense"]
        self._plan_precharge(settings)

    def _plan_precharge(self, settings: dict) -> None:
        """It switches only while PWM is high, yet FBMAX's timer runs all the time.

        So at too low a duty, it would latch before VOUT had reached the string's.
        """
        parts, leds, vin = self._parts, settings["leds"], settings["vin"]
        vout = leds["per_string"] * leds["vf"] * (1 + settings["tolerances"]["led"])
        peak_a = 0.36 / self.highest("r_cs")
        ripple_a = vin * (1 - vin / vout) / parts["l_boost"] / self.slowest_clock_hz
        mean_a = (
            peak_a - ripple_a / 2 if peak_a > ripple_a else peak_a**2 / ripple_a / 2
        )
        joules = self.highest("c_out") * (vout * vout - vin * vin) / 2
        time_s = 0.9 * self.lowest("c_cp") * 2.85 / 3.3e-6
        watts = joules / time_s + vout * vout / (
            parts["r_ovp_top"] + parts["r_ovp_bottom"]
        )
        self.precharge_duty = min(1.0, watts / (0.9 * vin * mean_a))
        self.precharge_ms = whole_ms(time_s)
