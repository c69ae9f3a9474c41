"""The dimming input at any rate, as a DC level, and when it cannot be used."""

import random
from pathlib import Path

import pytest
from backlight_host.board import load_board
from backlight_host.errors import InputError
from backlight_host.sim.interpreter import Pace
from backlight_host.sim.mcu.base import HARD_TIMER, TIMER
from backlight_host.sim.signals import square, steady
from rigs.simulated import Rig, inverted, simulate, variant, with_pins

TV = "bd9470a-tv"
ESP32_TV = with_pins("bd9470a-esp32", bl_on=32, dim_in=33, error=13)
BOTH = pytest.mark.parametrize("board", [TV, ESP32_TV], ids=["rp2040", "esp32"])
DC = load_board(Path(__file__).parents[1] / "samples/v1-dc-dimming/board.toml")


def duties(rig, seconds):
    """On the first PWM pin, every 50 ms."""
    found = []
    for _ in range(round(seconds / 0.05)):
        rig.run(0.05)
        found.append(rig.harness.outputs["pwm"].duty(rig.mcu.now_ns))
    return found


@BOTH
@pytest.mark.parametrize("hz", [35, 110, 330, 540, 600, 1000, 4000, 21_000, 50_000])
def test_each_rate_is_followed_within_a_point(board, hz):
    rig = Rig(inverted(board, *["dim_in"] * (hz % 20 == 10)), seed=hz, pace=Pace())
    rig.play(f"1s dim_in 50% {hz}Hz; 1s bl_on high; 2s end")
    for percent in (2, 97, 31):
        rig.play(f"{rig.now_s} dim_in {percent}% {hz}Hz; {rig.now_s + 0.9} end")
        assert duties(rig, 0.4) == pytest.approx([percent / 100] * 8, abs=0.01)
    assert (rig.state, rig.records, rig.finish()) == ("on", [], [])


@BOTH
def test_a_fast_signal_from_power_up_lights_the_panel_with_few_interrupts(board):
    rig = simulate(board, "0 dim_in 50% 4kHz; 0 bl_on high; 1s end")
    sources, dispatch = [], rig.mcu.dispatch
    rig.mcu.dispatch = lambda source: (sources.append(source), dispatch(source))
    assert duties(rig, 1) == pytest.approx([0.5] * 20, abs=0.01)
    assert len(rig.circuit.lit) == 6
    assert set(sources) <= {TIMER, HARD_TIMER}
    assert rig.bl.status()["dim_in"] == pytest.approx(50, abs=1)


@BOTH
def test_the_rate_may_change_and_the_signal_may_become_a_steady_level(board):
    rig = simulate(board, "0 dim_in 20% 20kHz; 0 bl_on high; 1s end")
    for signal, duty in (("70% 120Hz", 0.7), ("40% 9kHz", 0.4), ("100%", 1)):
        rig.play(f"{rig.now_s} dim_in {signal}; {rig.now_s + 0.6} end")
        assert duties(rig, 0.05) == [pytest.approx(duty, abs=0.01)]
    assert rig.records == []


@pytest.mark.parametrize("hz", [200, 500])
def test_an_esp32s_queue_of_edges_after_a_long_step_freezes_nothing(hz):
    rig = simulate(ESP32_TV, f"0 dim_in 20% {hz}Hz; 0 bl_on high; 1s end")
    rig.play(f"1s dim_in 60% {hz}Hz; 1s end")
    for _ in range(12):
        rig.mcu.stall(12_000_000, masks_irqs=False)
        rig.run(0.04)
    assert rig.bl.status()["dim_in"] == pytest.approx(60, abs=1)


@BOTH
@pytest.mark.parametrize("hz", [35, 200, 2000])
def test_a_main_board_that_fades_for_seconds_is_followed(board, hz):
    rig = simulate(board, f"0 dim_in 5% {hz}Hz; 0 bl_on high; 1s end")
    began_ns = rig.mcu.now_ns
    for step in range(105):
        rig.set_input("dim_in", square(began_ns, hz, 0.05 + step * 0.0085))
        rig.run(0.0291)
    assert (rig.records, rig.bl.status()["dim_in"] > 80) == ([], True)


