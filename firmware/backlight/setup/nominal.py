"""Works out from the settings what a healthy board reads. `Nominal` has each meaning.

The spreads are estimates from first principles, not measurements.
"""

from binascii import crc32

from micropython import const

from backlight.chips.base import Chip, whole_ms
from backlight.sense import Tap
from backlight.sense.nominal import Nominal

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


def work_out_nominal(chip: Chip, settings: dict, taps: "dict[str, Tap]") -> Nominal:
    nominal = Nominal()
    _note_wiring(nominal, chip, settings, taps)
    _note_panel(nominal, chip, settings)
    _note_supply(nominal, chip, settings)
    ovp_mv = _note_ovp(nominal, chip, settings)

    quickest_s, slowest_s = chip.bleed_s()
    nominal.quickest_bleed_ms = whole_ms(quickest_s)
    nominal.bleed_ms = whole_ms(slowest_s)
    coulombs = chip.output_farads() * (ovp_mv - nominal.rest_mv) / 1000
    nominal.full_climb_ms = whole_ms(coulombs / chip.current_a / (nominal.strings or 1))
    return nominal


def parts_crc(nominal: Nominal, settings: dict) -> int:
    """To four digits, as on any port. Saved calibrations hold it: never change it."""
    values = dict(settings["parts"], vin=settings["vin"], **settings["leds"])
    values.update({name: tap["scale"] for name, tap in settings["taps"].items()})
    if "driver" in settings:
        values["current"] = nominal.full_ma * (2 if nominal.chip.switches_leds else 1)
    values["frequency"] = settings["dimming"]["frequency"]
    text = " ".join("%s %.4g" % (k, values[k] * 1.00001) for k in sorted(values))
    text = settings["chip"] + settings["dimming"]["mode"] + text
    return crc32(text.encode()) >> 2


def _note_wiring(
    nominal: Nominal, chip: Chip, settings: dict, taps: "dict[str, Tap]"
) -> None:
    pins, vout, current = settings["pins"], taps.get("ovp"), taps.get("isense")
    nominal.has_vout = vout is not None
    nominal.has_vin = "uvlo" in taps
    nominal.has_fail = "fail" in pins
    # With analog dimming, our own rail sets the current.
    steady_current = chip.switches_leds and not settings["analog"]
    nominal.current_is_reference = current is not None and steady_current
    outputs = range(len(pins["pwm"]))
    output_of = pins.get("output_of") or outputs
    nominal.strings_by_pin = [
        [string for string, at in enumerate(output_of, 1) if at == output]
        for output in outputs
    ]
    nominal.zero_mv = vout.zero if vout else 0
    nominal.ground_mv = int(vout.scale * _GROUND_V * 1000) if vout else 0
    nominal.ground_ma = int(current.scale * _GROUND_V * 1000) if current else 0


def _note_panel(nominal: Nominal, chip: Chip, settings: dict) -> None:
    leds, count = settings["leds"], settings["leds"]["per_string"]
    nominal.strings = leds["strings"]
    nominal.first_string = settings.get("first_string", 1)
    nominal.strips = leds.get("parallel", 1)
    nominal.leds = count
    nominal.string_mv = string_mv = count * int(leds["vf"] * 1000)
    nominal.uv_per_c = int(-leds["tempco"] * count * 1e6)
    nominal.full_ma = int(chip.current_a * 1000)
    nominal.slope_mv = int(count * leds["slope"] * nominal.full_ma / nominal.strips)
    nominal.above_string_mv = string_mv * 6 // 5 + nominal.ground_mv

    least = (1 - _LED_ERROR) * (1 - settings["tolerances"]["led"])
    if nominal.strings != 1:
        least *= 1 - _STRING_ERROR
    least_mv = string_mv * least - nominal.uv_per_c * _HOTTER_C / 1000
    nominal.unlit_mv = int(least_mv * (1 - _READING_ERROR)) - nominal.ground_mv
    nominal.dimming_drop_mv = int(nominal.slope_mv + string_mv * _TOE * least)


def _note_supply(nominal: Nominal, chip: Chip, settings: dict) -> None:
    least_v, most_v = settings.get("vin_range", (settings["vin"],) * 2)
    nominal.vin_mv = vin_mv = int(least_v * 1000)
    nominal.most_vin_mv = int(most_v * 1000)
    if chip.rests_at_vin:
        nominal.rest_mv = vin_mv - int(_DIODE_V * 1000)
        most_mv = nominal.most_vin_mv * (1 + _SUPPLY_ERROR) * (1 + _READING_ERROR)
        nominal.unboosted_mv = int(most_mv)
        nominal.charged_mv = int(most_mv)
    else:  # it may rest wherever no string would light
        nominal.rest_mv = 0
        nominal.unboosted_mv = max(nominal.unlit_mv - nominal.dimming_drop_mv, 0)
        nominal.charged_mv = min(nominal.unboosted_mv, _SAFE_MV)
    knee_mv = nominal.string_mv - nominal.slope_mv
    nominal.lit_mv = max(knee_mv * 7 // 8, nominal.unboosted_mv)

    low_v, high_v = chip.uvlo_release_v
    no_start_mv = (low_v - 2 * _DIODE_V) * 1000 * (1 - _READING_ERROR)
    nominal.no_start_mv = max(int(no_start_mv), vin_mv // 2)
    nominal.low_vin_mv = int(high_v * 1000) or vin_mv * 8 // 10
    runs_mv = max(high_v, chip.least_supply_v) * 1000
    nominal.likely_rest_mv = int(runs_mv - _DIODE_V * 1000)
    nominal.sure_rest_mv = int(runs_mv * (1 + _READING_ERROR + 2 * _RIPPLE))


def _note_ovp(nominal: Nominal, chip: Chip, settings: dict) -> float:
    """Returns the true VOUT at which the chip's OVP acts at the latest."""
    low_mv, high_mv = (v * settings["ratios"]["ovp"] * 1000 for v in chip.ovp_pin_v)
    nominal.knows_ovp = high_mv > 0
    if not nominal.knows_ovp:
        most = (1 + _LED_ERROR) * (1 + settings["tolerances"]["led"])
        if nominal.strings != 1:
            most *= 1 + _STRING_ERROR
        high_mv = nominal.string_mv * most + nominal.uv_per_c * _COLDER_C / 1000
        high_mv = (high_mv + _HEADROOM_MV) * (1 + _RIPPLE)
    nominal.ovp_high_mv = int(high_mv * (1 + _ADC_ERROR)) + nominal.ground_mv
    nominal.ovp_low_mv = nominal.ovp_high_mv
    if nominal.knows_ovp:
        nominal.ovp_low_mv = int(low_mv * (1 - _ADC_ERROR)) - nominal.ground_mv
    return high_mv
