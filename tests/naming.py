"""How well faults are named on rough boards from `new`. Run by `make naming`.

    python tests/naming.py [FIRST_BOARD [BOARDS]] [--harsh] [--list]
        [--generic | --arranged]

Each fault is injected once on each board, as `backlight faults --rough` does it, and is
watched until the board locks or its retries have had their say. With --harsh, the level
and the corner are random too, and a quarter of the faults are there at power-up.
"""

import random
import sys
from multiprocessing import Pool
from typing import NamedTuple

from backlight_host.errors import InputError
from backlight_host.sim.survey import PERCENT, faults_of
from rigs.families import FAMILIES, family_in
from rigs.simulated import CORNERS, Rig

FIRST_BOARD, BOARDS = 9000, 48
_WATCH_S, _QUIET_S = 130, 20
_AT_POWER_UP = 0.25  # of the faults; the rest come while the panel is lit


class Naming(NamedTuple):
    case: str
    chip: str
    moment: str
    cause: str
    # The suspects of each record, in order.
    lists: list


def injected(number, fault, harsh=True, family="proposed"):
    """The rig, and its scenario in words."""
    board, chance = FAMILIES[family](number), random.Random(f"{number} {fault.name}")
    corner, seed = chance.choice(CORNERS), chance.randrange(10**6)
    corner = corner if harsh else "typ"
    rig = Rig(board, corner, seed, rough=True)
    percent = chance.choice((100, *[chance.randint(10, 99)] * 4))
    at_s = 0 if chance.random() < _AT_POWER_UP else round(chance.uniform(4, 6), 3)
    if not harsh:
        percent, at_s = PERCENT, round(chance.uniform(4, 6), 3)
    target = {"tap-open": fault.tap, "led-short": f"1 {chance.randint(1, 3)}"}
    inject = f"inject {fault.name} {target.get(fault.name, '')}"
    events = sorted([(0.1, f"on {percent}%"), (at_s, inject)])
    if fault.name == "fail-stuck":
        events += [(8, "off"), (14, "on")]
    scenario = "".join(f"{t_s} {event};" for t_s, event in events)
    return rig, scenario, f'{number} "{scenario}" {corner} {seed}'


def watch(rig, scenario, fault):
    rig.play(scenario)
    limit_s = _WATCH_S + fault.builds_s / 4
    while rig.supervisor.state_name() != "locked" and rig.now_s < limit_s:
        rig.run(1)
        if rig.now_s > _QUIET_S + fault.builds_s and rig.state in ("on", "degraded"):
            break  # nothing more will come of it


def name(case):
    number, fault, harsh, family = case
    try:
        rig, scenario, label = injected(number, fault, harsh, family)
    except InputError:  # the supply alone lights the LEDs, so no draw is healthy
        return None
    watch(rig, scenario, fault)
    lists = [record["suspects"] for record in rig.records]
    moment = "at power-up" if scenario.startswith("0 inject") else "running"
    return Naming(label, rig.board.chip, moment, fault.cause, lists)


def cases(first, count, harsh, family="proposed"):
    numbers = range(first, first + count)
    return [
        (n, fault, harsh, family)
        for n in numbers
        for fault in faults_of(FAMILIES[family](n))
    ]


def is_misnamed(naming):
    return any(naming.cause not in suspects for suspects in naming.lists)


def tally(namings):
    lengths = [len(naming.lists[-1]) for naming in namings if naming.lists]
    one, long = lengths.count(1), sum(length > 3 for length in lengths)
    return (
        f"{len(namings)} faults, {len(lengths)} seen: {one / len(lengths):.0%} end "
        f"with one name, {long / len(lengths):.0%} with more than three; "
        f"{sum(map(is_misnamed, namings))} misnamed"
    )


def main():
    numbers = [int(word) for word in sys.argv[1:] if word.isdigit()]
    first, count = numbers + [FIRST_BOARD, BOARDS][len(numbers) :]
    with Pool() as pool:
        todo = cases(
            first, count, "--harsh" in sys.argv, family_in(sys.argv) or "proposed"
        )
        namings = list(filter(None, pool.map(name, todo, 4)))
    if "--list" in sys.argv:
        for naming in sorted(namings, key=lambda n: (n.chip, n.cause)):
            if naming.lists and len(naming.lists[-1]) > 1:
                print(naming.chip, naming.case, *naming.lists[-1])
    for naming in filter(is_misnamed, namings):
        print("misnamed:", naming.case, naming.lists[:4])
    for chip in sorted({naming.chip for naming in namings}):
        print(f"{chip}: {tally([n for n in namings if n.chip == chip])}")
    for moment in sorted({naming.moment for naming in namings}):
        print(f"{moment}: {tally([n for n in namings if n.moment == moment])}")
    print(tally(namings))
    return any(map(is_misnamed, namings))


if __name__ == "__main__":
    sys.exit(main())
