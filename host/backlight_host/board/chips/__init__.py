"""The chips that a board file may name."""

import re

from backlight_host.board.chips import bd9470a, bd9486f, generic, ncs29001, sc442
from backlight_host.errors import suggest

CHIPS = {
    spec.name: spec
    for spec in (
        bd9470a.SPEC,
        bd9486f.SPEC,
        ncs29001.SPEC,
        sc442.SPEC,
        generic.SPEC,
    )
}


def chip_name(typed: object) -> str:
    """The chip meant by a name in any case, with or without its package suffix."""
    text = str(typed).strip().upper()
    for name in CHIPS:
        if re.fullmatch(rf"{name.upper()}([-A-Z][-A-Z0-9]*)?", text):
            return name
    raise ValueError(
        f"is not a supported chip. {suggest(text, CHIPS)} "
        '"generic" runs any driver that takes a dimming PWM.'
    )
