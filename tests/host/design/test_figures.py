"""Figures against the datasheets' worked examples, and against hand calculation."""

import pytest
from backlight_host.design.chips.bd9486f import isense_v
from board_edits import reviewed

BD9470A, BD9486F = "example:bd9470a-pico", "example:bd9486f-pico"
NCS29001, SC442 = "example:ncs29001-pico", "example:sc442-pico"


def parts(**values):
    return {f"parts.{name}": value for name, value in values.items()}


def assert_derived(name, changes, **expected):
    derived = reviewed(name, changes).derived
    assert {key: derived[key] for key in expected} == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("r_iset", "amps"), [("30k", 0.1), ("15.12k", 0.2), ("12.16k", 0.25)]
)
def test_bd9470a_led_current(r_iset, amps):
    assert_derived(BD9470A, parts(r_iset=r_iset), led_current=amps)


@pytest.mark.parametrize(("name", "release_v"), [(BD9470A, 46.4), (BD9486F, 44.8)])
def test_rohm_clock_and_dividers(name, release_v):
    assert_derived(
        name,
        {},
        switching_frequency=200e3,
        uvlo_stop=18,
        uvlo_start=20,
        ovp_trip=48,
        ovp_release=release_v,
    )


def test_bd9470a_short_levels():
    assert_derived(BD9470A, {}, output_short_trip=1.6)
    assert_derived(BD9470A, parts(r_lsp_top=None, r_lsp_bottom=None), led_short_trip=9)
    derived = reviewed(BD9470A, parts(r_lsp_top="53k", r_lsp_bottom="5k")).derived
    assert derived["led_short_trip"] == pytest.approx(
        5.026, abs=0.001
    )  # it prints 5.033


def test_bd9470a_soft_start_in_both_modes():
    assert_derived(BD9470A, {}, soft_start_time=0.185)
    divided = parts(c_ss="1u", r_ss_top="200k", r_ss_bottom="470k")
    assert_derived(BD9470A, divided, soft_start_time=0.267, ss_voltage=31 / 7.128)


def test_bd9470a_timers():
    changes = parts(r_rt="100k", r_lsp_top=None, r_lsp_bottom=None)
    assert_derived(
        BD9470A, changes, latch_time=0.437, ovp_latch_time=1.748, shutdown_time=0.68
    )


def test_bd9470a_vcc_resistor_typical_and_worst():
    changes = parts(r_reg_load="10k", r_lsp_top=None, r_lsp_bottom=None)
    verdict = reviewed(BD9470A, changes | {"tolerances.resistor": "5%"})
    low, typical, _ = verdict.figures["max_vcc_resistor"].spread
    assert (low, typical) == pytest.approx((640, 1860), rel=3e-3)


def test_bd9470a_inductor():
    assert_derived(
        BD9470A,
        {},
        input_current=1.333,
        inductor_ripple_current=1.021,
        inductor_peak_current=1.844,
        inductor_valley_current=0.823,
        cs_peak_voltage=0.2766,
        current_limit=2.667,
    )


def test_bd9470a_dissipation():
    # 24 V x (5.5 + 2 + 0.12) mA, 0.72 A x 0.415 V, and 0.6 A x 1 % of 39.6 V.
    assert_derived(BD9470A, {}, chip_dissipation=0.1829 + 0.2991 + 0.2376)


def test_bd9486f_timers():
    assert_derived(
        BD9486F, {}, soft_start_time=0.1233, latch_time=0.47, shutdown_time=0.54
    )


def test_bd9486f_current_follows_adim_up_to_the_clamp():
    assert isense_v(2.0).typical() / 3.33 == pytest.approx(0.2, rel=2e-3)
    assert_derived(BD9486F, {}, led_current=1.015 / 2.1, least_led_current=0.2 / 6.3)


