"""Writes docs/fault-tables.md. Run by `make docs`, and checked by a test."""

from pathlib import Path

from backlight_host.board import load_board
from backlight_host.report.terminal import FAULT_COLUMNS, fault_cells
from backlight_host.sim.survey import PERCENT, survey

PATH = Path(__file__).parents[2] / "docs" / "fault-tables.md"
BOARDS = ("bd9470a-pico", "bd9486f-pico", "ncs29001-pico", "sc442-pico")
INTRO = f"""\
# What each bundled board detects

These are the output of `backlight faults BOARD`: simulated, at the typical corner,
with each fault injected while running at {PERCENT} %. Run it on your own board file,
since the answers depend on the taps and the parts. [faults.md](faults.md) explains
the causes.

Times count from the injection. *Noticed* is the first sign on a pin, and *Named* is
the record. *Chip alone* is when the chip's fault pin changes or, failing that, when
its first protection acts. *Suspects* are those of the first record; a retry often
narrows them. For an unseen fault, the brackets say what would show it.
"""


def table(board):
    rows = [FAULT_COLUMNS, ["---"] * 6, *map(fault_cells, survey(load_board(board)))]
    return f"\n## {board}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    PATH.write_text(INTRO + "".join(map(table, BOARDS)), encoding="utf-8")
