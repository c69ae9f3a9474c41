"""The tick: read the pins, judge them, and move the chip toward what was asked for."""

from time import ticks_ms

from micropython import const

from backlight import diagnosis as verdicts
from backlight import locate, wish
from backlight import sequencer as phases
from backlight.baseline import Baseline
from backlight.casebook import Casebook
from backlight.chips.base import Chip
from backlight.diagnosis import Diagnosis
from backlight.dimming import Fade, luminance
from backlight.journal import Journal
from backlight.monitor import Monitor
from backlight.outputs import Outputs
from backlight.panel import BLOCK_MS, Panel
from backlight.ports.base import Port
from backlight.readiness import Readiness
from backlight.recovery import Recovery, may_pass
from backlight.sensing import Sensors, walking_tick_us
from backlight.sequencer import Sequencer

_TICKS_MASK = const((1 << 30) - 1)
# A burst of requests, such as a held key, costs one write.
_SAVE_DELAY_MS = const(250)


class Supervisor:
    def __init__(self, port: Port, chip: Chip, settings: dict) -> None:
        self.port, self.chip, self.name = port, chip, settings["name"]
        self.outputs = outputs = Outputs(port, chip, settings)
        self.sensors = sensors = Sensors(port, chip, outputs, settings)
        self.sequencer = Sequencer(outputs, chip)
        self.journal = Journal()
        saved = self.journal.state
        self.panel = panel = Panel(chip, sensors, settings)
        self._baseline = Baseline(panel, self.journal)
        self.monitor = Monitor(sensors, outputs, panel, self._baseline, chip)
        self._readiness = Readiness(sensors, self.monitor, panel, chip)
        self.recovery = Recovery(settings["recovery"], saved)
        self.casebook = Casebook(self.journal, sensors)
        self.fade = Fade()
        self.search: locate.Search | None = None

        # Requests from the REPL, for the next tick.
        self.wish = wish.restore(port, saved, settings)
        self.clear_asked = self.locate_asked = False
        self.busy = True

        self.state = "locked" if self.recovery.locked else "off"
        self._granted: wish.Wish | None = None
        self._restarting = self._crashed = False
        self._last_run_ms = 0
        self._watchdog_ms = int(settings["recovery"]["watchdog"] * 1000)
        if port.watchdog_fired():
            self.monitor.verdict = Diagnosis(["watchdog"], verdicts.STOP)

    def start(self) -> None:
        self._stepped_ms: int = ticks_ms()  # type: ignore[assignment]
        self.tick_us = walking_tick_us([self.outputs.period_s * 1e6])
        self.port.start_tick(self.tick_us, self._tick, self._watchdog_ms)

    def _tick(self, _timer: object) -> None:
        """Most ticks only sample. A full step runs once a block, or when it matters."""
        try:
            now_ms: int = ticks_ms()  # type: ignore[assignment]
            elapsed_ms = now_ms - self._stepped_ms & _TICKS_MASK
            alarm = self.sensors.sample()
            # Ticks that queued up behind a stall come at once, and show nothing new.
            if (alarm or self.busy or elapsed_ms >= BLOCK_MS) and elapsed_ms:
                self._stepped_ms = now_ms
                self._step(elapsed_ms)
            self.port.feed_watchdog()
        except KeyboardInterrupt:
            self.busy = True  # every part of a step can be done twice
        except Exception as error:
            self._crash(error)

    def _step(self, elapsed_ms: int) -> None:
        self.busy = False
        sequencer, monitor, recovery = self.sequencer, self.monitor, self.recovery
        self._take_requests()
        undecided = self.sensors.debounce()

        if monitor.running:
            self._last_run_ms = monitor.run_ms
            self._note_health()
        elif not monitor.verdict:
            monitor.verdict = self._readiness.test_fail_line(
                sequencer.off_ms, elapsed_ms
            )
        if not monitor.verdict:
            in_soft_start = sequencer.phase == phases.SOFT_START
            monitor.step(elapsed_ms, in_soft_start, judging=not self.search)
        if self.search:
            self._advance_search(self.search, elapsed_ms)
        if monitor.verdict:
            self._respond(monitor.verdict)
            monitor.verdict = None

        run = self._may_run(elapsed_ms)
        self._drive(run, elapsed_ms)
        self.state = self._name_state()
        self.casebook.count_time(elapsed_ms, sequencer.enabled)

        resting = sequencer.phase == (phases.RUN if run else phases.IDLE)
        fading = run and self.fade.level != self.fade.target
        calm = not (fading or monitor.episode or (run and not resting))
        if self.journal.is_due(elapsed_ms, calm) and not self.port.flash_busy:
            self.journal.flush()
        self._crashed = False
        if (
            self._readiness.needs_next_tick()
            or undecided
            or not (calm and resting and self.outputs.settled)
            or monitor.busy
            or monitor.verdict
            or (recovery.pause_ms and recovery.pause_ms < BLOCK_MS)
            or self.search
        ):
            self.busy = True

    def _take_requests(self) -> None:
        asked = self.wish
        if asked is not self._granted:
            if not self.sequencer.enabled and self._granted and not self._granted.on:
                self.fade.to(0, 0)  # a fade that begins with `on` begins in the dark
            self.fade.to(asked.level, asked.fade_ms if asked.on else 0)
            self.journal.state.update(on=asked.on, level=asked.level, scan=asked.scan)
            self.journal.save_within(_SAVE_DELAY_MS)
            self._granted = asked
        if self.clear_asked:
            # The chip keeps its own latches until it has been disabled.
            self._restarting = self.sequencer.enabled and bool(self.casebook.standing)
            self.recovery.clear()
            self.casebook.dismiss(located_too=True)
            self._baseline.forget()
            self.monitor.trust_inputs()
            self._readiness.waited_ms = 0
            self.journal.end_repeats()
            self.journal.save_now()
            self.clear_asked = False
        if self.locate_asked:
            self.search = locate.Search(
                self.sensors, self.monitor, self.panel, self.chip
            )
            self.locate_asked = False

    def _note_health(self) -> None:
        monitor, standing = self.monitor, self.journal.state.get("standing")
        if self.recovery.on_running(monitor.run_ms):
            self.journal.save_within(0)
        healthy = monitor.healthy_ms > self.chip.watch_ms + BLOCK_MS
        if standing and healthy:
            about_an_input = (
                standing["outcome"] == "degrade" and not monitor.trusts_its_inputs
            )
            if not about_an_input:
                self.casebook.dismiss()

    def _advance_search(self, search: locate.Search, elapsed_ms: int) -> None:
        sequencer = self.sequencer
        search.step(elapsed_ms, sequencer.enabled, sequencer.phase == phases.RUN)
        if search.done:
            self.monitor.verdict = self.monitor.verdict or search.verdict()
            self._restarting = True
        if search.done or self.recovery.locked or self._readiness.waited_ms:
            self.search = None

    def _respond(self, verdict: Diagnosis) -> None:
        if verdict.action == verdicts.LOCK:
            self.sequencer.emergency_stop()
        if verdict.action in (verdicts.STOP, verdicts.LOCK):
            self.recovery.decide(verdict)
            if verdict.details["outcome"] != "probe":
                self.journal.save_now()
            self.search = None
        self.casebook.file(verdict, self.state, self.wish.level, self._last_run_ms)

    def _may_run(self, elapsed_ms: int) -> bool:
        recovery, episode = self.recovery, self.monitor.episode
        enabled = self.sequencer.enabled
        if recovery.locked or (episode and episode.draining):
            return False
        if recovery.pause_ms:
            if not enabled:
                recovery.pause_ms = max(recovery.pause_ms - elapsed_ms, 0)
            return False
        if self._restarting:
            self._restarting = enabled
            self.busy = True
            return False
        if not (self.search.wants_light if self.search else self._wants_light()):
            self._readiness.waited_ms = 0
            return False
        if enabled:
            return True
        standing = self.casebook.standing
        in_doubt = standing is not None and may_pass(standing["suspects"])
        leading = self.sequencer.phase == phases.LEAD
        if self._readiness.supply_present(in_doubt, leading, elapsed_ms):
            self._readiness.waited_ms = 0
            return True
        self.monitor.verdict = self._readiness.wait(elapsed_ms)
        return False

    def _wants_light(self) -> bool:
        return self._granted is not None and self._granted.on and self.fade.level > 0

    def _drive(self, run: bool, elapsed_ms: int) -> None:
        sequencer, outputs, monitor = self.sequencer, self.outputs, self.monitor
        # A fade waits for the light, or most of it could pass in the dark.
        if (
            sequencer.phase == phases.RUN
            and monitor.normal.arrived
            or not self.fade.target
        ):
            self.fade.advance(elapsed_ms)
        if run and not sequencer.enabled:
            outputs.left_out = self._left_out()
        light = luminance(locate.LEVEL if self.search else self.fade.level)
        off_ms = sequencer.off_ms
        sequencer.step(run, outputs.curve.duty(light), outputs.curve.current(light))
        if sequencer.enabled and not monitor.running:
            self._baseline.on_start(off_ms)
            monitor.start()
        elif monitor.running and not sequencer.enabled:
            monitor.stop()

    def _left_out(self) -> int:
        if self.search:
            return self.search.left_out
        located = self.journal.state.get("located")
        return sum(1 << n - 1 for n in located["strings"]) if located else 0

    def _name_state(self) -> str:
        phase, standing = self.sequencer.phase, self.casebook.standing
        asked_on = self._granted is not None and self._granted.on
        episode = self.monitor.episode
        if self.recovery.locked:
            return "locked"
        if episode and episode.draining:
            return "stopping"
        if self.search:
            return "starting"
        if not asked_on:
            return "off" if phase == phases.IDLE else "stopping"
        normal = self.monitor.normal
        degraded = standing is not None and standing["outcome"] == "degrade"
        # After a fault that stopped the light, it is not called on until it holds.
        doubted = standing and not degraded and self.sensors.vout
        running = phase == phases.RUN and (
            normal.settled_once if doubted else normal.arrived
        )
        if running or not self.fade.level:
            return "degraded" if degraded else "on"
        if phases.LEAD <= phase <= phases.RUN or not standing:
            return "starting"
        return "starting" if self._restarting else "retrying"

    def _crash(self, error: Exception) -> None:
        """Dark first; then one record, however many ticks fail in a row."""
        self.sequencer.emergency_stop()
        self.monitor.stop()
        self.monitor.episode = self.search = None
        self.busy = True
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
