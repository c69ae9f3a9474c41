"""Any driver. With no datasheet, only the file's figures and our taps are checked."""

from backlight_host.board.mcus import MCUS
from backlight_host.board.taps import tap_scale
from backlight_host.design import interface
from backlight_host.design.panel import Panel
from backlight_host.design.sheet import Named, Sheet
from backlight_host.design.terms import Input, Term, as_term
from backlight_host.values import show

# The keys that matter most, with what is done without each.
_ASSUMED = {
    "min_pulse": "pulses of at least {}",
    "soft_start": "a soft start of {}",
    "min_off": "at least {} off",
}
_UNKNOWN_OVP_SHARE = 1.5  # of the LEDs' voltage, which an open string may bring
_LONGEST_UNWATCHED_S = 0.5
# Usual for an 0805 or a 1206 part.
_RESISTOR_V = 150
_RESISTOR_W = 0.125


def work_out(sheet: Sheet) -> None:
    board, driver = sheet.board, sheet.board.driver
    pulse_s = driver.shortest_pulse_s(board.dimming.frequency)
    sheet.show("min_pulse", "shortest PWM pulse", "s", pulse_s)
    sheet.show("min_duty", "lowest PWM duty", "%", sheet.pwm_hz * pulse_s)
    sheet.show("soft_start_time", "soft-start time", "s", driver.soft_start)
    amps: Term = Input(None, "driver.current", "A")
    if driver.current:
        amps = sheet.value("driver.current", driver.current, "A")
    if board.states("leds"):
        _check_output(
            sheet, Panel(sheet, amps, as_term(0), steps_up=driver.rests_at_vin)
        )
    elif driver.current:
        sheet.show("led_current", "LED current", "A", amps)
    if board.taps.isense:
        interface.check_readable(
            sheet, "isense", amps * sheet.part("r_sense"), "at full current"
        )
    _check_stop_delay(sheet)
    _note_what_is_unknown(sheet, pulse_s)


def _check_stop_delay(sheet: Sheet) -> None:
    driver = sheet.board.driver
    if driver.first_to_stop == "pwm-first" and driver.stop_delay > _LONGEST_UNWATCHED_S:
        sheet.flag(
            "warning",
            "driver.stop_delay",
            f"The driver is enabled and unwatched for {show(driver.stop_delay, 's')} "
            "after a stop, and after any fault but a shorted output.",
            f"Use {show(_LONGEST_UNWATCHED_S, 's')} or less, if the driver allows it.",
        )


def _check_output(sheet: Sheet, panel: Panel) -> None:
    board, ovp_v = sheet.board, sheet.board.driver.ovp
    if ovp_v:
        sheet.at_least(
            sheet.show(
                "ovp_trip", "OVP trip level", "V", sheet.value("driver.ovp", ovp_v, "V")
            ),
            panel.cold_vout,
            "that cold LEDs need, so a healthy panel trips it",
            "driver.ovp",
            advice=True,
        )
    if board.taps.ovp and sheet.has("r_ovp_top") == sheet.has("r_ovp_bottom"):
        _check_vout_tap(sheet, ovp_v or board.leds.string_v * _UNKNOWN_OVP_SHARE)


def _check_vout_tap(sheet: Sheet, highest_v: float) -> None:
    board, key = sheet.board, "taps.ovp"
    reach_v = MCUS[board.mcu].adc_range_v[1] * tap_scale(board, "ovp")
    sheet.show("vout_tap_range", "highest VOUT that can be read", "V", reach_v)
    if reach_v < highest_v and not board.driver.ovp:
        sheet.flag(
            "warning",
            key,
            f"The tap reads up to {show(reach_v, 'V')}. An open string may well bring "
            f"{show(highest_v, 'V')}, which the overvoltage trip would then not see.",
            "Use a smaller `bottom`, or give the driver's own limit as driver.ovp.",
        )
    if board.states("supply") and board.supply.range_v[1] > board.leds.string_v:
        sheet.flag(
            "warning",
            key,
            "The supply is over the string's voltage. In many such drivers the anode "
            "stays at the supply, and the tap would take that for an overvoltage.",
            "Keep the tap only if a meter shows the string's own voltage there.",
        )
    top, bottom = sheet.tap_ohms("ovp")
    if bottom and not sheet.has_divider("ovp"):
        watts = Named(
            "heat in the tap's top resistor", "W", highest_v**2 / (top + bottom)
        )
        sheet.at_most(watts, _RESISTOR_W, "of a small resistor", top.key, advice=True)
        if highest_v > _RESISTOR_V:
            sheet.notes.append(
                f"The tap's top resistor may see {show(highest_v, 'V')}. Make it of "
                'several in series, as in "680k + 680k", or use one rated for that.'
            )


def _note_what_is_unknown(sheet: Sheet, pulse_s: float) -> None:
    board, driver = sheet.board, sheet.board.driver
    seconds = driver.model_dump() | {"min_pulse": pulse_s}
    guesses = [
        f"{words.format(show(seconds[key], 's'))} (driver.{key})"
        for key, words in _ASSUMED.items()
        if not driver.states(key)
    ]
    if board.pins.enable is not None and not driver.states("order"):
        guesses.insert(0, "PWM ahead of enable (driver.order)")
    sheet.notes.append(
        "The driver's own design is not reviewed: nothing is known of it."
    )
    if guesses:
        sheet.notes.append(
            f"The file is silent, so these are assumed: {'; '.join(guesses)}."
        )
    if not (driver.min_frequency or driver.max_frequency):
        sheet.notes.append(
            "No PWM range is given, so dimming.frequency is taken on trust. Add "
            "driver.min_frequency and driver.max_frequency to have it checked."
        )
    if not (board.taps.fitted() or board.pins.fail is not None):
        sheet.notes.append(
            "With no fault line and no tap, no fault can be seen. Only the driver's "
            "own protections guard the panel."
        )
    sheet.notes.append(
        "The MCU's pins are 3.3 V, and take no more. Many power boards use 5 V logic, "
        "and some are not isolated from the mains: measure before you connect."
    )
