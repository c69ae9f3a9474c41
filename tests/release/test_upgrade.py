"""The current command, on real MicroPython that runs a released firmware."""

import io
import subprocess
import tarfile
from functools import cache
from pathlib import Path

import pytest
from backlight_host.device.build import build_tree
from release.released import (
    CALIBRATION,
    COMMITS,
    FIRST,
    FIRST_RECORD,
    FIRST_STATUS,
    SECOND,
    STATUS,
    TRACE,
    TRACED_RECORD,
    answer,
    board,
    board_file,
    built_files,
    calibration_cut_to,
    cut_to,
    misfits,
    saved_files,
    shown,
)
from rigs.served import BACKLIGHT

SHAPES = {FIRST: (FIRST_STATUS, FIRST_RECORD | TRACE), SECOND: (STATUS, TRACED_RECORD)}
ROOT = Path(__file__).parents[2]
USERS_FILES = {"main.py": b"mine = 1\n", "lib/sensor.py": b""}
# Stands for a module that has gone, even while the library still has all the others.
STALE = {"lib/backlight/gone/module.mpy": b"M"}


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """Gives a release's library, as its own `backlight build` writes it."""

    @cache
    def build(release):
        folder = tmp_path_factory.mktemp("release")
        check_out(COMMITS[release], folder)
        # Python looks first in the folder that it runs in.
        command = [*BACKLIGHT, "build", board_file("sc442-pico", release), "-o", folder]
        subprocess.run(command, cwd=folder / "host", capture_output=True, check=True)
        return {
            path.relative_to(folder).as_posix(): path.read_bytes()
            for path in (folder / "lib").rglob("*")
            if path.is_file()
        }

    return build


def check_out(commit, folder):
    command = ["git", "archive", commit, "firmware", "host", "boards"]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"the release, commit {commit}, is not in this checkout's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        for member in filter(tarfile.TarInfo.isfile, tar):
            path = folder / member.name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(tar.extractfile(member).read())


@pytest.fixture
def released_board(plug_in, library):
    def boot(name, release, files=None):
        installed = library(release) | built_files(name, release)
        rig = plug_in(board(name, release), installed | (files or {}))
        assert rig.status()["version"] == release
        return rig

    return boot


def upgrade(backlight, rig, name, release):
    with rig.instant_flash():
        outcome = backlight("flash", board_file(name, release))
    assert outcome.status == 0, outcome.err
    files = rig.files()
    installed = {p: files[p] for p in files if not p.startswith("backlight-data/")}
    expected = build_tree(board(name, release)) | USERS_FILES
    assert sorted(installed) == sorted(expected)  # nothing stale, and nothing set aside
    assert installed == expected


@pytest.mark.parametrize("release", COMMITS)
def test_the_commands_work_a_board_that_runs_the_release(
    backlight, released_board, release
):
    rig = released_board("bd9470a-pico", release)

    def ask(*words, status=0):
        return answer(backlight(*words, "--json"), status)

    assert ask("on", 60)["state"] == "on"
    assert ask("brightness", 30, "--fade", "100ms")["brightness"] == 30
    assert ask("scan", "on")["scan"]
    assert len(rig.circuit.lit) == 6
    rig.inject("output-short")
    assert ask("on", status=1)["state"] == "locked"

    status, log = ask("status"), ask("log")
    status_shape, record_shape = SHAPES[release]
    assert misfits(status, status_shape) + misfits(log, [record_shape]) == []
    assert [record["cause"] for record in log] == [status["cause"]] == ["output-short"]
    for words in ("status", "log", "log --csv", "monitor --count 1"):
        outcome = backlight(*words.split())
        assert (outcome.status, bool(outcome.out)) == (0, True), outcome.err

    rig.repair()
    assert ask("clear")["state"] == "on"
    assert ask("off")["state"] == "off"
    assert rig.is_dark()


def test_the_commands_that_the_second_release_added_work_its_firmware(
    backlight, released_board, tmp_path
):
    name = "bd9486f-pico"
    rig, file = released_board(name, SECOND), board_file(name, SECOND)
    assert answer(backlight("selftest", "--json"))["passed"]
    assert misfits(answer(backlight("calibrate", "--json")), CALIBRATION) == []
    assert backlight("on", 60).status == 0
    assert backlight("record", "-o", tmp_path / "run", "--time", "1s").status == 0
    rig.inject("output-short")
    rig.run(1)
    log = backlight("log", "--json")
    assert answer(log)[0]["time"]  # so the board was told the time
    (tmp_path / "log").write_text(log.out)
    replay = answer(backlight("replay", file, tmp_path / "log", "--json"))
    assert [verdict["cause"] for verdict in replay["verdicts"]] == ["output-short"]
    assert answer(backlight("replay", file, tmp_path / "run", "--json"))["agrees"]
    assert backlight("report", file, "-o", tmp_path / "job.html").status == 0
    assert "output-short" in (tmp_path / "job.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("release", "name", "case"),
    [(FIRST, "bd9470a-esp32", "v1"), (SECOND, "bd9486f-esp32", "locked")],
)
def test_an_upgrade_keeps_the_lock_the_level_the_log_and_any_calibration(
    backlight, released_board, release, name, case
):
    then, files = shown(case, release), saved_files(case, release)
    rig = released_board(name, release, files | USERS_FILES | STALE)
    upgrade(backlight, rig, name, release)
    kept = cut_to(then["status"], ("brightness", "cause", "totals"))
    kept["state"] = "locked"
    kept["calibration"] = then["status"].get("calibration", "none")
    for after_power_cut in (False, True):
        if after_power_cut:
            rig.reset("power")
        rig.run(0.5)
        assert cut_to(rig.status(), kept) == kept
        assert cut_to(rig.log(), then["log"]) == then["log"]
        assert rig.is_dark()
    if expected := then.get("calibration"):
        found = rig.evaluate("bl.calibration()")
        assert calibration_cut_to(found, expected) == expected
    assert backlight("clear").status == 0
    assert backlight("on").status == 0
    assert rig.status()["brightness"] == 37.5
    assert len(rig.circuit.lit) == rig.board.leds.strings


@pytest.mark.parametrize(
    ("release", "name"),
    [(FIRST, "sc442-pico"), (FIRST, "bd9486f-esp32"), (SECOND, "ncs29001-pico")],
)
def test_an_upgrade_leaves_a_lit_panel_off_at_its_level(
    backlight, released_board, release, name
):
    rig = released_board(name, release, USERS_FILES | STALE)
    assert backlight("on", 42.5).status == 0
    upgrade(backlight, rig, name, release)
    rig.run(0.5)
    assert (rig.status()["state"], rig.is_dark()) == ("off", True)
    assert backlight("on").status == 0
    assert (rig.status()["brightness"], rig.log()) == (42.5, [])
    assert rig.circuit.lit
    assert rig.finish() == []