def test_bd9486f_inductor_and_loop():
    assert_derived(
        BD9486F,
        parts(r_sense=1.015 / 0.48, r_cs="0R3", r_esr="0R1"),
        input_current=0.889,
        inductor_ripple_current=0.48,
        inductor_peak_current=1.129,
        inductor_valley_current=0.649,
        cs_peak_voltage=0.339,
        current_limit=1.333,
        esr_ripple=0.048,
        # Section 3.4, by hand, with 47 µF and D = 0.4.
        output_pole=40.63,
        rhp_zero=47_750,
        ideal_r_fb=3525,
        ideal_c_fb=4.728e-9,
    )


def test_bd9486f_vcc_resistor():
    # The example's 54 mA, with the table's 2.6 mA for the chip: 3 V / 54 mA.
    assert_derived(BD9486F, parts(r_reg_load=5 / 0.0494), max_vcc_resistor=55.6)


def test_ncs29001_by_hand():
    # 48 V to 129 V, 100 µH, 0.16 Ω, 10 µF and 47 nF.
    assert_derived(
        NCS29001,
        {},
        switching_frequency=13750e3 / 68.4,
        led_current=0.1996,
        ovp_trip=150,
        output_short_trip=9.375,
        boundary_inductance=139.7e-6,  # eq. 1
        switch_duty=0.5311,  # eq. 2
        inductor_peak_current=1.268,  # eq. 3
        slope_ramp=64_800,  # eq. 6
        ideal_r_slope=498.4,  # eq. 7
        output_ripple=0.06804,  # eq. 11
        soft_start_time=0.02011,  # eq. 17, with a gain of 4
        output_pole=318.5,  # eq. 31: 56.99 Ω in parallel with 405.8 Ω
        rhp_zero=120_500,  # eq. 33
        ideal_r_comp=10_630,  # eq. 35
    )
    grounded = parts(r_fbp_top=None, r_fbp_bottom=None)
    assert_derived(NCS29001, grounded, led_current=0.8 / 4.99)


def test_sc442_by_hand():
    # 12 V to 32.7 V at 0.3 A, with 10 µH and a 0.5 V diode.
    assert_derived(
        SC442,
        {},
        led_current=0.03,
        switching_frequency=800e3,
        ovp_trip=39.11,
        led_short_trip=5.1,
        soft_start_time=0.05556,
        switch_duty=21.2 / 33.2,
        inductor_peak_current=0.9083 + 0.4789,
        output_ripple=0.01088,
        hiccup_time=22e-6 * 27.11 / 0.8e-3,
    )


@pytest.mark.parametrize(
    ("name", "changes", "seconds"),
    [
        (BD9470A, {}, 30e-6),
        (BD9470A, parts(r_rt="150k"), 4 * 1.01 / 95e3),
        (BD9470A, parts(r_rt="106.5k"), 30.19e-6),  # past 30 µs only if both stack
        (BD9486F, {}, 4 * 1.01 / 190e3),
        (NCS29001, {}, 150e-6),
        (SC442, {}, 20e-6),
        (SC442, {"dimming.frequency": "1kHz"}, 10e-6),
        (SC442, {"dimming.frequency": "50kHz"}, 2e-6),
    ],
)
def test_the_shortest_pulse_is_the_worst_case(name, changes, seconds):
    assert_derived(name, changes, min_pulse=seconds)


def test_limits_and_tolerances_stack():
    figures = reviewed(BD9470A).figures
    low, high = 2.9 * (1 + 148.5 / 10.1), 3.1 * (1 + 151.5 / 9.9)
    low, high = low - 2e-6 * 148.5e3, high + 2e-6 * 151.5e3  # the pin's leakage
    assert figures["ovp_trip"].spread == pytest.approx((low, 48, high))
    low, high = 90e-9 * 3.52 / 2.6e-6, 110e-9 * 3.88 / 1.4e-6
    assert figures["soft_start_time"].spread == pytest.approx((low, 0.185, high))


def test_a_tap_across_the_divider_raises_the_trip():
    changes = {"taps.ovp.bottom": "30k"}  # 40k across 10k is 8k
    assert_derived(BD9470A, changes, ovp_trip=3 * 158 / 8)
