"""Semtech SC442. Quoted names are the datasheet's headings."""

from backlight_host.board import Board
from backlight_host.design import interface, protection
from backlight_host.design.boost import DIODE_V, Boost
from backlight_host.design.draft import Draft
from backlight_host.design.panel import Panel
from backlight_host.design.sheet import Named, Sheet
from backlight_host.design.terms import Term, limits, parallel, within

# Electrical Characteristics. A limit that the table omits stays typical.
_CLOCK_ACCURACY = within(1, 0.2)
_SUPPLY_A = 5e-3
_UVLO_START_V = limits(4.2, 4.2, 4.45)
_UVLO_HYSTERESIS_V = 0.25
_MAX_DUTY = limits(0.9, 0.9, 0.9)
_MIN_ON_S = 200e-9
_SWITCH_LIMIT_A = limits(3.0, 3.5, 3.5)
_SWITCH_OHMS = limits(0.2, 0.2, 0.4)  # V_SAT at 1 A
_SS_END_V = 2.5
_SS_SOURCE_A = 4.5e-6
_SS_SINK_A = 1.5e-6  # the text says 1 µA
_PULL_DOWN_A = 0.8e-3  # the text says 1 mA
_OVP_V = limits(1.45, 1.51, 1.57)
_OVFB_LEAK_A = limits(-1e-6, 0, 1e-6)
_SCPSET_A = limits(41e-6, 51e-6, 61e-6)
_CURRENT_ACCURACY = within(1, 2 / 30)

_HEADROOM_V = limits(0.7, 0.7, 0.8)  # "LED Short-Circuit Protection"
_AMP_OHMS = 37.2  # "LED Current Programming"
_MOST_CURRENT_A = 0.03
_PROMISED_CURRENT_A = 0.035  # "LED Current" with a smaller resistor
_LEAST_CURRENT_A = 0.002  # assumed: none is stated
_SS_RESTART_V = 0.5
_FAST_PWM_HZ = 10e3
_SYNC_RATIO = 1.2  # what pins.sync puts out
_CELSIUS_PER_W = 28


def work_out(sheet: Sheet) -> None:
    clock_hz = protection.show_clock(sheet, _CLOCK_ACCURACY)
    panel = _panel(sheet)
    protection.show_min_pulse(sheet, Term(_min_pulse_s, sheet.pwm_hz))
    protection.check_vcc(sheet, 4.5, 21)
    protection.show_uvlo(sheet, _UVLO_START_V, _UVLO_START_V - _UVLO_HYSTERESIS_V)
    _show_timers(sheet, _check_ovp(sheet, panel))
    _check_led_short(sheet, panel)
    _check_unused_channels(sheet, sheet.board)
    if sheet.board.pins.sync is not None:
        clock_hz = _check_sync(sheet, clock_hz)

    boost = Boost(sheet, panel, clock_hz, sheet.board.conditions.efficiency, DIODE_V)
    boost.check_duty(_MAX_DUTY, _MIN_ON_S)
    boost.check_current_limit(_SWITCH_LIMIT_A, "parts.l_boost", "parts.r_ioset")
    boost.check_ripple(panel.headroom_v / 2)
    switch_w = boost.input_a**2 * _SWITCH_OHMS * boost.duty
    watts = sheet.vcc * _SUPPLY_A + switch_w + panel.sink_heat_w()
    protection.check_heat(sheet, watts, _CELSIUS_PER_W, "parts.r_ioset")

    sheet.recommend("l_boost", "inductance", 4.7e-6, 22e-6)
    sheet.recommend("c_ss", "soft-start capacitor", 47e-9, 220e-9)
    sheet.recommend("c_comp", "COMP capacitor", 1e-9, 100e-9)
    sheet.recommend("c_ovp", "OVFB capacitor", 1e-9, 10e-9)
    sheet.recommend("c_io", "capacitor on each IO pin", 100e-12, 8.2e-9)


