"""Whether replays reach the board's verdicts. Run by `make replays`.

    python tests/replays.py [FIRST_BOARD [BOARDS]]

Each fault is injected on rough boards from `new`, at a random level, corner and moment.
The run is replayed from its recording, and each record of its log from its own clips.
"""

import sys
from multiprocessing import Pool

from backlight_host.errors import InputError
from naming import cases, injected
from rigs.replayed import replays_of

FIRST_BOARD, BOARDS = 9100, 12
_RUN_S = 25


def compare(case):
    """The case, whether its recording agrees, and whether each of its clips does."""
    try:
        rig, scenario, label = injected(*case)
    except InputError:  # the supply alone lights the LEDs, so no draw is healthy
        return None
    end_s = _RUN_S + case[1].builds_s
    whole, log = replays_of(rig, lambda: rig.play(f"{scenario} {end_s} end"))
    same = [e["suspects"] for e in whole.as_json()["verdicts"]] == [
        record["suspects"] for record in rig.records
    ]
    clips = [outcome.agrees for outcome in log.outcomes] if log else []
    return label, whole.agrees and same and not whole.notes, clips


def main():
    numbers = [int(word) for word in sys.argv[1:]]
    first, count = numbers + [FIRST_BOARD, BOARDS][len(numbers) :]
    with Pool() as pool:
        results = list(filter(None, pool.map(compare, cases(first, count, True), 4)))
    for label, whole, clips in results:
        if not (whole and all(clips)):
            print("differs:", label, "recording" * (not whole), clips)
    wholes = [whole for _, whole, _ in results]
    clips = [agrees for *_, clips in results for agrees in clips]
    print(f"{sum(wholes)} of {len(wholes)} recordings reach the board's verdicts")
    print(f"{sum(clips)} of {len(clips)} clips from the log do")
    return not all(wholes)


if __name__ == "__main__":
    sys.exit(main())
