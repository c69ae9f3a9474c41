"""ROHM BD9470A, datasheet Rev. 003. Quoted names are its headings."""

from math import inf, log

from backlight_host.design import protection
from backlight_host.design.boost import Boost
from backlight_host.design.chips import rohm
from backlight_host.design.draft import Draft
from backlight_host.design.panel import Panel
from backlight_host.design.sheet import Named, Sheet
from backlight_host.design.terms import Term, limits, parallel

# Electrical Characteristics.
_SUPPLY_A = limits(5.5e-3, 5.5e-3, 8.5e-3)
_REG58_V = limits(5.713, 5.8, 5.887)
_REG58_OFF_V = limits(2.1, 2.4, 2.7)
_SOFT_START_A = limits(1.4e-6, 2e-6, 2.6e-6)
_CS_LIMIT_V = limits(0.372, 0.4, 0.428)  # one example compares with 0.5 V, in error
_OVP_V = limits(2.9, 3.0, 3.1)
_OVP_TIMER_BELOW_V = limits(0.04, 0.1, 0.14)
_SCP_V = limits(0.05, 0.1, 0.15)
_LSP_OPEN_V = limits(8.5, 9.0, 9.5)
_LSP_INNER_SCALE = limits(0.6, 1, 1.8)  # of its 3100 kΩ over 900 kΩ, from 4 V
_SIGNED_ERROR = limits(-1, 0, 1)
_HEADROOM_ACCURACY = limits(0.9, 1, 1.1)

_CURRENT_RANGE_A = (0.04, 0.25)
_ISET_RANGE_OHMS = (12.16e3, 75e3)
_HIGHEST_VCC_V = 35.0
_SINK_SOURCE_SS_V = (3.9, 4.4)
_SOURCE_MODE_SS_V = 4.9
_CELSIUS_PER_W = 1 / 37.6e-3  # HTSSOP-B28, the weaker package


def led_current_a(iset_ohms: float) -> float:
    """From "LED Current setting": the curve bends above 150 mA."""
    if iset_ohms >= 20e3:
        return 3000 / iset_ohms
    return float((2653e3 / iset_ohms) ** (1 / 0.9753)) / 1000


def _current_tolerance(amps: float) -> float:
    return 0.02 if amps <= 0.13 else 0.025 if amps <= 0.15 else 0.035


def work_out(sheet: Sheet) -> None:
    clock_hz = protection.show_clock(sheet, rohm.CLOCK_ACCURACY)
    panel = _panel(sheet)
    pulse_s = Term(max, 30e-6, rohm.BLIND_CLOCKS / clock_hz)
    lowest_duty = protection.show_min_pulse(sheet, pulse_s)
    rohm.check_uvlo(sheet, pin_rating_v=36)
    _check_led_short(sheet, panel, _check_ovp(sheet, panel))
    _check_soft_start(sheet)
    rohm.check_shutdown(sheet, panel, _REG58_V, _REG58_OFF_V, lowest_duty)
    # "Timer latch function" also prints 524288, but its own 1.75 s is from 2^18.
    sheet.show("latch_time", "open and short latch time", "s", 2**16 / clock_hz)
    sheet.show("ovp_latch_time", "OVP latch time", "s", 2**18 / clock_hz)
    _check_boost(sheet, panel, clock_hz)
    _check_supply(sheet, panel, clock_hz)
    if unused := sheet.board.spec.max_strings - sheet.board.leds.strings:
        # "LED1-6": a channel is watched whenever its own PWM pin is high.
        sheet.notes.append(
            f"Of its channels, {unused} are unused. Ground their PWM pins, and leave "
            "their LED pins open. With PWM, an unused channel would raise FAIL."
        )


def _panel(sheet: Sheet) -> Panel:
    set_a = Term(led_current_a, sheet.part("r_iset"))
    amps = set_a * (1 + _SIGNED_ERROR * Term(_current_tolerance, set_a))
    headroom_v = Term(max, 0.4, 3.462 * set_a) * _HEADROOM_ACCURACY  # "ISET"
    panel = Panel(sheet, amps, headroom_v)
    low_a, high_a = _CURRENT_RANGE_A
    # The table's 12.16 kΩ for 250 mA is rounded down.
    high_a = max(high_a, led_current_a(_ISET_RANGE_OHMS[0]))
    sheet.operating_range(panel.current_a, low_a, high_a, "parts.r_iset", typical=True)
    return panel


