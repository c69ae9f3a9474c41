"""What the release left on a board opens whole under the current firmware."""

import pytest
from backlight_host.device.build import build_tree
from release.released import (
    STATUS,
    TRACED_RECORD,
    board,
    built_files,
    cut_to,
    misfits,
    power_up,
    run_to,
    saved_files,
    shown,
)

BOARDS = [
    *("bd9470a-pico", "bd9486f-pico", "ncs29001-pico", "sc442-pico"),
    *("bd9470a-esp32", "bd9486f-esp32", "ncs29001-esp32", "sc442-esp32"),
    "bd9486f-esp32s3",
]
UNLOCKED = [
    *("degrade", "shorted-leds", "probe", "retry", "wait", "watchdog"),
    *("cold-start", "rotated"),
]


def boot_on(case):
    return power_up(shown(case)["board"], saved_files(case))


@pytest.mark.parametrize("name", BOARDS)
def test_released_boot_script_and_settings_light_cut_a_short_and_log_it(lockstep, name):
    rig = lockstep(board(name), build_tree(board(name)) | built_files(name))
    assert (rig.printed, rig.is_dark()) == (b"", True)
    rig.execute("bl.on(60)")
    rig.run_to("on")
    rig.run(0.1)
    assert len(rig.circuit.lit) == rig.board.leds.strings

    rig.inject("output-short")
    status = rig.run_to("locked")
    assert rig.is_dark()
    rig.run(0.3)
    rig.reset("power")
    assert rig.status()["state"] == "locked"
    (record,) = rig.log()
    assert (record["outcome"], record["brightness"]) == ("lock", 60)
    assert "output-short" in record["suspects"]
    assert misfits(status, STATUS) + misfits(record, TRACED_RECORD) == []
    assert rig.finish() == []


@pytest.mark.parametrize("case", ["v1", "located", *UNLOCKED])
def test_every_saved_value_reads_as_the_release_read_it(case):
    rig, then = boot_on(case), shown(case)
    assert cut_to(rig.bl.status(), then["status"]) == then["status"]
    assert cut_to(rig.bl.log(trace=True), then["log"]) == then["log"]


@pytest.mark.parametrize("case", UNLOCKED)
def test_a_mended_panel_lights_from_its_saved_state_with_no_new_fault(case):
    rig, then = boot_on(case), shown(case)
    run_to(rig, "on")
    rig.run(2)
    status = rig.bl.status()
    assert len(rig.circuit.lit) == rig.board.leds.strings
    assert (status["state"], status["cause"]) == ("on", None)
    assert status["brightness"] == then["status"]["brightness"]
    assert status["totals"] == then["status"]["totals"]
    assert rig.finish() == []


def test_a_panel_that_was_saved_as_degraded_lights_on_its_other_strings():
    rig = boot_on("degrade")
    rig.inject("led-open", 3)
    rig.run(4)
    assert (rig.state, rig.circuit.lit) == ("degraded", [1, 2, 4, 5, 6])


def test_located_strings_stay_out_until_clear():
    rig = boot_on("located")
    rig.run(3)
    assert (rig.state, rig.bl.status()["strings"]) == ("degraded", [3, 5])
    assert rig.circuit.lit == [1, 2, 4, 6]
    rig.bl.clear()
    rig.run(0.1)
    run_to(rig, "on")
    rig.run(0.5)
    assert (rig.bl.status()["strings"], len(rig.circuit.lit)) == ([], 6)


def test_saved_files_are_still_whole_once_the_firmware_has_added_to_them():
    rig, then = boot_on("v1"), shown("v1")
    rig.run(1)
    assert (rig.state, rig.circuit.lit) == ("locked", [])
    rig.bl.clear()
    run_to(rig, "on")
    rig.inject("output-short")
    run_to(rig, "locked")
    rig.run(1)
    rig.reset("power")
    *old, new = rig.bl.log(trace=True)
    assert cut_to(old, then["log"]) == then["log"]
    assert (new["number"], new["boot"]) == (5, 2)
    status = rig.bl.status()
    assert status["totals"] == {"undervoltage": 2, "led-open": 2, "output-short": 2}
    assert (status["boot"], status["brightness"]) == (3, 37.5)


def test_without_its_state_a_released_log_gives_the_totals():
    files = saved_files("rotated")
    del files["backlight-data/state"]
    rig = power_up("bd9470a-pico", files)
    assert rig.bl.status()["totals"] == {"vsync-lost": 1, "output-short": 20}
    assert [record["number"] for record in rig.bl.log()] == list(range(1, 22))


def soft_reset_with(rig, word):
    """Leaves the word where the release kept it."""
    if rig.board.mcu == "rp2040":
        keep = f"mem32[0x4005800C] = {word}"
    else:
        keep = f"RTC().memory({word.to_bytes(4, 'little')})"
    rig.interpreter.execute(f"import machine; machine.{keep}")
    rig.reset("soft")
    rig.run(2.5)
    return rig.bl.status()


@pytest.mark.parametrize("mcu", ["pico", "esp32"])
@pytest.mark.parametrize(
    ("word", "state", "percent", "scan"),
    [
        (0x1AF444D2, "on", 12.34, False),
        (0x33242710, "off", 100, False),
        (0x3788DB58, "on", 70, True),
        (0x1AF444D3, "off", 50, False),
    ],
    ids=["on", "off", "scanning", "damaged"],
)
def test_the_kept_word_is_understood_after_a_soft_reset(
    mcu, word, state, percent, scan
):
    name = f"bd9470a-{mcu}" if scan else f"sc442-{mcu}"
    if scan and mcu == "esp32":
        name += "-scanning"
    status = soft_reset_with(power_up(name), word)
    assert (status["state"], status["brightness"]) == (state, percent)
    assert status["scan"] == scan


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        (0x3C47D388, {"state": "on", "dim_in": 100}),
        (0x23EE89C4, {"state": "off", "dim_in": None, "brightness": 25}),
    ],
    ids=["the main board", "the REPL"],
)
def test_the_kept_word_says_who_spoke_last(word, expected):
    rig = power_up("bd9470a-tv").play("0.2s dim_in 100%; 0.2s bl_on high; 0.2s end")
    assert cut_to(soft_reset_with(rig, word), expected) == expected
