"""Grounds a string on rough boards from `new`, at any PWM frequency, level and moment.

python tests/grounds.py [FIRST_SEED [RUNS]]
"""

import random
import sys
from collections import Counter
from math import exp, log
from multiprocessing import Pool

from backlight_host.errors import InputError
from rich.progress import track
from rigs.proposed import proposed_board
from rigs.simulated import CORNERS, LOWEST, Rig

FREQUENCIES_HZ = {
    "BD9470A": (100, 1000),
    "BD9486F": (100, 2000),
    "NCS29001": (100, 240),
    "SC442": (60, 25_000),
}
# Places in that list. The two chips that need the dark test get most of the runs.
CHIPS = (0, 1, 2, 2, 3, 3, 3, 3)
LIMIT_S = 60
RIGHT = "locked, with the ground among the suspects"


def grounded(seed):
    chance = random.Random(f"ground {seed}")
    board = proposed_board(4 * chance.randrange(100) + chance.choice(CHIPS))
    hz = round(exp(chance.uniform(*map(log, FREQUENCIES_HZ[board.chip]))))
    dimming = board.dimming.model_copy(update={"frequency": hz})
    board = board.model_copy(update={"dimming": dimming})
    percent = chance.choice(
        (LOWEST, LOWEST, 100, *map(chance.uniform, (1, 10), (10, 99)))
    )
    at_s = chance.choice((0, chance.uniform(0.1, 2), chance.uniform(2, 4)))
    fault = f"inject led-to-ground {chance.randint(1, board.leds.strings)}"
    steps = sorted([(0.1, f"on {percent:.2f}%"), (at_s, fault), (4, "end")])
    rig = Rig(board, chance.choice(CORNERS), seed, rough=True)
    return rig.play(";".join(f"{t_s:.5f} {step}" for t_s, step in steps))


def outcome(seed):
    try:
        rig = grounded(seed)
    except InputError:
        return "left out, since no rough board is healthy"
    while rig.supervisor.state_name() != "locked" and rig.now_s < LIMIT_S:
        rig.run(0.25)
    rig.run(1.5)  # for the drain
    status, found = rig.bl.status(), RIGHT
    if rig.finish():
        found = "a datasheet rule was broken"
    elif status["state"] != "locked":
        found = f"not locked within {LIMIT_S} s"
    elif "led-to-ground" not in status["suspects"]:
        found = "locked, but for other suspects"
    if found != RIGHT:
        hz = rig.board.dimming.frequency
        print(f"seed {seed}, {rig.board.name} at {hz} Hz: {found}; {rig.causes[:3]}")
    return found


def main(first=0, runs=600):
    with Pool() as pool:
        results = pool.imap(outcome, range(first, first + runs), 4)
        counts = Counter(track(results, "Grounding", runs))
    for found, count in counts.most_common():
        print(f"{count:5} {found}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
