"""Which faults there are, and which of them a given board can suffer."""

from math import inf
from typing import NamedTuple

from backlight_host.board import Board
from backlight_host.errors import suggest
from backlight_host.sim.circuit.chips import CHIPS

STRING_FAULTS = ("led-open", "led-short", "led-to-ground")
FAULTS = (
    *STRING_FAULTS,
    *("output-short", "overvoltage", "overload", "switch-short", "undervoltage"),
    *("overtemperature", "iset-short", "rt-short", "fail-stuck", "tap-open"),
    *("pwm-open", "divider-ground", "led-ageing"),
)


class Ageing(NamedTuple):
    """How far `led-ageing` lifts the LEDs' voltage, as a share, and in how long."""

    rise: float = 0.15
    seconds: float = 60.0


USUAL_AGEING = Ageing()


def injectable_faults(board: Board) -> list[str]:
    """Every fault that this board can have; `tap-open` if it has any tap."""
    return [name for name in FAULTS if _obstacle(board, name) is None]


def check_fault(
    board: Board,
    name: str,
    string: int = 1,
    count: int = 1,
    tap: str = "ovp",
    ageing: Ageing = USUAL_AGEING,
) -> None:
    """Raises ValueError, with the cause and the cure, for an impossible fault."""
    if name not in FAULTS:
        raise ValueError(f"{name} is not a fault. {suggest(name, FAULTS)}")
    problem = _obstacle(board, name) or _bad_target(board, name, string, count, tap)
    if name == "led-ageing":
        problem = problem or _bad_ageing(ageing)
    if problem:
        raise ValueError(f"{name} cannot be injected: {problem}")


def _obstacle(board: Board, name: str) -> str | None:
    chip = CHIPS[board.chip]
    if name == "iset-short" and not (chip.HAS_ISET_PIN or board.is_generic):
        return f"the {board.chip} has no ISET pin. Choose another fault."
    if name in ("iset-short", "rt-short", "fail-stuck") and board.is_generic:
        return "nothing is known of a generic driver's pins. Choose another fault."
    if name == "divider-ground" and "r_ovp_top" not in board.parts:
        return "the board file has no OVP divider. Add parts.r_ovp_top to it."
    if name == "fail-stuck" and chip.HEALTHY_FAIL_LEVEL is None:
        return f"the {board.chip} has no fault pin. Choose another fault."
    if name == "fail-stuck" and board.pins.fail is None:
        return "the fault line is not wired. Add pins.fail to the board file."
    if name == "tap-open" and not board.taps.fitted():
        return "the board has no tap. Add [taps.ovp] to the board file."
    return None


def _bad_ageing(ageing: Ageing) -> str | None:
    if not 0 < ageing.rise <= 1:
        return f"the rise is {ageing.rise * 100:g}%. Use more than 0%, up to 100%."
    if not 0 <= ageing.seconds < inf:
        return f"the time is {ageing.seconds:g}s. Use a finite time of 0s or more."
    return None


def _bad_target(
    board: Board, name: str, string: int, count: int, tap: str
) -> str | None:
    leds, taps = board.leds, board.taps.fitted()
    if not 1 <= string <= leds.strings:
        cure = "1" if leds.strings == 1 else f"1 to {leds.strings}"
        return f"there is no string {string}. Use {cure}."
    if name == "led-short" and not 1 <= count <= leds.per_string:
        return f"a string has no {count} LEDs to short. Use 1 to {leds.per_string}."
    if name == "tap-open" and tap not in taps:
        return f"the board has no {tap} tap. Use {' or '.join(taps)}."
    return None
