"""The board's own `boot.py`, which can darken the pins with nothing else intact."""

import re

from backlight_host import bundled
from backlight_host.board.model import Board


def boot_script(board: Board) -> str:
    pins = board.pins
    stopped = board.spec.runs_high == ("enable" in pins.inverted)
    dark = "pwm" in pins.inverted
    levels = [(pins.enable, int(stopped)), *((gpio, int(dark)) for gpio in pins.pwm)]
    if pins.sync is not None:
        levels.append((pins.sync, int("sync" in pins.inverted)))
    template = (bundled.FIRMWARE / "boot.py").read_text(encoding="utf-8")
    return re.sub("(?m)^OUTPUTS_OFF.*", f"OUTPUTS_OFF = {tuple(levels)}", template)
