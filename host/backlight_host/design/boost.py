"""The boost stage. The four datasheets share these equations, in different letters."""

from math import sqrt

from backlight_host.design.panel import Panel
from backlight_host.design.sheet import Named, Sheet
from backlight_host.design.terms import Term

DIODE_V = 0.5  # assumed: a Schottky rectifier
_LEAST_STEP_UP_V = 1e-3  # keeps the equations finite for a string under the supply


def _peak_a(mean_a: float, swing_a: float) -> float:
    """`swing_a` is the ripple that continuous conduction would have."""
    if mean_a >= swing_a / 2:
        return mean_a + swing_a / 2
    return sqrt(2 * mean_a * swing_a)  # NCS29001 eq. 3, rearranged


class Boost:
    def __init__(
        self,
        sheet: Sheet,
        panel: Panel,
        clock_hz: Term,
        efficiency: float,
        diode_v: float = 0.0,
    ) -> None:
        self._sheet, self._panel = sheet, panel
        self.clock_hz = clock_hz
        vin, henries = sheet.vin, sheet.part("l_boost")
        self.step_up_v = Term(max, panel.vout + diode_v - vin, _LEAST_STEP_UP_V)
        self.continuous_duty = self.step_up_v / (vin + self.step_up_v)
        swing_a = vin * self.continuous_duty / (henries * clock_hz)

        self.input_a = sheet.show(
            "input_current", "input current", "A", panel.power_w / (vin * efficiency)
        )
        peak_a = Term(_peak_a, self.input_a, swing_a)
        self.ripple_a = sheet.show(
            "inductor_ripple_current",
            "inductor ripple current",
            "A",
            Term(min, swing_a, peak_a),
        )
        self.peak_a = sheet.show(
            "inductor_peak_current", "inductor peak current", "A", peak_a
        )
        valley_a = sheet.show(
            "inductor_valley_current",
            "inductor valley current",
            "A",
            peak_a - self.ripple_a,
        )
        self.boundary_h = sheet.show(
            "boundary_inductance",
            "inductance for continuous mode",
            "H",
            vin * self.continuous_duty / (2 * self.input_a * clock_hz),
        )
        volt_seconds = self.ripple_a * henries
        self.duty = sheet.show(
            "switch_duty", "switch duty", "%", volt_seconds * clock_hz / vin
        )
        self._diode_duty = volt_seconds * clock_hz / self.step_up_v
        if not valley_a.missing:
            mode = "continuous" if valley_a.typical() > 0 else "discontinuous"
            sheet.notes.append(f"At full current the converter runs in {mode} mode.")

    def inductance(self) -> Named:
        return Named("inductance", "H", self._sheet.part("l_boost"))

    def check_duty(self, max_duty: Term, min_on_s: float | None = None) -> None:
        sheet = self._sheet
        sheet.at_most(
            self.duty,
            max_duty,
            "that the chip can reach",
            "supply.vin",
            "leds.per_string",
        )
        if min_on_s:
            sheet.at_least(
                Named("switch's on-time", "s", self.duty / self.clock_hz),
                min_on_s,
                "that the chip can control, so it skips cycles",
                "parts.l_boost",
                "leds.per_string",
                advice=True,
            )

    def check_current_limit(self, limit_a: Term, *keys: str) -> None:
        """Peak current < current limit < the parts' rating (BD9486F section 3.3.1)."""
        sheet = self._sheet
        limit = sheet.show("current_limit", "switch current limit", "A", limit_a)
        reason = "current limit, so the LEDs cannot reach full current"
        sheet.at_most(self.peak_a, limit, reason, *keys)
        sheet.at_least(
            Named("power parts' current rating", "A", sheet.part("i_rating")),
            limit,
            "that the current limit lets through",
            "parts.i_rating",
        )

    def check_ripple(self, allowed_v: Term) -> None:
        """NCS29001 eq. 11 and 13; in continuous mode, the SC442's and BD9486F's too."""
        sheet = self._sheet
        coulombs = self._panel.total_a * (1 - self._diode_duty) / self.clock_hz
        ripple_v = sheet.show(
            "output_ripple", "output ripple", "V", coulombs / sheet.part("c_out")
        )
        esr_v = sheet.show(
            "esr_ripple", "ripple from ESR", "V", self.ripple_a * sheet.part("r_esr")
        )
        if sheet.has("r_esr"):
            ripple_v = Named("output ripple with ESR", "V", ripple_v + esr_v)
        reason = "that leaves the LED current steady"
        keys = ("parts.c_out", "parts.r_esr")
        sheet.at_most(ripple_v, allowed_v, reason, *keys, advice=True)
