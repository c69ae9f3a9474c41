"""The tick: read the pins, judge them, and move the chip toward what was asked for.

Most ticks only sample. A full step runs at once on an alarm or a request, every 10 ms
while something is under way, and otherwise every 100 ms.
"""

from time import ticks_ms

from micropython import const

from backlight import diagnosis as verdicts
from backlight import sequencer as phases
from backlight import wish
from backlight.baseline import Baseline
from backlight.casebook import Casebook
from backlight.chips.base import Chip
from backlight.diagnosis import Diagnosis
from backlight.drive import Drive
from backlight.journal import Journal
from backlight.monitor import Monitor
from backlight.outputs import Outputs
from backlight.panel import BLOCK_MS, Panel
from backlight.ports.base import Port
from backlight.readiness import Readiness
from backlight.recovery import Recovery, may_pass
from backlight.sensing import Sensors, walking_tick_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.locate import Search

NEXT_TICK_MS = const(1)
_BUSY_MS = const(9)
_TICKS_MASK = const((1 << 30) - 1)
# A burst of requests, such as a held key, costs one write.
_SAVE_DELAY_MS = const(250)


class Supervisor:
    def __init__(self, port: Port, chip: Chip, settings: dict) -> None:
        self.port, self.chip, self.name = port, chip, settings["name"]
        self.outputs = outputs = Outputs(port, chip, settings)
        self.sensors = sensors = Sensors(port, chip, outputs, settings)
        self.drive = Drive(outputs, sensors, chip)
        self.sequencer = self.drive.sequencer
        self.journal = Journal()
        saved = self.journal.state
        self.panel = panel = Panel(chip, sensors, settings)
        self._baseline = Baseline(panel, self.journal)
        self.monitor = Monitor(sensors, outputs, panel, self._baseline, chip)
        self._readiness = Readiness(sensors, self.monitor, panel, chip)
        self.recovery = Recovery(settings["recovery"], saved)
        self.casebook = Casebook(self.journal, sensors)

        # Requests from the REPL, which also shortens the wait for the next step.
        self.wish = wish.restore(port, saved, settings)
        self.search: Search | None = None
        self.clear_asked = False
        self.wait_ms = NEXT_TICK_MS

        self.state = "locked" if self.recovery.locked else "off"
        self._granted = wish.Wish(False, 0, False)
        self._restarting = self._crashed = False
        self._watchdog_ms = int(settings["recovery"]["watchdog"] * 1000)
        if port.watchdog_fired():
            self.monitor.verdict = Diagnosis(["watchdog"], verdicts.STOP)

    def start(self) -> None:
        self._stepped_ms: int = ticks_ms()  # type: ignore[assignment]
        self._sample = self.sensors.sample  # a bound method is quicker to call
        periods_us = [self.outputs.period_s * 1e6] if self.sensors.current else []
        self.tick_us = walking_tick_us(periods_us)
        self.port.start_tick(self.tick_us, self._tick, self._watchdog_ms)

    def _tick(self, _timer: object) -> None:
        try:
            now_ms: int = ticks_ms()  # type: ignore[assignment]
            elapsed_ms = now_ms - self._stepped_ms & _TICKS_MASK
            # Ticks that queued up behind a stall come at once, and show nothing new.
            if self._sample() and elapsed_ms or elapsed_ms >= self.wait_ms:
                self._stepped_ms, self.wait_ms = now_ms, NEXT_TICK_MS
                self._step(elapsed_ms)
            elif self.drive.moving and self.outputs.may_write():
                self.drive.move()
            self.port.feed_watchdog()
        except KeyboardInterrupt:
            self.wait_ms = NEXT_TICK_MS  # every part of a step can be done twice
        except Exception as error:
            self._crash(error)

    def _step(self, elapsed_ms: int) -> None:
        sequencer, monitor = self.sequencer, self.monitor
        if monitor.is_collapsing(elapsed_ms):
            return  # nothing may hold up the next sample
        if not monitor.verdict:
            self._judge(elapsed_ms)
        if monitor.verdict:
            self._respond(monitor.verdict)
            monitor.verdict = None
        if self.wish is not self._granted:
            self._grant(self.wish)
        if self.clear_asked:
            self._clear()

        run = self._may_run(elapsed_ms)
        self._drive(run)
        self.state = self._name_state()
        self.casebook.count_time(elapsed_ms, sequencer.enabled)

        resting = sequencer.phase == (phases.RUN if run else phases.IDLE)
        fade = self.drive.fade
        calm = not monitor.episode and (
            not run or resting and fade.level == fade.target
        )
        if self.journal.is_due(elapsed_ms, calm) and not self.port.flash_busy:
            self.journal.flush()
        self._crashed = False
        if not (monitor.verdict or monitor.in_doubt):
            busy = not resting or monitor.busy or self._readiness.looking
            busy = busy or self._restarting or self.search is not None
            self.wait_ms = _BUSY_MS if busy else BLOCK_MS

    def _judge(self, elapsed_ms: int) -> None:
        sequencer, monitor, search = self.sequencer, self.monitor, self.search
        monitor.step(elapsed_ms, sequencer.phase == phases.SOFT_START, not search)
        if monitor.running:
            self._note_health()
        elif not monitor.verdict:
            monitor.verdict = self._readiness.test_fail_line(sequencer.off_ms)
        if search:
            search.step(elapsed_ms, sequencer.enabled, sequencer.phase == phases.RUN)
            if search.done:
                monitor.verdict = monitor.verdict or search.verdict()
                self._restarting = True
            locked = self.recovery.locked and not self.clear_asked
            if search.done or locked or self._readiness.waited_ms:
                self.search = None

    def _note_health(self) -> None:
        monitor, standing = self.monitor, self.journal.state.get("standing")
        if self.recovery.on_running(monitor.run_ms):
            self.journal.save_within(0)
        if not standing or monitor.healthy_ms <= self.chip.watch_ms + BLOCK_MS:
            return
        if standing["outcome"] != "degrade" or monitor.trusts_its_inputs():
            self.casebook.dismiss()

    def _respond(self, verdict: Diagnosis) -> None:
        if verdict.action == verdicts.LOCK:
            self.sequencer.emergency_stop()
        if verdict.action in (verdicts.STOP, verdicts.LOCK):
            self.recovery.decide(verdict)
            if verdict.details["outcome"] != "probe":
                self.journal.save_now()
            self.search = None
        self.casebook.file(verdict, self.state, self.wish.level, self.monitor.run_ms)

    def _grant(self, asked: wish.Wish) -> None:
        fade = self.drive.fade
        if not self._granted.on:
            fade.to(0, 0)  # a fade that begins with `on` begins in the dark
        # With no light to fade out, the level is there at once.
        gradual = asked.on and (asked.level or self.sequencer.enabled)
        fade.to(asked.level, asked.fade_ms if gradual else 0)
        self.journal.state.update(on=asked.on, level=asked.level, scan=asked.scan)
        self.journal.save_within(_SAVE_DELAY_MS)
        self._granted = asked

    def _clear(self) -> None:
        # The chip keeps its own latches until it has been disabled.
        if self.sequencer.enabled and self.casebook.standing():
            self._restarting = True
        self.recovery.clear()
        self.casebook.dismiss(located_too=True)
        self._baseline.forget()
        self.monitor.trust_inputs()
        self._readiness.waited_ms = 0
        self.journal.end_repeats()
        self.journal.save_now()
        self.clear_asked = False

    def _may_run(self, elapsed_ms: int) -> bool:
        recovery, readiness, episode = (
            self.recovery,
            self._readiness,
            self.monitor.episode,
        )
        enabled, readiness.looking = self.sequencer.enabled, False
        if recovery.locked or (episode and episode.draining):
            return False
        if recovery.pause_ms:
            if not enabled:
                recovery.pause_ms = max(recovery.pause_ms - elapsed_ms, 0)
            return False
        if self._restarting and enabled:
            return False
        self._restarting = False
        wanted = self._granted.on and self.drive.fade.level > 0
        if not (self.search.wants_light if self.search else wanted):
            readiness.waited_ms = 0
            return False
        if enabled:
            return True
        standing = self.casebook.standing()
        in_doubt = standing is not None and may_pass(standing["suspects"])
        if readiness.supply_present(in_doubt, self.sequencer.phase == phases.LEAD):
            readiness.waited_ms = 0
            return True
        self.monitor.verdict = readiness.wait(elapsed_ms)
        return False

    def _drive(self, run: bool) -> None:
        sequencer, monitor, search = self.sequencer, self.monitor, self.search
        off_ms = sequencer.off_ms
        if run and not sequencer.enabled:
            located = self.journal.state.get("located")
            bad = sum(1 << n - 1 for n in located["strings"]) if located else 0
            self.outputs.left_out = search.left_out() if search else bad
        self.drive.step(run, monitor.normal.arrived, search.level if search else 0)
        if sequencer.enabled and not monitor.running:
            self._baseline.on_start(off_ms)
            monitor.start(relapsed=self.recovery.retries > 0)
        elif monitor.running and not sequencer.enabled:
            monitor.stop()

    def _name_state(self) -> str:
        phase, episode = self.sequencer.phase, self.monitor.episode
        if self.recovery.locked:
            return "locked"
        if episode and episode.draining:
            return "stopping"
        if self.search:
            return "starting"
        if not self._granted.on:
            return "off" if phase == phases.IDLE else "stopping"
        standing, normal = self.casebook.standing(), self.monitor.normal
        degraded = standing is not None and standing["outcome"] == "degrade"
        # After a fault that stopped the light, it is not called on until it holds.
        doubted = standing and not degraded and self.sensors.vout
        lit = normal.settled_once if doubted else normal.arrived
        if (phase == phases.RUN and lit) or not self.drive.fade.level:
            return "degraded" if degraded else "on"
        if phases.LEAD <= phase <= phases.RUN or not standing or degraded:
            return "starting"
        return "retrying"

    def _crash(self, error: Exception) -> None:
        """Dark first; then one record, however many ticks fail in a row."""
        self.sequencer.emergency_stop()
        self.monitor.stop()
        self.monitor.episode = self.search = None
        self.drive.moving, self.wait_ms = False, NEXT_TICK_MS
        if not self._crashed:
            self._crashed = True
            verdict = Diagnosis(["internal-error"], verdicts.STOP)
            verdict.details["error"] = repr(error)[:80]
            self._respond(verdict)
            self.monitor.verdict = None
            self.state = self._name_state()
        if self.journal.is_due(0, False) and not self.port.flash_busy:
            self.journal.flush()
        # A tick that keeps failing is left to the watchdog, until that too has failed
        # often enough to lock. Then the board is dark for good and needs its REPL.
        if self.recovery.locked:
            self.port.feed_watchdog()
