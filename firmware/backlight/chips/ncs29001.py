"""onsemi NCS29001: one high-voltage string behind an external dimming switch.

STBY low runs. It has no fault pin, and every protection, UVLO and heat included, ends
in standby until STBY is cycled. STBY high, an overvoltage or heat holds the string on
for 50 ms, which drains VOUT if the string is whole.
"""

from backlight.chips.base import Chip, whole_ms

_VREF_V = 5.0
_INTERNAL_FBP_V = 0.8


class Driver(Chip):
    runs_high = False
    min_duty = 0.03
    max_duty = 0.95
    takes_steady_high = False
    soft_start_duty = 0.3
    min_off_ms = 60  # 50 ms is typical, and no maximum is given
    ovp_pin_v = (1.2, 1.3)  # no minimum is given, so the first is typical

    # FBP takes 0.5 to 3.0 V; the MCU's rail may be 3 % off.
    analog_full_v = 2.9
    analog_least_v = 0.52
    least_current = analog_least_v / analog_full_v

    def __init__(self, settings: dict) -> None:
        super().__init__(settings)
        parts = self._parts
        # The table ends at 300 Hz and the first page at 500 Hz: go past 300 on request.
        self.pwm_range_hz = (100, max(300, settings["dimming"]["frequency"]))
        # 100 ms at 30 % duty, unless 4 µA takes longer to lift COMP by 2.5 V (eq. 17).
        comp_s = self.highest("c_comp") * 2.5 / 4e-6 / self.soft_start_duty
        self.soft_start_ms = whole_ms(max(0.1, comp_s))
        if settings["analog"]:
            self.headroom_v = self.analog_full_v
        elif "r_fbp_top" in parts:
            ratio = 1 + parts["r_fbp_top"] / parts["r_fbp_bottom"]
            self.headroom_v = _VREF_V / ratio
        else:
            self.headroom_v = _INTERNAL_FBP_V
        self.current_a = self.headroom_v / parts["r_sense"]
