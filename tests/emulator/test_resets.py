"""Soft resets and losses of power: dark at once, then back as it was."""

import pytest

DARK_WITHIN_S = 0.020
LOADING_S = 0.1  # the package takes far longer to load, so until then boot.py rules


def time_to_dark_s(rig):
    """Makes a soft reset, and times it until enable and every PWM pin are off.

    MicroPython takes up the request only after the tick in progress, which still
    watches the panel. So the time counts from that tick's last reading.
    """
    asked_s, samples_ms = rig.now_s, rig.sample_times_ms()
    rig.soft_reset()
    traces = (rig.running(), *rig.pwm_traces())
    dark_s = max(trace.low_since_s(asked_s + LOADING_S) for trace in traces)
    watched_s = [t_ms / 1000 for t_ms in samples_ms if t_ms / 1000 < dark_s]
    return dark_s - max(watched_s, default=asked_s)


def assert_restarted_at(rig, duty, since_s):
    """One start, with PWM ahead of enable, and never brighter than it should be."""
    rig.wait_for("on")
    rig.run(0.1)
    (enabled_s,) = rig.running().rises(since_s)
    for pwm in rig.pwm_traces():
        cycles = pwm.cycles(since_s)
        assert cycles[0].rise_s < enabled_s
        assert cycles[-1].duty == pytest.approx(duty, rel=1e-3)
        assert max(cycle.duty for cycle in cycles) == pytest.approx(duty, rel=1e-3)
    assert rig.log() == []


def test_soft_reset_goes_dark_then_returns_to_a_level_just_set(
    rig, board_name, record_property
):
    rig.turn_on(12.5)
    rig.run(0.1)
    duty = rig.trace("pwm1").cycles()[-1].duty
    rig.pico.execute("bl.brightness(80)")
    rig.run(1.5)  # until this level is saved, which waits for a start's dark tests

    rig.pico.execute("bl.brightness(12.5)")
    asked_s = rig.now_s
    dark_s = time_to_dark_s(rig)
    record_property(f"soft reset to dark, {board_name}", f"{dark_s * 1e3:.1f} ms")
    assert_restarted_at(rig, duty, asked_s + LOADING_S)
    assert rig.status()["brightness"] == 12.5
    assert rig.pico.resets == []
    assert dark_s < DARK_WITHIN_S


@pytest.mark.parametrize("board_name", ["bd9470a-pico"])
def test_soft_reset_goes_dark_in_time_however_often_the_state_was_saved(
    rig, record_property
):
    # Each save lengthens the folder's littlefs log, which is read several times on the
    # way to boot.py. A 4 KiB block is full, and is compacted, within six saves.
    times_s = []
    for level in range(50, 56):
        rig.turn_on(level)
        rig.run(1.5)  # until every save is over, since a reset waits for one
        times_s.append(time_to_dark_s(rig))
    figures = f"{min(times_s) * 1e3:.1f} to {max(times_s) * 1e3:.1f} ms"
    record_property("soft reset to dark, over a cycle of saves", figures)
    assert max(times_s) < DARK_WITHIN_S


@pytest.mark.parametrize("board_name", ["sc442-pico"])
def test_soft_reset_just_after_off_stays_off(rig):
    rig.turn_on(60)
    rig.run(0.4)
    rig.pico.execute("bl.off()")
    asked_s = rig.now_s
    rig.soft_reset()
    rig.run(0.3)
    assert (rig.state(), rig.running().rises(asked_s)) == ("off", [])


def test_power_cycle_restores_the_level_before_enable(rig):
    rig.turn_on(3)
    rig.run(0.5)
    duty = rig.trace("pwm1").cycles()[-1].duty
    cut_s = rig.now_s
    rig.power_cycle()
    assert_restarted_at(rig, duty, cut_s)
    status = rig.status()
    assert (status["brightness"], status["boot"]) == (3, 2)
