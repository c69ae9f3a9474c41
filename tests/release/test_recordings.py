"""What release 0.2.0 recorded replays to the verdicts that it gave."""

import json

import pytest
from backlight_host.device.build import build_tree
from release.released import (
    FOLDERS,
    NULL,
    SECOND,
    TEXT,
    answer,
    board,
    board_file,
    cut_to,
    misfits,
    saved_files,
)

REPLAYS = FOLDERS[SECOND] / "replays"
EXPECTED = json.loads((REPLAYS / "verdicts.json").read_bytes())
LOGS = [name for name in EXPECTED if name.endswith(".json")]

NUMBER = (int, float)
EVENT = {"t": NUMBER, "kind": str}
VERDICT = {
    **{"t": NUMBER, "cause": str, "suspects": [str], "outcome": str},
    **{"record": (int, NULL), "seen": [str], "ruled_out": {str: str}},
}
REPLAY = {
    **{"events": [EVENT], "recorded": [dict]},
    **{"verdicts": [VERDICT], "agrees": bool, "difference": NULL, "notes": [str]},
}
HEADER = {"format": str, "version": int, "board": str, "source": str}
CLIP = {
    **dict.fromkeys(("version", "uptime", "judged"), int),
    **{"suspects": [str], "outcome": str, "trip": TEXT, "memory": dict, "frames": str},
}


def verdicts(backlight, name, path):
    result = answer(backlight("replay", board_file(name, SECOND), path, "--json"))
    assert misfits(result, REPLAY) == []
    assert (result["agrees"], result["notes"]) == (True, [])
    return [event for event in result["events"] if "cause" in event]


@pytest.mark.parametrize("file", EXPECTED)
def test_a_released_file_replays_to_the_same_verdicts(backlight, file):
    then = EXPECTED[file]
    found = verdicts(backlight, then["board"], REPLAYS / file)
    assert cut_to(found, then["verdicts"]) == then["verdicts"]


@pytest.mark.parametrize("file", LOGS)
def test_the_clips_that_a_release_saved_are_read_out_and_replay(
    backlight, plug_in, tmp_path, file
):
    then = EXPECTED[file]
    panel = board(then["board"], SECOND)
    plug_in(panel, build_tree(panel) | saved_files(file.removesuffix(".json"), SECOND))
    log = answer(backlight("log", "--json"))
    clips = [clip for record in log for clip in record["recordings"]]
    assert misfits([clip for clip in clips if "search" not in clip], [CLIP]) == []
    (tmp_path / file).write_text(json.dumps(log))
    found = verdicts(backlight, then["board"], tmp_path / file)
    assert cut_to(found, then["verdicts"]) == then["verdicts"]


def test_a_new_recording_keeps_its_kinds_of_line(backlight, tmp_path):
    panel, path = board_file("bd9470a-pico", SECOND), tmp_path / "run.jsonl"
    scenario = "0 on; 1.2s inject output-short; 1.8s end"
    assert backlight("sim", panel, scenario, "--record", path).status == 0
    header, *lines = map(json.loads, path.read_text().splitlines())
    assert misfits(header, HEADER) + misfits(lines, [{"t": NUMBER}]) == []
    assert (header["format"], header["source"]) == ("backlight-recording", "simulated")
    assert set().union(*lines) >= {"take", "frame", "samples", "event", "end"}
