"""The current command, on real MicroPython that runs the released firmware."""

import io
import json
import subprocess
import tarfile
from pathlib import Path

import mpy_cross
import pytest
from backlight_host.device.build import build_tree
from release.released import (
    STATUS,
    TRACED_RECORD,
    board,
    board_file,
    built_files,
    cut_to,
    misfits,
    saved_files,
    shown,
)

RELEASE = "3011c35"
ROOT = Path(__file__).parents[2]
USERS_FILES = {"main.py": b"mine = 1\n", "lib/sensor.py": b""}
# Stands for a module that has gone, even while the library still has all the others.
STALE = {"lib/backlight/gone/module.mpy": b"M"}


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """The released library, compiled as `backlight build` did it."""
    command = ["git", "archive", RELEASE, "firmware"]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"the release, commit {RELEASE}, is not in this checkout's history")
    folder, files = tmp_path_factory.mktemp("release"), {}
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        for member in tar:
            name = member.name.removeprefix("firmware/")
            if name.startswith("backlight/") and name.endswith(".py"):
                (folder / "m.py").write_bytes(tar.extractfile(member).read())
                compile_ = [mpy_cross.mpy_cross, "-s", name, "-o", "m.mpy", "m.py"]
                subprocess.run(compile_, cwd=folder, check=True)
                files[f"lib/{name[:-3]}.mpy"] = (folder / "m.mpy").read_bytes()
    return files


@pytest.fixture
def released_board(plug_in, library):
    def boot(name, files=None):
        rig = plug_in(board(name), library | built_files(name) | (files or {}))
        assert rig.status()["version"] == "0.1.0"
        return rig

    return boot


def upgrade(backlight, rig, name):
    with rig.instant_flash():
        outcome = backlight("flash", board_file(name))
    assert outcome.status == 0, outcome.err
    files = rig.files()
    installed = {p: files[p] for p in files if not p.startswith("backlight-data/")}
    expected = build_tree(board(name)) | USERS_FILES
    assert sorted(installed) == sorted(expected)  # nothing stale, and nothing set aside
    assert installed == expected


def test_the_commands_work_a_board_that_runs_the_release(backlight, released_board):
    rig = released_board("bd9470a-pico")

    def ask(*words, status=0):
        outcome = backlight(*words, "--json")
        assert outcome.status == status, outcome.err
        return json.loads(outcome.out)

    assert ask("on", 60)["state"] == "on"
    assert ask("brightness", 30, "--fade", "100ms")["brightness"] == 30
    assert ask("scan", "on")["scan"]
    assert len(rig.circuit.lit) == 6
    rig.inject("output-short")
    assert ask("on", status=1)["state"] == "locked"

    status, log = ask("status"), ask("log")
    assert misfits(status, STATUS) + misfits(log, [TRACED_RECORD]) == []
    assert [record["cause"] for record in log] == [status["cause"]] == ["output-short"]
    for words in ("status", "log", "log --csv", "monitor --count 1"):
        outcome = backlight(*words.split())
        assert (outcome.status, "output" in outcome.out) == (0, True), outcome.err

    rig.repair()
    assert ask("clear")["state"] == "on"
    assert ask("off")["state"] == "off"
    assert rig.is_dark()


def test_an_upgrade_keeps_the_lock_the_level_and_the_log(backlight, released_board):
    name, then = "bd9470a-esp32", shown("v1")
    rig = released_board(name, saved_files("v1") | USERS_FILES | STALE)
    upgrade(backlight, rig, name)
    kept = cut_to(then["status"], ("brightness", "cause", "totals")) | {
        "state": "locked"
    }
    for after_power_cut in (False, True):
        if after_power_cut:
            rig.reset("power")
        rig.run(0.5)
        assert cut_to(rig.status(), kept) == kept
        assert cut_to(rig.log(), then["log"]) == then["log"]
        assert rig.is_dark()
    assert backlight("clear").status == 0
    assert backlight("on").status == 0
    assert (rig.status()["brightness"], len(rig.circuit.lit)) == (37.5, 6)


@pytest.mark.parametrize("name", ["sc442-pico", "bd9486f-esp32"])
def test_an_upgrade_leaves_a_lit_panel_off_at_its_level(
    backlight, released_board, name
):
    rig = released_board(name, USERS_FILES | STALE)
    assert backlight("on", 42.5).status == 0
    upgrade(backlight, rig, name)
    rig.run(0.5)
    assert (rig.status()["state"], rig.is_dark()) == ("off", True)
    assert backlight("on").status == 0
    assert (rig.status()["brightness"], rig.log()) == (42.5, [])
    assert rig.circuit.lit
    assert rig.finish() == []
