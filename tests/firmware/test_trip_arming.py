"""When the trips are judged: from a start until its stop, and no sooner or later."""

import pytest
from rigs.simulated import LOWEST, Rig, simulate, variant


def test_discharging_the_output_of_a_panel_that_is_off_is_no_fault():
    rig = simulate(
        "bd9470a-pico",
        "0 on; 1s off; 3s inject output-short; 3.5s repair; 4s on; 5s end",
    )
    assert (rig.state, rig.records) == ("on", [])


def test_a_string_that_is_still_grounded_after_clear_takes_two_new_tests_to_lock():
    rig = simulate(
        "sc442-pico",
        "0 inject led-to-ground 2; 0 on 60%; 2s clear; 7s end",
        record=True,
    )
    assert (rig.state, rig.causes) == ("locked", ["led-to-ground"] * 2)
    assert rig.stops()[1] - rig.starts()[1] > 2 * 0.05


def test_a_stop_just_after_a_string_has_opened_in_a_proven_run_is_no_trip():
    rig = simulate("bd9470a-pico", "0 on; 3s inject led-open 3; 3.45s off; 5s end")
    assert "warning" in [event["kind"] for event in rig.events]  # FAIL was seen
    assert (rig.state, [r["trip"] for r in rig.records if r["trip"]]) == ("off", [])


def test_a_stop_does_not_wait_for_the_delay_of_a_start_that_has_plainly_failed():
    board = variant("bd9486f-pico", add='[trips.fail]\ndelay = "2s"')
    rig = simulate(board, "0 inject led-open; 0 on 100%; 0.6s off; 2s end")
    assert [record["trip"] for record in rig.records] == ["fail"]


@pytest.mark.parametrize("at_ms", range(1000, 1100, 25))
def test_a_collapse_between_the_request_and_enable_keeps_the_chip_disabled(at_ms):
    scenario = f"{at_ms}ms on; {at_ms + 20}ms inject output-short; 2s end"
    rig = simulate("bd9486f-pico", scenario, record=True)
    assert (rig.state, rig.starts()) == ("locked", [])


@pytest.mark.parametrize(
    ("old", "new", "percent"),
    [
        pytest.param('c_ss = "100n"', 'c_ss = "1u"', 100, id="a long soft start"),
        pytest.param('c_out = "47u"', 'c_out = "330u"', LOWEST, id="a slow climb"),
    ],
)
def test_low_output_is_not_judged_before_the_converter_has_had_its_time(
    old, new, percent
):
    board = variant(
        "bd9486f-pico",
        *(old, new, "[dimming]", '[dimming]\nmode = "pwm"'),
        add='[trips.low_output]\ndelay = "0.1s"',
    )
    rig = simulate(board, f"0 on {percent}%; 4s end")
    assert (rig.state, rig.records) == ("on", [])


def test_each_start_measures_the_supply_that_it_rests_on():
    rig = simulate("bd9470a-pico", "0 vin 25V; 3s on; 4s end")
    # An eighth over 24.5 V. The supply at boot would give 26.4 V, and none 29.4 V.
    assert rig.supervisor.channels[0].protection.run.supply_mv == pytest.approx(
        27_600, abs=700
    )


@pytest.mark.parametrize("on_trial", [False, True])
def test_only_on_trial_does_a_stop_judge_a_start_that_is_still_soft(on_trial):
    rig = Rig("ncs29001-pico")
    protection = rig.supervisor.channels[0].protection
    run, flags = protection.run, rig.firmware("sense.recording")
    protection.begin(on_trial)
    vars(run.now).update(flags=flags.ENABLED | flags.SOFT_START, current_ma=0)
    run.peak_mv = run.nominal.ovp_high_mv
    protection.interrupt()
    assert protection.tripped is (protection.trips["no_current"] if on_trial else None)


@pytest.mark.parametrize(("vout_v", "armed"), [(5.9, False), (6.5, True)])
def test_the_collapse_is_armed_only_clear_of_what_the_ground_can_shift(vout_v, armed):
    # An eighth over 4.8 V, and 50 mV through a divider of 16.4, make 6.2 V.
    channel = simulate("bd9470a-pico", "0 on; 1s end").supervisor.channels[0]
    sensors, limits_raw = channel.sensors, []
    sensors.recording.vout_mv = vout_v * 1000
    channel.protection.cut.arm = limits_raw.append
    channel.protection.begin(False)
    limits_mv = [sensors.vout.convert(raw) for raw in limits_raw]
    assert limits_mv == [pytest.approx(4800 * armed, abs=14)]  # a step of the ADC
