"""An exception in the tick darkens every pin, whatever else is going on."""

from rigs.simulated import simulate


def test_an_exception_just_after_a_trip_ends_the_drain_at_once():
    rig = simulate("bd9486f-pico", "0 on 18%; 1s inject led-open; 1s end", record=True)
    while not rig.stops() and rig.now_s < 3:
        rig.run(0.01)
    rig.run(0.05)
    broken_s = rig.now_s
    assert rig.pulses(after=broken_s - 0.02) != []
    rig.harness.read_volts = lambda *_: 1 // 0
    rig.run(0.2)
    assert rig.pulses(after=broken_s + 0.005) == []