def _min_pulse_s(pwm_hz: float) -> float:
    """10 µs and 0.4 % are stated at 200 Hz, and 10 % at 50 kHz ("PWM Dimming")."""
    return 0.1 / pwm_hz if pwm_hz >= _FAST_PWM_HZ else max(10e-6, 0.004 / pwm_hz)


def _panel(sheet: Sheet) -> Panel:
    r_ioset, key = sheet.part("r_ioset"), "parts.r_ioset"
    sinks, sink_a = (
        sheet.board.leds.sinks_per_string,
        _AMP_OHMS / r_ioset * _CURRENT_ACCURACY,
    )
    panel = Panel(sheet, sink_a * sinks, _HEADROOM_V)
    allows = "that the SC442 allows"
    most_a = _MOST_CURRENT_A * sinks
    sheet.at_most(
        panel.current_a,
        most_a,
        allows + f" on {sinks} channels" * (sinks > 1),
        key,
        typical=True,
    )
    sheet.at_most(panel.vout, 42, allows, "leds.per_string")
    sheet.at_most(panel.power_w, 12, "absolute maximum", key, "leds.per_string")
    if analog := sheet.board.analog:
        # "Linear Dimming": what the control resistor feeds in, IOSET need not source.
        pin_v = Named("IOSET voltage", "V", sheet.part("v_ioset"))
        sheet.at_most(pin_v, 2, "absolute maximum", "parts.v_ioset")
        # That current flows through the filter's resistor too.
        ohms = sheet.part("r_ioset_control") + sheet.value("analog.r", analog.r, "Ω")
        share = Term(max, 1 - (interface.RAIL_V - pin_v) / ohms * r_ioset / pin_v, 0.1)
        panel.show_least_current(panel.current_a * share)
        sheet.at_most(
            Named(
                "channel's current with the control at 0 V",
                "A",
                sink_a * (1 + r_ioset / ohms),
            ),
            _PROMISED_CURRENT_A,
            "that it is specified for, as may happen for 20 ms in an MCU reset",
            "parts.r_ioset_control",
            advice=True,
            typical=True,
        )
    return panel


def _check_ovp(sheet: Sheet, panel: Panel) -> Named:
    trip_v, key = (
        protection.check_ovp(sheet, panel, _OVP_V, _OVFB_LEAK_A),
        "parts.r_ovp_top",
    )
    sheet.at_most(trip_v, 45 - DIODE_V, "that takes SW to its absolute maximum", key)
    if sheet.has("c_ovp"):
        # It delays the trip, while the switch charges VOUT at its current limit.
        ohms = parallel(sheet.part("r_ovp_top"), sheet.part("r_ovp_bottom"))
        v_per_s = _SWITCH_LIMIT_A * sheet.vin / trip_v / sheet.part("c_out")
        peak_v = trip_v + v_per_s * ohms * sheet.part("c_ovp")
        sheet.at_most(
            sheet.show(
                "open_peak_voltage", "VOUT's peak with a string open", "V", peak_v
            ),
            45 - DIODE_V,
            "that takes SW to its absolute maximum",
            *("parts.c_ovp", "parts.c_out"),
            advice=True,
        )
    sheet.at_least(
        Named("OVP divider's resistance", "Ω", sheet.divider_ohms("ovp")),
        200e3,
        "that the datasheet recommends",
        key,
        advice=True,
        typical=True,
    )
    return trip_v


def _show_timers(sheet: Sheet, trip_v: Term) -> None:
    c_ss = sheet.part("c_ss")
    start_s = c_ss * _SS_END_V / _SS_SOURCE_A
    sheet.show("soft_start_time", "soft-start time", "s", start_s)
    sheet.show("shutdown_time", "shutdown time", "s", 0)
    # "LED Open-Circuit Protection": it waits for both SS and VOUT to fall.
    ss_s = c_ss * (_SS_END_V - _SS_RESTART_V) / _SS_SINK_A
    vout_s = sheet.part("c_out") * (trip_v - sheet.vin) / _PULL_DOWN_A
    sheet.show("hiccup_time", "dark time after OVP", "s", Term(max, ss_s, vout_s))


