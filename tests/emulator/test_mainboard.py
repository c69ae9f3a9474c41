"""The TV board under its main board's signals, with no word from the REPL."""

import pytest
from backlight_host.board import load_board
from backlight_host.sim.signals import HIGH, LOW, square
from rigs.emulator import Emulator

# From the board file.
ON_DELAY_S, OFF_DELAY_S, LEAST_OFF_S = 0.1, 0.02, 0.5
# Once a frame, an edge on dim_in meets VSYNC's here, and waits for that handler.
SHADOWED_DUTY = 70e-6 * 60


@pytest.fixture
def board_name():
    return "bd9470a-tv"


def play(rig, name, hz, duty):
    rig.set_input(name, square(rig.pico.now_ns, hz, duty))


def light(rig):
    play(rig, "vsync", 60, 0.05)
    play(rig, "dim_in", 180, 0.4)
    rig.set_input("bl_on", HIGH)
    rig.wait_for("on")


def test_bl_on_is_obeyed_after_its_delays_and_its_least_off_time(rig):
    raised_s = rig.now_s
    light(rig)
    assert ON_DELAY_S < rig.running().rises()[0] - raised_s < ON_DELAY_S + 0.15

    lowered_s = rig.now_s
    rig.set_input("bl_on", LOW)
    rig.run(0.1)
    stopped_s = rig.running().low_since_s()
    assert OFF_DELAY_S < stopped_s - lowered_s < OFF_DELAY_S + 0.06

    rig.set_input("bl_on", HIGH)
    rig.run(LEAST_OFF_S)
    rig.wait_for("on")
    assert rig.running().rises()[1] - stopped_s > LEAST_OFF_S


def test_duty_on_dim_in_becomes_the_outputs_duty_without_jitter(rig):
    light(rig)
    rig.run(1.0)
    for duty in (0.4, 0.05, 0.9):
        play(rig, "dim_in", 180, duty)
        rig.run(0.6)
        for pwm in rig.pwm_traces():
            duties = [cycle.duty for cycle in pwm.cycles(rig.now_s - 0.25)]
            assert duties[-1] == pytest.approx(duty, abs=SHADOWED_DUTY)
            assert max(duties) - min(duties) < 0.0005

    rig.set_input("dim_in", HIGH)
    rig.run(0.2)
    assert rig.mean_led_current_a() == pytest.approx(6 * 0.120, rel=0.03)
    rig.set_input("dim_in", LOW)
    rig.run(0.5)
    assert rig.mean_led_current_a() < 0.001
    assert rig.log() == []


@pytest.mark.parametrize(
    ("hz", "duty", "lead"),
    [(180, 0.4, 0), (180, 0.4, 0.4), (240, 0.1, 0), (120, 0.2, 0)],
)
def test_nor_does_it_jitter_where_an_edge_of_dim_in_meets_vsync(rig, hz, duty, lead):
    """A main board that derives the one from the other does this in every frame."""
    light(rig)
    began_ns = rig.pico.now_ns
    rig.set_input("dim_in", square(began_ns, hz, duty))
    rig.set_input("vsync", square(began_ns + round(lead / hz * 1e9) - 1000, 60, 0.05))
    rig.run(4.0)
    duties = [cycle.duty for cycle in rig.pwm_traces()[0].cycles(rig.now_s - 2.0)]
    assert duties[-1] == pytest.approx(duty, abs=SHADOWED_DUTY)
    assert max(duties) - min(duties) < 0.0005


def test_error_blinks_the_cause_and_the_lock_outlasts_a_bl_on_cycle(rig):
    light(rig)
    rig.run(0.3)
    assert rig.trace("error").rises() == []
    with rig.emergency():
        rig.inject("output-short")
        rig.run(0.1)
    rig.set_input("bl_on", LOW)
    rig.run(1.0)
    rig.set_input("bl_on", HIGH)
    rig.run(3.1)

    # A shorted output is code 4: four blinks of 0.3 s, then a pause.
    blinks = rig.trace("error").cycles()
    assert [blink.high_s for blink in blinks] == pytest.approx([0.3] * 4, abs=0.05)
    assert [blink.period_s > 1 for blink in blinks] == [False, False, False, True]
    assert (rig.state(), len(rig.running().rises())) == ("locked", 1)


def test_chattering_inputs_cannot_starve_the_tick(rig):
    light(rig)
    rig.run(0.3)

    play(rig, "dim_in", 20_000, 0.5)
    play(rig, "vsync", 7_000, 0.5)
    rig.run(2.1)  # longer than the watchdog would wait
    assert (rig.pico.resets, rig.state()) == ([], "on")
    assert rig.trace("pwm1").cycles()[-1].duty == pytest.approx(0.5, abs=0.01)

    with rig.emergency():
        rig.inject("output-short")
        rig.run(0.010)
        assert not rig.running().is_high


@pytest.mark.parametrize("hz", [35, 200, 500, 600, 1200, 2000, 4000, 50_000])
def test_each_rate_on_dim_in_is_followed_within_a_point(uf2, hz, record_property):
    rig, errors = Emulator(uf2, load_board("bd9470a-tv"), circuit=False), []
    play(rig, "vsync", 60, 0.05)
    for duty in (0.02, 0.31, 0.97):
        play(rig, "dim_in", hz, duty)
        rig.run(0.9)
        errors.append(abs(rig.status()["dim_in"] - 100 * duty))
    record_property(f"dim_in at {hz:5} Hz", f"within {max(errors):.2f} points")
    assert (max(errors) < 1, rig.log()) == (True, [])
