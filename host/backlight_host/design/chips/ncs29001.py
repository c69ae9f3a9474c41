"""onsemi NCS29001. Equation numbers are the datasheet's."""

from math import pi, tau

from backlight_host.design import interface, protection
from backlight_host.design.boost import Boost
from backlight_host.design.draft import Draft
from backlight_host.design.panel import Panel
from backlight_host.design.sheet import Named, Sheet
from backlight_host.design.terms import Term, as_term, limits, parallel, within

# Electrical Specifications. A limit that the table omits stays typical.
_CLOCK_ACCURACY = within(1, 0.1)
_SUPPLY_A = 5e-3
_UVLO_START_V = limits(7.5, 8.0, 8.5)
_UVLO_HYSTERESIS_V = 0.475
_VREF_V = within(5.0, 0.01)
_GATE_V = limits(7.5, 10, 15)
_MAX_DUTY = limits(0.93, 0.95, 0.95)
_CS_LIMIT_V = limits(0.5, 0.5, 0.6)
_RAMP_A_PER_S = 130
_OVP_V = limits(1.2, 1.2, 1.3)
_SCP_V = limits(0.06, 0.075, 0.075)
_STANDBY_S = 50e-3

_INTERNAL_FBP_V = within(0.8, 0.015)  # "FBP Options"
_FBP_RANGE_V = (0.5, 3.0)
# The supervisor drives FBP to 2.9 V at most, as the MCU's rail may be 3 % high.
_ANALOG_FBP_V = within(2.9, 0.03)
_HIGHEST_VCC_V = 18.0
_COMP_A = 4e-6
_COMP_OFFSET_V = 0.9
_SENSE_GAIN = limits(1, 4, 5)  # assumed: the datasheet gives G_i no value
_CELSIUS_PER_W = 150


def work_out(sheet: Sheet) -> None:
    clock_hz = protection.show_clock(sheet, _CLOCK_ACCURACY)
    panel = _panel(sheet)
    protection.show_min_pulse(sheet, 0.03 / sheet.pwm_hz)
    _check_conditions(sheet, panel)
    protection.show_uvlo(sheet, _UVLO_START_V, _UVLO_START_V - _UVLO_HYSTERESIS_V)
    protection.check_ovp(sheet, panel, _OVP_V)
    protection.check_output_short(sheet, _SCP_V)
    # In standby the chip holds the string on, whatever the duty was.
    window_s = sheet.show("shutdown_time", "shutdown time", "s", _STANDBY_S)
    panel.check_drain(1, window_s, "parts.c_out")

    boost = Boost(sheet, panel, clock_hz, efficiency=1)  # as eq. 1 to 3 have it
    boost.check_duty(_MAX_DUTY)
    sheet.at_most(
        boost.inductance(),
        boost.boundary_h,
        "for the discontinuous mode that the chip's loop is designed around",
        "parts.l_boost",
        advice=True,
    )
    _check_current_sense(sheet, boost)
    boost.check_ripple(panel.vout * 0.02)  # "Output Voltage Accuracy"
    _check_soft_start(sheet, boost)
    _check_loop(sheet, panel, boost)
    _check_supply(sheet, clock_hz)
    _check_standby(sheet)


def _panel(sheet: Sheet) -> Panel:
    board, r_sense = sheet.board, sheet.part("r_sense")
    fbp_v: Term = _INTERNAL_FBP_V
    if board.analog:
        fbp_v = _ANALOG_FBP_V
    elif sheet.has_divider("fbp"):
        fbp_v = Named("FBP voltage", "V", _VREF_V / sheet.divider_ratio("fbp"))
        sheet.operating_range(fbp_v, *_FBP_RANGE_V, "parts.r_fbp_top")
    panel = Panel(sheet, fbp_v / r_sense, fbp_v)
    if board.analog and board.dimming_mode != "pwm":
        fbp_v = as_term(_FBP_RANGE_V[0])
        panel.show_least_current(fbp_v / r_sense)
    interface.check_isense_tap(sheet, fbp_v, pin_rating_v=5.5)
    return panel


