"""Draws a rough board from a seed. Every range is an estimate, not a measurement."""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from backlight_host.board import Board
from backlight_host.errors import InputError
from backlight_host.sim.circuit.chips import CHIPS
from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.health import ailment, ripple_share
from backlight_host.sim.circuit.roughness import Habits, Roughness

_RANGES = {
    "run_on": (0.5, 1.0),
    "overshoot": (0.0, 0.10),
    "overshoot_s": (0.1, 0.3),
    "source_mode_v": (0.0, 2.0),
    "ground_v": (-0.05, 0.05),
    "reference_step": (0.0, 0.02),
    "reference_drift": (0.0, 0.02),
    "reference_dip": (0.0, 0.03),
    "led_error": (-0.12, 0.12),
    "c_out_share": (0.6, 1.1),
    "vin_offset": (-0.10, 0.10),
    "vin_ripple": (0.0, 0.05),
    "vin_rise_s": (0.0, 1.0),
}
_STRING_SPREAD = 0.05
_MOST_RIPPLE = 0.057  # of VOUT, by run-on; the dip that follows brings it to 7 %
_AT_EACH_END = 0.1  # of the draws, since the extremes are what a test needs
_ATTEMPTS = 500
_QUICKEST_BLEED_S = 1.0

# These compete for the room under the chip's trip levels. Were all of them drawn again,
# hardly a board would be left with the tallest LEDs. So the first redraws keep one of
# them, and draw the others from ever narrower ranges.
_RIVALS = ("led_error", "overshoot", "string_errors", "source_mode_v")
_KEEPING_ATTEMPTS = 16
_NARROWING = 0.8


def draw_healthy(corner: Corner, seed: int) -> Roughness:
    """The seed's first draw that the chip itself would take for a sound board."""
    ailments: Counter[str] = Counter()
    for roughness in islice(_draws(corner, seed), _ATTEMPTS):
        problem = ailment(replace(corner, roughness=roughness), seed)
        if problem is None:
            return roughness
        ailments[problem] += 1
    raise InputError(
        f"{corner.board.name}: none of {_ATTEMPTS} rough boards is healthy, mostly "
        f"because {ailments.most_common(1)[0][0]}. Run `backlight check` on the board "
        "file, or leave out --rough."
    )


def _draws(corner: Corner, seed: int) -> Iterator[Roughness]:
    dice = random.Random(f"rough {seed}")
    first = _draw(corner, dice)
    yield first
    kept = dice.choice([name for name in _RIVALS if getattr(first, name)] or _RIVALS)
    for attempt in range(_KEEPING_ATTEMPTS):
        narrowed = _draw(corner, dice, _NARROWING**attempt)
        yield replace(narrowed, **{kept: getattr(first, kept)})
    while True:
        yield _draw(corner, dice)


def _draw(corner: Corner, dice: random.Random, rivals_share: float = 1.0) -> Roughness:
    board = corner.board
    values = {name: _between(dice, *span) for name, span in _RANGES.items()}
    for name in values.keys() & _RIVALS:
        values[name] *= rivals_share
    spread = _STRING_SPREAD * rivals_share
    chip = CHIPS[board.chip]
    if not chip.HAS_SOURCE_MODE:
        values["source_mode_v"] = 0.0
    if board.supply.vin_min or board.supply.vin_max:
        low, high = (volts / board.supply.vin - 1 for volts in board.supply.range_v)
        values["vin_offset"] = _between(dice, low, high)
    low_hz, _, high_hz = chip.AMPLIFIER.crossover_hz
    strings = range(board.leds.strings if board.leds.strings > 1 else 0)
    roughness = Roughness(
        crossover_hz=low_hz * (high_hz / low_hz) ** _between(dice, 0, 1),
        string_errors=tuple(_between(dice, -spread, spread) for _ in strings),
        habits=_habits(board, dice) if board.is_generic else Habits(),
        **values,
    )
    excess = ripple_share(replace(corner, roughness=roughness)) / _MOST_RIPPLE
    return replace(roughness, run_on=values["run_on"] / max(excess, 1))


def _habits(board: Board, dice: random.Random) -> Habits:
    """Any that the board file does not rule out."""
    may_smooth = not board.driver.switches_leds and board.pwm_inputs == 1
    return Habits(
        in_a_fault=dice.choice(("latches", "hiccups", "carries on")),
        smooths_pwm=dice.random() < 0.4 and may_smooth,
        isolated=dice.random() < 0.5 and not board.driver.rests_at_vin,
        fails_when_off=dice.random() < 0.5,
        bleed_s=_QUICKEST_BLEED_S * 100 ** _between(dice, 0, 1),
    )


def _between(dice: random.Random, low: float, high: float) -> float:
    share = (dice.random() - _AT_EACH_END) / (1 - 2 * _AT_EACH_END)
    return low if share <= 0 else high if share >= 1 else low + share * (high - low)
