"""One injected fault on a fresh bench, and what the supervisor made of it."""

import random
from collections.abc import Callable
from dataclasses import dataclass

from backlight_host.audit import Violation
from backlight_host.board import Board
from backlight_host.sim.bench import Bench, Event
from backlight_host.sim.circuit import USUAL_AGEING, Ageing, Roughness

MOMENTS = ("before", "soft-start", "running")

# Longer than a supply takes to rise, and than the slowest start: a dim NCS29001's.
_SETTLE_S = 2.0
_WATCH_S = 9.0
_GLANCE_S = 0.25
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
    # The standing diagnosis's, or else the last record's.
    final_suspects: list[str]


def run_trial(
    board: Board,
    fault: Fault | None,
    percent: float = 60,
    moment: str = "running",
    corner: str = "typ",
    seed: int = 0,
    watch_s: float | None = None,
    rough: bool | Roughness = False,
    until: Callable[[Bench, float], bool] | None = None,
) -> Trial:
    """Without `watch_s`, the watch outlasts the time that the fault takes to build.

    `until` may end it sooner. It is given the bench and the time watched so far.
    """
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
    if until:
        _watch(bench, watch_s, until)
    else:
        bench.run(watch_s)
    if fault is None or fault.name == "fail-stuck":
        bench.bl.off()  # only a stop can show a stuck line
        bench.run(_SETTLE_S)
        bench.bl.on()
        bench.run(_SETTLE_S + _own_delays_s(board))
    diagnoses = diagnoses_of(bench)
    state, lit = bench.supervisor.state_name(), bench.circuit.lit
    status = bench.bl.status()
    last = status if status["cause"] or not diagnoses else diagnoses[-1]
    suspects = list(last["suspects"])
    return Trial(injected_s, diagnoses, state, lit, bench.finish(), suspects)


def diagnoses_of(bench: Bench) -> list[Event]:
    return [event for event in bench.events if event.get("cause")]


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


def _watch(bench: Bench, watch_s: float, until: Callable[[Bench, float], bool]) -> None:
    began_s, watched_s = bench.now_s, 0.0
    while watched_s < watch_s and not until(bench, watched_s):
        watched_s = min(watched_s + _GLANCE_S, watch_s)
        bench.run_until(began_s + watched_s)


def _own_delays_s(board: Board) -> float:
    """All that a generic driver's file may put between a stop and the next light."""
    driver = board.driver
    delays = driver.stop_delay, driver.min_off, driver.start_delay, driver.soft_start
    return sum(delays) * board.is_generic


def _start(bench: Bench, percent: float, moment: str, chance: random.Random) -> None:
    bench.bl.on(percent)
    latest_s, driver = _SETTLE_S + _own_delays_s(bench.board), bench.board.driver
    while not bench.supervisor.drive.sequencer.enabled and bench.now_s < latest_s:
        bench.run(0.002)
    if moment == "running":
        rising_s = (driver.start_delay + driver.soft_start) * bench.board.is_generic
        bench.run(rising_s + _SETTLE_S + chance.uniform(0, 0.1))
    else:
        bench.run(chance.uniform(0, bench.chip.soft_start_ms / 2000))