def _check_conditions(sheet: Sheet, panel: Panel) -> None:
    """The tables of Operating Conditions and Application Conditions."""
    vin, key = sheet.board.supply.vin, "leds.per_string"
    if sheet.vcc is not sheet.vin:
        supply = Named("inductor's supply", "V", sheet.vin)
        sheet.operating_range(supply, 8.5, 80, "supply.vin")
    sheet.operating_range(panel.vout, 50, 240, key)
    sheet.at_most(panel.vout, 5 * sheet.vin, "that is five times the supply", key)
    if vin < 50:
        band_v = 80 if vin < 24 else 130
        reason = "that the datasheet pairs with this supply"
        sheet.at_most(panel.vout, band_v, reason, key, advice=True, typical=True)
    sheet.at_most(
        Named("PWM frequency", "Hz", sheet.pwm_hz),
        300,
        "of the operating conditions; only the first page promises 500 Hz",
        "dimming.frequency",
        advice=True,
    )


def _check_current_sense(sheet: Sheet, boost: Boost) -> None:
    """Eq. 4 to 9. The ramp's offset current has no stated value, and is left out."""
    r_cs, r_slope, key = sheet.part("r_cs"), sheet.part("r_slope"), "parts.r_cs"
    limit_v: Term = _CS_LIMIT_V
    if sheet.has("r_slope"):
        limit_v -= r_slope * _RAMP_A_PER_S * boost.duty / boost.clock_hz
    boost.check_current_limit(limit_v / r_cs, key)
    ratio = Named("current limit over the peak", "×", limit_v / r_cs / boost.peak_a)
    reason = "that the datasheet recommends"
    sheet.at_least(ratio, 2, reason, key, advice=True, typical=True)
    sheet.at_most(ratio, 2.5, reason, key, advice=True, typical=True)

    ramp = r_cs * boost.step_up_v / (2 * sheet.part("l_boost"))
    sheet.show("slope_ramp", "slope compensation ramp", "V/s", ramp)
    sheet.at_least(
        Named("slope resistor", "Ω", r_slope),
        sheet.show("ideal_r_slope", "ideal slope resistor", "Ω", ramp / _RAMP_A_PER_S),
        "that gives half of the inductor's down-slope",
        "parts.r_slope",
        advice=True,
        typical=True,
    )


def _check_soft_start(sheet: Sheet, boost: Boost) -> None:
    """Eq. 14 to 19. COMP charges only while PWM is high."""
    comp_v = boost.peak_a * sheet.part("r_cs") * _SENSE_GAIN + _COMP_OFFSET_V
    seconds = sheet.part("c_comp") * comp_v / _COMP_A
    sheet.at_most(
        sheet.show("soft_start_time", "soft-start time at full duty", "s", seconds),
        30e-3,
        "that ends the start within 100 ms at 30 % duty",
        "parts.c_comp",
        advice=True,
        typical=True,
    )


def _check_loop(sheet: Sheet, panel: Panel, boost: Boost) -> None:
    """Eq. 26 to 38. As printed, R_eq is always 1; it is R_ac in parallel with R_1."""
    r_ac = sheet.part("r_sense") + panel.slope_ohms
    ohms = parallel(r_ac, boost.step_up_v / panel.total_a)
    if sheet.has("r_esr"):
        ohms += sheet.part("r_esr")
    pole_s = ohms * sheet.part("c_out")
    pole_hz = sheet.show("output_pole", "output pole", "Hz", 1 / (tau * pole_s))
    rhp_hz = boost.clock_hz / (pi * boost.duty)
    sheet.show("rhp_zero", "right-half-plane zero", "Hz", rhp_hz)
    c_comp, r_comp = sheet.part("c_comp"), sheet.part("r_comp")
    sheet.show("ideal_r_comp", "ideal COMP resistor", "Ω", pole_s / c_comp)
    zero_hz = sheet.show("comp_zero", "COMP zero", "Hz", 1 / (tau * r_comp * c_comp))
    second_hz = 1 / (tau * r_comp * sheet.part("c_bw"))
    sheet.show("comp_pole", "COMP second pole", "Hz", second_hz)
    reason, key = "that is an octave from the output pole", "parts.r_comp"
    sheet.at_least(zero_hz, pole_hz / 2, reason, key, advice=True, typical=True)
    sheet.at_most(zero_hz, pole_hz * 2, reason, key, advice=True, typical=True)


