"""Which strings scan together, and whether the MCU has the counters for that."""

from collections.abc import Iterator

from backlight_host.board.mcus import MCUS
from backlight_host.board.model import Board
from backlight_host.board.wiring import Problem

Groups = tuple[tuple[int, ...], ...]


def _free_counters(board: Board) -> int:
    """An ESP32's analog level takes a timer. An RP2040's has a slice of its own."""
    mcu = MCUS[board.mcu]
    return mcu.pwm_counters - bool(board.analog and not mcu.pwm_output)


def scan_groups(board: Board) -> Groups:
    """String numbers in the order that they light; by default, as finely as can be."""
    if board.scan.groups:
        return board.scan.groups
    mcu, pins = MCUS[board.mcu], board.pins.pwm
    outputs = board.pins.outputs
    size = -(-len(outputs) // _free_counters(board))
    groups: dict[int, list[int]] = {}
    for index, gpio in enumerate(pins):
        counter = (
            mcu.pwm_output(gpio)[0] if mcu.pwm_output else outputs.index(gpio) // size
        )
        groups.setdefault(counter, []).append(index + 1)
    return tuple(map(tuple, groups.values()))


def scan_problems(board: Board) -> Iterator[Problem]:
    mcu, pins, groups = MCUS[board.mcu], board.pins.pwm, board.scan.groups
    if board.scan.enabled and len(scan_groups(board)) < 2:
        yield "scan.enabled", "needs two or more PWM pins, in different groups."
    if not groups:
        return
    if sorted(string for group in groups for string in group) != [
        *range(1, len(pins) + 1)
    ] or not all(groups):
        yield "scan.groups", (
            f"must name each of the {len(pins)} entries of pins.pwm once, counting "
            "from 1, as in [[1, 2], [3, 4], [5, 6]]."
        )
        return
    if len(groups) > (free := _free_counters(board)):
        yield "scan.groups", (
            f"needs a timer for each group, and this {mcu.name} has {free} free. "
            "Put more strings in each group."
        )
    owners: dict[int, tuple[tuple[int, ...], int]] = {}
    for group in groups:
        for string in group:
            gpio = pins[string - 1]
            counter = mcu.pwm_output(gpio)[0] if mcu.pwm_output else gpio
            other_group, other = owners.setdefault(counter, (group, string))
            if other_group != group and pins[other - 1] == gpio:
                yield "scan.groups", (
                    f"cannot work: strings {other} and {string} share "
                    f"{mcu.label(gpio)}. Put them in one group."
                )
            elif other_group != group:
                yield "scan.groups", (
                    f"cannot work: {mcu.label(pins[other - 1])} and "
                    f"{mcu.label(pins[string - 1])} share a PWM slice, and so a phase. "
                    f"Put strings {other} and {string} in one group, or move a pin."
                )