def _check_ovp(sheet: Sheet, panel: Panel) -> Named:
    """From "OVP/SCP setting method": the latch timer runs from 0.1 V under the trip."""
    volts = sheet.level_v("ovp", _OVP_V - _OVP_TIMER_BELOW_V, rohm.LEAK_A)
    timer_v = Named("OVP timer level", "V", volts)
    trip_v = protection.check_ovp(sheet, panel, _OVP_V, rohm.LEAK_A, timer_v)
    sheet.show("ovp_release", "OVP timer and release level", "V", timer_v)
    protection.check_output_short(sheet, _SCP_V)
    return trip_v


def _short_trip_v(sheet: Sheet) -> Term:
    """Equation (2) of "LSP setting procedure", which counts the inner divider."""
    if not sheet.has_divider("lsp"):
        return _LSP_OPEN_V
    top, bottom = sheet.part("r_lsp_top"), sheet.part("r_lsp_bottom")
    inner_top, inner_bottom = 3100e3 * _LSP_INNER_SCALE, 900e3 * _LSP_INNER_SCALE
    ohms = parallel(parallel(top, bottom), parallel(inner_top, inner_bottom))
    pin_v = Named("LSP pin's voltage", "V", (_REG58_V / top + 4 / inner_top) * ohms)
    sheet.operating_range(pin_v, 0.3, 2.5, "parts.r_lsp_top")
    pull = Term(abs, pin_v * sheet.divider_ratio("lsp") / _REG58_V - 1)
    if not pull.missing and pull.typical() > 0.02:
        sheet.flag(
            "warning",
            "parts.r_lsp_bottom",
            f"The chip's own divider moves LSP by {pull.typical() * 100:.1f} %, over "
            "the 2 % that the datasheet recommends.",
            "Both resistors scaled down, to a bottom of 10k, would do.",
        )
    return pin_v * 10


def _check_led_short(sheet: Sheet, panel: Panel, ovp_v: Term) -> None:
    trip_v = sheet.show("led_short_trip", "LED short level", "V", _short_trip_v(sheet))
    keys = ("parts.r_lsp_top", "parts.r_ovp_top")
    reason = "LED short level, so a healthy string is latched off"
    sheet.at_most(panel.sink_pin_v(), trip_v, reason, keys[0])
    if sheet.board.leds.strings > 1:
        # An open string holds VOUT at OVP for as long as a short takes to latch.
        label = "sink voltage beside an open string"
        sheet.at_most(
            sheet.show("open_sink_voltage", label, "V", ovp_v - panel.string_v),
            trip_v,
            "LED short level, so one open string can latch off the healthy ones",
            *(keys if sheet.has_divider("lsp") else keys[::-1]),
            advice=True,
        )
    sheet.at_most(
        Named("voltage on a sink that is off", "V", ovp_v - panel.dark_v),
        40,
        "absolute maximum",
        "parts.r_ovp_top",
    )


def _charging_s(time_constant_s: float, end_v: float, final_v: float) -> float:
    return -time_constant_s * log(1 - end_v / final_v) if end_v < final_v else inf


def _check_soft_start(sheet: Sheet) -> None:
    """From "SS capacity setting method", in both of FB's modes."""
    farads = sheet.part("c_ss")
    seconds = farads * rohm.SOFT_START_END_V / _SOFT_START_A
    if sheet.has_divider("ss"):
        top = sheet.part("r_ss_top")
        ohms = parallel(top, sheet.part("r_ss_bottom"))
        volts = (_REG58_V / top + _SOFT_START_A) * ohms
        final_v = sheet.show("ss_voltage", "SS pin's final voltage", "V", volts)
        seconds = Term(_charging_s, ohms * farads, rohm.SOFT_START_END_V, final_v)
        if not final_v.missing:
            _check_fb_mode(sheet, final_v)
    sheet.show("soft_start_time", "soft-start time", "s", seconds)
    sheet.recommend("c_ss", "soft-start capacitor", 1e-9, 1e-6)


