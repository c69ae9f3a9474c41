"""One module a chip, each written from its datasheet."""

from backlight_host.audit.chips import bd9470a, bd9486f, generic, ncs29001, sc442
from backlight_host.audit.chips.profile import Profile
from backlight_host.board import Board

_PROFILES = {
    "BD9470A": bd9470a.profile,
    "BD9486F": bd9486f.profile,
    "NCS29001": ncs29001.profile,
    "SC442": sc442.profile,
    "generic": generic.profile,
}


def profile_for(board: Board) -> Profile:
    """Fresh rules for the board's chip, with limits worked out from its parts."""
    return _PROFILES[board.chip](board)
