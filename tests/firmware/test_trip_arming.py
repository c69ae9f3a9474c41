"""When the trips are judged: from a start until its stop, and no sooner or later."""

from rigs.simulated import simulate


def test_discharging_the_output_of_a_panel_that_is_off_is_no_fault():
    rig = simulate(
        "bd9470a-pico",
        "0 on; 1s off; 3s inject output-short; 3.5s repair; 4s on; 5s end",
    )
    assert (rig.state, rig.records) == ("on", [])
