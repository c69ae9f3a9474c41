"""A simulated board on the bench: circuit, wires, MCU, and the firmware on it."""

import json
from typing import Any

from backlight_host.audit import Violation
from backlight_host.board import Board, device_settings
from backlight_host.board.boot import boot_script
from backlight_host.sim.circuit import USUAL_AGEING, Ageing, Roughness, build_circuit
from backlight_host.sim.filesystem import Filesystem
from backlight_host.sim.harness import Harness
from backlight_host.sim.interpreter import Interpreter, Pace
from backlight_host.sim.mcu import MCUS
from backlight_host.sim.mcu.base import HARD_TIMER, WatchdogReset
from backlight_host.sim.probe import Recording
from backlight_host.sim.signals import NS_PER_S, Signal, to_ns

SETTINGS_PATH = "/backlight.json"

# These look like a shorted output, which calls for an emergency stop.
_EMERGENCY_FAULTS = ("output-short", "tap-open")

Event = dict[str, Any]


class Bench:
    def __init__(
        self,
        board: Board,
        corner: str = "typ",
        seed: int = 0,
        record: bool | Recording = False,
        rough: bool | Roughness = False,
        built_as: Board | None = None,
        pace: Pace | None = None,
    ) -> None:
        """The firmware is told `board`. The circuit is `built_as`, if that is given."""
        self.board, self.pace = board, pace
        self.recording = Recording() if record is True else record or None
        self.circuit = build_circuit(built_as or board, corner, seed, rough)
        self.harness = Harness(board, self.circuit, self.recording)
        self.mcu = MCUS[board.mcu](self.harness, seed)
        self.mcu.dispatch = self._dispatch
        self.filesystem = Filesystem(self.mcu)
        self.filesystem.files[SETTINGS_PATH] = json.dumps(
            device_settings(board)
        ).encode()
        self.events: list[Event] = []
        self._state: str | None = None
        self._code = 0
        self._tick_s = 0.0
        self._in_emergency = self._calibrating = False
        self.boot()

    @property
    def now_s(self) -> float:
        return self.mcu.now_ns / NS_PER_S

    @property
    def bl(self) -> Any:
        return self.interpreter.globals["bl"]

    @property
    def chip(self) -> Any:
        """What the firmware knows of it."""
        return self.supervisor.channels[0].sensors.nominal.chip

    def run(self, seconds: float) -> None:
        self.run_until(self.now_s + seconds)

    def run_until(self, t_s: float) -> None:
        while True:
            try:
                self.mcu.run_until(to_ns(t_s))
                break
            except WatchdogReset:
                self.reset("watchdog")
        self.harness.advance(self.mcu.now_ns)

    def finish(self) -> list[Violation]:
        return self.harness.finish(self.mcu.now_ns)

    def inject(
        self,
        fault: str,
        string: int = 1,
        count: int = 1,
        tap: str = "ovp",
        ageing: Ageing = USUAL_AGEING,
    ) -> None:
        self.circuit.inject(fault, string, count, tap, ageing)
        if fault in _EMERGENCY_FAULTS and tap.startswith("ovp"):
            self.set_emergency(True)

    def repair(self) -> None:
        self.circuit.repair()
        self.set_emergency(False)

    def set_emergency(self, active: bool) -> None:
        self._in_emergency = active
        self.harness.set_emergency(active, self.mcu.now_ns)

    def set_input(self, name: str, signal: Signal) -> None:
        """Changes one of the main board's signals."""
        gpio, now_ns = getattr(self.board.pins, name), self.mcu.now_ns
        was_high = self.harness.input_signal(gpio).at(now_ns)[0]
        self.harness.set_input(name, signal, now_ns)
        self.mcu.inputs_changed()
        if self.harness.input_signal(gpio).at(now_ns)[0] != was_high:
            self.mcu.input_jumped(gpio, rose=not was_high)

    def reset(self, kind: str) -> None:
        """`kind` is "soft", "hard", "watchdog", "power" or, on a Pico, "uf2"."""
        mcu = self.mcu
        self.harness.set_emergency(True, mcu.now_ns)
        if kind == "soft":
            mcu.soft_reset()
        elif kind == "power":
            mcu.power_cycle()
        elif kind == "uf2":
            mcu.uf2_reset()
        else:
            mcu.hard_reset(by_watchdog=kind == "watchdog")
        mcu.now_ns += mcu.soft_reset_ns if kind == "soft" else mcu.hard_reset_ns
        self.boot()
        self.harness.set_emergency(self._in_emergency, mcu.now_ns)

    def boot(self, interpreter: Interpreter | None = None) -> None:
        self.filesystem.remount()
        self.interpreter = interpreter or Interpreter(
            self.mcu, self.filesystem, self.pace
        )
        self.supervisor: Any = None
        self.interpreter.execute(boot_script(self.board))
        if "bl" in self.interpreter.globals:
            self.supervisor = self.bl._supervisor
            self.supervisor.faults.listeners.append(self._on_record)
            self._failing, self._calibrating = True, False
            self._note_state(self.now_s)

    def _dispatch(self, source: int) -> None:
        if source == HARD_TIMER:  # which may have broken into a tick
            self.interpreter.dispatch(source)
            return
        self._tick_s = self.mcu.now_ns / NS_PER_S
        self.interpreter.dispatch(source)
        supervisor = self.supervisor
        if not supervisor:  # the tick runs before boot.py has ended
            return
        if supervisor.machine.state != self._code:
            self._code = supervisor.machine.state
            if supervisor.state_name() != self._state:
                self._note_state(self._tick_s)
            search = supervisor.inputs.search
            if self._calibrating and not search:
                self._note_calibration()
            self._calibrating = bool(search and search.calibrates)
        if supervisor.channels[0].sensors.fail != self._failing:
            self._failing = supervisor.channels[0].sensors.fail
            searching = supervisor.inputs.search
            if self._failing and supervisor.drive.sequencer.enabled and not searching:
                summary = "FAIL asserted; watching VOUT"
                self._add(self._tick_s, "warning", summary=summary)

    def _note_state(self, t_s: float) -> None:
        self._code = self.supervisor.machine.state
        self._state = self.supervisor.state_name()
        self._add(t_s, "state", state=self._state)

    def _on_record(self, record: dict[str, Any]) -> None:
        report = self.interpreter.load("backlight.report.log")
        self._add(self._tick_s, **report.event(record, self.supervisor))

    def _note_calibration(self) -> None:
        outcome = self.bl.status()["calibration"]
        found = self.bl.calibration() if outcome == "done" else {}
        notes = [f"Calibration {outcome}.", *found.get("disagreements", [])]
        self._add(self._tick_s, "note", summary=" ".join(notes))

    def _add(self, t_s: float, kind: str, **fields: Any) -> None:
        self.events.append({"t": round(t_s, 6), "kind": kind, **fields})
