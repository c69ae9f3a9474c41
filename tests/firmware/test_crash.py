"""An exception in the tick: what it ends at once, and what may follow it."""

import pytest
from rigs.simulated import simulate


def test_an_exception_just_after_a_trip_ends_the_drain_at_once():
    rig = simulate("bd9486f-pico", "0 on 18%; 1s inject led-open; 1s end", record=True)
    while not rig.stops() and rig.now_s < 3:
        rig.run(0.01)
    rig.run(0.05)
    broken_s = rig.now_s
    assert rig.pulses(after=broken_s - 0.02) != []
    rig.supervisor.channels[0].sensors.read_vout = lambda: 1 // 0
    rig.run(0.2)
    assert rig.pulses(after=broken_s + 0.005) == []


def crash_once(rig):
    sensors = rig.supervisor.channels[0].sensors
    read_vout, sensors.read_vout = sensors.read_vout, lambda: 1 // 0
    rig.run(0.005)
    sensors.read_vout = read_vout


def test_a_short_in_the_pause_after_an_exception_is_waited_out_and_does_not_lock():
    rig = simulate("bd9470a-pico", "0 on; 1s end")
    crash_once(rig)
    rig.play("1.5s inject output-short; 3s repair; 6s end")
    assert (rig.state, "locked" in rig.states) == ("on", False)


def test_an_exception_ends_locate_and_no_further_string_is_lit():
    rig = simulate("bd9470a-pico", "0 locate; 0.3s end", record=True)
    assert len(rig.starts()) == 1
    crash_once(rig)
    rig.run(4)
    assert (rig.state, rig.causes, len(rig.starts())) == ("off", ["internal-error"], 1)


def test_an_exception_darkens_the_panel_even_if_nothing_after_that_works():
    rig = simulate("bd9470a-pico", "0 on; 1s end", record=True)
    rig.supervisor.note.note_crash = lambda: 1 // 0
    with pytest.raises(ZeroDivisionError):
        rig.supervisor.crash("a test")
    assert not rig.supervisor.port.enable_reads_run()


def test_a_verdict_whose_trace_keeps_failing_is_filed_without_it():
    rig = simulate("bd9470a-pico", "0 on; 1s end")
    rig.supervisor.channels[0].sensors.recording.packed = lambda *_: 1 // 0
    rig.play("1s inject output-short; 1.5s end")
    assert (rig.state, rig.causes) == ("locked", ["output-short", "internal-error"])
    assert rig.bl.log(trace=True)[0]["trace"] == []
