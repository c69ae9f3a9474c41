"""The bundled board: 200 kHz, 6 x 120 mA, OVP divider 16:1, UVLO divider 20:3."""

import pytest

LATCH_S = 2**16 / 200e3
FIVE_STRINGS = [1, 2, 4, 5, 6]
DEFAULT_LSP = {"r_lsp_top": None, "r_lsp_bottom": None}
SINK_SOURCE = {"r_ss_top": 200e3, "r_ss_bottom": 470e3, "c_ss": 1e-6}


@pytest.fixture
def running(bench):
    return bench("bd9470a").start()


@pytest.mark.parametrize(
    ("ohms", "amps"), [(30e3, 0.1), (15.12e3, 0.2), (12.16e3, 0.25)]
)
def test_iset_sets_the_current_by_the_datasheets_table(bench, ohms, amps):
    board = bench("bd9470a", parts={"r_iset": ohms, "r_cs": 0.05}).start()
    assert board.iled == pytest.approx(6 * amps, rel=0.002)


def test_datasheet_example_peaks_near_1_84_amps(running):
    # The example allows for 10 % loss; the model has about 3 %.
    assert running.vout == pytest.approx(40, rel=0.01)
    assert running.inductor_peak_current == pytest.approx(1.844, rel=0.06)


@pytest.mark.parametrize(
    ("corner", "parts", "soft_start_s", "clock_hz"),
    [
        ("typ", {}, 0.185, 200e3),
        ("typ", SINK_SOURCE, 0.266, 200e3),
        ("min", {}, 90e-9 * 3.52 / 2.6e-6, 210e3 / 0.99),
        ("max", {}, 110e-9 * 3.88 / 1.4e-6, 190e3 / 1.01),
    ],
)
def test_open_string_is_masked_for_the_soft_start(
    bench, corner, parts, soft_start_s, clock_hz
):
    board = bench("bd9470a", corner, parts=parts)
    board.inject("led-open", 3)
    board.start(1)
    expected_s = soft_start_s + 2**16 / clock_hz
    assert board.trip_time("led-open") == pytest.approx(expected_s, abs=1e-3)


def test_open_string_holds_ovp_then_leaves_the_other_five_lit(bench):
    board = bench("bd9470a", parts={"r_rt": 100e3}).start()
    board.inject("led-open", 3)
    board.advance(0.436)
    assert (board.vout, board.fail_high) == (pytest.approx(48), False)
    board.advance(0.002)
    assert board.fail_high
    board.advance(2)
    assert board.tripped == ["ovp-stop", "led-open"]
    assert (board.lit, board.vout) == (FIVE_STRINGS, pytest.approx(40, rel=0.01))


@pytest.mark.parametrize(("parts", "lingers"), [({}, True), (SINK_SOURCE, False)])
def test_only_source_mode_keeps_vout_up_after_a_latch(bench, parts, lingers):
    board = bench("bd9470a", parts=parts).start()
    board.inject("led-open", 3)
    board.advance(LATCH_S + 0.02)
    assert (board.vout > 47) == lingers
    board.advance(0.08)
    assert board.vout < 41


def test_open_string_takes_the_rest_with_it_at_a_low_lsp(bench):
    board = bench("bd9470a", parts={"r_lsp_top": 53e3, "r_lsp_bottom": 5e3}).start()
    board.inject("led-open", 3)
    board.advance(0.5)
    assert (board.tripped.count("led-short"), board.lit) == (5, [])


@pytest.mark.parametrize(("pin_v", "latches"), [(0.21, False), (0.19, True)])
def test_led_pin_under_200_mv_is_open(bench, pin_v, latches):
    # 120 mA flows at 0.75 x 0.415 V; the LEDs fall 12 x 1.3 ohm from 39.6 V.
    amps = 0.12 * pin_v / 0.3116
    vout = 39.6 - 15.6 * (0.12 - amps) + pin_v
    board = bench("bd9470a", exact_leds=True, parts={"r_ovp_top": (vout / 3 - 1) * 1e4})
    board.start(0.6)
    assert ("led-open" in board.tripped) == latches


@pytest.mark.parametrize(
    ("parts", "shorted", "latches"),
    [(DEFAULT_LSP, 2, False), (DEFAULT_LSP, 3, True), ({}, 3, False), ({}, 4, True)],
)
def test_shorted_leds_latch_their_string_above_lsp(bench, parts, shorted, latches):
    board = bench("bd9470a", parts=parts).start()
    board.inject("led-short", 3, shorted)
    board.advance(1)
    expected = [(pytest.approx(0.5 + LATCH_S + 20e-6), "led-short")] if latches else []
    assert board.trips == expected
    assert (board.fail_high, board.lit == FIVE_STRINGS) == (latches, latches)


@pytest.mark.parametrize(("high_s", "seen"), [(19e-6, False), (21e-6, True)])
def test_pulses_under_four_clocks_hide_an_open_string(running, high_s, seen):
    running.pulse(high_s)
    running.inject("led-open", 3)
    running.dim(high_s, LATCH_S + 0.01)
    assert running.fail_high == seen


