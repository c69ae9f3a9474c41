"""The averaged power stage against a switching one. Run it with `make test-spice`.

The file's name keeps it out of `make test`, which must not need ngspice.
"""

import pytest
from backlight_host.board import load_board
from backlight_host.board.model import Tolerances
from backlight_host.sim.circuit import Circuit
from spice import switching

CONTINUOUS, DISCONTINUOUS = "bd9486f-pico", "ncs29001-pico"


@pytest.fixture(scope="module", params=[CONTINUOUS, DISCONTINUOUS])
def name(request):
    return request.param


@pytest.fixture(scope="module")
def board(name):
    exact_leds = {"tolerances": Tolerances(led="0%")}
    return load_board(name).model_copy(update=exact_leds)


@pytest.fixture(scope="module")
def spice(board, tmp_path_factory):
    return switching.run(board, tmp_path_factory.mktemp("spice"))


@pytest.fixture
def circuit(board):
    """Settled at full current, with PWM held high."""
    circuit = Circuit(board)
    circuit.set_analog(3.3)
    circuit.set_pwm(1)
    circuit.set_enable(board.spec.runs_high)
    circuit.advance(0.5)
    return circuit


def agree(name, figure, averaged, switched):
    error = averaged / switched - 1
    print(f"\n{name} {figure}: {averaged:.4g}, ngspice {switched:.4g} ({error:+.1%})")
    return abs(error) < 0.1


def test_switching_model_has_settled_in_the_expected_mode(name, spice):
    assert spice["sense_v"] == pytest.approx(spice["v_ref"], rel=0.005)
    assert spice["vout_v"] == pytest.approx(spice["earlier_v"], rel=0.001)
    assert (spice["valley_a"] > 0.01) == (name == CONTINUOUS)


def test_steady_vout(name, circuit, spice):
    assert agree(name, "VOUT, V", circuit.vout, spice["vout_v"])


def test_peak_inductor_current(name, circuit, spice):
    assert agree(name, "peak, A", circuit.inductor_peak_current, spice["peak_a"])


def test_rise_from_an_open_string_to_ovp(name, circuit, spice):
    opened_s = circuit.time_s
    circuit.inject("led-open")
    circuit.advance(0.01)
    tripped_s = next(at_s for at_s, trip in circuit.trips if trip == "ovp")
    switched_s = spice["trip_s"] - spice["t_open"]
    assert agree(name, "rise, ms", 1e3 * (tripped_s - opened_s), 1e3 * switched_s)
