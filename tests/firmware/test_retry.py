"""The retry policy by itself, given the suspects of each trip."""

import pytest
from rigs.simulated import Rig, variant

FULL_DUTY = 65535
HEAT_OR_GROUND = ["overtemperature", "led-to-ground"]


@pytest.fixture
def policy():
    return Rig("sc442-pico").supervisor.policy


def decided(policy, suspects, held=None, dead=False, **record):
    record["suspects"] = suspects
    policy.decide(record, held, dead)
    policy.decide(record, held, dead)  # as after a Ctrl-C
    return record["outcome"], policy.pause_ms


def outcomes(policy, suspects, times, held=None):
    return [decided(policy, suspects, held)[0] for _ in range(times)]


def test_retries_double_their_pause_and_the_fourth_fault_locks(policy):
    found = [decided(policy, ["overload"]) for _ in range(4)]
    assert found[:3] == [("retry", 1000), ("retry", 2000), ("retry", 4000)]
    assert found[3][0] == "lock"
    assert policy.saved() == {"locked": True, "retries": 3, "trials": 0}


def test_probes_slow_to_their_limit_and_never_lock(policy):
    found = [decided(policy, ["rt-short", "overtemperature"]) for _ in range(40)]
    assert found[:7] == [("probe", 1000 * s) for s in (1, 2, 4, 8, 16, 30, 30)]
    assert set(found[7:]) == {("probe", 30_000)}
    assert policy.most_duty() == FULL_DUTY


@pytest.mark.parametrize("cause", ["output-short", "led-to-ground", "switch-short"])
def test_a_short_locks_at_once_and_nothing_unlocks_it_but_clear(policy, cause):
    assert decided(policy, [cause, "overload"])[0] == "lock"
    assert outcomes(policy, ["overload"], 1) == outcomes(policy, ["undervoltage"], 1)
    assert policy.locked
    policy.clear()
    assert policy.saved() == {"locked": False, "retries": 0, "trials": 0}
    assert decided(policy, ["overload"]) == ("retry", 1000)


def test_a_collapse_locks_whatever_it_is_called(policy):
    assert decided(policy, ["tap-open"], trip="collapse")[0] == "lock"


@pytest.mark.parametrize("retries", [0, 3, 20])
@pytest.mark.parametrize("suspects", [HEAT_OR_GROUND, HEAT_OR_GROUND[::-1]])
def test_while_damage_and_heat_are_both_suspects_three_dim_starts_follow(
    suspects, retries
):
    board = variant("sc442-pico", add=f"[recovery]\nretries = {retries}")
    policy = Rig(board).supervisor.policy
    assert outcomes(policy, suspects, 3) == ["retry"] * 3
    assert policy.most_duty() / FULL_DUTY == pytest.approx(1 / 16, rel=0.01)
    assert outcomes(policy, suspects, 1) == ["lock"]


def test_more_retries_in_the_board_file_buy_no_more_starts_into_possible_damage():
    policy = Rig(
        variant("sc442-pico", add="[recovery]\nretries = 20")
    ).supervisor.policy
    assert outcomes(policy, ["overvoltage", "led-to-ground"], 4)[2:] == [
        "retry",
        "lock",
    ]


def test_starts_that_ran_and_did_not_hold_are_bounded_whatever_is_blamed(policy):
    found = outcomes(policy, ["undervoltage"], 4, held=False)
    assert found == ["retry"] * 3 + ["lock"]


def test_a_start_that_never_raised_vout_is_a_probe_while_a_suspect_may_pass(policy):
    suspects = ["undervoltage", "switch-short"]
    assert {decided(policy, suspects, dead=True)[0] for _ in range(10)} == {"probe"}
    assert policy.trials == 0
    assert decided(policy, ["overload", "switch-short"], dead=True)[0] == "retry"
    assert policy.trials == 1


def test_only_a_start_that_holds_ends_the_trials(policy):
    outcomes(policy, HEAT_OR_GROUND, 3)
    policy.on_trusted()
    assert policy.most_duty() == FULL_DUTY
    assert outcomes(policy, HEAT_OR_GROUND, 3) == ["retry"] * 3
    assert outcomes(policy, ["overtemperature"], 1, held=True) == ["probe"]
    assert outcomes(policy, HEAT_OR_GROUND, 3) == ["retry"] * 3
    assert outcomes(policy, ["overtemperature"], 1) == ["probe"]
    assert outcomes(policy, HEAT_OR_GROUND, 1) == ["lock"]


def test_a_start_that_holds_halves_the_doublings_of_the_next_pause(policy):
    outcomes(policy, ["undervoltage"], 4)
    policy.on_trusted()
    assert decided(policy, ["undervoltage"]) == ("probe", 4000)


def test_probation_ends_with_one_save_of_the_wiped_retry_count(policy):
    decided(policy, ["overload"])
    news = [policy.on_running(run_ms) for run_ms in (59_000, 60_000, 61_000)]
    assert (news, policy.retries) == ([False, True, False], 0)
    assert decided(policy, ["undervoltage"]) == ("probe", 1000)


def test_a_pause_counts_down_to_zero(policy):
    decided(policy, ["overload"])
    policy.wait(400)
    assert policy.pause_ms == 600
    policy.wait(700)
    assert policy.pause_ms == 0


def test_wait_says_when_the_pause_is_over(policy):
    decided(policy, ["led-open"], held=True)
    assert [policy.wait(600), policy.wait(600)] == [False, True]
