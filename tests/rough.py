"""Tours of rough, healthy boards, which must stay lit. Run by `make rough`.

python tests/rough.py [FIRST_SEED [RUNS]] [--generic | --bundled-generic | --arranged]
"""

import sys
import time
from functools import partial
from multiprocessing import Pool

from backlight_host.errors import InputError
from rich.progress import track
from rigs.families import family_in
from rigs.healthy import board_for, tour


def tour_if_healthy(seed, family):
    """None for a board that the simulator can draw no healthy flaws for."""
    try:
        return tour(seed, family)
    except InputError as error:
        if "rough boards is healthy" not in str(error):
            raise
        print(f"seed {seed} is left out: {error}")
        return None


def main(first=10_000, runs=2400, family=None):
    seeds, began_s = range(first, first + runs), time.monotonic()
    with Pool() as pool:
        results = pool.imap(partial(tour_if_healthy, family=family), seeds, 8)
        by_seed = dict(zip(seeds, track(results, "Touring", runs), strict=True))
    seeds = [seed for seed in seeds if by_seed[seed]]
    outcomes, runs = [by_seed[seed] for seed in seeds], len(seeds)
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
