"""A sound board, driven legally, regulates and never trips."""

import pytest

pytestmark = pytest.mark.parametrize("corner", ["min", "typ", "max"])

# The shortest legal pulse, and the current that the parts set.
BOARDS = {
    "bd9470a": (30e-6, 0.72),
    "bd9486f": (21.3e-6, 0.483),
    "ncs29001": (150e-6, 0.2),
    "sc442": (20e-6, 0.3),
}


def fade(board, from_s, to_s, periods=100):
    ratio = (to_s / from_s) ** (1 / periods)
    return [board.pulse(from_s * ratio**step) for step in range(periods + 1)]


@pytest.mark.parametrize("chip", BOARDS)
@pytest.mark.parametrize("duty", [0, 0.05, 0.5, 1])
def test_it_starts_at_any_duty(bench, chip, corner, duty):
    shortest_s, amps = BOARDS[chip]
    for seed in range(3):
        board = bench(chip, corner, seed)
        board.on()
        currents = board.dim(max(shortest_s, duty * board.period_s), 2.5)
        assert currents[-1] == pytest.approx(amps, rel=0.08)
        assert (board.trips, len(board.lit)) == ([], board.board.leds.strings)


@pytest.mark.parametrize("chip", BOARDS)
def test_current_holds_through_fades_both_ways(bench, chip, corner):
    board, shortest_s = bench(chip, corner).start(), BOARDS[chip][0]
    amps = board.iled
    currents = fade(board, board.period_s, shortest_s) + board.dim(shortest_s, 2)
    currents += fade(board, shortest_s, board.period_s)
    # A single string has no sink to hide VOUT's ripple from it.
    assert currents == pytest.approx([amps] * len(currents), rel=0.05)
    assert not board.trips


@pytest.mark.parametrize("hertz", [90, 200, 2000])
@pytest.mark.parametrize("high_s", [21.3e-6, 400e-6])
def test_bd9486f_takes_any_analog_level_and_any_step(bench, corner, hertz, high_s):
    board = bench("bd9486f", corner)
    board.period_s = 1 / hertz
    board.advance(0.1)
    board.on()
    for adim_v in (3.0, 0.2, 3.0, 1.0):
        board.set_analog(adim_v)
        amps = board.dim(high_s, min(600 / hertz, 3))[-1]
        assert amps == pytest.approx(adim_v / 3 / 2.1, abs=0.02)
    assert not board.trips


@pytest.mark.parametrize(
    "highs_s",
    [
        [30e-6] * 6,
        [1e-3] * 6,
        [4e-3] * 6,
        [30e-6, 0, 0, 0, 0, 0],
        [8e-3, 30e-6, 0, 2e-3, 0, 30e-6],
    ],
)
def test_bd9470a_scans_and_dims_its_strings_singly(bench, corner, highs_s):
    board = bench("bd9470a", corner)
    period_s = board.period_s
    pulses = [(pin * period_s / 6, high_s) for pin, high_s in enumerate(highs_s)]
    edges = {
        (rise + share * high) % period_s for rise, high in pulses for share in (0, 1)
    }
    edges = sorted(edges | {0, period_s})
    steps = []
    for start_s, end_s in zip(edges, edges[1:], strict=False):
        middle_s = (start_s + end_s) / 2
        high = [(middle_s - rise) % period_s < high for rise, high in pulses]
        steps.append((sum(on << pin for pin, on in enumerate(high)), end_s - start_s))
    board.on()
    for _ in range(300):
        coulombs = board.led_charge
        for pins, span_s in steps:
            board.set_pwm(pins)
            board.advance(span_s)
    assert board.led_charge - coulombs == pytest.approx(0.12 * sum(highs_s), rel=0.035)
    assert board.lit == [pin + 1 for pin, high_s in enumerate(highs_s) if high_s]
    assert not board.trips
