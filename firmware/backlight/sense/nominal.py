"""What the board file says the taps should read, and how far a healthy board strays.

The spreads are estimates from first principles, not measurements. Voltages are in
millivolts and currents in milliamps.
"""

from binascii import crc32

from micropython import const

from backlight.chips.base import Chip, whole_ms

# A reading, from the ADC's gain, its reference and the divider's resistors.
_READING_ERROR = 0.055
_ADC_ERROR = 0.04  # without the divider, which the chip's own OVP shares
_GROUND_V = 0.05  # between the chip and the MCU, at full input current
_LED_ERROR = 0.12  # of replacement strips, on top of `tolerances.led`
_STRING_ERROR = 0.05  # of one string against the others
_SUPPLY_ERROR = 0.16  # with its ripple
_RIPPLE = 0.05  # of the supply, each way; a resting output shows the crest
_TOE = 0.12  # of its voltage, that an LED loses toward zero current besides its slope
_HOTTER_C = const(60)
_DIODE_V = 0.5
_COLDER_C = const(65)
_HEADROOM_MV = const(3000)  # of a sink or a sense resistor that nothing is known of
_SAFE_MV = const(30_000)  # to touch


class Nominal:
    def __init__(self, chip: Chip, settings: dict, zero_mv: int) -> None:
        """A VOUT that reads up to `zero_mv` may be none at all."""
        self.zero_mv = zero_mv
        leds, taps = settings["leds"], settings["taps"]
        self.has_vout, self.has_fail = "ovp" in taps, "fail" in settings["pins"]
        self.has_vin, self.chip = "uvlo" in taps, chip.name
        # The chip holds the current against its own reference, unless our rail sets it.
        self.has_ruler = "isense" in taps and not settings["analog"]
        self.has_ruler &= chip.switches_leds
        self._switches_leds, self.rests_at_vin = chip.switches_leds, chip.rests_at_vin
        self._settings, self._parts_crc = settings, 0
        self.strings: int = leds["strings"]  # zero if that is not known
        self.strips: int = leds.get("parallel", 1)  # side by side in each string
        self.first_string: int = settings.get("first_string", 1)
        self._output_of: list[int] | None = settings["pins"].get("output_of")
        self.leds: int = leds["per_string"]
        self.led_mv = int(leds["vf"] * 1000)
        self.string_mv = string_mv = self.leds * self.led_mv
        self.uv_per_c = int(-leds["tempco"] * self.leds * 1e6)
        self.full_ma = int(chip.current_a * 1000)
        # At full current.
        self.slope_mv = int(self.leds * leds["slope"] * self.full_ma / self.strips)
        self.ground_mv = ground_mv = _ground_error(taps.get("ovp"))
        # Few healthy strings need this much, but an open one takes VOUT past it.
        self.towering_mv = string_mv * 6 // 5 + ground_mv
        self.ground_ma = _ground_error(taps.get("isense"))

        # No string lights under this at full current, however short and hot it is.
        least = (1 - _LED_ERROR) * (1 - settings["tolerances"]["led"])
        least *= 1 - _STRING_ERROR * (self.strings != 1)
        least_mv = string_mv * least - self.uv_per_c * _HOTTER_C / 1000
        self.unlit_mv = int(least_mv * (1 - _READING_ERROR)) - ground_mv
        self._dimmed_mv = int(self.slope_mv + string_mv * _TOE * least)

        self._note_ovp(chip, settings)
        self._note_supply(chip, settings)

        # Of an output that nothing feeds.
        self._quickest_ms, self.bleed_ms = map(whole_ms, chip.bleed_s())
        coulombs = chip.output_farads() * (self._ovp_mv - self.rest_mv) / 1000
        self._climb_ms = whole_ms(coulombs / chip.current_a / (self.strings or 1))

    def _note_ovp(self, chip: Chip, settings: dict) -> None:
        """What the tap may read when the chip's own OVP acts.

        Where that is not known, both are the most that a healthy string can read.
        """
        low_mv, high_mv = (v * settings["ratios"]["ovp"] * 1000 for v in chip.ovp_pin_v)
        self.knows_ovp = high_mv > 0
        if not self.knows_ovp:
            most = (1 + _LED_ERROR) * (1 + settings["tolerances"]["led"])
            most *= 1 + _STRING_ERROR * (self.strings != 1)
            high_mv = self.string_mv * most + self.uv_per_c * _COLDER_C / 1000
            high_mv = (high_mv + _HEADROOM_MV) * (1 + _RIPPLE)
        self._ovp_mv = high_mv
        self.ovp_high_mv = int(high_mv * (1 + _ADC_ERROR)) + self.ground_mv
        self.ovp_low_mv = int(low_mv * (1 - _ADC_ERROR)) - self.ground_mv
        if not self.knows_ovp:
            self.ovp_low_mv = self.ovp_high_mv

    def _note_supply(self, chip: Chip, settings: dict) -> None:
        """With a boost converter idle, VOUT rests a diode drop under VIN."""
        supplies_v = settings.get("vin_range", (settings["vin"],) * 2)
        vin_mv, self._most_vin_mv = (int(volts * 1000) for volts in supplies_v)
        self.vin_mv = vin_mv  # the least, where the supply has a range
        self.rest_mv = (vin_mv - int(_DIODE_V * 1000)) * self.rests_at_vin
        most_mv = self._most_vin_mv * (1 + _SUPPLY_ERROR) * (1 + _READING_ERROR)
        self.unboosted_mv = self.charged_mv = int(most_mv)
        if not self.rests_at_vin:  # then it may rest wherever no string would light
            self.unboosted_mv = max(self.unlit_mv - self._dimmed_mv, 0)
            self.charged_mv = min(self.unboosted_mv, _SAFE_MV)
        # A start has come far enough to give light.
        self.lit_mv = max((self.string_mv - self.slope_mv) * 7 // 8, self.unboosted_mv)
        # Under the first the chip cannot start, and under the second it may not.
        low_v, high_v = chip.uvlo_release_v
        no_start_mv = (low_v - 2 * _DIODE_V) * 1000 * (1 - _READING_ERROR)
        self.no_start_mv = max(int(no_start_mv), vin_mv // 2)
        self.low_vin_mv = int(high_v * 1000) or vin_mv * 8 // 10
        # A VOUT that rests over these shows a supply that the chip likely runs from,
        # and one that it surely does.
        runs_mv = max(high_v, chip.least_supply_v) * 1000
        self.likely_rest_mv = int(runs_mv - _DIODE_V * 1000)
        self.sure_rest_mv = int(runs_mv * (1 + _READING_ERROR + 2 * _RIPPLE))

    def parts_crc(self) -> int:
        """Of all that a calibration rests on. The first call lets the settings go."""
        if self._settings:
            self._parts_crc, self._settings = self._crc_of(self._settings), {}
        return self._parts_crc

    def _crc_of(self, settings: dict) -> int:
        """To four digits, as on any port."""
        values = dict(settings["parts"], vin=settings["vin"], **settings["leds"])
        values.update({name: tap["scale"] for name, tap in settings["taps"].items()})
        if "driver" in settings:
            values["current"] = self.full_ma * (1 + self._switches_leds)
        values["frequency"] = settings["dimming"]["frequency"]
        text = " ".join("%s %.4g" % (k, values[k] * 1.00001) for k in sorted(values))
        text = settings["chip"] + settings["dimming"]["mode"] + text
        return crc32(text.encode()) >> 2

    def set_ma(self, current: int, duty: int) -> int:
        """A driver that may smooth its PWM can be trusted only for the mean."""
        set_ma = self.full_ma * current >> 13
        return set_ma if self._switches_leds else (set_ma * (duty + 1) >> 16) or 1

    def nearest_vin_mv(self, vin_mv: int) -> int:
        """That the board file allows."""
        return max(self.vin_mv, min(vin_mv, self._most_vin_mv))

    def strings_on(self, output: int) -> "list[int]":
        """The numbers of those that a PWM pin, counted from 0, lights."""
        if not self._output_of:
            return [output + 1]
        return [n for n, at in enumerate(self._output_of, 1) if at == output]

    def dimmed_mv(self, set_ma: int) -> int:
        """The most that a string's voltage falls from full current down to this."""
        return self._dimmed_mv * (self.full_ma - set_ma) // self.full_ma

    def most_rest_mv(self, rest_mv: int) -> int:
        """The most that a supply gives, which has been seen to give this, or else zero.

        Short strings can be lit under what a high supply would give.
        """
        most_mv = max(rest_mv, self.rest_mv) * 9 // 8
        fixed = rest_mv and self.rests_at_vin and self.vin_mv == self._most_vin_mv
        return min(most_mv, self.unboosted_mv) if fixed else self.unboosted_mv

    def is_dead(self, vout_mv: int, set_ma: int) -> bool:
        """Whether that is only what the supply gives, and too little for a string."""
        unlit_mv = self.unlit_mv - self.dimmed_mv(set_ma)
        return self.has_vout and vout_mv < min(unlit_mv, self.unboosted_mv)

    def judge_current(self, current_ma: int, set_ma: int) -> str:
        """Empty for one that is right, given how far ripple moves a single reading."""
        ground_ma = self.ground_ma * set_ma // self.full_ma
        if current_ma < set_ma * 3 // 5 - ground_ma:
            return "dark" if current_ma < set_ma // 8 else "weak"
        if not self._switches_leds:
            set_ma, ground_ma = self.full_ma, self.ground_ma
        return "excess" if current_ma > set_ma * 3 // 2 + ground_ma else ""

    def is_flowing(self, current_ma: int, set_ma: int) -> bool:
        """More than a shift of the ground could show, were the string open."""
        return current_ma > set_ma // 2 + self.ground_ma

    def has_risen(self, from_mv: int, mean_mv: int, peak_mv: int) -> bool:
        """By more than the ADC errs. A charged output may rise only in each pulse."""
        to_mv = peak_mv if from_mv > self.unboosted_mv else mean_mv
        return to_mv > from_mv * 11 // 10

    def climb_ms(self, duty: int, waking_ms: int = 0) -> int:
        """Some converters switch only while PWM is high, so a dim start is slow."""
        return (self._climb_ms + waking_ms) * 4096 // (duty // 16 + 1)

    def least_bleed_mv(self, vout_mv: int, time_ms: int) -> int:
        return vout_mv * time_ms // (self.bleed_ms + time_ms) * 4 // 5

    def bleed_mv(self, vout_mv: int, time_ms: int) -> int:
        """The most that the divider takes in that time, from half the capacitance."""
        return vout_mv * time_ms // self._quickest_ms * 2


def _ground_error(tap: "dict | None") -> int:
    return int(tap["scale"] * _GROUND_V * 1000) if tap else 0
