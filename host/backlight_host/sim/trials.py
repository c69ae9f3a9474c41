"""One injected fault on a fresh bench, and what the supervisor made of it."""

import random
from dataclasses import dataclass

from backlight_host.audit import Violation
from backlight_host.board import Board
from backlight_host.sim.bench import Bench, Event
from backlight_host.sim.circuit import USUAL_AGEING, Ageing

MOMENTS = ("before", "soft-start", "running")

# Longer than a supply takes to rise, and than the slowest start: a dim NCS29001's.
_SETTLE_S = 2.0
_WATCH_S = 9.0
_CHIP_WATCH_S = 7.9
_LONGEST_WATCHDOG_MS = 8000


@dataclass(frozen=True)
class Fault:
    name: str
    count: int = 1
    tap: str = "ovp"
    ageing: Ageing = USUAL_AGEING

    @property
    def cause(self) -> str:
        """What the firmware should call it."""
        return "overvoltage" if self.name == "divider-ground" else self.name

    @property
    def builds_s(self) -> float:
        """How much longer than a sudden fault it must be watched."""
        return self.ageing.seconds if self.name == "led-ageing" else 0.0

    def inject(self, bench: Bench) -> None:
        string = (bench.board.leds.strings + 1) // 2
        bench.inject(self.name, string, self.count, self.tap, self.ageing)


@dataclass(frozen=True)
class Trial:
    injected_s: float
    # The fault and warning records, in order.
    diagnoses: list[Event]
    state: str
    lit: list[int]
    violations: list[Violation]


def run_trial(
    board: Board,
    fault: Fault | None,
    percent: float = 60,
    moment: str = "running",
    corner: str = "typ",
    seed: int = 0,
    watch_s: float | None = None,
    rough: bool = False,
) -> Trial:
    """Without `watch_s`, the watch outlasts the time that the fault takes to build."""
    if watch_s is None:
        watch_s = _WATCH_S + (fault.builds_s if fault else 0)
    bench = Bench(board, corner, seed, rough=rough)
    chance = random.Random(seed)
    if moment != "before":
        _start(bench, percent, moment, chance)
    injected_s = bench.now_s
    if fault:
        fault.inject(bench)
    if moment == "before":
        bench.run(chance.uniform(0, 0.5))
        bench.bl.on(percent)
    bench.run(watch_s)
    if fault is None or fault.name == "fail-stuck":
        bench.bl.off()  # only a stop can show a stuck line
        bench.run(_SETTLE_S)
        bench.bl.on()
        bench.run(_SETTLE_S)
    diagnoses = [event for event in bench.events if event.get("cause")]
    state, lit = bench.supervisor.state_name(), bench.circuit.lit
    return Trial(injected_s, diagnoses, state, lit, bench.finish())


def chip_alone_s(
    board: Board, fault: Fault, percent: float = 60, seed: int = 0, rough: bool = False
) -> float | None:
    """How long the chip's own protections take, with the supervisor halted."""
    bench = Bench(board, seed=seed, rough=rough)
    _start(bench, percent, "running", random.Random(seed))
    bench.mcu.hung = True
    bench.mcu.watchdog_start(_LONGEST_WATCHDOG_MS)
    injected_s, healthy_level = bench.now_s, bench.circuit.fail_high
    earlier_trips = len(bench.circuit.trips)
    fault.inject(bench)
    while bench.now_s - injected_s < _CHIP_WATCH_S + fault.builds_s:
        bench.mcu.watchdog_feed()  # a bite would end the halt
        if bench.circuit.fail_high != healthy_level:
            return bench.now_s - injected_s
        bench.run(0.0005 if bench.now_s - injected_s < 1 else 0.01)
    # With no word from a fault pin, the first protection to act.
    trips = bench.circuit.trips[earlier_trips:]
    return max(trips[0][0] - injected_s, 0) if trips else None


def _start(bench: Bench, percent: float, moment: str, chance: random.Random) -> None:
    bench.bl.on(percent)
    while not bench.supervisor.drive.sequencer.enabled and bench.now_s < _SETTLE_S:
        bench.run(0.002)
    if moment == "running":
        bench.run(_SETTLE_S + chance.uniform(0, 0.1))
    else:
        bench.run(chance.uniform(0, bench.supervisor.chip.soft_start_ms / 2000))
