"""Plays a scenario on the bench, and gathers what happened."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from backlight_host.audit import Violation
from backlight_host.errors import InputError
from backlight_host.recording.take import attach_clips
from backlight_host.sim.bench import Bench, Event
from backlight_host.sim.scenario import Step
from backlight_host.sim.signals import LOW, square, steady

_VSYNC_PULSE_S = 200e-6
_USUAL_DIM_IN_HZ = 180.0


@dataclass(frozen=True)
class Result:
    events: list[Event]
    violations: list[Violation]
    final: dict[str, Any]
    log: list[dict[str, Any]]

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


def play(bench: Bench, steps: list[Step]) -> Result:
    for step in steps:
        bench.run_until(step.t_s)
        try:
            perform(bench, step)
        except ValueError as error:
            raise InputError(f"`{step.text}` at {step.t_s:g} s: {error}.") from None
    status = bench.bl.status()
    keys: tuple[str, ...] = (
        "state",
        "cause",
        "suspects",
        "strings",
        "brightness",
        "charged",
        "summary",
    )
    keys += ("also", "calibration")
    final = {key: status[key] for key in keys} | {"lit": bench.circuit.lit}
    log = [dict(record) for record in bench.bl.log(trace=True)]
    attach_clips(log, list(bench.bl._clips()))
    return Result(bench.events, bench.finish(), final, log)


def perform(bench: Bench, step: Step) -> None:
    _ACTIONS[step.command](bench, *step.arguments)


def _vsync(bench: Bench, hz: float | None) -> None:
    duty = min(0.5, _VSYNC_PULSE_S * hz) if hz else 0
    bench.set_input("vsync", square(bench.mcu.now_ns, hz, duty) if hz else LOW)


def _dim_in(
    bench: Bench, percent: float, hz: float = _USUAL_DIM_IN_HZ, volts: float = -1
) -> None:
    if volts >= 0:
        bench.harness.volts[bench.board.pins.dim_in or 0] = volts
    else:
        bench.set_input("dim_in", square(bench.mcu.now_ns, hz, percent / 100))


_ACTIONS: dict[str, Callable[..., object]] = {
    "on": lambda bench, level=None, fade_s=0: bench.bl.on(level, fade_s * 1000),
    "off": lambda bench: bench.bl.off(),
    "brightness": lambda bench, level, fade_s=0: bench.bl.brightness(
        level, fade_s * 1000
    ),
    "clear": lambda bench: bench.bl.clear(),
    "locate": lambda bench: bench.bl.locate(),
    "calibrate": lambda bench, volts=None: bench.bl.calibrate(volts),
    "scan": lambda bench, word: bench.bl.scan(word == "on"),
    "inject": Bench.inject,
    "repair": Bench.repair,
    "vin": lambda bench, volts: bench.circuit.set_vin(volts),
    "temperature": lambda bench, celsius: bench.circuit.set_temperature(celsius),
    "vsync": _vsync,
    "bl_on": lambda bench, word: bench.set_input("bl_on", steady(word == "high")),
    "dim_in": _dim_in,
    "reboot": lambda bench: bench.reset("power"),
    "hang": lambda bench: setattr(bench.mcu, "hung", True),
    "end": lambda bench: None,
}