def _check_supply(sheet: Sheet, clock_hz: Term) -> None:
    protection.check_vcc(sheet, 8.5, _HIGHEST_VCC_V)
    amps = as_term(_SUPPLY_A)
    if sheet.has_divider("fbp"):
        load_a = Named("load on VREF", "A", _VREF_V / sheet.divider_ohms("fbp"))
        sheet.at_most(load_a, 10e-3, "that it can supply", "parts.r_fbp_top")
        amps += load_a
    gate_a = sheet.part("c_gate") * _GATE_V * clock_hz
    sheet.show("gate_drive_current", "gate drive current", "A", gate_a)
    watts = sheet.vcc * (amps + gate_a if sheet.has("c_gate") else amps)
    protection.check_heat(sheet, watts, _CELSIUS_PER_W, sheet.vcc.key, "parts.c_gate")
    for part, pin in (("c_vcc", "VIN"), ("c_reg", "VREF")):
        bypass = Named(f"{pin} capacitor", "F", sheet.part(part))
        reason, key = "that the pin requires", f"parts.{part}"
        sheet.at_least(bypass, 1e-6, reason, key, advice=True, typical=True)


def _check_standby(sheet: Sheet) -> None:
    """Pin Description, STBY: low runs, and only 5 MΩ inside pulls it up to VREF."""
    if not (sheet.has("r_stby_pull") or "enable" in sheet.board.pins.inverted):
        sheet.flag(
            "warning",
            "parts.r_stby_pull",
            "While the MCU is unpowered, its pin and its pull-up hold STBY low, which "
            "tells the chip to run with nothing watching it.",
            "An open-drain buffer such as a 74LVC1G07 between them, with "
            "parts.r_stby_pull = 100k from STBY to VREF, would do.",
        )


def choose(draft: Draft) -> None:
    draft.supply_chip(_HIGHEST_VCC_V)
    draft.fit("r_rt", 63.4e3, "200 kHz")
    ohms = _INTERNAL_FBP_V.typical() / draft.current_a
    draft.fit_shunt("r_sense", ohms, "sets the LED current, with FBP grounded")
    draft.fit("r_stby_pull", 100e3, "STBY to VREF, behind a 74LVC1G07 buffer")
    draft.fit_ovp(10e3)
    henries = min(0.75 * draft["boundary_inductance"].low, 1e-3)
    draft.fit("l_boost", henries, "stays in discontinuous mode")

    def limits_high_enough() -> bool:
        # The slope resistor follows r_cs, and its ramp takes some of the CS limit.
        draft.fit(
            "r_slope", 1.02 * draft["ideal_r_slope"].typical, "slope compensation"
        )
        peak_a = draft["inductor_peak_current"].typical
        return draft["current_limit"].typical >= 2 * peak_a

    draft.search("r_cs", 10, 0.001, limits_high_enough, "limits at twice the peak")
    draft.fit("c_out", max(50e-6 * draft.total_a, 2.2e-6), "")
    draft.fit("c_comp", 47e-9, "soft start")
    ohms = draft["ideal_r_comp"].typical
    draft.fit("r_comp", ohms, "cancels the output pole; confirm on the bench")
