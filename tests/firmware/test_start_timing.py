"""The waits before and after enable, wherever a request or a stall falls."""

import pytest
from rigs.full_heap import no_room
from rigs.simulated import Rig, simulate, variant


@pytest.mark.parametrize("at_ms", range(1000, 1100, 20))
def test_an_sc442_that_is_unplugged_just_as_it_is_turned_on_gets_no_pulse(at_ms):
    scenario = f"{at_ms}ms vin 0V; {at_ms}ms on; 2s end"
    rig = simulate("sc442-pico", scenario, record=True)
    assert (rig.starts(), rig.pulses(), rig.finish()) == ([], [], [])


def test_the_analog_level_has_six_time_constants_to_settle_before_enable():
    rig = simulate("bd9486f-pico", "1s on 50%; 1.5s end", record=True)
    assert rig.starts()[0] - 1 >= 6 * 10e3 * 1e-6


def test_a_start_that_is_called_off_before_enable_leaves_every_pin_at_rest():
    rig = simulate("bd9486f-pico", "1s on 50%; 1.03s off; 1.5s end", record=True)
    assert rig.pulses(before=1.03) != []
    assert (rig.state, rig.starts(), rig.pulses(after=1.1)) == ("off", [], [])
    assert rig.circuit.analog_volts < 0.01


@pytest.mark.parametrize("offset_ms", [-3, -1, 1])
def test_a_stall_next_to_enable_does_not_shorten_an_sc442s_soft_start(offset_ms):
    enable_s = simulate("sc442-pico", "0 on 100%; 1s end", record=True).starts()[0]
    rig = simulate("sc442-pico", "0 on 100%; 0 end", record=True)
    rig.run_until(enable_s + offset_ms / 1000)
    rig.mcu.stall(47_000_000)  # a flash write with an erase
    rig.run(0.5)
    soft_start_s = 110e-9 * 2.5 / 4.5e-6
    assert max(rig.duties(before=rig.starts()[0] + soft_start_s)) <= 0.1
    assert (rig.state, rig.finish()) == ("on", [])


@pytest.mark.parametrize("stall_ms", [100, 110])
def test_a_stall_at_enable_does_not_pass_a_disabled_chips_fail_off_as_a_fault(stall_ms):
    """FAIL lets go in the stall, which is too short to make its frame stale."""
    rig = Rig("bd9486f-pico", record=True)
    rig.bl.on(70)
    while not rig.supervisor.drive.sequencer.enabled:
        rig.run(0.0005)
    assert rig.supervisor.channels[0].sensors.fail
    rig.mcu.stall(stall_ms * 1_000_000)
    rig.run(2)
    assert (rig.state, rig.records, rig.stops()) == ("on", [], [])


def test_a_start_waits_for_a_supply_that_its_own_tap_shows_to_be_low():
    board = variant(
        "sc442-pico", add='[taps.uvlo]\npin = 28\ntop = "1M"\nbottom = "100k"'
    )
    rig = simulate(board, "0 vin 3V; 0.1s on; 1s vin 12V; 2s end", record=True)
    (start_s,) = rig.starts()
    assert 1 < start_s < 1.5


@pytest.mark.parametrize("in_doubt", [False, True])
def test_a_supply_that_may_still_be_rising_is_waited_for_longer_after_it_failed(
    in_doubt,
):
    rig = simulate("bd9486f-pico", "0.3s end")
    supply, now = (
        rig.supervisor.channels[0].supply,
        rig.supervisor.channels[0].sensors.recording,
    )
    vars(now).update(vout_mv=21_000, steady_spans=0, length_ms=2000)
    supply.on_frame(wanted=True)
    assert supply.is_ready(in_doubt, False) is not in_doubt


def test_pins_that_a_full_heap_left_half_set_up_are_put_to_rest():
    rig = Rig("bd9486f-pico")
    port, outputs = rig.supervisor.port, rig.supervisor.drive.outputs
    port.start_analog = no_room
    with pytest.raises(MemoryError):
        outputs.attach()
    assert not outputs.attached
    assert rig.harness.outputs["pwm"].next_period_ns == 1  # plain GPIO
    del port.start_analog
    assert (rig.play("0 on; 1s end").state, rig.records) == ("on", [])
