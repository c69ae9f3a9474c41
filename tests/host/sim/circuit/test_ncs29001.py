"""The bundled board: 201 kHz, 200 mA in 4.99 ohm, OVP divider 125:1."""

import pytest
from backlight_host.board.model import Analog

FILTER = Analog(pin=10, r=10e3, c=1e-6)


@pytest.fixture
def running(bench):
    return bench("ncs29001").start()


def restarts_only_on_a_stby_cycle(board):
    board.advance(1)
    waited = not board.lit
    board.off()
    board.advance(0.05)
    return waited and board.start().lit == [1]


def discharge_time(board):
    board.set_pwm(0)
    return board.time_until(lambda: board.iled == 0, step_s=1e-4)


def test_fbp_divider_sets_the_current(running):
    assert running.iled == pytest.approx(5 * 10 / 50.2 / 4.99)


def test_grounded_fbp_means_800_mv(bench):
    board = bench("ncs29001", parts={"r_fbp_top": None, "r_fbp_bottom": None}).start()
    assert board.iled == pytest.approx(0.8 / 4.99)


@pytest.mark.parametrize(("fbp_v", "fbn_v"), [(0, 0.8), (0.5, 0.5), (3.0, 3.0)])
def test_fbn_follows_a_filtered_fbp(bench, fbp_v, fbn_v):
    board = bench("ncs29001", analog=FILTER, parts={"r_sense": 15})
    board.set_analog(fbp_v)
    assert board.start().iled == pytest.approx(fbn_v / 15)


def test_peak_current_follows_equation_3(running):
    expected_a = (2 * 0.2 * (running.vout - 48) / (100e-6 * 201e3)) ** 0.5
    assert running.inductor_peak_current == pytest.approx(expected_a, rel=0.01)


@pytest.mark.parametrize("corner", ["min", "typ", "max"])
def test_start_takes_under_100_ms_at_30_percent(bench, corner):
    board = bench("ncs29001", corner)
    board.on()
    currents = board.dim(1.5e-3, 0.1)
    assert currents[5] == 0  # COMP needs over 9 ms of high time to reach 0.9 V
    assert currents[-1] == pytest.approx(0.2, rel=0.04)


def test_stby_high_holds_the_string_on_for_50_ms(running):
    running.off()
    assert discharge_time(running) == pytest.approx(0.05, abs=2e-4)
    assert running.vout < 110  # where 40 LEDs carry about 1 % of their current


@pytest.mark.parametrize(
    ("corner", "trip_v"), [("typ", 150), ("max", 1.3 * (1 + 1252.4 / 9.9))]
)
def test_open_string_ends_in_standby_at_the_ovp_level(bench, corner, trip_v):
    board = bench("ncs29001", corner).start()
    board.inject("led-open")
    board.advance(0.1)
    assert (board.tripped, board.vout_peak) == (["ovp"], pytest.approx(trip_v))
    board.repair()
    assert restarts_only_on_a_stby_cycle(board)


def test_ovp_discharges_for_50_ms(running):
    running.inject("overvoltage")
    running.time_until(lambda: running.trips, step_s=1e-5)
    assert discharge_time(running) == pytest.approx(0.05, abs=2e-4)


def test_stby_cycle_during_a_faults_discharge_is_lost(running):
    running.inject("overvoltage")
    running.advance(0.01)
    running.repair()
    running.off()
    running.advance(0.01)
    running.on()
    assert restarts_only_on_a_stby_cycle(running)


def test_shorted_output_ends_in_standby_at_once(running):
    running.inject("output-short")
    running.advance(2e-6)
    assert running.tripped == ["scp"]
    running.repair()
    assert restarts_only_on_a_stby_cycle(running)


@pytest.mark.parametrize(("vin", "starts"), [(10.0, True), (9.7, False)])
def test_start_needs_75_mv_on_the_ovp_pin(bench, vin, starts):
    board = bench("ncs29001")
    board.set_vin(vin)  # 75 mV is 9.375 V out, and 9.875 V in
    board.advance(60)
    assert board.start(1e-3).tripped == ([] if starts else ["scp"])


def test_uvlo_at_7_5_volts_does_not_restart_by_itself(running):
    for vin, present in [(7.6, True), (7.45, False), (7.9, False), (8.1, True)]:
        running.set_vin(vin)
        assert running.supply_present == present
    assert (running.trips, running.iled) == ([(0.5, "uvlo")], 0)
    running.set_vin(48)
    assert restarts_only_on_a_stby_cycle(running)


def test_150_degrees_acts_like_ovp_and_clears_15_lower(running):
    running.set_die_temperature(149)
    assert not running.trips
    running.set_die_temperature(150)
    assert discharge_time(running) == pytest.approx(0.05, abs=2e-4)
    running.set_die_temperature(136)
    assert not restarts_only_on_a_stby_cycle(running)
    running.set_die_temperature(134)
    assert restarts_only_on_a_stby_cycle(running)


def test_grounded_cathode_trips_fbn_where_ovp_is_out_of_reach(bench):
    board = bench("ncs29001", parts={"r_ovp_top": 2e6}).start()
    board.inject("led-to-ground")
    assert board.tap_volts("isense") == 0
    board.advance(0.1)
    assert board.trips == [(pytest.approx(0.5 + 2048 / 201e3, abs=1e-5), "fbn-uvp")]


def test_fbn_timer_starts_at_75_mv(running):
    running.inject("switch-short")
    running.time_until(lambda: running.tap_volts("isense") < 0.075 / 2, step_s=1e-5)
    delay_s = running.time_until(lambda: running.trips, step_s=1e-5)
    assert delay_s == pytest.approx(2048 / 201e3, abs=3e-5)


def test_shorted_leds_only_lower_vout(running):
    healthy_v = running.vout
    running.inject("led-short", count=4)
    running.advance(0.1)
    assert (healthy_v - running.vout, running.trips) == (
        pytest.approx(12.8, rel=0.02),
        [],
    )


def test_cs_limits_each_pulse_at_500_mv(bench):
    board = bench("ncs29001", parts={"r_cs": 0.5}).start()
    assert (board.inductor_peak_current, board.trips) == (
        pytest.approx(1, rel=0.01),
        [],
    )
