import json

import pytest
from backlight_host import bundled
from backlight_host.board import load_board
from backlight_host.device import package
from backlight_host.device.build import build_tree

BOARD = "bd9470a-pico"


def files_in(folder):
    files = filter(lambda path: path.is_file(), folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def unsound_board(tmp_path):
    """Its OVP trips below what the strings need."""
    text = (bundled.BOARDS / f"{BOARD}.toml").read_text()
    path = tmp_path / "unsound.toml"
    path.write_text(text.replace('r_ovp_top = "154k"', 'r_ovp_top = "100k"'))
    return path


def test_build_replaces_an_earlier_one_and_keeps_other_files(backlight, tmp_path):
    assert backlight("build", "sc442-esp32", "-o", tmp_path).status == 0
    (tmp_path / "lib/backlight/retired.mpy").write_bytes(b"old")
    (tmp_path / "main.py").write_bytes(b"mine")
    assert backlight("build", BOARD, "-o", tmp_path).status == 0
    assert files_in(tmp_path) == build_tree(load_board(BOARD)) | {"main.py": b"mine"}


def test_build_will_not_overwrite_a_foreign_boot_script(backlight, tmp_path):
    (tmp_path / "boot.py").write_bytes(b"mine")
    outcome = backlight("build", BOARD, "-o", tmp_path)
    assert (outcome.status, files_in(tmp_path)) == (2, {"boot.py": b"mine"})
    assert "another folder" in outcome.err


def test_build_into_a_file_is_refused(backlight, tmp_path):
    (tmp_path / "taken").touch()
    outcome = backlight("build", BOARD, "-o", tmp_path / "taken")
    assert outcome.status == 2
    assert "cannot be written" in outcome.err


def test_design_with_errors_is_flashed_only_by_force(backlight, plug_in, unsound_board):
    rig = plug_in(BOARD, {})
    outcome = backlight("flash", unsound_board)
    assert (outcome.status, rig.files()) == (1, {})
    assert "ovp" in outcome.err
    assert "--force" in outcome.err
    assert backlight("flash", unsound_board, "--force").status == 0


def test_package_json_lists_the_firmware():
    cure = "run: .venv/bin/python -m backlight_host.device.package"
    assert package.PATH.read_text() == package.package_json(), cure
    urls = json.loads(package.package_json())["urls"]
    assert ["backlight/ports/rp2.py", "firmware/backlight/ports/rp2.py"] in urls


def test_the_library_is_a_few_files_in_one_folder():
    library = [path for path in build_tree(load_board(BOARD)) if path[:4] == "lib/"]
    folders = {path.split("/")[2] for path in library if path.count("/") > 2}
    assert folders == set()
    assert "lib/backlight/core.mpy" in library
    assert len(library) < len(list((bundled.FIRMWARE / "backlight").rglob("*.py"))) / 2
