"""What VOUT and the LED current should be, going by the board file."""

from micropython import const

from backlight.chips.base import Chip, whole_ms
from backlight.dimming import FULL_CURRENT
from backlight.sensing import Sensors

BLOCK_MS = const(100)  # VOUT is averaged over this long

_ADC_GAIN_ERROR = 0.03
_DIODE_V = 0.5
# Assumed: the LEDs stay within -20 to 85 °C, and move by at most 3 °C a second.
COLDER_C = const(45)
HOTTER_C = const(60)
DRIFT_C_PER_S = const(3)
# Assumed: full power adds up to this much within a second or two.
_SELF_HEATING_C = const(40)
# Assumed: towards zero current, an LED loses up to this share of its voltage.
_TOE = 0.12


class Panel:
    """Worst-case windows. Voltages are VOUT in millivolts."""

    def __init__(self, chip: Chip, sensors: Sensors, settings: dict) -> None:
        leds, parts = settings["leds"], settings["parts"]
        count, ratio = leds["per_string"], settings["ratios"]["ovp"]
        spread = settings["tolerances"]["led"]
        self.strings: int = leds["strings"]
        self.full_ma = int(chip.current_a * 1000)
        self.led_mv = int(leds["vf"] * 1000)
        self.uv_per_c = int(-leds["tempco"] * count * 1e6)

        string_mv = count * self.led_mv
        low = string_mv * (1 - spread) - self.uv_per_c * HOTTER_C / 1000
        high = string_mv * (1 + spread) + self.uv_per_c * COLDER_C / 1000
        self._low_mv = int(low * (1 - _ADC_GAIN_ERROR))
        self._dimming_mv = int(string_mv * _TOE + count * leds["slope"] * self.full_ma)
        self.ovp_mv = int(chip.ovp_pin_v * ratio * 1000 * (1 - _ADC_GAIN_ERROR))
        high = (high + chip.headroom_v * 1000) * (1 + _ADC_GAIN_ERROR)
        self.high_mv = min(int(high), self.ovp_mv)

        # A move of half an LED is no drift.
        error_mv = sensors.vout.error if sensors.vout else 0
        self.margin_mv = max(self.led_mv // 2, error_mv)
        self.jump_mv = self.margin_mv + error_mv  # between two single readings
        self.drift_mv = self.uv_per_c * DRIFT_C_PER_S * BLOCK_MS // 1_000_000 + 1
        self.noise_mv = self.least_noise_mv = error_mv // 8  # of a block's mean
        # In one block, with nothing but the divider to discharge it.
        ohms = parts["r_ovp_top"] + parts["r_ovp_bottom"]
        self._bleed_blocks = int(ohms * parts["c_out"] * 1000 / BLOCK_MS) + 1
        self.pull_down_mv = int(chip.pull_down_a * BLOCK_MS / chip.lowest("c_out"))

        vin_mv = int(settings["vin"] * 1000)
        self.rest_mv = vin_mv - int(_DIODE_V * 1000)
        self.boosted_mv = self.rest_mv * 17 // 16
        # Under this, a whole string carries no current.
        self.knee_mv = self.low_mv(0)
        self.zero_mv = max(
            vin_mv // 5, sensors.vout.floor * 9 // 8 if sensors.vout else 0
        )
        # A supply under `no_start_mv` cannot start the chip; under `low_vin_mv`, it
        # may be what is wrong.
        release_low_v, release_high_v = chip.uvlo_release_v
        release_mv = (release_low_v - 2 * _DIODE_V) * 1000 * (1 - _ADC_GAIN_ERROR)
        self.no_start_mv = max(int(release_mv), vin_mv // 2, self.zero_mv)
        self.low_vin_mv = int(release_high_v * 1000) or vin_mv * 85 // 100

        # From rest to the string's voltage, were PWM always high.
        coulombs = chip.highest("c_out") * (self.high_mv - self.rest_mv) / 1000
        self._climb_ms = whole_ms(coulombs / chip.current_a / self.strings)

    def heat_mv(self, share: int) -> int:
        """How far self-heating may move VOUT, for a change in load out of 256."""
        return self.uv_per_c * _SELF_HEATING_C // 1000 * share >> 8

    def low_mv(self, current: int) -> int:
        dimmed = (FULL_CURRENT - current) >> 3
        return max(self._low_mv - (self._dimming_mv * dimmed >> 10), self.boosted_mv)

    def bleed_mv(self, vout_mv: int) -> int:
        return vout_mv // self._bleed_blocks

    def climb_ms(self, duty: int) -> int:
        """Some converters switch only while PWM is high, so a dim start is slow."""
        return self._climb_ms * 4096 // (duty // 16 + 1)
