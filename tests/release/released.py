"""The releases: their stored samples, and the keys and types that they gave out."""

import json
from functools import cache
from pathlib import Path

from backlight_host.board import load_board
from rigs.simulated import Rig

FIRST, SECOND = "0.1.0", "0.2.0"
COMMITS = {FIRST: "3011c35", SECOND: "3660e94"}
FOLDERS = {
    release: Path(__file__).parents[1] / "samples" / f"release-{release}"
    for release in COMMITS
}
SAMPLES = FOLDERS[FIRST]

NULL = type(None)
READING = (float, NULL)
TEXT = (str, NULL)
FIRST_STATUS = {
    **dict.fromkeys(("summary", "state", "board", "version"), str),
    **dict.fromkeys(("brightness", "hours_lit"), float),
    **dict.fromkeys(("retries", "boot", "uptime"), int),
    **dict.fromkeys(("locating", "scan"), bool),
    **dict.fromkeys(("vout", "vin", "led_current", "vsync", "dim_in"), READING),
    **dict.fromkeys(("fail", "charged"), (bool, NULL)),
    **dict.fromkeys(("cause", "log_error"), TEXT),
    "suspects": [str],
    "strings": [int],
    "totals": {str: int},
}
STATUS = FIRST_STATUS | {
    "also": [str],
    "vout2": READING,
    "calibration": str,
    "callback_error": TEXT,
}
FIRST_RECORD = {
    **dict.fromkeys(("summary", "kind", "cause", "state", "outcome"), str),
    **dict.fromkeys(("number", "count", "boot", "uptime"), int),
    **dict.fromkeys(("brightness", "hours_lit"), float),
    **dict.fromkeys(("vout", "vout_peak", "vin", "led_current"), READING),
    "time_to_name": READING,
    "fail": (bool, NULL),
    "shorted_leds": (int, NULL),
    "suspects": [str],
    "strings": [int],
    "times_to_fault": [float],
}
RECORD = FIRST_RECORD | {
    **dict.fromkeys(("time", "trip", "pin"), TEXT),
    "intermittent": int,
    "chip": (int, NULL),
}
TRACE = {"trace": [[READING]]}
TRACED_RECORD = RECORD | TRACE
CALIBRATION = {
    **dict.fromkeys(("overshoot", "vout_scale", "ground_shift"), float),
    "levels": [
        dict.fromkeys(("brightness", "vout", "ripple", "noise"), float)
        | {"led_current": READING}
    ],
    "strings": [float],
    "reference_wander": float,
    "current_offset": READING,
    "disagreements": [str],
}


def misfits(value, shape, path=""):
    """Where a value departs from a shape. It may have more keys.

    A shape is a type, a tuple of types, `[shape]` for a list, `{str: shape}` for a
    dict with any keys, or a dict of shapes by key.
    """
    if isinstance(shape, list) and isinstance(value, list):
        parts = [(index, item, shape[0]) for index, item in enumerate(value)]
    elif isinstance(shape, dict) and isinstance(value, dict):
        shapes = dict.fromkeys(value, shape[str]) if str in shape else shape
        if missing := sorted(shapes.keys() - value.keys()):
            return [f"{path} lacks {missing}"]
        parts = [(key, value[key], shapes[key]) for key in shapes]
    else:
        fits = type(value) in (shape if isinstance(shape, tuple) else (shape,))
        return [] if fits else [f"{path} is {value!r}"]
    return [
        misfit
        for key, part, its_shape in parts
        for misfit in misfits(part, its_shape, f"{path}/{key}")
    ]


def board_file(name, release=FIRST):
    return FOLDERS[release] / "boards" / name / "board.toml"


@cache
def board(name, release=FIRST):
    return load_board(board_file(name, release))


def built_files(name, release=FIRST):
    """What `backlight build` wrote beside the library."""
    folder = board_file(name, release).parent
    return {
        "boot.py": (folder / "boot.py.txt").read_bytes(),
        "backlight.json": (folder / "backlight.json").read_bytes(),
    }


def saved_files(case, release=FIRST):
    folder = FOLDERS[release] / "saved" / case
    if case == "v1":
        folder = SAMPLES.parent / "v1" / "backlight-data"
    return {
        f"backlight-data/{path.name}": path.read_bytes()
        for path in sorted(folder.iterdir())
        if path.name != "shown.json"
    }


def shown(case, release=FIRST):
    """The board's name, and the status and log that the release read from the files."""
    return json.loads((FOLDERS[release] / "saved" / case / "shown.json").read_bytes())


def power_up(name, files=None, record=False, release=FIRST):
    """The current firmware, simulated, on the released settings and these files."""
    rig = Rig(board(name, release), record=record)
    settings = built_files(name, release)["backlight.json"]
    stored = {"backlight.json": settings, **(files or {})}
    rig.filesystem.files.clear()
    rig.filesystem.files.update({f"/{path}": data for path, data in stored.items()})
    rig.reset("power")
    return rig


def run_to(rig, state, within_s=20):
    """The limit is loose, since no speed is promised."""
    deadline_s = rig.now_s + within_s
    while rig.state != state:
        assert rig.now_s < deadline_s, rig.bl.status()
        rig.run(0.05)


def cut_to(found, expected):
    """Without the keys that have been added since."""
    if isinstance(expected, list):
        return [cut_to(*pair) for pair in zip(found, expected, strict=True)]
    return {key: found[key] for key in expected}


def calibration_cut_to(found, expected):
    levels = cut_to(found["levels"], expected["levels"])
    return cut_to(found, expected) | {"levels": levels}


def answer(outcome, status=0):
    """What a command printed with `--json`."""
    assert (outcome.status or 0) == status, outcome.err
    return json.loads(outcome.out)
