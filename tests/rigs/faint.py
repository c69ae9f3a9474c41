"""Faults that are small or brief, each on a rough board drawn from a seed."""

import random
from itertools import count

from rigs.proposed import proposed_board
from rigs.simulated import Rig, board_named

_CALIBRATED_S = 31


def long_string(seed):
    """Bundled boards and boards from `new` take turns. All have 36 to 44 LEDs."""
    if seed % 2 == 0:
        return board_named(("ncs29001-pico", "ncs29001-esp32")[seed // 2 % 2])
    boards = map(proposed_board, count(20_000 + 40 * (seed // 2 % 12)))
    return next(
        b for b in boards if b.leds.strings == 1 and 36 <= b.leds.per_string <= 44
    )


def calibrated(board, seed, percent=60):
    rig = Rig(board, seed=seed, rough=True)
    rig.play(f"0 on {percent}%; 2s calibrate; {_CALIBRATED_S}s end")
    return rig


def follow_a_light_sensor(rig, chance, seconds):
    """It nudges the level several times a second, as a cloud or a curtain moves."""
    end_s, percent, rate = rig.now_s + seconds, rig.bl.brightness(), 0
    while rig.now_s < end_s:
        rate = 0.9 * rate + chance.gauss(0, 0.3)
        percent = min(max(percent + rate, 30), 100)
        rig.bl.brightness(percent, chance.choice((0, 200)))
        rig.run(chance.uniform(0.1, 0.4))


def one_shorted_led(seed, moving):
    """The records before an LED shorts, as the panel warms, and those after."""
    chance = random.Random(f"faint {seed}")
    rig = calibrated(long_string(seed), seed, chance.randint(30, 100))
    run = (lambda s: follow_a_light_sensor(rig, chance, s)) if moving else rig.run
    rig.circuit.set_temperature(chance.uniform(0, 85))
    run(chance.uniform(20, 25))
    before = rig.records
    rig.inject("led-short")
    run(10)
    return rig.bl.status()["calibration"], before, rig.records[len(before) :]


def brief_fault(board, fault, length_s, seed, times=1):
    """The rig, some time after a string was open or had a tenth of its LEDs shorted."""
    chance = random.Random(f"brief {seed}")
    rig = Rig(board, seed=seed, rough=True)
    rig.play(f"0 on {chance.randint(50, 100)}%; 6s end")
    for _ in range(times):
        rig.run(chance.uniform(0, 0.1))
        rig.inject(fault, 1, round(rig.board.leds.per_string / 10 + 0.4))
        rig.run(length_s)
        rig.repair()
        rig.run(14)
    return rig
