"""The lockouts that the BD9470A and the BD9486F share."""

import pytest

pytestmark = pytest.mark.parametrize("chip", ["bd9470a", "bd9486f"])
NO_UVLO_DIVIDER = {"r_uvlo_top": None, "r_uvlo_bottom": None}


def conducts_at(board, vin):
    board.set_vin(vin)
    return board.iled > 0


def test_uvlo_example_stops_at_18_volts_and_starts_at_20(bench, chip):
    board = bench(chip).start()
    conducts = [conducts_at(board, vin) for vin in (18.1, 17.9, 19.9, 20.1)]
    assert conducts == [True, False, False, True]
    assert board.trips == [(0.5, "uvlo")]


def test_vcc_stops_at_7_2_volts_and_starts_at_7_5(bench, chip):
    board = bench(chip, parts=NO_UVLO_DIVIDER).start()
    for vin, present in [(7.3, True), (7.1, False), (7.4, False), (7.6, True)]:
        assert conducts_at(board, vin) == board.supply_present == present
    assert board.trips == [(0.5, "vcc-uvlo")]


@pytest.mark.parametrize(("dip_v", "clears"), [(12, False), (5, True)])
def test_only_losing_vcc_clears_a_latch(bench, chip, dip_v, clears):
    board = bench(chip).start()
    board.inject("output-short")
    board.advance(1)
    board.repair()
    board.set_vin(dip_v)
    board.set_vin(24)
    board.advance(0.5)
    assert bool(board.lit) == clears


def test_overheating_stops_the_light_until_the_die_cools(bench, chip):
    board = bench(chip).start()
    for celsius, lit in [(174, True), (176, False), (151, False), (149, True)]:
        board.set_die_temperature(celsius)
        board.advance(0.3)
        assert bool(board.lit) == lit
    assert board.trips == [(pytest.approx(0.8), "thermal")]


def test_pwm_drains_the_output_after_stb_falls(bench, chip):
    board = bench(chip, parts={"r_lsp_top": None, "r_lsp_bottom": None}).start()
    board.off()
    currents = board.dim(1e-3, 0.3)
    assert 0 < currents[-1] < 0.05 * currents[0]
