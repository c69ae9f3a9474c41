"""The calibration in SI units, and where it disagrees with the board file."""

from backlight.control.supervisor import Supervisor
from backlight.report import gain_of
from backlight.sense.nominal import Nominal

# Beyond these shares, the ADC's own error is not the likely cause.
_LED_MISFIT = 0.06
_CURRENT_MISFIT = 0.08
_SUPPLY_MISFIT = 0.12
_SCALE_MISFIT = 0.04
_STRING_MISFIT = 0.12


def describe(supervisor: Supervisor) -> "dict | None":
    watcher, sensors = supervisor.channels[0].watcher, supervisor.channels[0].sensors
    calibration = watcher and watcher.normal.calibration
    if not (calibration and sensors.vout):
        return None
    gain, points = gain_of(supervisor), calibration["points"]
    strings = [round(mv * gain / 1000, 2) for mv in calibration["strings_mv"] or ()]
    # Between the dimmest level and the brightest at one current, only the load differs.
    alike = [point for point in points if point["set_ma"] == points[0]["set_ma"]]
    load_mv = alike[-1]["vout_mv"] - alike[0]["vout_mv"]
    full, headroom_v = points[-1], sensors.nominal.chip.headroom_v
    notes = _disagreements(calibration, sensors.nominal, gain, headroom_v)
    for second in supervisor.channels[1:]:
        own, nominal = (
            second.watcher and second.watcher.normal.calibration,
            second.sensors.nominal,
        )
        found = _disagreements(own, nominal, 1.0, headroom_v) if own else []
        notes += ["Chip 2: " + note for note in found if note not in notes]
    return {
        "levels": [_level(point, gain) for point in points],
        "strings": strings,
        "overshoot": _share(calibration["overshoot"]),
        "vout_scale": round(gain, 4),
        "ground_shift": round(load_mv / 1000 / sensors.vout.scale, 4),
        "reference_wander": _share(max(point["wander"] for point in points)),
        "current_offset": (
            round(full["current_ua"] / 1e6 - full["set_ma"] / 1000, 4)
            if full["current_ua"]
            else None
        ),
        "disagreements": notes,
    }


def _share(out_of_1024: int) -> float:
    return round(out_of_1024 / 1024, 3)


def _level(point: dict, gain: float) -> dict:
    return {
        "brightness": point["level"] / 100,
        "vout": round(point["vout_mv"] * gain / 1000, 2),
        "led_current": round(point["current_ua"] / 1e6, 4) or None,
        "ripple": _share(point["crest"] + point["dip"]),
        "noise": round(point["noise_mv"] * gain / 1000, 3),
    }


def _disagreements(
    calibration: dict, nominal: Nominal, gain: float, headroom_v: float
) -> "list[str]":
    notes, points = [], calibration["points"]
    full = points[-1]
    if abs(gain - 1) > _SCALE_MISFIT:
        notes.append(
            "The OVP tap reads %+.0f %% against the meter: check the meter's reading, "
            "and then taps.ovp and any parts.r_ovp_top." % (100 / gain - 100)
        )
    # The ground shifts a reading least under the lightest load.
    dim = [point for point in points if point["set_ma"] == full["set_ma"]][0]
    lost_v = nominal.slope_mv * (1 - dim["set_ma"] / nominal.full_ma) / 1000
    led_v = (dim["vout_mv"] * gain / 1000 - headroom_v + lost_v) / nominal.leds
    if abs(led_v * 1000 / nominal.string_mv * nominal.leds - 1) > _LED_MISFIT:
        notes.append(
            "Each LED takes about %.2f V, and leds.vf says %.2f V: check it and "
            "leds.per_string." % (led_v, nominal.string_mv / nominal.leds / 1000)
        )
    if full["current_ua"] and (
        abs(full["current_ua"] / 1000 / full["set_ma"] - 1) > _CURRENT_MISFIT
    ):
        notes.append(
            "The LED current reads %d mA, and the parts set %d mA: check taps.isense, "
            "its ground and parts.r_sense."
            % (full["current_ua"] // 1000, full["set_ma"])
        )
    rest_mv = calibration["rest_mv"] * gain if nominal.chip.rests_at_vin else 0
    vin_mv = int(rest_mv) + nominal.vin_mv - nominal.rest_mv
    told_mv = max(nominal.vin_mv, min(vin_mv, nominal.most_vin_mv))
    if rest_mv and abs(vin_mv / told_mv - 1) > _SUPPLY_MISFIT:
        notes.append(
            "The supply is about %.1f V, and supply.vin says %.1f V."
            % (vin_mv / 1000, told_mv / 1000)
        )
    strings = calibration["strings_mv"] or [1]
    if min(strings) < max(strings) * (1 - _STRING_MISFIT):
        string = nominal.strings_by_pin[strings.index(min(strings))][0]
        notes.append(
            "String %d takes %.0f %% less than the tallest, which its sink must burn."
            % (string, 100 - 100 * min(strings) / max(strings))
        )
    return notes
