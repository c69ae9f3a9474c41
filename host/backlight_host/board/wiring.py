"""Refuses pin choices that the board's MCU cannot honour."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

from backlight_host.board.mcus import MCUS, McuSpec
from backlight_host.board.model import Board
from backlight_host.board.taps import tap_full_scale_v
from backlight_host.values import show

_LEAST_BOTTOM_OHMS = 1e3

Problem = tuple[str, str]  # the key, and what is wrong with its value

_PWM_KEYS = ("pins.pwm", "analog.pin", "pins.sync")
_OUTPUT_KEYS = (*_PWM_KEYS, "pins.enable", "pins.error")


def wiring_problems(board: Board) -> Iterator[Problem]:
    mcu = MCUS[board.mcu]
    used = board.gpios()
    for key, gpio in used:
        is_dc = key == "pins.dim_in" and board.mainboard.dim_in == "dc"
        why_not = partial(_why_not, mcu, key, is_dc or key.startswith("taps."))
        if reason := why_not(gpio):
            taken = {at for _, at in used}
            free = [g for g in mcu.gpios if g not in taken and not why_not(g)]
            cure = f"Free pins: {', '.join(map(str, free))}." if free else ""
            yield key, f"cannot work: {mcu.label(gpio)} {reason}. {cure}".strip()
    for (first_key, first), (key, gpio) in combinations(used, 2):
        if reason := _clash(mcu, first_key, first, key, gpio):
            yield key, f"cannot work: {reason}. Move one of them."


def _why_not(mcu: McuSpec, key: str, needs_adc: bool, gpio: int) -> str | None:
    if gpio not in mcu.gpios:
        return f"does not exist on an {mcu.name}"
    if gpio in mcu.reserved:
        return mcu.reserved[gpio]
    if needs_adc and gpio not in mcu.adc_pins:
        return mcu.adc_refusals.get(gpio, "has no ADC")
    if key in _OUTPUT_KEYS and gpio in mcu.input_only:
        return "is input-only"
    return None


def _clash(mcu: McuSpec, key_a: str, a: int, key_b: str, b: int) -> str | None:
    if a == b:
        return f"{mcu.label(a)} is also in {key_a}"
    if not (mcu.pwm_output and key_a in _PWM_KEYS and key_b in _PWM_KEYS):
        return None
    both = f"{mcu.label(a)} ({key_a}) and {mcu.label(b)} ({key_b})"
    if mcu.pwm_output(a) == mcu.pwm_output(b):
        return f"{both} are one PWM output"
    if key_a != key_b and mcu.pwm_output(a)[0] == mcu.pwm_output(b)[0]:
        return f"{both} share a PWM slice, but need different frequencies"
    return None


def tap_range_problems(board: Board) -> Iterator[Problem]:
    mcu = MCUS[board.mcu]
    limit_v = mcu.adc_range_v[1]
    for key, tap in board.taps.fitted().items():
        name = key.removesuffix("2")
        chip = board.by_chip()[-1 if key != name else 0]
        if not (_has_source(chip, name) and getattr(chip.taps, name) is tap):
            continue
        if (volts := tap_full_scale_v(chip, name)) > limit_v:
            gain = tap.gain * limit_v / volts * (1 - 2 * board.tolerances.resistor)
            bottom = tap.top * gain / (1 - gain)
            cure = f"Use a `bottom` of {show(bottom)} or less."
            if tap.bottom and bottom < _LEAST_BOTTOM_OHMS:  # which would burn power
                cure = f"Use a `top` of {show(tap.bottom * (1 - gain) / gain)} or more."
            yield f"taps.{key}", (
                f"brings up to {volts:.2f} V to the ADC, which reads up to {limit_v} V "
                f"on an {mcu.name}. {cure}"
            )


def _has_source(board: Board, name: str) -> bool:
    """Whether what the tap hangs on is there. If not, another rule says so."""
    if name == "uvlo" and board.spec.has_uvlo_pin:
        return {"r_uvlo_top", "r_uvlo_bottom"} <= board.parts.keys()
    if name == "isense" and "r_sense" not in board.parts:
        return False
    ends = {f"r_{name}_top", f"r_{name}_bottom"} & board.parts.keys()
    return name in board.spec.taps and not (board.is_generic and len(ends) == 1)
