"""A board that keeps resetting stays within the write budget."""

import pytest
from rigs.simulated import Rig, simulate


def reset_often(rig, kind, times, each_boot=None):
    """Returns how many commits that cost. A save of the state is two."""
    before = rig.filesystem.commits
    for number in range(times):
        if kind == "watchdog":
            rig.mcu.hard_reset(by_watchdog=True)
            rig.boot()
        else:
            rig.reset(kind)
        if each_boot:
            each_boot(number)
        rig.run(1.6)
    return rig.filesystem.commits - before


@pytest.mark.parametrize("kind", ["power", "soft", "watchdog"])
@pytest.mark.parametrize(
    ("board", "scenario"),
    [
        ("sc442-pico", "0 on"),
        ("sc442-pico", "0 on; 1s inject output-short"),
        ("bd9470a-pico", "0 on; 1s inject led-open 3"),
    ],
    ids=["lit", "locked", "degraded"],
)
def test_the_writes_end_when_the_allowance_does(board, scenario, kind):
    rig = simulate(board, f"{scenario}; 3s end")
    assert reset_often(rig, kind, 30) > 0
    assert reset_often(rig, kind, 4) == 0


def test_a_program_that_sets_a_new_level_at_each_boot_is_saved_thirty_times():
    rig = Rig("sc442-pico")
    # 20 writes, and 10 on credit.
    commits = reset_often(rig, "power", 35, lambda n: rig.bl.brightness(1 + n))
    assert commits == 2 * 30


def test_with_all_credit_gone_off_and_a_lock_are_still_saved_at_once():
    rig = Rig("sc442-pico")
    reset_often(rig, "power", 32, lambda n: rig.bl.on(50 + n))
    rig.inject("output-short")
    rig.run(0.1)
    rig.repair()
    reset_often(rig, "power", 1)
    assert rig.state == "locked"
    reset_often(rig, "power", 2, lambda n: rig.bl.clear())
    assert rig.state == "on"
    rig.bl.off()
    rig.run(0.5)
    reset_often(rig, "power", 1)
    assert rig.state == "off"


def test_with_the_allowance_spent_only_a_boots_first_change_of_level_is_prompt():
    rig = Rig("sc442-pico")
    for percent in range(1, 26):
        rig.bl.brightness(percent)
        rig.run(0.5)
    reset_often(rig, "power", 3)
    for percent in (70, 80):
        rig.bl.brightness(percent)
        rig.run(0.5)
    rig.reset("power")
    assert rig.bl.status()["brightness"] == 70


def test_resets_leave_enough_allowance_to_log_a_fault():
    rig = simulate("bd9470a-pico", "0 on; 1s end")
    reset_often(rig, "power", 22)
    rig.inject("led-open", 3)
    rig.run(2)
    rig.reset("power")
    assert [record["cause"] for record in rig.bl.log()] == ["led-open"]


def test_a_full_flash_does_not_refill_the_allowance():
    rig = Rig("sc442-esp32")
    rig.filesystem.free_blocks = 0
    assert reset_often(rig, "power", 12) == 2 * 10  # down to half of the 20
