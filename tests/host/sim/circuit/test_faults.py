"""Which faults a board can have, and what each does to it."""

import pytest
from backlight_host.board.model import Pins, Taps
from backlight_host.sim.circuit import FAULTS, check_fault, injectable_faults

CHIPS = ["bd9470a", "bd9486f", "ncs29001", "sc442"]
DARKENING = (
    *("output-short", "switch-short", "undervoltage", "overtemperature"),
    *("rt-short", "pwm-open"),
)


@pytest.mark.parametrize(
    ("chip", "impossible"),
    [
        ("bd9470a", set()),
        ("bd9486f", {"iset-short"}),
        ("ncs29001", {"iset-short", "fail-stuck"}),
        ("sc442", {"fail-stuck"}),
    ],
)
def test_a_fault_needs_the_pin_that_it_breaks(bench, chip, impossible):
    assert set(FAULTS) - set(injectable_faults(bench(chip).board)) == impossible


@pytest.mark.parametrize(
    ("sections", "fault", "cure"),
    [
        ({}, ("led-opne",), "Did you mean led-open"),
        ({}, ("led-open", 7), "Use 1 to 6"),
        ({}, ("led-to-ground", 0), "Use 1 to 6"),
        ({}, ("led-short", 1, 13), "Use 1 to 12"),
        ({}, ("tap-open", 1, 1, "uvlo"), "Use ovp"),
        ({"taps": Taps()}, ("tap-open",), "Add .taps.ovp"),
        ({"pins": Pins(enable=1, pwm=[2])}, ("fail-stuck",), "Add pins.fail"),
    ],
)
def test_impossible_fault_is_refused_with_a_cure(bench, sections, fault, cure):
    board = bench("bd9470a", **sections)
    with pytest.raises(ValueError, match=cure):
        check_fault(board.board, *fault)
    with pytest.raises(ValueError, match=cure):
        board.inject(*fault)
    assert not board.faulted


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("moment_s", [None, 0.03, 0.5])
def test_every_fault_bites_at_any_moment_and_can_be_repaired(bench, chip, moment_s):
    for fault in injectable_faults(bench(chip).board):
        board = bench(chip)
        strings, high_s = board.board.leds.strings, board.period_s / 2
        if moment_s:
            board.on()
            board.dim(high_s, moment_s)
        board.inject(fault)
        board.on()
        board.dim(high_s, 0.7)
        assert board.faulted
        assert fault not in DARKENING or not board.lit, fault
        assert fault != "led-open" or 1 not in board.lit

        board.repair()
        board.off()
        board.advance(0.1)
        assert (len(board.start().lit), board.faulted) == (strings, False), fault


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("seed", range(2))
def test_every_fault_bites_on_a_rough_board_too(bench, chip, seed):
    for fault in injectable_faults(bench(chip).board):
        board = bench(chip, seed=seed, rough=True)
        board.advance(1)
        board.start().inject(fault)
        board.dim(board.period_s / 2, 0.7)
        assert fault not in DARKENING or not board.lit, fault
        assert fault != "led-open" or 1 not in board.lit

        board.repair()
        board.off()
        board.advance(0.1)
        assert len(board.start().lit) == board.board.leds.strings, fault


@pytest.mark.parametrize("chip", CHIPS)
def test_overload_leaves_two_fifths_of_the_current(bench, chip):
    board = bench(chip).start()
    set_a = board.iled
    board.inject("overload")
    board.advance(0.1)
    assert board.iled == pytest.approx(0.4 * set_a, rel=0.01)


@pytest.mark.parametrize("chip", CHIPS)
def test_grounded_cathode_conducts_while_pwm_is_low(bench, chip):
    board = bench(chip).start()
    board.set_pwm(0)
    board.inject("led-to-ground")
    assert board.iled > 0


@pytest.mark.parametrize("chip", CHIPS)
def test_shorted_switch_lets_vout_sink_under_vin(bench, chip):
    board = bench(chip).start()
    board.inject("switch-short")
    board.advance(100)
    assert (board.vout < 1, board.supply_present) == (True, True)


@pytest.mark.parametrize(("chip", "healthy"), [("bd9470a", False), ("bd9486f", True)])
def test_stuck_fail_line_reads_healthy_while_the_chip_is_off(bench, chip, healthy):
    board = bench(chip)
    assert board.fail_high != healthy
    board.inject("fail-stuck")
    assert board.fail_high == healthy


def test_opened_tap_reads_zero_and_spares_the_other(bench):
    board = bench("bd9486f").start()
    board.inject("tap-open", tap="isense")
    assert (board.tap_volts("isense"), board.tap_volts("ovp") > 2) == (0, True)


@pytest.mark.parametrize("chip", ["bd9486f", "ncs29001"])
def test_bad_divider_ground_trips_sooner_at_each_restart(bench, chip):
    board = bench(chip).start()
    lit_v = board.vout
    board.inject("divider-ground")
    lasted_s = []
    for _ in range(3):
        board.start(0)
        lasted_s.append(
            board.time_until(lambda: len(board.trips) > len(lasted_s), step_s=0.01)
        )
        board.off()
        board.advance(1)
    assert 5 > lasted_s[0] > 2 > lasted_s[1] / 1.2 > lasted_s[2]
    assert (board.tripped, board.vout_peak) == (
        3 * ["ovp"],
        pytest.approx(lit_v, abs=0.01),
    )
