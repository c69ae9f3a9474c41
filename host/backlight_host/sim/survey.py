"""Every fault in turn on one board: what is seen, how soon, and by what name."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from backlight_host.board import Board
from backlight_host.board.mcus import MCUS
from backlight_host.board.model import Tap
from backlight_host.sim.bench import Bench
from backlight_host.sim.circuit import build_circuit, injectable_faults
from backlight_host.sim.circuit.chips.generic import USUAL_CURRENT_A
from backlight_host.sim.trials import (
    Fault,
    Trial,
    chip_alone_s,
    diagnoses_of,
    run_trial,
)

PERCENT = 60
# Long enough for three retries and their pauses, unless each is slow to fail.
_WATCH_S = 20.0
_SLOW_WATCH_S = 60.0
_OUTCOMES = {
    "on": "stays on",
    "degraded": "degraded",
    "locked": "locked",
}
_FAIL_LINE = "pins.fail"

_TryOut = Callable[..., Trial]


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
    final_suspects: list[str]
    # The missing taps that would show an unseen fault.
    shown_by: list[str]
    # How many names each missing tap takes off the final list; negative if it adds.
    shortened_by: dict[str, int]

    def as_json(self) -> dict[str, Any]:
        fields = asdict(self)
        del fields["shown_by"], fields["shortened_by"]  # only `best_tap` reads these
        return fields


@dataclass(frozen=True)
class TapGain:
    tap: str
    faults_shown: list[str]
    lists_shortened: list[str]
    # Over all the final lists, less any names that the tap adds.
    suspects_removed: int


def faults_of(board: Board) -> list[Fault]:
    first_tap = next(iter(board.taps.fitted()), "ovp")
    return [Fault(name, tap=first_tap) for name in injectable_faults(board)]


def survey(board: Board, seed: int = 0, rough: bool = False) -> Iterator[Row]:
    # Drawn once, so that a board with one more tap is otherwise the same board.
    roughness = build_circuit(board, seed=seed, rough=rough).roughness
    try_out = partial(run_trial, percent=PERCENT, seed=seed, rough=roughness or False)
    candidates = with_one_more_tap(board)
    for fault in faults_of(board):
        trial = _to_the_end(board, fault, try_out)
        chip_s = chip_alone_s(board, fault, PERCENT, seed, rough)
        if trial.diagnoses:
            shortened_by = _shortened_by(candidates, fault, trial, try_out)
            yield _seen_row(fault, trial, chip_s, shortened_by)
            continue
        shown_by = [
            key for key, fitted in candidates.items() if _shows(fitted, fault, try_out)
        ]
        yield Row(
            fault=fault.name,
            seen=False,
            time_to_notice=None,
            time_to_name=None,
            chip_time=chip_s,
            suspects=[],
            outcome="unnoticed" if trial.lit else "dark, unnoticed",
            needs=" or ".join(shown_by) or _what_else_would_show(board, fault, try_out),
            final_suspects=[],
            shown_by=shown_by,
            shortened_by={},
        )


def best_tap(board: Board, rows: Sequence[Row]) -> TapGain | None:
    """By faults newly seen, then by names removed. None if no tap helps."""
    gains = [
        TapGain(
            key,
            [row.fault for row in rows if key in row.shown_by],
            [row.fault for row in rows if row.shortened_by.get(key, 0) > 0],
            sum(row.shortened_by.get(key, 0) for row in rows),
        )
        for key in missing_taps(board)
    ]
    return max(
        (gain for gain in gains if gain.faults_shown or gain.suspects_removed > 0),
        key=lambda gain: (len(gain.faults_shown), gain.suspects_removed),
        default=None,
    )


def missing_taps(board: Board) -> list[str]:
    """The board-file keys of what the chip offers and the board does not read."""
    fitted = board.taps.fitted()
    keys = [f"taps.{name}" for name in board.spec.taps if name not in fitted]
    if board.is_generic and board.leds.strings > 1:
        keys = [key for key in keys if key != "taps.isense"]
    if board.pins.fail is None and board.spec.fault_high is not None:
        keys.append(_FAIL_LINE)
    return keys


def with_one_more_tap(board: Board) -> dict[str, Board]:
    """The board with each missing tap in turn, where the MCU has a pin for it."""
    mcu, used = MCUS[board.mcu], {gpio for _, gpio in board.gpios()}
    spare_adcs = sorted(set(mcu.adc_pins) - used)
    boards = {}
    for key in missing_taps(board):
        name = key.removeprefix("taps.")
        names = ("ovp", "ovp2")[: board.chips] if name == "ovp" else (name,)
        if key == _FAIL_LINE:
            pins = board.pins.model_copy(update={"fail": min(set(mcu.gpios) - used)})
            boards[key] = board.model_copy(update={"pins": pins})
        elif len(spare_adcs) >= len(names):
            ready = _ready_for(board, name)
            # Large resistors, so that the tap leaves the chip's divider as it was.
            top = 10e6 * _tap_ratio(ready, name)
            taps = {
                each: Tap.model_construct(pin=pin, top=top, bottom=10e6)
                for each, pin in zip(names, spare_adcs, strict=False)
            }
            boards[key] = ready.model_copy(
                update={"taps": board.taps.model_copy(update=taps)}
            )
    return boards


def _ready_for(board: Board, name: str) -> Board:
    """A generic board, told what that tap needs: the simulator's own stand-ins."""
    if not board.is_generic:
        return board
    if name != "isense":
        section = "leds" if name == "ovp" else "supply"
        return board.model_copy(update={section: getattr(board, section)})
    amps = board.driver.current or USUAL_CURRENT_A
    driver = board.driver.model_copy(update={"current": amps})
    board = board.model_copy(update={"driver": driver})
    return board.with_parts(r_sense=board.parts.get("r_sense", 1 / amps))


