"""A board whose two logs of faults are as full as they get."""

from functools import cache

from rigs.simulated import Rig

_FAULTS = ("undervoltage", "led-open", "output-short", "overtemperature", "rt-short")
_LEAST_BYTES = {"/backlight-data/log.old": 7000, "/backlight-data/log": 6300}


@cache
def full_log(board):
    """Its files, by path from the root, and its records."""
    rig = Rig(board)
    rig.bl.on(60)
    files = rig.filesystem.files
    while any(len(files.get(path, "")) < least for path, least in _LEAST_BYTES.items()):
        rig.supervisor.store.advance(300_000, False)  # which pays for the writes
        rig.run(2)
        rig.inject(_FAULTS[rig.bl.status()["boot"] % len(_FAULTS)])
        rig.run(3)
        rig.repair()
        rig.bl.clear()
        rig.run(0.5)
        rig.reset("power")
    return {path[1:]: text for path, text in files.items()}, list(rig.bl.log(True))
