"""Two chips start and stop as one: which speaks for both, and when."""

import pytest
from board_edits import board_with
from rigs.families import TWO_SC442S
from rigs.simulated import simulate

BOARD = board_with("sc442-pico", TWO_SC442S)
each_chip = pytest.mark.parametrize("chip", [0, 1])


def lit_pair():
    rig = simulate(BOARD, "0 on 60%; 2s end")
    protections = [channel.protection for channel in rig.supervisor.channels]
    return rig, rig.supervisor.verdicts, protections


def trip(protection, key):
    found = protection.trips[key]
    found.seen_ms = found.delay_ms
    protection.act(found)


def mildness(rig, chip, cause):
    verdict = rig.supervisor.channels[chip], {"suspects": [cause]}
    return rig.firmware("control.verdicts")._mildness(verdict)


@each_chip
def test_a_collapse_on_either_outranks_another_trip_on_the_other(chip):
    _, verdicts, chips = lit_pair()
    trip(chips[chip], "collapse")
    trip(chips[1 - chip], "low_output")
    assert verdicts.tripped() is chips[chip].trips["collapse"]


@each_chip
def test_trials_end_only_once_the_start_has_held_on_both(chip):
    rig = simulate(BOARD, "0.1s end")
    policy, start = (
        rig.supervisor.policy,
        rig.supervisor.channels[chip].protection.start,
    )
    policy.doubt()
    start.hold = lambda *_: None
    rig.play("0.1s on 60%; 3s end")
    assert (rig.state, policy.trials) == ("starting", 1)
    del start.hold
    rig.run(2)
    assert (rig.state, policy.trials) == ("on", 0)


@each_chip
def test_a_trip_on_one_ends_the_watch_on_both_and_both_are_taken(chip):
    rig, verdicts, chips = lit_pair()
    trip(chips[chip], "overvoltage")
    trip(chips[1 - chip], "low_output")
    rig.supervisor.machine.follow_table()
    assert [each.watching for each in chips] == [False, False]
    verdicts.judge()
    assert [each.tripped for each in chips] == [None, None]


def test_a_stop_on_request_does_not_count_a_half_timed_sign():
    rig, verdicts, chips = lit_pair()
    chips[1].trips["overvoltage"].seen_ms = 400
    rig.bl.off()
    rig.run(0.005)
    assert (chips[1].watching, verdicts.tripped()) == (False, None)


@each_chip
@pytest.mark.parametrize(
    ("graver", "milder"),
    [
        (("collapse", "output-short", True), ("overvoltage", "overvoltage", True)),
        (("low_output", "overload", True), ("low_output", "undervoltage", True)),
        (("low_output", "undervoltage", False), ("low_output", "undervoltage", True)),
    ],
    ids=["a collapse", "a cause that cannot pass", "a start that did not hold"],
)
def test_the_graver_failure_decides_for_both(chip, graver, milder):
    rig, _, chips = lit_pair()
    found = []
    for number, (key, cause, held) in ((chip, graver), (1 - chip, milder)):
        trip(chips[number], key)
        chips[number].start.has_held = lambda held=held: held
        found.append(mildness(rig, number, cause))
    assert found[0] < found[1]


@each_chip
def test_a_sign_that_was_cut_short_counts_for_less_than_a_whole_one(chip):
    rig, _, chips = lit_pair()
    trip(chips[chip], "overvoltage")
    chips[1 - chip].trips["overvoltage"].seen_ms = 400
    rig.supervisor.machine.follow_table()
    assert mildness(rig, chip, "overvoltage") < mildness(rig, 1 - chip, "overvoltage")


@each_chip
def test_neither_starts_while_one_has_no_supply(chip):
    rig = simulate(BOARD, "2s end")
    verdicts = rig.supervisor.verdicts
    for _ in range(10):
        verdicts.on_frame(rig.firmware("control.channel").WANTED)
    assert verdicts.may_start()
    rig.supervisor.channels[chip].sensors.vout_mv = 0
    assert not verdicts.may_start()


@each_chip
def test_no_glance_begins_while_the_other_chips_has_the_pwm(chip):
    rig, _, chips = lit_pair()
    one, other = (chips[n].dark_test for n in (chip, 1 - chip))
    for test in (one, other):
        test.begin()
        test.offer(100, True)
    one._open_gap()
    glances = []
    other._open_gap = lambda: glances.append(rig.now_s)
    other.poll()
    assert (other.is_busy(), glances) == (True, [])
    rig.run(0.1)
    assert glances != []
