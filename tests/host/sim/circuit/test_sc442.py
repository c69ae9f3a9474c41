"""The bundled board: 800 kHz, 10 x 30 mA, OVP at 39.1 V, shorts from 5.1 V."""

import pytest
from backlight_host.board.model import Analog

FILTER = Analog(pin=10, r=10e3, c=1e-6)


@pytest.fixture
def running(bench):
    return bench("sc442").start()


@pytest.mark.parametrize(
    ("corner", "amps"), [("min", 0.028 / 1.01), ("typ", 0.03), ("max", 0.032 / 0.99)]
)
def test_1k24_sets_30_ma(bench, corner, amps):
    assert bench("sc442", corner).start().iled == pytest.approx(10 * amps)


@pytest.mark.parametrize(("volts", "amps"), [(0.62, 0.03), (5.62, 0.015), (11, 0)])
def test_control_voltage_takes_current_from_ioset(bench, volts, amps):
    """Through 10 kΩ of filter and 10 kΩ more, against the pin's own 500 µA."""
    board = bench("sc442", analog=FILTER, parts={"r_ioset_control": 10e3})
    board.set_analog(volts)
    assert board.start().iled == pytest.approx(10 * amps)


def test_switching_begins_with_ss_at_800_mv(bench):
    board = bench("sc442").start(0)
    switching_s = board.time_until(lambda: board.vout > 11.5, step_s=1e-4)
    assert switching_s == pytest.approx(100e-9 * 0.8 / 4.5e-6, abs=1e-3)


@pytest.mark.parametrize(("wait_s", "full"), [(0.05, False), (0.056, True)])
def test_en_with_pwm_low_uses_up_the_soft_start(bench, wait_s, full):
    board = bench("sc442", parts={"c_comp": 1e-9})
    board.on()
    board.advance(wait_s)
    board.start(3e-4)  # 7 uA takes 1 nF to 2.1 V, and its resistor adds 0.3 V
    board.advance(5e-5)
    assert (board.inductor_peak_current == pytest.approx(3.5, rel=0.02)) == full


@pytest.mark.parametrize(("corner", "limit_a"), [("min", 3.0), ("typ", 3.5)])
def test_switch_current_is_limited_without_a_trip(bench, corner, limit_a):
    board = bench("sc442", corner, parts={"r_ioset": 620, "r_scp": None})
    board.set_vin(5)
    board.start()
    assert board.inductor_peak_current == pytest.approx(limit_a, rel=0.01)
    assert not board.trips


@pytest.mark.parametrize(
    ("r_scp", "latches"), [(78e3, False), (75e3, True), (None, False)]
)
def test_pin_over_51_mv_a_kilohm_latches_its_string(bench, r_scp, latches):
    board = bench("sc442", exact_leds=True, parts={"r_scp": r_scp}).start()
    board.inject("led-short", 4)  # 0.7 V + 3.2 V
    board.advance(0.1)
    assert board.trips == (
        [(pytest.approx(0.5 + 2e-6), "led-short")] if latches else []
    )
    assert (4 in board.lit) != latches


def test_short_threshold_is_at_most_a_volt_under_vin(bench):
    board = bench("sc442", parts={"r_scp": 1e6}).start()
    board.inject("led-short", 4, 4)  # 13.5 V
    board.advance(0.1)
    assert board.tripped == ["led-short"]


def test_pulses_under_2_us_hide_a_short(running):
    running.pulse(1.9e-6)
    running.inject("led-short", 4, 3)
    running.dim(1.9e-6, 0.1)
    assert not running.trips


def test_switch_rests_while_every_pin_is_high(running):
    for string in range(1, 11):
        running.inject("led-short", string)
    running.advance(1e-5)
    assert running.inductor_peak_current == 0


def test_open_string_darkens_all_for_a_hiccup_and_nine_return(running):
    running.inject("led-open", 3)
    running.advance(0.01)
    assert running.tripped == 9 * ["led-short"] + ["led-open", "ovp"]
    assert (running.vout_peak, running.iled) == (pytest.approx(1.51 * 25.9), 0)
    # 22 uF from 39.1 V to VIN, by 0.8 mA and the divider's mean 0.1 mA.
    fall_s = running.time_until(lambda: running.vout <= 12)
    assert fall_s + 0.01 == pytest.approx(22e-6 * 27.1 / 0.9e-3, rel=0.01)
    running.advance(0.1)
    assert running.lit == [1, 2, *range(4, 11)]


def test_hiccup_waits_for_ss_to_fall_to_half_a_volt(bench):
    board = bench("sc442", parts={"c_out": 1e-6}).start()
    board.inject("led-open", 3)
    board.advance(1e-3)
    dark_s = board.time_until(lambda: board.lit)
    restart_s = 100e-9 * 2.0 / 1.5e-6 + 100e-9 * 0.8 / 4.5e-6
    assert restart_s < dark_s < restart_s + 0.02


def test_runaway_hiccups_for_ever(running):
    running.inject("overvoltage")
    running.advance(60)
    assert running.tripped.count("ovp") > 10
    assert len(running.trips) <= 256


def cycle_enable(board):
    board.off()
    board.on()


def dip_vin(board):
    board.set_vin(3)
    board.set_vin(12)


def overheat(board):
    board.inject("overtemperature")
    board.repair()


@pytest.mark.parametrize("reset", [cycle_enable, dip_vin, overheat])
def test_open_latch_stays_until_en_uvlo_or_heat(running, reset):
    running.inject("led-open", 3)
    running.advance(1)
    running.repair()
    running.advance(1)
    assert len(running.lit) == 9
    reset(running)
    running.advance(1)
    assert len(running.lit) == 10


def test_150_degrees_stops_it_until_30_lower(running):
    for celsius, lit in [(149, True), (150, False), (121, False), (119, True)]:
        running.set_die_temperature(celsius)
        running.advance(1)
        assert bool(running.lit) == lit
    assert running.trips == [(1.5, "thermal")]


def test_uvlo_stops_at_3_95_volts_and_starts_at_4_2(running):
    for vin, present in [(4.0, True), (3.9, False), (4.15, False), (4.25, True)]:
        running.set_vin(vin)
        assert running.supply_present == (running.iled > 0) == present


def test_en_low_stops_the_sinks_at_once(running):
    running.off()
    assert running.iled == 0


def test_switch_is_off_while_pwm_is_low(running):
    lit_v = running.vout
    running.set_pwm(0)
    running.advance(259e3 * 22e-6 / 2)
    assert running.vout == pytest.approx(lit_v * 0.6065, rel=1e-3)
