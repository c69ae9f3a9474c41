"""A step of supervision: judge the pins, respond, and move toward what was asked."""

from micropython import const

from backlight import diagnosis as verdicts
from backlight import sequencer as phases
from backlight.baseline import Baseline
from backlight.cadence import walking_tick_us
from backlight.casebook import Casebook
from backlight.chips.base import Chip
from backlight.controls import Controls
from backlight.diagnosis import Diagnosis
from backlight.drive import Drive
from backlight.journal import Journal
from backlight.monitor import Monitor
from backlight.outputs import Outputs
from backlight.panel import BLOCK_MS, Panel
from backlight.ports.base import Port
from backlight.readiness import Readiness
from backlight.recovery import Recovery, may_pass
from backlight.sensing import TARGET_US, Sensors
from backlight.ticker import NEXT_TICK_MS, Ticker

_BUSY_MS = const(9)


class Supervisor:
    def __init__(self, port: Port, chip: Chip, settings: dict) -> None:
        self.port, self.chip, self.name = port, chip, settings["name"]
        self.outputs = outputs = Outputs(port, chip, settings)
        self.sensors = sensors = Sensors(port, chip, outputs, settings)
        self.drive = Drive(port, outputs, sensors, chip, settings)
        self.sequencer = self.drive.sequencer
        self.journal = journal = Journal()
        self.controls = Controls(port, outputs, self.drive, journal, settings)
        self.panel = panel = Panel(chip, sensors, settings)
        self._baseline = Baseline(panel, journal)
        self.monitor = Monitor(sensors, outputs, panel, self._baseline, chip)
        self._readiness = Readiness(sensors, self.monitor, panel, chip)
        self.recovery = Recovery(settings["recovery"], journal.state)
        self.casebook = Casebook(journal, sensors)

        self.state = self._run_state = "locked" if self.recovery.locked else "off"
        self.clear_asked = self._restarting = self._crashed = False
        self.may_coast = False
        self.ticker = Ticker(self)
        self._watchdog_ms = int(settings["recovery"]["watchdog"] * 1000)
        if port.watchdog_fired():
            self.monitor.verdict = Diagnosis(["watchdog"], verdicts.STOP)

    def start(self) -> None:
        outputs, pacer = self.outputs, self.drive.pacer
        period_us, target_us = outputs.period_s * 1e6, 0.0
        if self.sensors.current:
            target_us = TARGET_US
        elif pacer and outputs.follows_vsync:
            target_us = period_us / pacer.groups / 2
        self.tick_us = walking_tick_us(period_us, outputs.follows_vsync, target_us)
        self.ticker.start(self.tick_us, self._watchdog_ms)

    def step(self, elapsed_ms: int) -> int:
        """Returns how soon the next is needed."""
        sequencer, monitor, controls = self.sequencer, self.monitor, self.controls
        self.may_coast = False
        self.sensors.refresh()
        if monitor.is_collapsing(elapsed_ms):
            return NEXT_TICK_MS  # nothing may hold up the next sample
        if self.clear_asked:
            self._clear()
        if not monitor.verdict:
            self._judge(elapsed_ms)
        if monitor.verdict:
            self._respond(monitor.verdict)
            monitor.verdict = None

        controls.apply(sequencer.enabled)
        run = self._may_run(elapsed_ms)
        self._drive(run)
        standing = self.casebook.standing()
        self.state = self._name_state(standing)
        if not monitor.episode:
            self._run_state = self.state  # for the record: what a fault broke into
        if controls.mainboard:
            controls.mainboard.report(standing)
        self.casebook.count_time(elapsed_ms, sequencer.enabled)

        resting = sequencer.phase == (phases.RUN if run else phases.IDLE)
        calm = not monitor.episode and (not run or resting and not self.drive.fading)
        if self.journal.is_due(elapsed_ms, calm):
            if self.port.flash_is_busy():
                return NEXT_TICK_MS  # until a tick falls between two file operations
            self.journal.flush()
        if monitor.verdict or monitor.in_doubt:
            return NEXT_TICK_MS
        if not resting or monitor.busy or self._readiness.looking or self._restarting:
            return _BUSY_MS
        if controls.search or (run and not self.drive.wants_light()):
            return _BUSY_MS
        self.may_coast = run and calm and monitor.may_coast
        return BLOCK_MS

    def coast(self, elapsed_ms: int) -> bool:
        """The part of a step that a steady run always needs. False if it needs more."""
        monitor = self.monitor
        monitor.coast(elapsed_ms)
        self.casebook.count_time(elapsed_ms, True)
        return not (
            self.journal.is_due(elapsed_ms, True) or monitor.verdict or monitor.episode
        )

    def crash(self, what: str) -> None:
        """Dark first; then one record, however many more ticks fail."""
        self.sequencer.emergency_stop()
        self.monitor.episode = None
        self.monitor.stop()
        if not self._crashed:
            self._crashed = True
            verdict = Diagnosis(["internal-error"], verdicts.STOP)
            verdict.details["error"] = what[:80]
            self._respond(verdict)
            self.monitor.verdict = None
            self.state = self._name_state(self.casebook.standing())
        if self.journal.is_due(0, False) and not self.port.flash_is_busy():
            self.journal.flush()

    def _judge(self, elapsed_ms: int) -> None:
        sequencer, monitor, search = self.sequencer, self.monitor, self.controls.search
        monitor.step(elapsed_ms, sequencer.phase == phases.SOFT_START, not search)
        if monitor.running:
            self._note_health()
        elif not (monitor.verdict or self.casebook.is_dark()):
            monitor.verdict = self._readiness.test_fail_line(sequencer.off_ms)
        pacer = self.drive.pacer
        if pacer and pacer.lost and not monitor.verdict:
            monitor.verdict = Diagnosis(["vsync-lost"], verdicts.WARN)
            pacer.lost = False
        if search:
            search.step(elapsed_ms, sequencer.enabled, sequencer.phase == phases.RUN)
            if search.done:
                monitor.verdict = monitor.verdict or search.verdict()
            if search.done or self.recovery.locked or self._readiness.waited_ms:
                self.controls.search = None

    def _note_health(self) -> None:
        monitor, standing = self.monitor, self.journal.state.get("standing")
        if self.recovery.on_running(monitor.run_ms):
            self.journal.save_within(0)
        if not standing or monitor.healthy_ms <= self.chip.watch_ms + BLOCK_MS:
            return
        if standing["outcome"] != "degrade" or monitor.trusts_its_inputs():
            self.recovery.on_healed()
            self.casebook.dismiss()

    def _respond(self, verdict: Diagnosis) -> None:
        if verdict.action == verdicts.LOCK:
            self.sequencer.emergency_stop()
        if verdict.action in (verdicts.STOP, verdicts.LOCK):
            self.recovery.decide(verdict)
            if verdict.details["outcome"] != "probe":
                self.journal.save_now()
            self.controls.search = None
        level = self.controls.wish.level
        self.casebook.file(verdict, self._run_state, level, self.monitor.run_ms)

    def _clear(self) -> None:
        # The chip keeps its own latches until it has been disabled.
        troubled = self.casebook.standing() or self.monitor.episode
        if self.sequencer.enabled and troubled:
            self._restarting = True
        self.recovery.clear()
        self.casebook.dismiss(located_too=True)
        self._baseline.forget()
        self.monitor.forget()
        self._readiness.waited_ms = 0
        self.journal.end_repeats()
        self.journal.save_now()
        self.clear_asked = False

    def _may_run(self, elapsed_ms: int) -> bool:
        recovery, readiness = self.recovery, self._readiness
        enabled, episode = self.sequencer.enabled, self.monitor.episode
        readiness.looking = False
        if recovery.locked or (episode and episode.draining):
            return False
        if recovery.pause_ms:
            if not enabled:
                recovery.pause_ms = max(recovery.pause_ms - elapsed_ms, 0)
            return False
        if self._restarting and enabled:
            return False
        self._restarting = False
        if enabled or not self.controls.wants_chip:
            readiness.waited_ms = 0
            return self.controls.wants_chip
        standing = self.casebook.standing()
        in_doubt = standing is not None and may_pass(standing["suspects"])
        if readiness.supply_present(in_doubt, self.sequencer.phase == phases.LEAD):
            readiness.waited_ms = 0
            return True
        self.monitor.verdict = readiness.wait(elapsed_ms)
        return False

    def _drive(self, run: bool) -> None:
        sequencer, monitor = self.sequencer, self.monitor
        off_ms = sequencer.off_ms
        # A change of current would muddle the evidence, so such a fade waits too.
        muddling = monitor.episode and self.outputs.analog_settle_ms
        self.drive.step(run, monitor.normal.arrived and not muddling)
        if sequencer.enabled and not monitor.running:
            self._crashed = False
            self._baseline.on_start(off_ms)
            monitor.start(self.casebook.standing())
        elif monitor.running and not sequencer.enabled:
            if not (self.controls.search or self._restarting):
                monitor.interrupt()
            monitor.stop()

    def _name_state(self, standing: "dict | None") -> str:
        phase, episode = self.sequencer.phase, self.monitor.episode
        controls, normal = self.controls, self.monitor.normal
        if self.recovery.locked:
            return "locked"
        if episode and episode.draining:
            return "stopping"
        if controls.search:
            return "starting"
        if not controls.granted.on:
            return "off" if phase == phases.IDLE else "stopping"
        degraded = standing is not None and standing["outcome"] == "degrade"
        # After a fault that stopped the light, it is not called on until it holds.
        doubted = standing and not degraded and self.sensors.vout
        lit = normal.settled_once if doubted else normal.arrived
        if (phase == phases.RUN and lit) or not controls.wants_light:
            return "degraded" if degraded else "on"
        if phases.LEAD <= phase <= phases.RUN or not standing or degraded:
            return "starting"
        return "retrying"
