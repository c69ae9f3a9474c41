"""Two chips look like one to the supervisor: which speaks for both, and when."""

import pytest
from board_edits import board_with
from rigs.families import TWO_SC442S
from rigs.simulated import simulate

BOARD = board_with("sc442-pico", TWO_SC442S)
each_chip = pytest.mark.parametrize("chip", [0, 1])


def lit_pair():
    rig = simulate(BOARD, "0 on 60%; 2s end")
    monitor = rig.supervisor.monitor
    return rig, monitor, (monitor.first, monitor.second)


def trip(monitor, key):
    monitor.protection.tripped = monitor.protection.trips[key]


@each_chip
def test_a_collapse_on_either_outranks_another_trip_on_the_other(chip):
    _, pair, chips = lit_pair()
    trip(chips[chip], "collapse")
    trip(chips[1 - chip], "low_output")
    assert pair.protection.tripped is chips[chip].protection.collapse


@each_chip
def test_a_start_is_proven_only_once_it_is_on_both(chip):
    _, pair, chips = lit_pair()
    assert pair.protection.proven
    chips[chip].protection.proven = False
    assert not pair.protection.proven


@each_chip
def test_a_short_on_either_is_followed_sample_by_sample_in_a_long_job(chip):
    rig, pair, chips = lit_pair()
    rig.supervisor.sensors.by_chip()[chip]._read_vout = lambda: 0
    collapsing = []
    for _ in range(3):
        rig.supervisor.channels[0].sensors.sample()
        pair.protection.judge_sample(2)
        collapsing.append(pair.protection.is_collapsing())
    assert collapsing == [True, True, False]
    assert pair.protection.tripped is chips[chip].protection.collapse


@each_chip
def test_a_trip_on_one_ends_the_watch_on_both_and_both_are_taken(chip):
    _, pair, chips = lit_pair()
    trip(chips[chip], "overvoltage")
    trip(chips[1 - chip], "low_output")
    pair.end()
    assert [each.protection.watching for each in chips] == [False, False]
    pair.judge()
    assert [each.protection.tripped for each in chips] == [None, None]


def test_a_stop_on_request_does_not_count_a_half_timed_sign():
    _, pair, chips = lit_pair()
    chips[1].protection.trips["overvoltage"].seen_ms = 400
    pair.end()
    assert pair.protection.tripped is None


@each_chip
@pytest.mark.parametrize(
    ("graver", "milder"),
    [
        (("collapse", "output-short", True), ("overvoltage", "overvoltage", True)),
        (("low_output", "undervoltage", False), ("low_output", "undervoltage", True)),
    ],
    ids=["a collapse", "a start that did not hold"],
)
def test_the_graver_failure_decides_for_both(chip, graver, milder):
    _, _, chips = lit_pair()
    for each, (key, cause, held) in zip(
        (chips[chip], chips[1 - chip]), (graver, milder), strict=True
    ):
        each.failure = {"trip": key, "suspects": [cause]}
        each.protection.has_held = lambda held=held: held
    assert chips[chip].mildness() < chips[1 - chip].mildness()


@each_chip
def test_a_sign_that_was_cut_short_counts_for_less_than_a_whole_one(chip):
    _, pair, chips = lit_pair()
    trip(chips[chip], "overvoltage")
    chips[1 - chip].protection.trips["overvoltage"].seen_ms = 400
    pair.end()
    for each in chips:
        each.failure = each.protection.tripped.describe()
    assert chips[chip].mildness() < chips[1 - chip].mildness()


@each_chip
def test_neither_starts_while_one_has_no_supply(chip):
    rig = simulate(BOARD, "2s end")
    pair = rig.supervisor.monitor
    for _ in range(10):
        pair.on_frame(rig.firmware("monitor").WANTED)
    assert pair.may_start()
    rig.supervisor.sensors.by_chip()[chip].vout_mv = 0
    assert not pair.may_start()


@each_chip
def test_no_glance_begins_while_the_other_chips_has_the_pwm(chip):
    _, _, chips = lit_pair()
    one, other = (chips[n].protection.dark_test for n in (chip, 1 - chip))
    one.begin()
    other.begin()
    one.offer(100, True)
    other.offer(100, True)
    assert (one.is_busy(), other.is_busy()) == (True, False)


@each_chip
@pytest.mark.parametrize("low_samples", [1, 3])
def test_the_other_chips_glance_waits_for_a_collapse(chip, low_samples):
    rig, pair, chips = lit_pair()
    glances, other = [], chips[1 - chip].protection.dark_test
    other.begin()
    other.offer(100, True)
    other.poll = lambda: glances.append(rig.now_s)
    assert (pair.protection.poll(2), len(glances)) == (1, 1)
    rig.supervisor.sensors.by_chip()[chip]._read_vout = lambda: 0
    for _ in range(low_samples):
        rig.supervisor.channels[0].sensors.sample()
        wait_ms = pair.protection.poll(2)
    assert (wait_ms, len(glances)) == (0 if low_samples == 3 else 1, 1)
