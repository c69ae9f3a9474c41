"""The averaged power stage against a switching one. Run it with `make test-spice`.

The file's name keeps it out of `make test`, which must not need ngspice.
"""

from statistics import mean

import pytest
from backlight_host.board import load_board
from backlight_host.board.model import Tolerances
from backlight_host.sim.circuit import Circuit, Roughness
from spice import dimming, switching

CONTINUOUS, DISCONTINUOUS = "bd9486f-pico", "ncs29001-pico"
ONE_STRING, SINKS = "bd9486f-pico", "bd9470a-pico"
# The least that the datasheets allow. A slow start's overshoot is a few millivolts,
# which is lost in the switching model's own jitter.
FAST_SOFT_START_F = 1e-9


def with_exact_leds(name):
    return load_board(name).model_copy(update={"tolerances": Tolerances(led="0%")})


@pytest.fixture(scope="module", params=[CONTINUOUS, DISCONTINUOUS])
def name(request):
    return request.param


@pytest.fixture(scope="module")
def board(name):
    return with_exact_leds(name)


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


def agree(name, figure, averaged, switched, tolerance=0.1):
    error = averaged / switched - 1
    print(f"\n{name} {figure}: {averaged:.4g}, ngspice {switched:.4g} ({error:+.1%})")
    return abs(error) < tolerance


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


@pytest.fixture(scope="module", params=[ONE_STRING, SINKS])
def dimmed(request):
    return request.param


@pytest.fixture(scope="module")
def hasty_board(dimmed):
    return with_exact_leds(dimmed).with_parts(c_ss=FAST_SOFT_START_F)


@pytest.fixture(scope="module")
def dimmed_spice(hasty_board, tmp_path_factory):
    loop, folder = Circuit(hasty_board).compensation, tmp_path_factory.mktemp("spice")
    return dimming.run(hasty_board, loop.ohms, loop.farads, loop.run_on_s, folder)


def started(board, rough=False):
    circuit = Circuit(board, rough=rough)
    circuit.set_analog(3.3)
    circuit.advance(0.1)
    circuit.set_pwm(0b111111)
    circuit.set_enable(True)
    circuit.advance(dimming.START_S)
    return circuit


def ripple_v(circuit, steady_pins):
    ripples_v = []
    for _ in range(dimming.PERIODS):
        volts = []
        for pins in (steady_pins, 0b111111):
            circuit.set_pwm(pins)
            for _ in range(500):
                volts.append(circuit.vout)
                circuit.advance(dimming.PERIOD_S / 1000)
        ripples_v.append(max(volts) - min(volts))
    return mean(ripples_v[dimming.SETTLING_PERIODS :])


def test_overshoot_at_a_start(dimmed, hasty_board, dimmed_spice):
    circuit = started(hasty_board)
    averaged_v = circuit.vout_peak - circuit.vout
    switched_v = dimmed_spice["peak_v"] - dimmed_spice["steady_v"]
    assert agree(dimmed, "overshoot, V", averaged_v, switched_v, 0.25)


def test_ripple_when_the_switch_stops_with_pwm(dimmed, hasty_board, dimmed_spice):
    circuit = started(hasty_board, Roughness(run_on=0.0))
    averaged_v = ripple_v(circuit, 0b111 if dimmed == SINKS else 0)
    assert agree(dimmed, "ripple, V", averaged_v, dimmed_spice["ripple_v"], 0.25)


def test_ripple_when_the_converter_runs_on(dimmed, hasty_board, dimmed_spice):
    averaged_v = ripple_v(started(hasty_board), 0)
    switched_v = dimmed_spice["run_on_ripple_v"]
    assert agree(dimmed, "ripple with run-on, V", averaged_v, switched_v, 0.25)
