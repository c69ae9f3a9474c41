"""The wires between the MCU and the circuit."""

import pytest
from backlight_host.board import load_board
from backlight_host.sim.circuit import Circuit, Roughness
from backlight_host.sim.harness import Harness
from backlight_host.sim.probe import Recording
from backlight_host.sim.signals import HIGH, NS_PER_S, square


def running(board, circuit, hertz, duty, recording=None):
    harness = Harness(board, circuit, recording)
    for gpio in board.pins.pwm:
        harness.drive(gpio, square(0, hertz, duty), 0)
    harness.drive(board.pins.enable, HIGH, 0)
    harness.advance(NS_PER_S // 2)
    return harness


@pytest.mark.parametrize("recorded", [False, True])
def test_fast_pwm_carries_its_duty_with_no_invented_ripple(recorded):
    board = load_board("sc442-pico")
    circuit = Circuit(board, rough=Roughness(crossover_hz=2500, run_on=1))
    harness = running(board, circuit, 25e3, 0.3, Recording() if recorded else None)
    coulombs, volts = circuit.led_charge, []
    for step in range(1, 101):
        harness.advance(NS_PER_S // 2 + step * 100_000)
        volts.append(circuit.vout)
    assert circuit.led_charge - coulombs == pytest.approx(0.3 * 0.3 * 0.01)
    assert max(volts) - min(volts) < 0.3 * 12e-6 / 22e-6  # one pulse's charge


def test_reading_often_changes_nothing():
    board = load_board("bd9470a-pico")
    circuits = [Circuit(board, seed=1, rough=True) for _ in range(2)]
    for circuit, step_ns in zip(circuits, (NS_PER_S // 2, 125_000), strict=True):
        harness = running(board, circuit, 120, 0.3)
        for now_ns in range(NS_PER_S // 2, 3 * NS_PER_S // 2 + 1, step_ns):
            harness.read_volts(board.taps.ovp.pin, now_ns)
    seldom, often = circuits
    assert often.vout == pytest.approx(seldom.vout, abs=1e-3)
    assert often.led_charge == pytest.approx(seldom.led_charge, rel=1e-5)


@pytest.mark.parametrize(("r_rt", "too_short"), [(75e3, False), (150e3, True)])
def test_audit_judges_by_the_parts_that_are_really_fitted(r_rt, too_short):
    # Four clocks are 20 us on the board as told, and 40 us with 150k.
    told = load_board("bd9470a-pico")
    circuit = Circuit(told.with_parts(r_rt=r_rt))
    harness = running(told, circuit, 120, 35e-6 * 120)
    assert circuit.board.parts["r_rt"] == r_rt
    assert bool(harness.finish(NS_PER_S)) == too_short