def _tap_ratio(board: Board, name: str) -> float:
    """Of top to bottom. A tap with no divider to hang on runs from the rail itself."""
    if name == "isense" or f"r_{name}_top" in board.parts:
        return 0.4
    return board.supply.range_v[1] / 2 if name == "uvlo" else board.leds.string_v / 1.4


def _to_the_end(board: Board, fault: Fault, try_out: _TryOut) -> Trial:
    def is_over(bench: Bench, watched_s: float) -> bool:
        if bench.supervisor.state_name() == "locked":
            return True
        return watched_s >= _WATCH_S + fault.builds_s and not any(
            diagnosis["outcome"] == "retry" for diagnosis in diagnoses_of(bench)
        )

    return try_out(board, fault, watch_s=_SLOW_WATCH_S + fault.builds_s, until=is_over)


def _seen_row(
    fault: Fault, trial: Trial, chip_s: float | None, shortened_by: dict[str, int]
) -> Row:
    first = trial.diagnoses[0]
    outcome = _OUTCOMES.get(trial.state, "keeps trying")
    named_s = noticed_s = None
    if fault.name == "fail-stuck":
        outcome += ", from the next stop"
    else:
        named_s = round(first["t"] - trial.injected_s, 4)
        noticed_s = round(max(named_s - (first["time_to_name"] or 0), 0), 4)
    return Row(
        fault=fault.name,
        seen=True,
        time_to_notice=noticed_s,
        time_to_name=named_s,
        chip_time=chip_s,
        suspects=first["suspects"],
        outcome=outcome,
        needs=None,
        final_suspects=trial.final_suspects,
        shown_by=[],
        shortened_by=shortened_by,
    )


def _shortened_by(
    candidates: dict[str, Board], fault: Fault, trial: Trial, try_out: _TryOut
) -> dict[str, int]:
    if len(trial.final_suspects) == 1:  # no tap can shorten it, so spare the runs
        return {}
    finals = {
        key: _to_the_end(fitted, fault, try_out).final_suspects
        for key, fitted in candidates.items()
    }
    return {
        key: len(trial.final_suspects) - len(final)
        for key, final in finals.items()
        if fault.cause in final  # a list that loses the true cause is no better
    }


def _shows(
    board: Board, fault: Fault, try_out: _TryOut, moment: str = "running"
) -> bool:
    trial = try_out(
        board,
        fault,
        moment=moment,
        watch_s=_WATCH_S + fault.builds_s,
        until=lambda bench, _: bool(diagnoses_of(bench)),
    )
    return bool(trial.diagnoses)


def _what_else_would_show(board: Board, fault: Fault, try_out: _TryOut) -> str:
    if fault.name == "led-short" and len(board.pins.outputs) > 1:
        return "locate" if board.taps.ovp else "taps.ovp and locate"
    # By the next start, a slow fault has built up.
    built = replace(fault, ageing=fault.ageing._replace(seconds=0))
    at_start = _shows(board, built, try_out, "before")
    return "the next start" if at_start else "no tap shows it"
