"""Release 0.1.0: its stored samples, and the keys and types that it gave out."""

import json
from functools import cache
from pathlib import Path

from backlight_host.board import load_board
from rigs.simulated import Rig

SAMPLES = Path(__file__).parents[1] / "samples" / "release-0.1.0"

NULL = type(None)
READING = (float, NULL)
STATUS = {
    **dict.fromkeys(("summary", "state", "board", "version"), str),
    **dict.fromkeys(("brightness", "hours_lit"), float),
    **dict.fromkeys(("retries", "boot", "uptime"), int),
    **dict.fromkeys(("locating", "scan"), bool),
    **dict.fromkeys(("vout", "vin", "led_current", "vsync", "dim_in"), READING),
    **dict.fromkeys(("fail", "charged"), (bool, NULL)),
    **dict.fromkeys(("cause", "log_error"), (str, NULL)),
    "suspects": [str],
    "strings": [int],
    "totals": {str: int},
}
RECORD = {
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
TRACED_RECORD = RECORD | {"trace": [[READING]]}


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


def board_file(name):
    return SAMPLES / "boards" / name / "board.toml"


@cache
def board(name):
    return load_board(board_file(name))


def built_files(name):
    """What `backlight build` wrote beside the library."""
    folder = SAMPLES / "boards" / name
    return {
        "boot.py": (folder / "boot.py.txt").read_bytes(),
        "backlight.json": (folder / "backlight.json").read_bytes(),
    }


def saved_files(case):
    folder = SAMPLES / "saved" / case
    if case == "v1":
        folder = SAMPLES.parent / "v1" / "backlight-data"
    return {
        f"backlight-data/{name}": (folder / name).read_bytes()
        for name in ("state", "log", "log.old")
        if (folder / name).exists()
    }


def shown(case):
    """The board's name, and the status and log that the release read from the files."""
    return json.loads((SAMPLES / "saved" / case / "shown.json").read_bytes())


def power_up(name, files=None, record=False):
    """The current firmware, simulated, on the released settings and these files."""
    rig = Rig(board(name), record=record)
    stored = {"backlight.json": built_files(name)["backlight.json"], **(files or {})}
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