def _check_fb_mode(sheet: Sheet, ss_v: Named) -> None:
    key, board = "parts.r_ss_top", sheet.board
    if ss_v.typical() >= _SOURCE_MODE_SS_V:
        sheet.at_least(ss_v, _SOURCE_MODE_SS_V, "that selects FB source mode", key)
        return
    low_v, high_v = _SINK_SOURCE_SS_V
    sheet.at_least(ss_v, low_v, "that ends the soft start and arms protection", key)
    sheet.at_most(ss_v, high_v, "that selects FB sink/source mode", key)
    can_scan = board.pins.vsync is not None and len(board.pins.outputs) > 1
    if board.scan.enabled or board.scan.groups or can_scan:
        sheet.flag(
            "warning",
            key,
            f"SS settles at {ss_v.typical():.2f} V, under the {_SOURCE_MODE_SS_V} V of "
            "FB source mode, so while scanning the current dips as each group lights.",
            "Leaving out r_ss_top and r_ss_bottom would do.",
        )


def _check_boost(sheet: Sheet, panel: Panel, clock_hz: Term) -> None:
    """Section 3.2."""
    boost = Boost(sheet, panel, clock_hz, sheet.board.conditions.efficiency)
    boost.check_duty(rohm.MAX_DUTY)
    rohm.check_current_sense(sheet, boost, _CS_LIMIT_V)
    sheet.at_least(
        boost.inductance(),
        boost.boundary_h,
        "for the continuous mode that the datasheet recommends",
        "parts.l_boost",
        advice=True,
    )
    boost.check_ripple(panel.headroom_v / 2)
    sheet.at_least(
        Named("FB resistor", "Ω", sheet.part("r_fb")),
        2e3,
        "that lets FB climb past its 0.1 V hold steps at low duty",
        "parts.r_fb",
        advice=True,
    )


def _check_supply(sheet: Sheet, panel: Panel, clock_hz: Term) -> None:
    protection.check_vcc(sheet, rohm.LOWEST_VCC_V, _HIGHEST_VCC_V)
    load_a = rohm.regulator_load_a(sheet, _REG58_V, "lsp", "ss")
    load_a += rohm.gate_drive_a(sheet, _REG58_V, clock_hz)
    sheet.at_most(
        sheet.show("regulator_load", "load on REG58", "A", load_a),
        15e-3,
        "that it can supply",
        "parts.r_reg_load" if sheet.has("r_reg_load") else "parts.c_gate",
        *("parts.c_gate", "parts.r_lsp_top", "parts.r_ss_top"),
    )
    # "VCC series resistance setting procedure" allows 20 % on each of the two.
    spare_v = sheet.vcc * limits(0.8, 1, 1) - rohm.LOWEST_VCC_V * limits(1, 1, 1.2)
    watts = rohm.check_vcc_resistor(sheet, spare_v, _SUPPLY_A + load_a)
    watts += panel.sink_heat_w()
    protection.check_heat(sheet, watts, _CELSIUS_PER_W, "parts.r_iset")
    sheet.recommend("c_reg", "REG58 capacitor", 1e-6, 470e-6)
    sheet.recommend("c_vcc", "VCC capacitor", 0.1e-6, 100e-6)


def choose(draft: Draft) -> None:
    draft.require_current(*_CURRENT_RANGE_A)
    draft.supply_chip(_HIGHEST_VCC_V)
    draft.fit("r_rt", 75e3, "200 kHz")
    draft.search(
        "r_iset",
        *_ISET_RANGE_OHMS,
        lambda: draft["led_current"].typical <= 1.012 * draft.current_a,
        "sets the LED current",
    )
    draft.fit_ovp(10e3, level="ovp_release")
    level = "open_sink_voltage" if draft.board.leds.strings > 1 else "sink_voltage"
    needed_v = max(draft[level].high, 5)
    draft.fit("r_lsp_bottom", 10e3, "")
    draft.search(
        "r_lsp_top",
        150e3,
        14e3,
        lambda: draft["led_short_trip"].low >= needed_v,
        "LED short level, clear of an open string's surge",
    )
    rohm.choose_power_stage(draft, farads_per_amp=140e-6, most_c_reg=470e-6)
    draft.fit("r_fb", 2.2e3, "over 2k, so that FB can climb at low duty")
