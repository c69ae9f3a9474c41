"""Semtech SC442: ten current sinks on one PWM pin, with the switch inside.

EN with PWM low would use up the soft start, so PWM goes first, at low duty to limit
inrush. It has no fault pin. An overvoltage starts a hiccup: VOUT is pulled down to VIN,
open strings are dropped, and the rest light again by themselves.
"""

from micropython import const

from backlight.chips.base import Chip, whole_ms

# The SS, pull-down and end-of-ramp figures are typical only, so allow this much more.
_UNSTATED_SPREAD = 1.3
_SS_END_V = 2.5
_ASSUMED_IOSET_V = 0.62
_HIGHEST_CONTROL_V = 3.2

# From here up the chip resolves only 10 to 90 % ("PWM Dimming").
_FAST_PWM_HZ = const(10_000)


class Driver(Chip):
    pwm_range_hz = (50, 50_000)
    min_pulse_s = 10e-6
    min_duty = 0.004
    max_start_duty = 0.1
    pins_need_supply = True  # they are rated VIN + 0.3 V
    least_supply_v = 4.45
    headroom_v = 0.8
    ovp_pin_v = (1.45, 1.57)

    def __init__(self, settings: dict) -> None:
        super().__init__(settings)
        if settings["dimming"]["frequency"] >= _FAST_PWM_HZ:
            self.pwm_range_hz = (_FAST_PWM_HZ, 50_000)
            self.min_pulse_s = 2e-6
            self.min_duty = 0.1
            self.max_duty = 0.9
        else:
            self.pwm_range_hz = (50, _FAST_PWM_HZ - 1)
        # The middle of the 1.1 to 1.3 times its own clock that SYNC accepts.
        self.sync_hz = int(1.2 * 2.4e10 / self._parts["r_fs"])
        sinks = settings["leds"].get("sinks_per_string", 1)
        self.current_a = sinks * 37.2 / self._parts["r_ioset"]

        ss_coulombs = self.highest("c_ss") * _SS_END_V * _UNSTATED_SPREAD
        self.soft_start_ms = whole_ms(ss_coulombs / 4.5e-6)
        # Restarted before SS has emptied, it would skip its soft start ("Shut Down").
        # The datasheet gives this current for a hiccup; it is assumed for EN low too.
        self.min_off_ms = whole_ms(self.highest("c_ss") * _SS_END_V / 1.5e-6)
        fall_v = self.ovp_pin_v[1] * settings["ratios"]["ovp"] - settings["vin"]
        pull_down_s = self.highest("c_out") * fall_v * _UNSTATED_SPREAD / 0.8e-3
        dark_ms = whole_ms(max(pull_down_s, ss_coulombs / 1e-6))
        self.pull_down_ms = whole_ms(pull_down_s)
        self.hiccup_ms = dark_ms + self.soft_start_ms
        if settings["analog"]:
            self._set_analog_range(settings["analog"]["r"])

    def _set_analog_range(self, filter_ohms: float) -> None:
        """The control voltage feeds a current into IOSET, through the filter's resistor
        and its own. So more of it means less LED current."""
        parts = self._parts
        pin_v = parts.get("v_ioset", _ASSUMED_IOSET_V)
        to_dark_v = pin_v * (filter_ohms + parts["r_ioset_control"]) / parts["r_ioset"]
        self.least_current = max(0.1, 1 - (_HIGHEST_CONTROL_V - pin_v) / to_dark_v)
        self.analog_full_v = pin_v
        self.analog_least_v = pin_v + to_dark_v * (1 - self.least_current)
