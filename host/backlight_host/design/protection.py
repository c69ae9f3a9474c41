"""Checks that every chip needs, each with its own thresholds."""

from backlight_host.design.boost import DIODE_V
from backlight_host.design.panel import Panel
from backlight_host.design.sheet import Named, Sheet
from backlight_host.design.terms import Term

_HOTTEST_JUNCTION_C = 150  # the same in all four datasheets


def set_clock_hz(sheet: Sheet) -> Term:
    clock = sheet.board.spec.clock
    assert clock
    return Term(clock.hertz, sheet.part(clock.part))


def show_clock(sheet: Sheet, accuracy: Term) -> Named:
    hertz = set_clock_hz(sheet) * accuracy
    return sheet.show("switching_frequency", "switching frequency", "Hz", hertz)


def show_min_pulse(sheet: Sheet, seconds: Term) -> Named:
    """Returns the lowest duty. The supervisor keeps to the worst case of both."""
    sheet.show("min_pulse", "shortest PWM pulse", "s", seconds)
    sheet.quoted_at_worst |= {"min_pulse", "min_duty"}
    return sheet.show("min_duty", "lowest PWM duty", "%", seconds * sheet.pwm_hz)


def check_vcc(sheet: Sheet, low_v: float, high_v: float) -> None:
    supply = Named("chip's supply", "V", sheet.vcc)
    chip, key = sheet.board.chip, sheet.vcc.key
    hint = " (supply.vcc gives it a rail of its own)" if sheet.vcc is sheet.vin else ""
    sheet.at_least(supply, low_v, f"that the {chip} needs", key)
    sheet.at_most(supply, high_v, f"that the {chip} allows{hint}", key)


def show_uvlo(sheet: Sheet, start_v: Term, stop_v: Term) -> Named:
    sheet.show("uvlo_stop", "UVLO stop level", "V", stop_v)
    return sheet.show("uvlo_start", "UVLO start level", "V", start_v)


def check_ovp(
    sheet: Sheet,
    panel: Panel,
    trip_pin_v: Term,
    leak_a: Term | float = 0.0,
    timer: Named | None = None,
) -> Named:
    """`timer` is a level under the trip, where the chip already counts to a latch."""
    volts = sheet.level_v("ovp", trip_pin_v, leak_a)
    trip_v = sheet.show("ovp_trip", "OVP trip level", "V", volts)
    sheet.at_least(
        timer or trip_v,
        panel.cold_vout,
        "that cold LEDs need, so a healthy panel trips it",
        "parts.r_ovp_top",
    )
    sheet.at_least(
        Named("power parts' voltage rating", "V", sheet.part("v_rating")),
        trip_v + DIODE_V,
        "that an open string puts on them",
        "parts.v_rating",
    )
    return trip_v


def check_output_short(sheet: Sheet, pin_v: Term) -> None:
    volts = pin_v * sheet.divider_ratio("ovp")
    sheet.at_most(
        sheet.show("output_short_trip", "output short level", "V", volts),
        sheet.vin - DIODE_V,
        "at which VOUT rests, so the chip takes every start for a short",
        "parts.r_ovp_top",
    )


def check_heat(sheet: Sheet, watts: Term, celsius_per_w: float, *keys: str) -> None:
    ambient_c = sheet.board.conditions.hottest
    sheet.at_most(
        sheet.show("chip_dissipation", "chip's dissipation", "W", watts),
        (_HOTTEST_JUNCTION_C - ambient_c) / celsius_per_w,
        f"that its package can shed at {ambient_c:g} °C",
        *keys,
    )
    junction_c = ambient_c + watts * celsius_per_w
    label = f"junction temperature at {ambient_c:g} °C"
    sheet.show("junction_temperature", label, "°C", junction_c)
