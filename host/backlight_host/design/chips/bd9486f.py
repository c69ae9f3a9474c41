"""ROHM BD9486F, datasheet Rev. 006."""

from math import tau

from backlight_host.design import interface, protection
from backlight_host.design.boost import Boost
from backlight_host.design.chips import rohm
from backlight_host.design.draft import Draft
from backlight_host.design.panel import Panel
from backlight_host.design.sheet import Named, Sheet
from backlight_host.design.terms import Term, limits

# Section 1.9.
_SUPPLY_A = limits(2.6e-3, 2.6e-3, 5.2e-3)
_REG50_V = limits(4.925, 5.0, 5.075)
_REG50_OFF_V = limits(2.0, 2.3, 2.6)
_SOFT_START_A = limits(2.25e-6, 3e-6, 3.75e-6)
_ISENSE_CLAMP_V = limits(0.989, 1.015, 1.040)
_ISENSE_OFFSET_V = limits(-0.009, 0, 0.009)
_CS_LIMIT_V = limits(0.36, 0.4, 0.44)
_CS_LATCH_V = limits(0.85, 1.0, 1.15)
_OVP_V = limits(2.88, 3.0, 3.12)
_OVP_HYSTERESIS_V = limits(0.15, 0.2, 0.25)
_LED_OCP_V = limits(2.88, 3.0, 3.12)
_CP_V = limits(2.85, 3.0, 3.15)
_CP_A = limits(2.7e-6, 3e-6, 3.3e-6)
_ADIM_LEAK_A = 2e-6

_LEAST_ADIM_V = 0.2
_LOWER_ADIM_V = 2.0  # the example of section 3.2.4
_MOST_SENSE_W = 0.6  # our own choice: above it, ADIM is lowered
# Found in simulation: under this, the shortest pulse may not keep VOUT up.
_LEAST_SURE_A = 0.05
_HIGHEST_VCC_V = 18.0
_BLANKING_S = 300e-9  # section 2.5, CS
_AMPLIFIER_S = 4e-4  # gm, section 3.4
_CELSIUS_PER_W = 1 / 5e-3


def isense_v(adim_v: Term | float) -> Term:
    """Section 3.2.4."""
    return Term(min, adim_v / 3 + _ISENSE_OFFSET_V, _ISENSE_CLAMP_V)


def work_out(sheet: Sheet) -> None:
    clock_hz = protection.show_clock(sheet, rohm.CLOCK_ACCURACY)
    full_v = isense_v(sheet.part("v_adim")) if sheet.has("v_adim") else _ISENSE_CLAMP_V
    panel = Panel(sheet, full_v / sheet.part("r_sense"), full_v)
    _check_dimming(sheet, panel)
    lowest_duty = protection.show_min_pulse(sheet, rohm.BLIND_CLOCKS / clock_hz)
    rohm.check_uvlo(sheet, pin_rating_v=20)
    _check_protections(sheet, panel)
    _check_timers(sheet, panel, lowest_duty)

    boost = Boost(sheet, panel, clock_hz, sheet.board.conditions.efficiency)
    boost.check_duty(rohm.MAX_DUTY, _BLANKING_S)
    rohm.check_current_sense(sheet, boost, _CS_LIMIT_V)
    boost.check_ripple(panel.vout * 0.02)
    _check_loop(sheet, panel, boost)
    _check_supply(sheet, clock_hz)
    _check_failb(sheet)


def _check_dimming(sheet: Sheet, panel: Panel) -> None:
    board, least_v = sheet.board, panel.headroom_v
    if board.analog and board.dimming_mode != "pwm":
        least_v = isense_v(_LEAST_ADIM_V)
        panel.show_least_current(least_v / sheet.part("r_sense"))
        leak_v = sheet.value("analog.r", board.analog.r, "Ω") * _ADIM_LEAK_A
        sheet.at_most(
            Named("error from ADIM's leakage", "V", leak_v),
            _LEAST_ADIM_V / 10,
            "that keeps the lowest level within 10 %",
            "analog.r",
            advice=True,
            typical=True,
        )
    amps = panel.current_a
    if not amps.missing and amps.typical() < _LEAST_SURE_A:
        sheet.notes.append(
            "With so small a current, the chip may latch off at the lowest levels, as "
            "it often does in simulation. Try them with `backlight sim`."
        )
    if not board.analog:
        sheet.notes.append(
            "Feed ADIM from a rail other than REG50. Whatever hangs on REG50 shortens "
            "the shutdown, and must be given as parts.r_reg_load."
        )
    interface.check_isense_tap(sheet, least_v, pin_rating_v=7)


def _check_protections(sheet: Sheet, panel: Panel) -> None:
    protection.check_ovp(sheet, panel, _OVP_V, rohm.LEAK_A)
    release_v = (_OVP_V - _OVP_HYSTERESIS_V) * sheet.divider_ratio("ovp")
    sheet.show("ovp_release", "OVP release level", "V", release_v)
    led_a = _LED_OCP_V / sheet.part("r_sense")
    sheet.show("led_latch_current", "LED current that latches", "A", led_a)
    switch_a = _CS_LATCH_V / sheet.part("r_cs")
    sheet.show("switch_latch_current", "switch current that latches", "A", switch_a)


