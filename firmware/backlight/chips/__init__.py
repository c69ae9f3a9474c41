"""One module a chip. Only the board's own is loaded."""

from backlight.chips.base import Chip


def load_chip(settings: dict) -> Chip:
    name = "backlight.chips." + settings["chip"].lower()
    chip: Chip = __import__(name, None, None, ["_"]).Driver(settings)
    return chip
