"""Writes docs/fault-tables.md. Run by `make docs`, and checked by a test."""

from pathlib import Path

from backlight_host.board import load_board
from backlight_host.report.terminal import FAULT_COLUMNS, fault_cells, tap_advice
from backlight_host.sim.survey import PERCENT, survey

PATH = Path(__file__).parents[2] / "docs" / "fault-tables.md"
BOARDS = ("bd9470a-pico", "bd9486f-pico", "ncs29001-pico", "sc442-pico")
INTRO = f"""\
# What each example board detects

These tables come from `backlight faults BOARD`. It simulates the board with typical
parts at {PERCENT} % brightness, and causes each [fault](faults.md) in turn. Run it on
your own board file too, because the answers depend on your parts and on your *taps*,
which are the wires through which the supervisor measures the circuit.

| Column | Meaning |
| --- | --- |
| Noticed | How long after the fault a pin first showed it. |
| Named | When the supervisor logged it. |
| Chip alone | When the chip's own fault output changed, or else when it first acted. |
| Suspects | The causes that fit at first. Brackets say what would show an unseen one. |
| Ends as | The causes that fit at the end, after any retries. |
| Outcome | What the panel is left doing. |

The sentence under each table names the missing tap that would help most.
"""


def table(name):
    board = load_board(name)
    rows = list(survey(board))
    lines = [FAULT_COLUMNS, ["---"] * len(FAULT_COLUMNS), *map(fault_cells, rows)]
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"\n## {name}\n\n{body}\n{tap_advice(board, rows)}\n"


if __name__ == "__main__":
    PATH.write_text(INTRO + "".join(map(table, BOARDS)), encoding="utf-8")