def _check_timers(sheet: Sheet, panel: Panel, lowest_duty: Term) -> None:
    """Sections 3.2.1, 3.2.2 and 3.2.8, with the ranges of section 1.6."""
    start_s = sheet.part("c_ss") * rohm.SOFT_START_END_V / _SOFT_START_A
    sheet.show("soft_start_time", "soft-start time", "s", start_s)
    rohm.check_shutdown(sheet, panel, _REG50_V, _REG50_OFF_V, lowest_duty)
    latch_s = sheet.part("c_cp") * _CP_V / _CP_A
    sheet.show("latch_time", "FBMAX latch time", "s", latch_s)
    sheet.recommend("c_ss", "soft-start capacitor", 1e-9, 2.2e-6)
    sheet.recommend("c_reg", "REG50 capacitor", 0.5e-6, 10e-6)


def _check_loop(sheet: Sheet, panel: Panel, boost: Boost) -> None:
    """Section 3.4: cross over at a fifth of the right-half-plane zero."""
    amps, off_duty = panel.total_a, 1 - boost.continuous_duty
    pole_hz = amps / (tau * panel.vout * sheet.part("c_out"))
    zero_hz = panel.vout * off_duty**2 / (tau * sheet.part("l_boost") * amps)
    sheet.show("output_pole", "output pole", "Hz", pole_hz)
    sheet.show("rhp_zero", "right-half-plane zero", "Hz", zero_hz)
    crossover_hz = zero_hz / 5
    stage_gain = panel.vout * off_duty / (sheet.part("r_cs") * amps)
    ohms = crossover_hz / (pole_hz * _AMPLIFIER_S * stage_gain)
    sheet.at_most(
        Named("FB resistor", "Ω", sheet.part("r_fb")),
        sheet.show("ideal_r_fb", "ideal FB resistor", "Ω", ohms),
        "that crosses over at a fifth of the right-half-plane zero",
        "parts.r_fb",
        advice=True,
        typical=True,
    )
    sheet.show("ideal_c_fb", "ideal FB capacitor", "F", 1 / (tau * ohms * crossover_hz))
    sheet.at_least(
        Named("FB capacitor", "F", sheet.part("c_fb")),
        1 / (tau * sheet.part("r_fb") * crossover_hz),
        "that puts the amplifier's zero at the crossover",
        "parts.c_fb",
        advice=True,
        typical=True,
    )


def _check_supply(sheet: Sheet, clock_hz: Term) -> None:
    protection.check_vcc(sheet, rohm.LOWEST_VCC_V, _HIGHEST_VCC_V)
    # Section 3.2.3 draws 50 mA from REG50, but section 1.9 guarantees only 5 mA.
    load_a = Named("load on REG50", "A", _REG50_V / sheet.part("r_reg_load"))
    sheet.at_most(load_a, 5e-3, "that it can supply", "parts.r_reg_load")
    amps = _SUPPLY_A + rohm.regulator_load_a(sheet, _REG50_V)
    amps += rohm.gate_drive_a(sheet, sheet.vcc, clock_hz)
    watts = rohm.check_vcc_resistor(sheet, sheet.vcc - rohm.LOWEST_VCC_V, amps)
    protection.check_heat(sheet, watts, _CELSIUS_PER_W, sheet.vcc.key, "parts.c_gate")
    sheet.recommend("c_gate", "switch's gate capacitance", 0, 1e-9)


def _check_failb(sheet: Sheet) -> None:
    """Section 2.5, RT: the clock's own pin, read through a small MOSFET."""
    pins = sheet.board.pins
    if pins.fail is None:
        return
    if "fail" not in pins.inverted:
        sheet.flag(
            "error",
            "pins.fail",
            "RT is read without a buffer. Healthy, it is 1.6 to 2.4 V, which is not a "
            "sure logic high, and a load on it moves the clock.",
            'A MOSFET between them, with inverted = ["fail"] under [pins], would do.',
        )
    load = Named("capacitance on RT", "F", sheet.part("c_rt"))
    sheet.at_most(load, 200e-12, "that the oscillator tolerates", "parts.c_rt")


def choose(draft: Draft) -> None:
    draft.supply_chip(_HIGHEST_VCC_V)
    draft.invert("fail", "RT (FAILB) is read through a MOSFET")
    draft.fit("r_rt", 75e3, "200 kHz")
    sense_v, adim = _ISENSE_CLAMP_V.typical(), "3.3 V"
    if sense_v * draft.current_a > _MOST_SENSE_W:
        draft.fit("v_adim", _LOWER_ADIM_V, "a third less heat in r_sense")
        sense_v, adim = _LOWER_ADIM_V / 3, "v_adim"
    draft.fit_shunt(
        "r_sense",
        sense_v / draft.current_a,
        f"sets the LED current, with ADIM at {adim}",
    )
    draft.fit_ovp(10e3)
    rohm.choose_power_stage(draft, farads_per_amp=100e-6, most_c_reg=10e-6)
    draft.fit("c_cp", 470e-9, "times the FBMAX latch")
    ohms = 0.97 * draft["ideal_r_fb"].typical
    draft.fit("r_fb", ohms, "loop compensation; confirm on the bench")
    draft.fit("c_fb", 1.2 * draft["ideal_c_fb"].typical, "")
