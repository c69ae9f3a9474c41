"""Every fault in turn on one board: what is seen, how soon, and by what name."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from backlight_host.board import Board
from backlight_host.board.mcus import MCUS
from backlight_host.board.model import Tap
from backlight_host.sim.circuit import injectable_faults
from backlight_host.sim.trials import Fault, Trial, chip_alone_s, run_trial

PERCENT = 60
# Long enough for three retries and their pauses, unless the fault is slow to build.
_WATCH_S = 20.0
_SLOW_WATCH_S = 60.0
_OUTCOMES = {
    "on": "stays on",
    "degraded": "degraded",
    "locked": "locked",
}


@dataclass(frozen=True)
class Row:
    fault: str
    seen: bool
    time_to_notice: float | None
    time_to_name: float | None
    chip_time: float | None
    suspects: list[str]
    outcome: str
    # For an unseen fault: what would show it.
    needs: str | None


def faults_of(board: Board) -> list[Fault]:
    first_tap = next(iter(board.taps.fitted()), "ovp")
    return [Fault(name, tap=first_tap) for name in injectable_faults(board)]


def survey(board: Board, seed: int = 0, rough: bool = False) -> Iterator[Row]:
    try_out = partial(run_trial, percent=PERCENT, seed=seed, rough=rough)
    for fault in faults_of(board):
        trial = try_out(board, fault, watch_s=_WATCH_S + fault.builds_s)
        if trial.state != "locked" and any(
            diagnosis["outcome"] == "retry" for diagnosis in trial.diagnoses
        ):
            trial = try_out(board, fault, watch_s=_SLOW_WATCH_S + fault.builds_s)
        chip_s = chip_alone_s(board, fault, PERCENT, seed, rough)
        outcome = _OUTCOMES.get(trial.state, "keeps trying")
        if not trial.diagnoses:
            outcome = "unnoticed" if trial.lit else "dark, unnoticed"
            needs = _what_would_show(board, fault, try_out)
            yield Row(fault.name, False, None, None, chip_s, [], outcome, needs)
            continue
        first = trial.diagnoses[0]
        named_s = noticed_s = None
        if fault.name == "fail-stuck":
            outcome += ", from the next stop"
        else:
            named_s = round(first["t"] - trial.injected_s, 4)
            noticed_s = round(max(named_s - (first["time_to_name"] or 0), 0), 4)
        suspects = first["suspects"]
        yield Row(fault.name, True, noticed_s, named_s, chip_s, suspects, outcome, None)


def _what_would_show(board: Board, fault: Fault, try_out: Callable[..., Trial]) -> str:
    """Fits each missing tap in turn, and tries again."""
    used = {gpio for _, gpio in board.gpios()}
    spare_adc = min(set(MCUS[board.mcu].adc_pins) - used, default=0)
    candidates = {}
    for name in board.spec.taps:
        if spare_adc and name not in board.taps.fitted():
            # Large resistors, so that the tap leaves the chip's divider as it was.
            from_vin = name == "uvlo" and "r_uvlo_top" not in board.parts
            top = 10e6 * (board.supply.vin / 2 if from_vin else 0.4)
            tap = Tap.model_construct(pin=spare_adc, top=top, bottom=10e6)
            taps = board.taps.model_copy(update={name: tap})
            candidates[f"taps.{name}"] = board.model_copy(update={"taps": taps})
    if board.pins.fail is None and board.spec.fault_high is not None:
        spare = min(set(MCUS[board.mcu].gpios) - used)
        pins = board.pins.model_copy(update={"fail": spare})
        candidates["pins.fail"] = board.model_copy(update={"pins": pins})
    helpful = [
        key for key, fitted in candidates.items() if try_out(fitted, fault).diagnoses
    ]
    if helpful:
        return " or ".join(helpful)
    if fault.name == "led-short" and len(board.pins.pwm) > 1:
        return "locate" if board.taps.ovp else "taps.ovp and locate"
    at_start = try_out(board, fault, moment="before").diagnoses
    return "the next start" if at_start else "no tap shows it"
