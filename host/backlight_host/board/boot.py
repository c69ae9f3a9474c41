"""The board's own `boot.py`, which can darken the pins with nothing else intact."""

import re

from backlight_host import bundled
from backlight_host.board.model import Board


def boot_script(board: Board) -> str:
    """`firmware/boot.py`, with as little as possible to compile ahead of the pins."""
    template = (bundled.FIRMWARE / "boot.py").read_text(encoding="utf-8")
    code = re.sub(r"(?m)^ *#.*\n", "", template).lstrip()
    pins = "".join(f"\\x{2 * gpio + level:02x}" for gpio, level in _off_levels(board))
    code = re.sub("(?m)^OUTPUTS_OFF.*", lambda _: f'OUTPUTS_OFF = b"{pins}"', code)
    darken, keyword, start = code.partition("try:\n")
    return f'{darken}exec("""\n{keyword}{start}""")\n'


def _off_levels(board: Board) -> list[tuple[int, int]]:
    """(GPIO, level), with enable first."""
    pins = board.pins
    stopped = board.spec.runs_high == ("enable" in pins.inverted)
    dark = "pwm" in pins.inverted
    levels = [] if pins.enable is None else [(pins.enable, int(stopped))]
    levels += [(gpio, int(dark)) for gpio in pins.outputs]
    if pins.sync is not None:
        levels.append((pins.sync, int("sync" in pins.inverted)))
    return levels
