"""Which trips are written to the flash at once, and which wait for the write budget."""

import pytest
from rigs.simulated import simulate


def with_budget_spent(board):
    """Lit, after more changes of level than the budget's 20 writes."""
    rig = simulate(board, "0 on; 1s end")
    for percent in range(71, 101):
        rig.bl.brightness(percent)
        rig.run(0.5)
    return rig


def run_into(rig, fault):
    records, limit_s = len(rig.records), rig.now_s + 10
    rig.inject(fault)
    while len(rig.records) == records and rig.now_s < limit_s:
        rig.run(0.05)
    return rig.records[records]


def test_a_retry_with_no_passing_suspect_is_saved_even_with_the_budget_spent():
    rig = with_budget_spent("bd9486f-pico")
    assert run_into(rig, "led-open")["outcome"] == "retry"
    rig.reset("power")
    assert rig.bl.status()["retries"] == 1


def test_a_trip_that_may_pass_does_not_overdraw_the_budget():
    rig = with_budget_spent("ncs29001-pico")
    commits = rig.filesystem.commits
    assert "overtemperature" in run_into(rig, "overtemperature")["suspects"]
    rig.run(0.5)
    assert rig.filesystem.commits == commits


def test_a_trial_that_a_repeated_fault_calls_for_outlives_a_power_cut():
    rig = simulate(
        "ncs29001-pico",
        "0 on 90%; 1s inject overtemperature; 1.1s repair; 5s brightness 100%;"
        "6s inject overtemperature; 6.1s repair; 7.5s end",
        record=True,
    )
    assert (rig.state, [r["count"] for r in rig.bl.log()]) == ("retrying", [2])
    rig.play("7.5s reboot; 10s end")
    trial_s = rig.starts()[2]
    duties = rig.duties(after=trial_s, before=trial_s + 0.5)
    assert max(duties) == pytest.approx(1 / 16, rel=0.01)


def test_a_probe_that_fails_as_before_is_not_written_at_once():
    rig = simulate("bd9486f-pico", "0 on; 1s inject overtemperature; 2.5s end")
    state, probes = rig.filesystem.files["/backlight-data/state"], len(rig.records)
    rig.run(8)
    assert {record["outcome"] for record in rig.records[probes:]} == {"probe"}
    assert rig.filesystem.files["/backlight-data/state"] == state
