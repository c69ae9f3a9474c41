"""What a reset must not lose, and what a lost pin or signal is blamed for."""

import pytest
from rigs.full_heap import fill_heap
from rigs.simulated import Rig, simulate, with_pins


def test_a_trip_that_was_never_saved_is_logged_under_its_own_key_after_a_reset():
    rig = simulate("bd9486f-pico", "0 on; 2s inject led-open; 2s end")
    while rig.state == "on":
        rig.run(0.002)
    rig.repair()
    rig.reset("soft")
    rig.run(0.5)
    assert [record["trip"] for record in rig.bl.log()] == ["fail"]


def test_a_trip_that_was_saved_is_not_logged_again_after_a_reset():
    rig = simulate("bd9470a-pico", "0 on; 1s inject output-short; 2s repair; 2s clear")
    rig.run(1)
    rig.reset("soft")
    rig.run(1)
    assert (rig.state, rig.bl.status()["totals"]) == ("on", {"output-short": 1})


def break_the_tick(rig):
    rig.supervisor.tick.sample_with(lambda: 1 // 0)


def test_the_watchdog_blames_a_failing_tick_and_not_the_program():
    rig = simulate("bd9470a-pico", "0 on; 1s end")
    break_the_tick(rig)
    rig.run(3)
    status = rig.bl.status()
    assert (status["boot"], status["totals"]) == (2, {"internal-error": 2})


def test_it_blames_the_program_again_once_the_tick_has_recovered():
    rig = simulate("bd9470a-pico", "0 on; 1s end")
    break_the_tick(rig)
    rig.run(0.01)
    rig.supervisor.tick.sample_with(rig.supervisor.channels[0].sensors.sample)
    rig.play("5s hang; 8s end")
    assert rig.causes == ["internal-error", "watchdog"]


def test_a_tick_that_fails_before_a_trip_is_saved_does_not_hide_the_trip():
    rig = simulate("bd9470a-pico", "0 on; 1s end")
    fill_heap(rig)
    rig.play("1s inject output-short; 1.05s repair; 1.05s end")
    break_the_tick(rig)
    rig.run(0.01)
    rig.reset("soft")
    rig.run(1)
    assert (rig.state, rig.bl.log()[0]["trip"]) == ("locked", "collapse")


def test_even_a_lost_error_line_stops_the_light_and_is_a_fault():
    rig = simulate(with_pins("bd9470a-pico", error=20), "0 on; 1s end")
    rig.set_emergency(True)
    rig.interpreter.execute("from machine import *\nPin(20, Pin.IN)")
    rig.run(0.6)
    assert (rig.causes, rig.records[0]["outcome"]) == (["pin-taken"], "retry")


def test_a_pin_that_is_lost_in_a_drain_does_not_spoil_the_next_start():
    rig = simulate("bd9470a-pico", "0 on 60%; 1s off; 1.1s end")
    rig.set_emergency(True)
    rig.interpreter.execute("from machine import *\nPin(8, Pin.IN)")
    rig.run(0.5)
    rig.bl.on()
    rig.run(2)
    assert (rig.state, len(rig.circuit.lit)) == ("on", 6)
    assert [(r["cause"], r["outcome"]) for r in rig.records] == [("pin-taken", "none")]


@pytest.mark.parametrize(
    ("loss", "cause"), [("vsync off", "vsync-lost"), ("dim_in 50% 10Hz", "dim-in-bad")]
)
def test_a_lost_signal_is_one_warning(loss, cause):
    rig = Rig("bd9470a-tv")
    rig.play(f"0 vsync 60Hz; 0 dim_in 80% 180Hz; 0 bl_on high; 2s {loss}; 5s end")
    assert (rig.state, rig.causes, rig.bl.log()[0]["count"]) == ("on", [cause], 1)
    assert ("back to 50 %" in rig.records[0]["summary"]) == (cause == "dim-in-bad")


@pytest.mark.parametrize("fault", ["led-open", "tap-open"])
def test_a_trip_looks_for_a_lost_pin_before_its_stop_can_take_that_back(fault):
    """A stop rests enable, and a cut every PWM pin, so each would look ours again."""
    rig = simulate("bd9486f-pico", "0 on; 2s end")
    port, pins = rig.supervisor.port, rig.board.pins
    protection, lost_pin = rig.supervisor.channels[0].protection, port.lost_pin

    def lost_at_the_trip():
        if protection.tripped is protection.trips["collapse"]:
            return rig.board.taps.ovp.pin
        return pins.enable if protection.tripped and port.enable_reads_run() else -1

    port.lost_pin = lost_at_the_trip
    rig.play(f"2s inject {fault}; 2.6s end")
    port.lost_pin = lost_pin
    assert rig.causes == ["pin-taken"]


@pytest.mark.parametrize(("at_s", "dim"), [(0.25, True), (3, False)])
def test_the_start_after_a_lost_pin_is_dim_only_if_the_last_had_not_held(at_s, dim):
    rig = simulate("bd9470a-pico", f"0 on 100%; {at_s} end", record=True)
    rig.set_emergency(True)
    rig.interpreter.execute("from machine import *\nPin(8, Pin.IN)")
    while len(rig.starts()) < 2 and rig.now_s < 8:
        rig.run(0.05)
    rig.run(0.5)
    assert (rig.mean_current() < 0.1 * 6 * 0.13) is dim
