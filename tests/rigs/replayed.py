"""Simulated runs, recorded and replayed."""

import json
import tempfile
from pathlib import Path

from backlight_host.recording.reader import read_recording
from backlight_host.recording.take import attach_clips
from backlight_host.replay import replay
from backlight_host.sim.recorder import Recorder


def record(rig, play, path):
    with path.open("w") as file:
        recorder = Recorder(rig, file)
        play()
        recorder.finish()
    return path


def log_with_clips(rig):
    log = [dict(record) for record in rig.bl.log()]
    attach_clips(log, list(rig.bl._clips()))
    return log


def replays_of(rig, play, board=None):
    """Of the whole run, and of its log, which is None if it holds no recording."""
    with tempfile.TemporaryDirectory() as folder:
        path, board = record(rig, play, Path(folder, "recording")), board or rig.board
        whole, log = replay(board, read_recording(path)), log_with_clips(rig)
        if not any(record["recordings"] for record in log):
            return whole, None
        path.write_text(json.dumps(log))
        return whole, replay(board, read_recording(path))
