"""What the BD9470A and the BD9486F have in common. Sections are the BD9486F's."""

from functools import reduce
from math import log

from backlight_host.design import protection
from backlight_host.design.boost import Boost
from backlight_host.design.draft import Draft
from backlight_host.design.panel import Panel
from backlight_host.design.sheet import Named, Sheet
from backlight_host.design.terms import Term, as_term, limits, parallel

# Electrical Characteristics, the same in both.
CLOCK_ACCURACY = limits(0.95, 1, 1.05)
SOFT_START_END_V = limits(3.52, 3.7, 3.88)
MAX_DUTY = limits(0.90, 0.95, 0.99)
_UVLO_START_V = limits(2.88, 3.0, 3.12)
_UVLO_HYSTERESIS_V = limits(0.25, 0.3, 0.35)
_VCC_START_V = limits(6.5, 7.5, 8.5)
_VCC_HYSTERESIS_V = limits(0.15, 0.3, 0.6)
_REGULATOR_DISCHARGE_A = limits(3e-6, 5e-6, 7e-6)
LEAK_A = limits(-2e-6, 0, 2e-6)  # of the OVP pin, and of the UVLO pin

# Detectors are masked for 4 clocks after PWM rises (section 3.5.6).
BLIND_CLOCKS = 4
LOWEST_VCC_V = 9.0
# What both R_VCC examples assume; the BD9470A's doubles it for the worst case.
_EXAMPLE_GATE_A = limits(2e-3, 2e-3, 4e-3)


def check_uvlo(sheet: Sheet, pin_rating_v: float) -> None:
    """Section 3.2.6. Without a divider, the table shows the lockout on VCC."""
    ratio = sheet.divider_ratio("uvlo")
    start_v = Named(
        "UVLO start level", "V", sheet.level_v("uvlo", _UVLO_START_V, LEAK_A)
    )
    if sheet.has_divider("uvlo"):
        stop_v = sheet.level_v("uvlo", _UVLO_START_V - _UVLO_HYSTERESIS_V, LEAK_A)
        protection.show_uvlo(sheet, start_v, stop_v)
    else:
        protection.show_uvlo(sheet, _VCC_START_V, _VCC_START_V - _VCC_HYSTERESIS_V)
        _check_bare_uvlo_pin(sheet, pin_rating_v)
    key = "parts.r_uvlo_top"
    sheet.at_most(start_v, sheet.vin, "supply, so the chip never starts", key)
    pin_v = Named("UVLO pin's voltage", "V", sheet.vin / ratio)
    sheet.at_most(pin_v, pin_rating_v, "absolute maximum", key)


def _check_bare_uvlo_pin(sheet: Sheet, rating_v: float) -> None:
    """Section 2.5: the pin must be biased even when it is not used."""
    if (vin := sheet.board.supply.range_v[1]) > rating_v:
        sheet.flag(
            "warning",
            "parts.r_uvlo_top",
            f"The UVLO pin has no divider. It is rated {rating_v:g} V, so it must not "
            f"be tied to the {vin:g} V supply, and it must not float.",
            "Tie it to VCC, or fit r_uvlo_top and r_uvlo_bottom.",
        )
    else:
        sheet.notes.append(
            "The UVLO pin has no divider, and must not float: tie it to VCC."
        )


def check_shutdown(
    sheet: Sheet, panel: Panel, from_v: Term, to_v: Term, duty: Term
) -> None:
    """Section 3.2.2: the regulator's capacitor times the drain.

    Its equation has only the chip's own current, and leaves out what hangs on the pin.
    SS is discharged in a shutdown, so only the top of its divider counts.
    """
    farads, own_a = sheet.part("c_reg"), _REGULATOR_DISCHARGE_A
    loads: list[Term] = [
        sheet.part(r) for r in ("r_ss_top", "r_reg_load") if sheet.has(r)
    ]
    loads += [sheet.divider_ohms("lsp")] if sheet.has_divider("lsp") else []
    seconds = farads * (from_v - to_v) / own_a
    if loads:
        ohms = reduce(parallel, loads)
        seconds = (
            ohms * farads * Term(log, (from_v + own_a * ohms) / (to_v + own_a * ohms))
        )
    window_s = sheet.show("shutdown_time", "shutdown time", "s", seconds)
    panel.check_drain(duty, window_s, "parts.c_reg", "parts.c_out")


def check_current_sense(sheet: Sheet, boost: Boost, limit_v: Term) -> None:
    """Section 3.3.1."""
    r_cs = sheet.part("r_cs")
    sheet.show("cs_peak_voltage", "CS peak voltage", "V", boost.peak_a * r_cs)
    boost.check_current_limit(limit_v / r_cs, "parts.r_cs")


def gate_drive_a(sheet: Sheet, gate_v: Term, clock_hz: Term) -> Term:
    if sheet.has("c_gate"):
        return sheet.part("c_gate") * gate_v * clock_hz
    return _EXAMPLE_GATE_A


def regulator_load_a(sheet: Sheet, volts: Term, *dividers: str) -> Term:
    ohms = [sheet.divider_ohms(name) for name in dividers if sheet.has_divider(name)]
    ohms += [sheet.part("r_reg_load")] if sheet.has("r_reg_load") else []
    return sum((volts / each for each in ohms), as_term(0))


def check_vcc_resistor(sheet: Sheet, spare_v: Term, supply_a: Term) -> Term:
    """Section 3.2.3. Returns the heat that the chip's own supply current makes."""
    ohms = Term(max, spare_v, 0) / supply_a
    sheet.at_most(
        Named("VCC resistor", "Ω", sheet.part("r_vcc")),
        sheet.show("max_vcc_resistor", "largest VCC resistor", "Ω", ohms),
        f"that keeps VCC above {LOWEST_VCC_V:g} V",
        "parts.r_vcc",
    )
    drop_v = supply_a * sheet.part("r_vcc") if sheet.has("r_vcc") else 0
    return Term(max, sheet.vcc - drop_v, 0) * supply_a


def choose_power_stage(draft: Draft, farads_per_amp: float, most_c_reg: float) -> None:
    draft.fit("r_uvlo_bottom", 30e3, "")
    draft.search(
        "r_uvlo_top",
        5e6,
        10e3,
        lambda: draft["uvlo_start"].high <= 0.9 * draft.board.supply.range_v[0],
        "starts by 90 % of the supply",
    )
    # Ripple of about half the input current, as in the example of section 3.3.1.
    henries = min(3.5 * draft["boundary_inductance"].typical, 1e-3)
    draft.fit("l_boost", henries, "for continuous mode")
    draft.search(
        "r_cs",
        10,
        0.001,
        lambda: draft["current_limit"].low >= 1.2 * draft["inductor_peak_current"].high,
        "limits 20 % above the worst peak current",
    )
    draft.fit("c_out", max(farads_per_amp * draft.total_a, 4.7e-6), "")
    draft.fit("c_ss", 100e-9, "soft start")
    draft.search(
        "c_reg",
        1e-6,
        most_c_reg,
        lambda: draft["shutdown_time"].low >= draft["drain_time"].high,
        "times the drain of VOUT after a stop",
    )