def test_count_starts_again_after_the_pin_recovers(running):
    for _ in range(3):
        running.inject("led-short", 1, 6)
        running.advance(0.9 * LATCH_S)
        running.repair()
        running.advance(1e-3)
    assert not running.trips


def test_grounded_cathode_stops_everything_128_clocks_after_its_latch(running):
    running.inject("led-to-ground", 2)
    running.advance(1)
    delay_s = running.trip_time("led-gnd-short") - running.trip_time("led-open")
    assert delay_s == pytest.approx(128 / 200e3)
    assert (running.fail_high, running.lit) == (True, [])


@pytest.mark.parametrize(("vout", "latches"), [(46.3, False), (46.5, True)])
def test_ovp_pin_over_2_9_volts_latches_after_1_75_seconds(bench, vout, latches):
    board = bench("bd9470a", parts={"r_rt": 100e3}).start()
    board.set_vin(vout + 0.61)  # the diode, and 0.72 A in the feed
    board.advance(2)
    assert board.trips == (
        [(pytest.approx(0.5 + 1.748, abs=1e-3), "ovp")] if latches else []
    )
    assert (board.fail_high, board.iled == 0) == (latches, latches)


def test_runaway_stops_at_48_volts_and_latches_after_2_18_clocks(running):
    running.inject("overvoltage")
    running.advance(2)
    assert running.vout_peak == pytest.approx(48)
    # First 100 uA lifts FB's capacitor, of about 100 nF, by under 2 V to its rail.
    climb_s = running.trip_time("fb-overshoot") - 0.5 - 2**18 / 200e3
    assert 0 < climb_s < 2e-3


def test_shorted_output_latches_after_2_16_clocks(running):
    running.inject("output-short")
    running.advance(LATCH_S - 1e-3)
    assert (running.vout, running.fail_high) == (pytest.approx(0, abs=0.01), False)
    running.advance(2e-3)
    assert (running.tripped, running.fail_high) == (["scp"], True)


@pytest.mark.parametrize(("pin_v", "latches"), [(0.105, False), (0.095, True)])
def test_ovp_pin_under_100_mv_is_a_short(bench, pin_v, latches):
    board = bench("bd9470a", parts={"r_ovp_top": (23.5 / pin_v - 1) * 1e4}).start()
    assert (board.tripped == ["scp"]) == latches


def test_iset_short_raises_fail_at_once_and_clears_by_itself(running):
    running.inject("iset-short")
    assert (running.fail_high, running.iled) == (True, 0)
    running.advance(1)
    running.repair()
    assert not running.fail_high
    assert running.time_until(lambda: running.iled > 0.71) < 0.005  # no new soft start


def test_rt_short_stops_the_converter_and_leaves_fail_low(running):
    running.inject("rt-short")
    assert (running.iled, running.inductor_peak_current) == (pytest.approx(0.72), 0)
    running.advance(2)
    assert (running.fail_high, running.lit) == (False, [])
    running.repair()
    assert running.time_until(lambda: running.iled > 0.71) < 0.01


def test_uvlo_raises_fail_and_ends_in_a_new_soft_start(running):
    running.set_vin(17)
    assert (running.fail_high, running.iled) == (True, 0)
    running.advance(2)
    running.set_vin(24)
    assert not running.fail_high
    assert running.time_until(lambda: running.iled > 0.71) > 0.1


def test_cs_limits_each_pulse_without_raising_fail(bench):
    board = bench("bd9470a", parts={"r_cs": 0.24}).start(0.3)
    assert board.inductor_peak_current == pytest.approx(0.4 / 0.24, rel=0.01)
    assert (board.fail_high, board.trips) == (False, [])


def test_stb_low_raises_fail_and_clears_a_latch(running):
    running.inject("led-open", 3)
    running.advance(1)
    running.repair()
    running.advance(1)
    assert running.lit == FIVE_STRINGS
    running.off()
    assert (running.fail_high, running.lit) == (True, [])
    running.start()
    assert (running.fail_high, len(running.lit)) == (False, 6)


@pytest.mark.parametrize(
    ("corner", "drain_s"),
    [
        ("min", 0.9e-6 * (5.742 - 2.7) / 7e-6),
        ("typ", 1e-6 * 3.4 / 5e-6),
        ("max", 1.1e-6 * (5.858 - 2.1) / 3e-6),
    ],
)
def test_sinks_follow_pwm_until_reg58_has_run_down(bench, corner, drain_s):
    unloaded = {"r_lsp_top": None, "r_lsp_bottom": None}
    board = bench("bd9470a", corner, parts=unloaded).start()
    board.set_pwm(0)
    board.off()
    board.advance(drain_s - 1e-4)
    board.set_pwm(1)
    assert board.iled > 0
    board.advance(2e-4)
    assert board.iled == 0


def test_vout_is_held_at_the_step_below_while_pwm_is_low(bench):
    board = bench("bd9470a", parts={"r_ovp_top": 155e3}).start()
    board.set_pwm(0)  # the pin is at 2.44 V
    board.advance(10)
    assert board.vout == pytest.approx(2.4 * 16.5)


def test_nothing_boosts_before_the_first_pwm_pulse(bench):
    board = bench("bd9470a")
    board.inject("pwm-open")
    board.start(2)
    assert (board.vout_peak, board.fail_high) == (23.5, False)
