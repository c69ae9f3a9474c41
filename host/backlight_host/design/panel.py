"""The LED strings as a load: their voltage over tolerance and temperature."""

from backlight_host.design.sheet import Named, Sheet
from backlight_host.design.terms import Term, limits, within

_ROOM_C = 25.0
# Assumed: an LED is dark under this share of its forward voltage.
_DARK_SHARE = 0.75
# Assumed: strings of one panel differ by this much, and at worst by tolerances.led.
_TYPICAL_MISMATCH = 0.01
# A step of VOUT that stands clear of the ADC's reference, with room for a flatter LED.
_PLAIN_RISE = 0.08


class Panel:
    """`headroom_v` is what the chip keeps across its sink or its sense resistor."""

    def __init__(
        self, sheet: Sheet, current_a: Term, headroom_v: Term, steps_up: bool = True
    ) -> None:
        self._sheet = sheet
        board, ambient = sheet.board, sheet.board.conditions
        leds, tolerance = board.leds, board.tolerances.led
        self.leds = sheet.value("leds.per_string", leds.per_string, "")
        vf = within(leds.vf, tolerance)

        def string_v(celsius: Term | float) -> Term:
            one_v = vf + (celsius - _ROOM_C) * leds.tempco
            return self.leds * Term(max, one_v, leds.vf / 10)

        self.headroom_v = headroom_v
        self.current_a = sheet.show("led_current", "LED current", "A", current_a)
        self.total_a = current_a * leds.strings
        self.string_v = string_v(limits(ambient.coldest, _ROOM_C, ambient.hottest))
        self.dark_v = self.string_v * _DARK_SHARE
        self.vout = sheet.show(
            "output_voltage", "output voltage", "V", self.string_v + headroom_v
        )
        self.cold_vout = sheet.show(
            "cold_output_voltage",
            f"output voltage at {ambient.coldest:g} °C",
            "V",
            string_v(ambient.coldest) + headroom_v,
        )
        self.power_w = sheet.show(
            "output_power", "output power", "W", self.vout * self.total_a
        )
        mismatch = limits(0, min(_TYPICAL_MISMATCH, tolerance), tolerance)
        self._mismatch_v = self.string_v * mismatch * min(leds.strings - 1, 1)
        self.slope_ohms = self.leds * leds.slope / leds.parallel
        if steps_up:
            sheet.at_least(
                Named("string voltage", "V", self.string_v),
                sheet.vin,
                "supply, which would light it out of control",
                "supply.vin",
                "leds.per_string",
            )
        if leds.parallel > 1:
            self._show_strips(leds.parallel)

    def _show_strips(self, count: int) -> None:
        """The chip holds a string's current, however few strips are left to take it."""
        sheet, amps = self._sheet, self.current_a
        sheet.show("strip_current", "current of each strip", "A", amps / count)
        label = "the same, with one strip lost"
        sheet.show("lost_strip_current", label, "A", amps / (count - 1))
        share = self.slope_ohms * amps / (count - 1) / self.vout
        rise = sheet.show("lost_strip_rise", "VOUT's rise, with one lost", "%", share)
        if not sheet.board.taps.ovp:
            outlook = "No tap would show it."
        elif not rise.missing and rise.typical() > _PLAIN_RISE:
            outlook = "VOUT shows it, and a warning is logged."
        else:
            outlook = "VOUT rises so little that it may well go unseen."
        sheet.notes.append(
            f"If one strip opens, the rest carry {count / (count - 1):.3g} times their "
            f"current. {outlook}"
        )

    def sink_pin_v(self) -> Named:
        """VOUT follows the tallest string; a shorter one's sink takes the rest."""
        volts = self.headroom_v + self._mismatch_v
        return self._sheet.show("sink_voltage", "highest sink voltage", "V", volts)

    def sink_heat_w(self) -> Term:
        others_a = self.total_a - self.current_a
        return self.total_a * self.headroom_v + others_a * self._mismatch_v

    def show_least_current(self, amps: Term) -> None:
        sheet = self._sheet
        sheet.show("least_led_current", "least LED current", "A", amps)
        sag_v = self.slope_ohms * (self.current_a - amps)
        sheet.at_least(
            Named("string voltage at the least current", "V", self.string_v - sag_v),
            sheet.vin,
            "supply, so analog dimming cannot go that low",
            "leds.per_string",
            advice=True,
        )

    def check_drain(self, duty: Term | float, window_s: Term, *keys: str) -> None:
        """After a stop, the LEDs must take VOUT down while the chip still lets them."""
        sheet = self._sheet
        fall_v = Term(max, self.vout - Term(max, self.dark_v, sheet.vin), 0)
        seconds = sheet.part("c_out") * fall_v / (self.total_a * duty)
        sheet.at_most(
            sheet.show("drain_time", "drain time at the lowest duty", "s", seconds),
            window_s,
            "shutdown time, so VOUT stays charged and can flash at the next start",
            *keys,
            advice=True,
        )
