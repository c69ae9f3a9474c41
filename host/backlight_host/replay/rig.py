"""The firmware's channel and verdicts, with a recording in the place of its pins."""

from typing import Any

from backlight_host.board import Board, device_settings
from backlight_host.recording.take import Frame
from backlight_host.replay.fit import Fit
from backlight_host.sim.bench import Bench

_ALWAYS_MS = 60_000
_CURRENT_CONDITIONS = 0b111000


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
        number = 2 if memory.get("scales", {}).get("second") else 1
        self.has_other_chip = len(board.by_chip()) > 1
        board = board.by_chip()[number - 1]
        self._bench = bench = Bench(board)  # which never runs, and lends its firmware
        self.load = load = bench.interpreter.load
        self.flags = load("backlight.sense.recording")
        self.marks = load("backlight.control.channel")
        self._supervisor = supervisor = bench.supervisor
        self.channel = supervisor.channels[0]
        self.sensors = sensors = self.channel.sensors
        self.protection, self.recording = self.channel.protection, sensors.recording

        scales = load("backlight.control.capture").scales(sensors)
        self.fit = Fit(memory.get("scales", scales), scales, self.flags)
        self.memory = self.fit.memory(memory)
        self._frame: Frame | None = None
        if self.fit.same_bleed:
            self.recording._follow_course = self._follow_recorded_course
        if sensors.vin:
            sensors.vin.read = lambda: self.recording.vin_mv
        self.protection.cut._read = lambda: sensors._raw
        self.protection.cut._darken = lambda: None
        self.dark_test = _DarkTest()
        if self.protection.dark_test:
            self.protection.dark_test = self.dark_test
        self._recall(board, number)
        self._recall_watcher()

    def _recall(self, board: Board, number: int) -> None:
        """Builds afresh what a boot takes from the flash, from the memory instead."""
        memory, load, store = self.memory, self.load, self._supervisor.store
        wiring, channels = load("backlight.setup.wiring"), [self.channel]
        store.loaded, store.log.boot = memory, memory.get("boot", 1)
        # The other chip's faults count only as far as they have stopped both.
        standing, *also = [
            fault
            for fault in [memory.get("standing"), *memory.get("also", [])]
            if not fault
            or fault.get("chip", number) == number
            or fault["outcome"] != "degrade"
        ] or [None]
        saved = memory | {"standing": standing, "also": also}
        self.faults = load("backlight.control.faults").Faults(channels, store, saved)
        self.faults.moment = lambda: {"state": "on", "level": 0}
        self.policy = wiring.build_policy(memory, device_settings(board)["recovery"])
        self.policy.pause_ms = memory.get("pause_ms", 0)
        self.policy.doublings = memory.get("doublings", 0)
        self.policy.start_was_dead = memory.get("dead", False)
        self.verdicts = load("backlight.control.verdicts").Verdicts(
            channels, self.faults, self.policy, store
        )
        self.channel.number = number  # only to pick its own faults
        self.verdicts.watch(self.channel, memory)
        self.channel.number = 0

        run = self.protection.run
        run.unloaded_ms = _ALWAYS_MS if memory.get("tap_is_broken") else 0
        if "supply_mv" in memory:
            run.supply_mv = self.fit.mv(memory["supply_mv"])

    def _recall_watcher(self) -> None:
        """The reverse of what `control/capture.py` does."""
        memory, watcher = self.memory, self.channel.watcher
        if "usual" not in memory:
            return
        episode, history, rest = watcher.episode, watcher.history, watcher.rest
        _recall_level(episode.usual, memory["usual"])
        episode.known = memory["known"]
        episode.current = episode.known & _CURRENT_CONDITIONS
        episode.in_run = episode.usual.vout_mv > 0
        episode.quiet_ms = _ALWAYS_MS if episode.in_run else 0
        _recall_level(watcher.shorts.healthy, memory["healthy"])
        watcher.shorts.count = memory["shorted"]
        watcher.blips.crest, watcher.blips.dip = memory["ripple"]
        watcher.past.wear = memory["wear"]

        told = memory["history"]
        history.earlier, history.unsettled = told["earlier"], told["unsettled"]
        history.jumped, history.crept, history.topped = told["risen"]
        history.top_mv, history._tripped = told.get("top_mv", 0), bool(told["earlier"])
        rest.course, rest.dead_starts, rest.good_mv = memory["rest"]
        rest.take_news()
        rest.supply_mv = self.sensors.nominal.most_rest_mv(rest.good_mv)

    def describe(self, record: dict[str, Any]) -> dict[str, Any]:
        return dict(self.load("backlight.report.log").event(record, self._supervisor))

    def judge_frame(self, marks: int) -> None:
        if self.verdicts.on_frame(marks):
            self.verdicts.file_news()

    def check_cut(self, elapsed_s: float) -> None:
        """Against the newest sample, which came that long after the last."""
        self._bench.mcu.now_ns += round(elapsed_s * 1e9)
        if not self.protection.tripped:
            self.protection.cut.check()
            self.protection.poll()

    def fail(self, details: dict[str, Any]) -> None:
        """For a reason that these frames do not show."""
        self.verdicts.fail(self.load("backlight.protect.trips").CRASH, details)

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
        run, phases = self.protection.run, self.load("backlight.protect.start")
        supply_mv, held = run.supply_mv, self.memory.get("held", True)
        self.verdicts.begin()
        run.supply_mv = supply_mv
        if not self.recording.flags & self.flags.ENABLED:
            return
        run.flowed, run.boosted = held is True, held is not None
        if self.memory.get("proven", True):
            self.protection.start.phase = phases.PROVEN
        elif not self.recording.flags & self.flags.SOFT_START:
            self.protection.start.phase = phases.HOLDING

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
            protection.act(trip)

    def _follow_recorded_course(self, _mv: int) -> None:
        """Its spans began before the recording did, so the board's own count stands."""
        frame, recording = self._frame, self.recording
        assert frame
        recording.sinking_spans, recording.steady_spans = divmod(frame.spans, 256)
        recording._sunk_mv = 1 << 20 if frame.flags & self.flags.SINKING else 0


def _recall_level(level: Any, memory: list[int]) -> None:
    level.vout_mv, level.set_ma, level.duty, level.slack_mv, level.age_ms = memory
