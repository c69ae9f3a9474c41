"""Writes docs/fault-tables.md. Run by `make docs`, and checked by a test."""

from pathlib import Path

from backlight_host.board import load_board
from backlight_host.report.terminal import FAULT_COLUMNS, fault_cells, tap_advice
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
its first protection acts. *Suspects* are those of the first record. For an unseen
fault, the brackets say what would show it. *Ends as* lists the suspects that stand
when the trial ends, since retries can drop or add names. The sentence under each table
comes from fitting each missing tap in turn and injecting the faults again.
"""


def table(name):
    board = load_board(name)
    rows = list(survey(board))
    lines = [FAULT_COLUMNS, ["---"] * len(FAULT_COLUMNS), *map(fault_cells, rows)]
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"\n## {name}\n\n{body}\n{tap_advice(board, rows)}\n"


if __name__ == "__main__":
    PATH.write_text(INTRO + "".join(map(table, BOARDS)), encoding="utf-8")
