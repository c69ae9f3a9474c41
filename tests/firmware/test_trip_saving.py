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


def test_a_trial_is_saved_even_with_the_budget_spent():
    rig = with_budget_spent("ncs29001-pico")
    assert run_into(rig, "overtemperature")["outcome"] == "retry"
    rig.run(0.5)
    rig.reset("power")
    assert rig.supervisor.store.loaded["trials"] == 1


def test_a_trip_that_may_pass_does_not_overdraw_the_budget():
    rig = with_budget_spent("bd9486f-pico")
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
    rig = simulate("bd9486f-pico", "0 on; 1s inject overtemperature; 9s end")
    state, probes = rig.filesystem.files["/backlight-data/state"], len(rig.records)
    rig.run(8)
    assert {record["outcome"] for record in rig.records[probes:]} == {"probe"}
    assert rig.filesystem.files["/backlight-data/state"] == state


def write_times_s(rig):
    """By the name of the file, and growing."""
    times_s, commit = {}, rig.filesystem._commit

    def note(path, *rest, **options):
        times_s.setdefault(path.rpartition("/")[2], []).append(rig.now_s)
        commit(path, *rest, **options)

    rig.filesystem._commit = note
    return times_s


def test_a_records_frames_are_written_a_while_after_it_so_that_the_tick_runs_between():
    rig = simulate("bd9470a-pico", "0 on; 2s end")
    times_s = write_times_s(rig)
    rig.play("2s inject led-open; 5s end")
    assert 0.1 < times_s["clips"][0] - times_s["log"][0] < 0.5


def test_a_lock_is_written_ahead_of_frames_that_are_due():
    rig = simulate("bd9470a-pico", "0 on; 2s inject led-open; 2s end")
    times_s = write_times_s(rig)
    while "log" not in times_s:
        rig.run(0.002)
    rig.supervisor.store._clip_ms = 0
    rig.supervisor.store.save_now()
    rig.supervisor.store.flush()
    assert (len(times_s["state"]), "clips" in times_s) == (2, False)


def test_a_record_that_finds_no_room_is_kept_without_its_frames():
    rig = simulate("bd9470a-pico", "0 on; 2s inject output-short; 2s end")
    add = rig.supervisor.store.add_record

    def tight(record, narrows):
        if "clip" in record:
            raise MemoryError
        add(record, narrows)

    rig.supervisor.store.add_record = tight
    rig.play("3s reboot; 4s end")
    assert (rig.state, rig.bl.log()[0]["cause"]) == ("locked", "output-short")


def test_each_trial_is_counted_on_the_flash_though_its_record_only_repeats():
    rig = simulate("ncs29001-pico", "1s end")
    trip, suspects = rig.firmware("protect.trips").WATCHDOG, [
        "overtemperature",
        "switch-short",
    ]
    for _ in range(2):
        rig.supervisor.verdicts.fail(trip, {"suspects": suspects})
        rig.run(1)
    assert [record["count"] for record in rig.bl.log()] == [2]
    assert rig.supervisor.store.loaded["trials"] == 2


def test_a_log_that_finds_no_room_is_not_urgent_once_the_state_is_safe():
    store = simulate("sc442-pico", "1s end").supervisor.store

    def no_room():
        raise MemoryError

    store.log.write_records = no_room
    store.save_now()
    with pytest.raises(MemoryError):
        store.flush()
    assert not store.is_due(calm=False)
