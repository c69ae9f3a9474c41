"""How often small and brief faults are found on rough boards. Run by `make faint`.

python tests/faint.py [FIRST_SEED [SEEDS]]
"""

import sys
from itertools import product
from multiprocessing import Pool

from rigs.faint import brief_fault, one_shorted_led
from rigs.simulated import PICO_BOARDS

FIRST_SEED, SEEDS = 50_000, 100
LENGTHS_S = (0.005, 0.02, 0.05, 0.2, 1.0)
BRIEF = [(board, "led-open") for board in PICO_BOARDS]
BRIEF += [(board, "led-short") for board in ("bd9486f-pico", "ncs29001-pico")]


def short_found(seed, moving):
    """Whether it was found, and whether anything was claimed before it."""
    calibration, before, after = one_shorted_led(seed, moving)
    found = [(r["cause"], r["shorted_leds"]) for r in after] == [("led-short", 1)]
    if before or not found:
        said = [(r["t"], r["suspects"], r["shorted_leds"]) for r in before + after]
        print(f"seed {seed}, moving {moving}: calibration {calibration}, {said}")
    return found, bool(before)


def brief_named(board, fault, length_s, seed):
    """First or not among the suspects, unseen, or misnamed."""
    rig = brief_fault(board, fault, length_s, seed)
    if rig.state == "degraded":  # the chip has dropped the string until it restarts
        rig.play(f"{rig.now_s} off; {rig.now_s + 2} on; {rig.now_s + 8} end")
    log = rig.bl.log()
    if not log:
        return "unseen"
    if not all(fault in r["suspects"] and r["intermittent"] for r in log):
        print(
            board,
            fault,
            length_s,
            seed,
            [(r["suspects"], r["intermittent"]) for r in log],
        )
        return "wrong"
    return "first" if log[0]["cause"] == fault else "listed"


def main():
    numbers = [int(word) for word in sys.argv[1:]]
    first, count = numbers + [FIRST_SEED, SEEDS][len(numbers) :]
    seeds = range(first, first + count)
    with Pool() as pool:
        for moving in (False, True):
            found, false = zip(
                *pool.starmap(short_found, product(seeds, [moving])), strict=True
            )
            level = "moving" if moving else "steady"
            print(
                f"1 LED in 40, {level}: {sum(found)}/{count} found, {sum(false)} false"
            )
        for (board, fault), length_s in product(BRIEF, LENGTHS_S):
            todo = product([board], [fault], [length_s], seeds[: count // 5])
            results = pool.starmap(brief_named, todo)
            tally = {
                how: results.count(how)
                for how in ("first", "listed", "unseen", "wrong")
            }
            print(f"{board}, {fault} for {length_s * 1000:g} ms: {tally}")


if __name__ == "__main__":
    main()