def play_noise(rig, seconds):
    chance, end_s = random.Random(1), rig.now_s + seconds
    while rig.now_s < end_s:
        rig.set_input("dim_in", steady(not rig.harness.inputs["dim_in"].inverted))
        rig.run(chance.uniform(0.002, 0.02))


@BOTH
@pytest.mark.parametrize("signal", ["50% 3Hz", "20% 25Hz", "noise"])
def test_a_signal_that_cannot_be_used_gives_one_warning_and_half_duty(board, signal):
    rig = simulate(board, "0 dim_in 80% 180Hz; 0 bl_on high; 1s end")
    if signal == "noise":
        play_noise(rig, 4)
    else:
        rig.play(f"1s dim_in {signal}; 5s end")
    status, (record,) = rig.bl.status(), rig.bl.log()
    assert (record["kind"], record["cause"]) == ("warning", "dim-in-bad")
    assert "falls back to 50 %" in record["summary"]
    assert (status["dim_in"], "fallback of 50 %" in status["summary"]) == (None, True)
    assert rig.mean_current(0.05) == pytest.approx(0.36, rel=0.03)
    rig.play(f"{rig.now_s} dim_in 25% 180Hz; {rig.now_s + 1.5} end")
    assert rig.bl.status()["dim_in"] == pytest.approx(25, abs=1)


@pytest.mark.parametrize(
    ("volts", "duty"), [(1.75, 0.5), (3.2, 1), (0.75, 0.1), (0.1, 30e-6 * 120)]
)
def test_a_dc_level_sets_the_duty_between_its_two_voltages(volts, duty):
    rig = simulate(DC, f"0 dim_in 1V; 0 bl_on high; 1s dim_in {volts}V; 2s end")
    # The ADC's gain may be 1.5 % off, which is 2 points of this range at the top.
    found = duties(rig, 2)
    assert (len(set(found)), found[0]) == (
        1,
        pytest.approx(duty, abs=0.02 * duty + 0.005),
    )
    assert (len(rig.circuit.lit), rig.records) == (6, [])


def test_pwm_on_a_dc_input_gives_the_boards_own_fallback():
    rig = simulate(DC, "0 dim_in 50% 170Hz; 0 bl_on high; 4s end")
    assert (rig.causes, duties(rig, 0.05)) == (
        ["dim-in-bad"],
        [pytest.approx(0.3, abs=0.001)],
    )


@pytest.mark.parametrize(
    ("pin", "keys", "message"),
    [
        (19, 'dim_in = "dc"', "GP19 has no ADC. Free pins: 27, 28"),
        (27, 'dim_full = "3V"', 'needs dim_in = "dc"'),
        (27, 'dim_in = "dc"\ndim_zero = "3V"\ndim_full = "1V"', "pins.inverted"),
    ],
)
def test_a_dc_input_that_cannot_work_is_refused(pin, keys, message):
    with pytest.raises(InputError, match=message):
        variant(
            TV, "dim_in = 19", f"dim_in = {pin}", "[mainboard]", f"[mainboard]\n{keys}"
        )


@BOTH
@pytest.mark.parametrize("percent", [3, 50, 97])
def test_an_interrupt_that_was_left_off_is_turned_on_again(board, percent):
    rig = simulate(
        board, f"0 dim_in {percent}% 180Hz; 0 bl_on high; 1s end", record=True
    )
    rig.interpreter.execute(f"Pin({rig.board.pins.dim_in}).irq(None)")
    rig.play("1.5s dim_in 40% 180Hz; 2.5s end")
    assert (rig.bl.status()["dim_in"], rig.stops()) == (pytest.approx(40, abs=1), [])


@BOTH
@pytest.mark.parametrize("every_s", [0.5, 0.64, 0.9])
def test_steady_levels_that_change_now_and_then_are_a_usable_signal(board, every_s):
    levels = "".join(f"{n * every_s} dim_in {100 * (n % 2)}%;" for n in range(8))
    assert simulate(board, f"{levels} 8s end").records == []
