"""Every fault on every board, corner, level and seed. Run by `make sweep`.

    python tests/sweep.py [--rough] [--seeds N] [--first SEED] [BOARD ...]

Each seed injects at one of the three moments in turn: before the start, in the soft
start, or while running. A BOARD that is a number is one that `new` proposed.
"""

import argparse
import sys
from collections import Counter
from itertools import product
from multiprocessing import Pool

from backlight_host.sim.survey import faults_of
from backlight_host.sim.trials import MOMENTS, Fault, run_trial
from rich.progress import track
from rigs.proposed import proposed_board
from rigs.simulated import CORNERS, LOWEST, PICO_BOARDS, board_named

SEEDS = 6


def find_board(name):
    return proposed_board(int(name)) if name.isdigit() else board_named(name)


def cases(boards=PICO_BOARDS, seeds=range(SEEDS), rough=False):
    for name in boards:
        faults = [None, *faults_of(find_board(name)), Fault("led-short", count=4)]
        levels = (LOWEST, 50, 100)
        for fault, corner, level, seed in product(faults, CORNERS, levels, seeds):
            yield name, fault, level, MOMENTS[seed % 3], corner, seed, rough


def judge(case):
    name, fault, *conditions, rough = case
    trial = run_trial(find_board(name), fault, *conditions, rough=rough)
    found = [f"{case}: {violation}" for violation in trial.violations]
    found += [
        f"{case}: suspects {diagnosis['suspects']}"
        for diagnosis in trial.diagnoses
        if fault is None or fault.cause not in diagnosis["suspects"]
    ][:1]
    if fault is None:
        return found, "healthy"
    return found, len(trial.diagnoses[0]["suspects"]) if trial.diagnoses else "unseen"


def problems(case):
    return judge(case)[0]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("boards", nargs="*", default=PICO_BOARDS)
    parser.add_argument("--rough", action="store_true")
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--first", type=int, default=0)
    asked = parser.parse_args()
    seeds = range(asked.first, asked.first + asked.seeds)
    todo = list(cases(asked.boards, seeds, asked.rough))
    found, tallies = [], {}
    with Pool() as pool:
        results = track(pool.imap(judge, todo, 20), "Sweeping", len(todo))
        for (name, *_), (wrong, outcome) in zip(todo, results, strict=True):
            found += wrong
            tallies.setdefault(name, Counter())[str(outcome)] += 1
    print(*found, sep="\n")
    for name, tally in tallies.items():
        print(
            f"{name}: runs by length of the first list: {dict(sorted(tally.items()))}"
        )
    print(f"{len(todo)} runs, {len(found)} wrong")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
