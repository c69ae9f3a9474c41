"""One module a chip: `work_out` fills in its worksheet, `choose` picks its parts."""

from typing import Protocol

from backlight_host.board import Board
from backlight_host.design.chips import bd9470a, bd9486f, ncs29001, sc442
from backlight_host.design.draft import Draft
from backlight_host.design.interface import check_interface
from backlight_host.design.sheet import Sheet
from backlight_host.design.trips import check_trips


class ChipDesign(Protocol):
    def work_out(self, sheet: Sheet) -> None: ...

    def choose(self, draft: Draft) -> None: ...


DESIGNS: dict[str, ChipDesign] = {
    "BD9470A": bd9470a,
    "BD9486F": bd9486f,
    "NCS29001": ncs29001,
    "SC442": sc442,
}


def worksheet(board: Board) -> Sheet:
    sheet = Sheet(board)
    DESIGNS[board.chip].work_out(sheet)
    check_interface(sheet)
    check_trips(sheet)
    return sheet
