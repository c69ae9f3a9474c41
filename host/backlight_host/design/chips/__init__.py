"""One module a chip: `work_out` fills in its worksheet, `choose` picks its parts."""

from dataclasses import replace
from typing import Protocol

from backlight_host.board import Board
from backlight_host.design.chips import bd9470a, bd9486f, generic, ncs29001, sc442
from backlight_host.design.draft import Draft
from backlight_host.design.interface import check_interface, check_taps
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
    """Of two chips, that of the first, which never has fewer strings."""
    first, *others = board.by_chip()
    sheet = Sheet(first)
    (generic if board.is_generic else DESIGNS[board.chip]).work_out(sheet)
    check_interface(sheet)
    check_trips(sheet)
    for second in others:
        sc442.check_pair(sheet, second)
        _check_second_tap(sheet, second)
    return sheet


def _check_second_tap(sheet: Sheet, second: Board) -> None:
    own = Sheet(second)
    check_taps(own)
    sheet.findings += [
        replace(finding, key=finding.key.replace("taps.ovp", "taps.ovp2"))
        for finding in own.findings
    ]
