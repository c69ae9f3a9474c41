"""Tours of rough, healthy boards, which must stay lit. Run by `make rough`.

python tests/rough.py [FIRST_SEED [RUNS]] [--generic | --arranged]
"""

import sys
import time
from functools import partial
from multiprocessing import Pool

from rich.progress import track
from rigs.families import family_in
from rigs.healthy import board_for, tour


def main(first=10_000, runs=2400, family=None):
    seeds, began_s = range(first, first + runs), time.monotonic()
    with Pool() as pool:
        outcomes = list(
            track(pool.imap(partial(tour, family=family), seeds, 8), "Touring", runs)
        )
    for seed, outcome in zip(seeds, outcomes, strict=True):
        for line in (*outcome.wrong, *outcome.warnings):
            print(f"seed {seed}, {outcome.board}: {line}")
    wrong = sum(bool(outcome.wrong) for outcome in outcomes)
    warned = sum(bool(outcome.warnings) for outcome in outcomes)
    boards = {board_for(seed, family).model_dump_json() for seed in seeds}
    gap_s = max(outcome.longest_gap_s for outcome in outcomes)
    print(
        f"{runs} runs on {len(boards)} boards, "
        f"{sum(outcome.seconds for outcome in outcomes) / 3600:.1f} simulated hours in "
        f"{time.monotonic() - began_s:.0f} s: {wrong} wrong, {warned} with a warning; "
        f"PWM stood still for {gap_s * 1e3:.1f} ms at most"
    )
    return 1 if wrong or warned >= runs / 100 else 0


if __name__ == "__main__":
    numbers = (int(word) for word in sys.argv[1:] if word.isdigit())
    sys.exit(main(*numbers, family=family_in(sys.argv)))