def _check_led_short(sheet: Sheet, panel: Panel) -> None:
    key = "parts.r_scp"
    volts = sheet.part("r_scp") * _SCPSET_A
    trip_v = sheet.show("led_short_trip", "LED short level", "V", volts)
    reach = "that SCPSET can reach, 1 V under VIN"
    sheet.at_most(trip_v, sheet.vcc - 1, reach, key, advice=True)
    reason = "on a healthy string's sink, so that string is latched off"
    sheet.at_least(trip_v, panel.sink_pin_v(), reason, key)


def _check_unused_channels(sheet: Sheet, board: Board, whose: str = "its") -> None:
    """From "Unused Strings". Tied to VIN, each is latched off as if it were shorted."""
    unused = board.spec.max_strings - board.leds.strings * board.leds.sinks_per_string
    if unused and sheet.has("r_scp"):
        sheet.notes.append(
            f"Of {whose} channels, {unused} are unused. Tie their IO pins to VIN, and "
            "leave SCP_EN open."
        )
    elif unused and whose == "its":
        sheet.flag(
            "warning",
            "parts.r_scp",
            f"Of its channels, {unused} are unused, and only the LED short protection "
            "switches those off. Without it, each would burn its current from VIN.",
            "Tie their IO pins to VIN, leave SCP_EN open, and fit r_scp.",
        )


def check_pair(sheet: Sheet, second: Board) -> None:
    """From "Parallel Operation"."""
    sheet.notes.append(
        f"The figures are for one of the two chips, with {sheet.board.leds.strings} "
        "strings. Each needs its own inductor, diode, output capacitor and dividers."
    )
    if second.leds.strings < sheet.board.leds.strings:
        _check_unused_channels(sheet, second, "the second chip's")
    if second.pins.sync is None:
        sheet.flag(
            "warning",
            "pins.sync",
            "The two chips' clocks run free and beat, which ripples the supply.",
            "Add pins.sync, and wire it to both SYNC pins.",
        )


def _check_sync(sheet: Sheet, clock_hz: Term) -> Named:
    sync_hz = protection.set_clock_hz(sheet) * _SYNC_RATIO
    if not clock_hz.missing:
        ratio = (sync_hz / clock_hz).spread()
        sheet.notes.append(
            f"Over the clock's tolerance SYNC is {ratio.low:.2f} to {ratio.high:.2f} "
            "times it, and the chip locks only from 1.1 to 1.3 times. Measure the free "
            "clock, and trim parts.r_fs on the board if it is off."
        )
    return sheet.show("sync_frequency", "SYNC frequency", "Hz", sync_hz)


def choose(draft: Draft) -> None:
    sinks = draft.board.leds.sinks_per_string
    draft.require_current(_LEAST_CURRENT_A, _MOST_CURRENT_A * sinks)
    draft.fit("r_fs", 30e3, "about 800 kHz")
    draft.fit("r_ioset", _AMP_OHMS * sinks / draft.current_a, "sets the LED current")
    # The divider must total 200 kΩ, and the pin's share of VOUT sets its bottom.
    share = _OVP_V.typical() / draft["output_voltage"].typical
    draft.fit_ovp(max(10e3, 220e3 * share))
    highest_v = min(draft.board.supply.range_v[0] - 1, 7)
    draft.search(
        "r_scp",
        200e3,
        20e3,
        lambda: draft["led_short_trip"].high <= highest_v,
        "LED short level",
    )
    henries = max(4.7e-6, min(3 * draft["boundary_inductance"].typical, 22e-6))
    draft.search(
        "l_boost",
        henries,
        22e-6,
        lambda: draft["inductor_peak_current"].high <= 0.9 * draft["current_limit"].low,
        "keeps the peak current under the switch's limit",
    )
    draft.fit("c_out", max(75e-6 * draft.total_a, 4.7e-6), "")
    draft.fit("c_ss", 100e-9, "soft start")
    draft.fit("c_comp", 10e-9, "loop compensation; confirm on the bench")
    draft.fit("c_ovp", 1e-9, "keeps noise off OVFB")
