"""Any driver that takes a dimming PWM, from the figures in the board file's `[driver]`.

Nothing else about it is known. It may latch, hiccup or carry on in a fault, and its
output may rest anywhere while it is off.
"""

from backlight.chips.base import Chip, whole_ms

# Assumed, where the file is silent. They only widen margins and lengthen waits.
_CURRENT_A = 0.2
_OUTPUT_FARADS = 220e-6
_OVP_SPREAD = 0.06
_QUICKEST_BLEED_S = 2.0
_POWER_UP_MS = 1000
_FAIL_LATE_MS = 100  # after the soft start, for a fault line to let go


class Driver(Chip):
    runs_when_dim = False
    stops_without_current = False
    drops_open_string = False
    may_fold_back = True
    may_latch_unseen = True
    senses_short = False
    fails_when_off = False
    fails_in_soft_start = True
    # It has no pins that we know to short, and may stop before VOUT has collapsed.
    stop_causes = ("output-short", "led-short")
    fail_causes = ()
    headroom_v = 1.0
    waking_ms = 100
    latch_ms = 500
    slowest_latch_ms = 1000

    def __init__(self, settings: dict) -> None:
        super().__init__(settings)
        told, has_enable = settings["driver"], "enable" in settings["pins"]
        self.pwm_range_hz = told["frequencies"]
        self.min_pulse_s = self.settle_s = told["min_pulse"]
        self.min_off_ms = whole_ms(told["min_off"])
        self._take_order(told, has_enable)
        self.soft_start_ms = whole_ms(told["soft_start"])
        if "fail" in settings["pins"]:
            self.soft_start_ms += _FAIL_LATE_MS
        self.fail_mask_ms = self.soft_start_ms
        if self.enable_first:
            self.fail_mask_ms += self.start_delay_ms
        # Only VOUT can show that the other strings have stayed lit.
        several = settings["leds"]["strings"] > 1
        self.fail_means_dark = not (several and "ovp" in settings["taps"])

        self.current_a = told["current"] or _CURRENT_A
        self.switches_leds = told["switches_leds"]
        # The dark test needs one gap in all the strings, which shuts nothing down.
        one_pin = len(settings["pins"]["pwm"]) == 1
        self.holds_vout = not (self.switches_leds and has_enable and one_pin)
        self.rests_at_vin = told["rests_at_vin"]
        watched = bool(settings["taps"]) or "fail" in settings["pins"]
        if watched and not (self.rests_at_vin and "ovp" in settings["taps"]):
            self.power_up_ms = _POWER_UP_MS
        self.least_supply_v = 0.9 * settings.get("vin_range", [settings["vin"]])[0]
        pin_v = (told["ovp"] or 0) / settings["ratios"]["ovp"]
        self.ovp_pin_v = pin_v * (1 - _OVP_SPREAD), pin_v * (1 + _OVP_SPREAD)
        self._bleed_s: float = told["bleed"]
        if told["analog"]:
            self.analog_full_v, self.analog_least_v, self.least_current = told["analog"]

    def output_farads(self) -> float:
        return super().output_farads() if "c_out" in self._parts else _OUTPUT_FARADS

    def bleed_s(self) -> "tuple[float, float]":
        """Our own tap takes the longest. Whatever else the driver has only helps it."""
        return min(_QUICKEST_BLEED_S, self._bleed_s), self._bleed_s

    def _take_order(self, told: dict, has_enable: bool) -> None:
        """With no enable line, PWM must be dark whenever the driver is to be off."""
        self.enable_first = told["order"] == "enable-first" or not has_enable
        self.darkens_first = told["stop_order"] == "pwm-first" or not has_enable
        if has_enable:
            self.start_delay_ms = whole_ms(told["start_delay"])
            if self.darkens_first:
                self.darken_ms = whole_ms(told["stop_delay"])
            else:
                self.drain_ms = whole_ms(told["stop_delay"])
