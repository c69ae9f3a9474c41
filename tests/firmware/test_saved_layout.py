"""Which file holds what, and how an earlier release's state comes to that."""

import json
from pathlib import Path

from rigs.simulated import Rig

SAMPLES = Path(__file__).parents[1] / "samples"
STATE, CALIBRATION = "/backlight-data/state", "/backlight-data/calibration"


def booted_on(sample):
    rig = Rig("bd9486f-pico")
    for path in (SAMPLES / sample / "backlight-data").iterdir():
        rig.filesystem.files[f"/backlight-data/{path.name}"] = path.read_bytes()
    rig.reset("power")
    return rig


def entry(rig, path):
    return json.loads(rig.filesystem.files[path].split(b" ", 1)[1])


def test_a_calibration_inside_the_state_moves_whole_to_its_own_file():
    rig = booted_on("v1-calibrated")
    calibration = entry(rig, STATE)["calibration"]
    rig.run(2)
    assert entry(rig, CALIBRATION)["calibration"] == calibration
    assert "calibration" not in entry(rig, STATE)
    rig.reset("power")
    assert rig.bl.status()["calibration"] == "done"


def test_it_stays_in_the_state_while_there_is_no_room_to_move_it():
    rig = booted_on("v1-calibrated")
    rig.filesystem.free_blocks = 0
    rig.play("0 on 30%; 2s reboot; 2.1s end")
    status = rig.bl.status()
    assert (status["calibration"], status["brightness"]) == ("done", 30)


def test_a_later_save_does_not_write_the_calibration_again():
    rig = booted_on("v1-calibrated").play("2s end")
    commits = rig.filesystem.commits
    rig.play("2s brightness 30%; 3s end")
    assert rig.filesystem.commits - commits == 2  # the state, and its rename


def test_the_sample_with_minor_and_vital_files_still_opens():
    rig = booted_on("v1-minor-log")
    status = rig.bl.status()
    assert (status["state"], status["calibration"]) == ("locked", "done")
    assert [(record["cause"], record["time"]) for record in rig.bl.log()] == [
        ("led-open", "2026-12-31T23:59:54Z"),
        ("stall", "2026-12-31T23:59:59Z"),
    ]
