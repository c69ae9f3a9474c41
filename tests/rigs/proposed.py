"""Boards that nobody has tuned anything on: what `new` makes of random requests."""

import random
from functools import cache

from backlight_host.board import parse_board
from backlight_host.design.propose import propose
from backlight_host.design.request import Request
from backlight_host.errors import InputError

# For each chip: supplies, numbers of strings, string voltages and currents.
_RANGES = {
    "BD9470A": ((12, 19, 24), (2, 6), (30, 60), (0.04, 0.2)),
    "BD9486F": ((12, 24, 48), (1, 1), (35, 160), (0.1, 0.6)),
    "NCS29001": ((12, 24, 48, 90), (1, 1), (45, 200), (0.08, 0.4)),
    "SC442": ((9, 12, 15, 19), (2, 10), (20, 36), (0.01, 0.03)),
}


@cache
def proposed_board(number):
    """The chips take turns. A request that `new` refuses is drawn again."""
    chance, chip = random.Random(number), list(_RANGES)[number % len(_RANGES)]
    supplies, strings, volts, amps = _RANGES[chip]
    while True:
        vf = chance.choice((2.9, 3.1, 3.3, 6.1))
        request = Request(
            chip=chip,
            mcu=chance.choice(("rp2040", "rp2040", "esp32", "esp32s3")),
            vin=chance.choice(supplies),
            strings=chance.randint(*strings),
            per_string=round(chance.uniform(*volts) / vf),
            vf=vf,
            current=round(chance.uniform(*amps), 3),
        )
        try:
            board = parse_board(propose(request))
        except InputError:
            continue
        if board.chips == 1:  # `rigs.circuits` has the others
            return board
