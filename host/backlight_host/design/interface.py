"""What lies between the chip and the MCU, which neither datasheet covers."""

from backlight_host.board.mcus import MCUS
from backlight_host.design.boost import DIODE_V
from backlight_host.design.sheet import Named, Sheet
from backlight_host.design.terms import Term, as_term, limits

RAIL_V = 3.3
_HIGHEST_PIN_V = RAIL_V + 0.3
_ENABLE_HIGH_V = 2.0  # the same in all four datasheets
_FLICKER_FREE_HZ = 1250

# Both are this project's choices, not a datasheet's.
_MOST_TRIP_SHIFT = 0.02
_LEAST_TAP_OHMS = 10e3


def check_interface(sheet: Sheet) -> None:
    board = sheet.board
    if board.pins.enable is None:
        _note_pwm_in_reset(sheet)
    else:
        _check_enable_in_reset(sheet)
    check_taps(sheet)
    if board.taps.fitted():
        sheet.notes.append(
            "Run the MCU's ground on a wire of its own to the foot of the taps' "
            "divider, so that no power current flows in it."
        )
    if board.dimming_mode != "analog" and board.dimming.frequency <= _FLICKER_FREE_HZ:
        sheet.notes.append(
            f"PWM at {board.dimming.frequency:g} Hz can be seen as flicker: IEEE 1789 "
            f"rates on/off dimming as low risk only above {_FLICKER_FREE_HZ} Hz."
        )


def check_taps(sheet: Sheet) -> None:
    board = sheet.board
    for name in ("ovp", "uvlo"):
        if name in board.taps.fitted() and sheet.has_divider(name):
            _check_divider_tap(sheet, name)
    if board.taps.ovp and not board.is_generic:
        resting_v = (sheet.vin - DIODE_V) / sheet.divider_ratio("ovp")
        check_readable(sheet, "ovp", resting_v, "at rest")


def check_isense_tap(sheet: Sheet, least_v: Term, pin_rating_v: float) -> None:
    """`least_v` is across the sense resistor at the lowest current that is used."""
    tap = sheet.board.taps.isense
    if not tap:
        return
    check_readable(sheet, "isense", least_v, "at the least current")
    if (volts := pin_rating_v * tap.gain) > _HIGHEST_PIN_V:
        sheet.flag(
            "warning",
            "taps.isense",
            f"Shorted LEDs can take the sense pin to its {pin_rating_v:g} V rating and "
            f"the ADC pin to {volts:.2f} V, over the {_HIGHEST_PIN_V:.1f} V allowed.",
            "A `bottom` equal to `top` would do.",
        )


def _note_pwm_in_reset(sheet: Sheet) -> None:
    if "pwm" in sheet.board.pins.inverted:
        sheet.flag(
            "warning",
            "pins.inverted",
            "With no enable line, only a high PWM pin keeps the panel dark. It lights "
            "fully while the MCU is in reset or unpowered.",
            "Add an enable line. Or fit 4.7k from the pin to 3.3 V, and an open-drain "
            "buffer that is pulled up on the driver's side.",
        )
    else:
        sheet.notes.append(
            "With no enable line, only PWM keeps the panel dark, and no code runs in "
            "an MCU reset. Fit 4.7k from each PWM pin of the MCU to ground."
        )


def _check_enable_in_reset(sheet: Sheet) -> None:
    board = sheet.board
    pull_down_ohms = MCUS[board.mcu].reset_pull_down_ohms
    off_is_high = board.spec.runs_high == ("enable" in board.pins.inverted)
    key, rail = "parts.r_enable_pull", "3.3 V" if off_is_high else "ground"
    cure = f"{key} = 4.7k, from the MCU's pin to {rail}, would do."
    if pull_down_ohms and not off_is_high:
        return
    if pull_down_ohms and sheet.has("r_enable_pull"):
        share = 1 + sheet.part("r_enable_pull") / limits(*pull_down_ohms)
        level = Named("enable pin's level in an MCU reset", "V", RAIL_V / share)
        sheet.at_least(level, _ENABLE_HIGH_V, "that holds the chip off", key)
    elif pull_down_ohms:
        problem = f"In reset an {board.mcu} pulls enable low, which runs the chip."
        sheet.flag("error", key, problem, cure)
    elif not sheet.has("r_enable_pull"):
        problem = f"In reset an {board.mcu} lets enable float, so it is not held off."
        sheet.flag("warning", key, problem, cure)


def _check_divider_tap(sheet: Sheet, name: str) -> None:
    key, pin = f"taps.{name}", name.upper()
    top, bottom = sheet.tap_ohms(name)
    sheet.at_least(
        Named(f"{pin} tap's series resistor", "Ω", top),
        _LEAST_TAP_OHMS,
        f"that limits how far an unpowered MCU drags the {pin} pin down",
        top.key,
        advice=True,
        typical=True,
    )
    shift = sheet.divider_ratio(name) / sheet.divider_ratio(name, with_tap=False) - 1
    if not bottom or shift.missing:
        return
    sheet.show(f"{name}_tap_shift", f"{pin} shift from its tap", "%", shift)
    if (share := shift.typical()) > _MOST_TRIP_SHIFT:
        factor = int(share / _MOST_TRIP_SHIFT) + 1
        sheet.flag(
            "warning",
            key,
            f"The tap raises the {pin} level by {share * 100:.1f} %, over "
            f"{_MOST_TRIP_SHIFT * 100:g} %. The table includes that, but the level "
            "drops if the tap comes off.",
            f"{factor} times its `top` and `bottom` would do, with 1 nF at the ADC.",
        )


def check_readable(sheet: Sheet, name: str, pin_v: Term, when: str) -> None:
    mcu = MCUS[sheet.board.mcu]
    top, bottom = sheet.tap_ohms(name)
    gain = bottom / (top + bottom) if bottom else as_term(1)
    if mcu.adc_range_v[0] and not pin_v.missing:
        volts = (pin_v * gain).spread().low
        if volts < mcu.adc_range_v[0]:
            sheet.flag(
                "warning",
                f"taps.{name}",
                f"The tap gives as little as {volts:.3f} V {when}, under the "
                f"{mcu.adc_range_v[0]} V from which an {mcu.name} reads, so it is not "
                "measurable there.",
                "An rp2040 or an esp32s3 would do.",
            )
