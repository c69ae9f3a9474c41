"""What the dark test may cost a panel, and what it holds back while it is in doubt."""

import pytest
from rigs.simulated import Rig, simulate, variant, with_pins

TRIAL_PULSE_S = 1 / 16 / 200


def blinks_s(rig, after_s=0):
    """When PWM went low for the 50 ms of a long test, or for longer."""
    rises = [*rig.edges("pwm1", True)[1:], rig.now_s]
    return [
        fall
        for fall, rise in zip(rig.edges("pwm1", False), rises, strict=False)
        if fall > after_s and rise - fall > 0.045
    ]


def run_until(rig, condition, step_s):
    limit_s = rig.now_s + 10
    while not condition():
        assert rig.now_s < limit_s
        rig.run(step_s)


def test_a_ground_at_full_light_locks_at_once_where_ovp_leaves_little_room_to_rise():
    """With no gap in the PWM, the next glance could otherwise be 10 s away."""
    rig = Rig("sc442-pico", "max", 770, rough=True).play("0 on 100%; 3s end")
    before_v = rig.circuit.vout
    rig.play("3s inject led-to-ground; 3.15s end")
    assert 1.0625 < rig.circuit.vout / before_v < 1.125
    assert (rig.play("4s end").state, rig.causes[-1]) == ("locked", "led-to-ground")


@pytest.mark.parametrize(("vout_mv", "trips"), [(26_500, True), (38_000, False)])
def test_fail_trips_on_a_steady_vout_that_lights_no_string(vout_mv, trips):
    """The supply has risen from 21.5 to 27 V since the start. The strings need 40 V."""
    rig = simulate("bd9470a-pico", "0 vin 21.5V; 8s on 1%; 10s end")
    run = rig.supervisor.channels[0].protection.run
    assert run.supply_mv < 26_500
    run.now.flags |= rig.firmware("sense.recording").FAIL
    run.now.vout_mv = vout_mv
    assert rig.firmware("protect.signs").fail(run, 0) is trips


def test_a_divider_that_drains_a_small_capacitor_makes_no_blink():
    # In a glance's 1.2 ms, 259 kΩ takes 70 mV from 2.2 µF at 33 V.
    board = variant("sc442-pico", 'c_out = "22u"', 'c_out = "2u2"')
    rig = simulate(board, "0 on 30%; 3s end", record=True)
    assert (rig.state, blinks_s(rig)) == ("on", [])


@pytest.mark.parametrize("delay_ms", range(50, 55))
def test_one_long_test_never_convicts_wherever_it_ends_between_two_ticks(delay_ms):
    board = variant("sc442-pico", add=f'[trips.dark_current]\ndelay = "{delay_ms}ms"')
    rig = simulate(board, "0 inject led-to-ground 2; 0 on 60%; 2s end", record=True)
    long_tests = [at_s for at_s in blinks_s(rig) if at_s < rig.stops()[0]]
    assert (rig.state, len(long_tests)) == ("locked", 2)


def test_a_ground_that_comes_and_goes_keeps_a_trial_dim_until_it_is_looked_for_again():
    rig = simulate(
        "sc442-pico", "0 on 100%; 1s inject switch-short; 1s end", record=True
    )
    run_until(rig, lambda: rig.state == "retrying", 0.05)
    rig.repair()
    run_until(rig, lambda: len(rig.starts()) == 2, 0.05)
    rig.inject("led-to-ground")
    rig.run(0.1)
    # The ground goes just as the long test begins, which so acquits it.
    run_until(rig, lambda: not rig.supervisor.drive.outputs.sure_duty, 0.0005)
    rig.repair()
    rig.run(4)
    (blink_s,) = blinks_s(rig, rig.starts()[1])
    bright_s = next(
        rise
        for rise, width_s in rig.pulses(after=rig.starts()[1])
        if width_s > 1.01 * TRIAL_PULSE_S
    )
    # Two long tests of a board that was acquitted are at least 2 s apart.
    assert (rig.state, bright_s - blink_s > 2) == ("on", True)


@pytest.mark.parametrize("tenth", range(10))
def test_a_level_is_saved_no_later_while_pwm_moves_to_a_new_vsync(tenth):
    """A glance falls due once a second, and cannot be made while the period moves."""

    def saved_s(vsync_hz):
        at_s = 2 + tenth / 10
        rig = simulate(
            with_pins("sc442-pico", vsync=2),
            f"0 vsync 60Hz; 0 on 30%; {at_s} vsync {vsync_hz}Hz;"
            f"{at_s} brightness 31%; {at_s} end",
        )
        commits = rig.filesystem.commits
        run_until(rig, lambda: rig.filesystem.commits > commits, 0.01)
        return rig.now_s

    assert saved_s(144) == pytest.approx(saved_s(60), abs=0.05)


def test_ctrl_c_in_the_first_glance_for_ten_minutes_leaves_no_pulse_shortened():
    """By then a time stored in microseconds, which wrap at 2^30, lies in the future."""
    rig = Rig("sc442-pico")
    outputs = rig.supervisor.drive.outputs
    rig.sleep(600)

    def interrupt_once(duty):
        del outputs.hold
        outputs.hold(duty)
        raise KeyboardInterrupt

    outputs.hold = interrupt_once
    rig.bl.on(100)
    rig.run(3)
    assert "hold" not in vars(outputs)
    assert rig.mean_current() == pytest.approx(10 * 0.03, rel=0.02)
    rig.inject("led-to-ground")
    run_until(rig, lambda: rig.state == "locked", 0.1)
