"""The firmware's monitor, with a recording in the place of its pins."""

from types import SimpleNamespace
from typing import Any

from backlight_host.board import Board, device_settings
from backlight_host.recording.take import Frame
from backlight_host.replay.fit import Fit
from backlight_host.sim.bench import Bench

_ALWAYS_MS = 60_000


class _DarkTest:
    """Its experiment was made on the board. Only the fall that it found is weighed."""

    drain_mv, suspicious = 0, False

    def is_suspicious(self) -> bool:
        return self.suspicious

    def is_busy(self) -> bool:
        return False

    def begin(self) -> None:
        pass

    def offer(self, elapsed_ms: int, in_doubt: bool) -> None:
        pass


class Rig:
    def __init__(self, board: Board, memory: dict[str, Any]) -> None:
        # Of two chips, only the one whose frames these are.
        board = board.by_chip()[-bool(memory.get("scales", {}).get("second"))]
        bench = Bench(board)  # which never runs, and only lends its firmware
        self.load = load = bench.interpreter.load
        self.flags, self.marks = load("backlight.sense.recording"), load(
            "backlight.monitor"
        )
        self.sensors = sensors = bench.supervisor.sensors
        self.fit = Fit(
            memory.get("scales", sensors.scales()), sensors.scales(), self.flags
        )
        self.memory = memory = self.fit.memory(memory)
        self.recording = sensors.recording
        self._frame: Frame | None = None
        if self.fit.same_bleed:
            self.recording._follow_course = self._follow_recorded_course
        if sensors.vin:
            sensors.vin.read = lambda: self.recording.vin_mv

        store, chip = bench.supervisor.store, bench.supervisor.chip
        store.loaded, store.log.boot = memory, memory.get("boot", 1)
        moment = {"state": "on", "level": 0}
        self.faults = load("backlight.faults").Faults(
            sensors, store, chip, lambda: moment
        )
        self.faults.load_diagnosis()
        settings = device_settings(board)
        self.monitor = self.marks.Monitor(sensors, self.faults, store, chip, settings)
        self.protection, self.policy = self.monitor.protection, self.monitor.policy
        self.dark_test = _DarkTest()
        if self.protection.dark_test:
            self.protection.dark_test = self.dark_test
        self.policy.pause_ms = memory.get("pause_ms", 0)
        self.policy.doublings = memory.get("doublings", 0)
        self.protection.signs.tap_is_broken = memory.get("tap_is_broken", False)
        if "supply_mv" in memory:
            self.protection.signs.supply_mv = self.fit.mv(memory["supply_mv"])
        self._supervisor = SimpleNamespace(
            drive=bench.supervisor.drive, sensors=sensors, faults=self.faults
        )

    def describe(self, record: dict[str, Any]) -> dict[str, Any]:
        return dict(self.load("backlight.report").event(record, self._supervisor))

    def wind_back(self, frames: list[Frame]) -> None:
        """Sets the clocks, which are remembered as of the end of these frames."""
        recording, enabled = self.recording, self.flags.ENABLED
        recording.flags = frames[0].flags & enabled
        length_ms = sum(frame.length_ms for frame in frames)
        lit_ms = sum(f.length_ms for f in frames if f.flags & enabled)
        run_ms = self.memory.get("run_ms", 0) - lit_ms
        recording.run_ms = run_ms if run_ms >= 0 else _ALWAYS_MS
        recording.off_ms = max(self.memory.get("off_ms", 0) - length_ms, 0)

    def take_up_run(self) -> None:
        """Of a start that came before the first frame to be judged."""
        protection, held = self.protection, self.memory.get("held", True)
        supply_mv = protection.signs.supply_mv
        self.monitor.begin()
        protection.signs.supply_mv = supply_mv
        if self.recording.flags & self.flags.ENABLED:
            protection._armed = not self.recording.flags & self.flags.SOFT_START
            protection._flowed, protection._boosted = held is True, held is not None
            protection.proven = self.monitor._proven = self.memory.get("proven", True)

    def set_sample(self, vout_mv: int, current_ma: int) -> None:
        sensors = self.sensors
        sensors.vout_mv, sensors.current_ma = vout_mv, current_ma
        if sensors.vout:
            sensors._raw = sensors.vout.raw_for(vout_mv)

    def add_frame(self, frame: Frame) -> None:
        self._frame, flags, sensors = frame, self.flags, self.sensors
        sensors.current_measurable = bool(frame.flags & flags.MEASURABLE)
        sensors.fail = bool(frame.flags & flags.FAIL)
        judged = flags.STEADY | flags.SINKING
        self.recording.begin(frame.length_ms, frame.flags & ~judged, *frame[2:4])
        if self.fit.same_bleed:
            self._follow_recorded_course(frame.vout_mv)
        self.recording.end(*frame[4:7], frame.current_ma, frame.vin_mv)
        self.recording.add_readings(frame.most_ma, frame.last_mv)

    def weigh_dark_test(self, drain_mv: int) -> None:
        protection = self.protection
        trip = protection.trips["dark_current"]
        self.dark_test.drain_mv = drain_mv
        if protection.dark_test and protection.watching and drain_mv > trip.limit:
            protection._act(trip)

    def _follow_recorded_course(self, _mv: int) -> None:
        """Its spans began before the recording did, so the board's own count stands."""
        frame, recording = self._frame, self.recording
        assert frame
        recording.sinking_spans, recording.steady_spans = divmod(frame.spans, 256)
        recording._sunk_mv = 1 << 20 if frame.flags & self.flags.SINKING else 0
