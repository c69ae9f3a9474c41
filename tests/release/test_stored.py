"""What a release left on a board opens whole under the current firmware."""

import pytest
from backlight_host.device.build import build_tree
from backlight_host.sim.run import perform
from backlight_host.sim.scenario import parse_scenario
from release.released import (
    FIRST,
    SECOND,
    STATUS,
    TRACED_RECORD,
    board,
    built_files,
    calibration_cut_to,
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
CALIBRATED = ["calibrated-one-string", "calibrated-six-strings", "calibrated-pair"]
SECOND_UNLOCKED = [
    *("on-trial", "degraded", "several-faults", "intermittent", "second-chip"),
    *("warnings", "dates", "rotated", *CALIBRATED),
]


def of_each(first, second):
    return [(FIRST, each) for each in first] + [(SECOND, each) for each in second]


def boot_on(case, release=FIRST, record=False):
    name = shown(case, release)["board"]
    return power_up(name, saved_files(case, release), record, release)


def boot_as_built(lockstep, name, release):
    """The current library, under the released boot script and settings."""
    panel = board(name, release)
    rig = lockstep(panel, build_tree(panel) | built_files(name, release))
    assert (rig.printed, rig.is_dark()) == (b"", True)
    return rig


@pytest.mark.parametrize(
    ("release", "name"),
    of_each(BOARDS, [*BOARDS, "bd9470a-esp32-scanning", "generic-esp32", "sc442-pair"]),
)
def test_released_boot_script_and_settings_light_cut_a_short_and_log_it(
    lockstep, release, name
):
    rig = boot_as_built(lockstep, name, release)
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


def test_a_released_board_with_no_tap_lights_and_goes_dark(lockstep):
    rig = boot_as_built(lockstep, "generic-pico", SECOND)
    rig.execute("bl.on(60)")
    rig.run_to("on")
    assert rig.circuit.lit == [1]
    rig.execute("bl.off()")
    rig.run_to("off")
    assert (rig.is_dark(), rig.finish()) == (True, [])


def test_a_released_tv_follows_its_main_board(lockstep):
    rig = boot_as_built(lockstep, "bd9470a-tv", SECOND)
    for step in parse_scenario("0 dim_in 40%\n0 bl_on high", rig.board)[:-1]:
        perform(rig, step)
    status = rig.run_to("on")
    assert status["dim_in"] == pytest.approx(40, abs=1)
    assert len(rig.circuit.lit) == 6


@pytest.mark.parametrize(
    ("release", "case"),
    of_each(["v1", "located", *UNLOCKED], ["locked", "located", *SECOND_UNLOCKED]),
)
def test_every_saved_value_reads_as_the_release_read_it(release, case):
    rig, then = boot_on(case, release), shown(case, release)
    assert cut_to(rig.bl.status(), then["status"]) == then["status"]
    assert cut_to(rig.bl.log(trace=True), then["log"]) == then["log"]


@pytest.mark.parametrize("case", ["locked", *CALIBRATED])
@pytest.mark.parametrize("settings", ["released", "current"])
def test_a_calibration_stays_in_use_once_the_state_is_written_again(case, settings):
    rig, then = boot_on(case, SECOND), shown(case, SECOND)
    if settings == "current":
        current = build_tree(rig.board)["backlight.json"]
        rig.filesystem.files["/backlight.json"] = current
        rig.reset("power")
    rig.bl.brightness(33)
    rig.run(2)
    rig.reset("power")
    status, expected = rig.bl.status(), then["calibration"]
    assert (status["brightness"], status["calibration"]) == (33, "done")
    assert calibration_cut_to(rig.bl.calibration(), expected) == expected


def test_a_calibration_of_another_board_is_dropped():
    files = saved_files("calibrated-one-string", SECOND)
    rig = power_up("ncs29001-pico", files, release=SECOND)
    assert rig.bl.status()["calibration"].startswith("dropped")
    assert rig.bl.calibration() is None


def test_a_panel_that_was_saved_on_trial_starts_dim():
    rig = boot_on("on-trial", SECOND, record=True)
    run_to(rig, "on")
    assert max(rig.duties()[:10]) < 0.1  # where its saved level is 100 %


@pytest.mark.parametrize(("release", "case"), of_each(UNLOCKED, SECOND_UNLOCKED))
def test_a_mended_panel_lights_from_its_saved_state_with_no_new_fault(release, case):
    rig, then = boot_on(case, release), shown(case, release)
    run_to(rig, "on")
    rig.run(2)
    status = rig.bl.status()
    assert len(rig.circuit.lit) == rig.board.leds.strings
    assert (status["state"], status["cause"]) == ("on", None)
    assert status["brightness"] == then["status"]["brightness"]
    assert status["totals"] == then["status"]["totals"]
    assert rig.finish() == []


@pytest.mark.parametrize(("release", "case"), of_each(["degrade"], ["degraded"]))
def test_a_panel_that_was_saved_as_degraded_lights_on_its_other_strings(release, case):
    rig = boot_on(case, release)
    rig.inject("led-open", 3)
    rig.run(4)
    assert (rig.state, rig.circuit.lit) == ("degraded", [1, 2, 4, 5, 6])


@pytest.mark.parametrize("release", [FIRST, SECOND])
def test_located_strings_stay_out_until_clear(release):
    rig = boot_on("located", release)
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


def test_a_rotated_log_keeps_its_dates_once_the_firmware_has_added_to_it():
    rig, then = boot_on("rotated", SECOND), shown("rotated", SECOND)
    run_to(rig, "on")
    rig.inject("output-short")
    run_to(rig, "locked")
    rig.run(1)
    rig.reset("power")
    *old, new = rig.bl.log(trace=True)
    assert cut_to(old, then["log"]) == then["log"]
    assert (new["number"], new["time"]) == (old[-1]["number"] + 1, None)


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
