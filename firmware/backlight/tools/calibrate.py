"""A calibration: asks for each string alone, and then for the panel at eight levels."""

from micropython import const

from backlight.control.supervisor import Supervisor
from backlight.drive.dimming import FULL_LEVEL, luminance
from backlight.drive.outputs import FULL_SHARE
from backlight.drive.sequencer import RUN
from backlight.sense.recording import FRAME_MS
from backlight.tools.locate import Turns, take_result
from backlight.tools.search import Search
from backlight.tools.survey import Survey

# In percent. They lie closer where short pulses bend the readings most.
_LEVELS = (100, 80, 62, 48, 37, 28, 20, 10)
_START_MS = const(1200)
_SETTLE_MS = const(600)
_FRAMES_A_LEVEL = const(18)


def calibrate(supervisor: Supervisor, meter_mv: int) -> None:
    """`meter_mv` is what a meter reads on the first chip's output, or else zero."""
    if not all(each.sensors.vout and each.watcher for each in supervisor.channels):
        raise ValueError("calibrate needs the OVP tap, and diagnosis running")
    faulty = supervisor.faults.standing or supervisor.policy.locked
    if faulty and not supervisor.inputs.clear_asked:
        raise ValueError("calibrate needs a healthy panel; repair it, then clear")
    Walk(supervisor, meter_mv).begin()


class Walk(Search):
    """It begins with a stop, as every search does, and so sees a start."""

    calibrates = True

    def __init__(self, supervisor: Supervisor, meter_mv: int) -> None:
        request, count = supervisor.inputs.request, supervisor.drive.outputs.count
        level = request.level if request.on and request.level else FULL_LEVEL
        super().__init__(supervisor)
        self._verdicts = supervisor.verdicts
        self._drive = supervisor.drive
        self._surveys = [
            Survey(each.sensors.recording, 0 if each.number == 2 else meter_mv, level)
            for each in supervisor.channels
        ]
        self._turns = Turns(supervisor, None) if count > 1 else None
        self._finding = None  # that the turns have made
        self._all = (FULL_SHARE,) * count
        self._faults_before = supervisor.faults.count
        self._levels = 0  # that have been measured
        self._lit_ms = 0  # at the next
        self._follow()

    def step(self, elapsed_ms: int) -> None:
        turns, first = self._turns, self._surveys[0]
        if turns and not turns.done:
            turns.step(elapsed_ms)
        elif turns:
            # The chip stays disabled for this step, which ends the last string's turn.
            result = turns.result()
            self._finding = result.get("finding")
            first.take_strings(result.get("strings_mv"))
            self._turns = None
        elif self._drive.sequencer.phase == RUN:
            self._lit_ms += elapsed_ms
            self._measure()
        if self._verdicts.faults.count > self._faults_before:
            first.refuse("the panel shows a fault")
        self.done = bool(self._refusal()) or self._levels == len(_LEVELS)
        self._follow()

    def finish(self) -> str:
        """Hands the calibration on, or returns why there is none."""
        take_result(self._verdicts, {"finding": self._finding})
        made = [] if self._refusal() else [each.calibration() for each in self._surveys]
        if self._refusal():  # which making it can add
            return self._refusal()
        for channel, calibration in zip(self._verdicts.channels, made):
            if channel.watcher:
                channel.watcher.take_calibration(calibration)
        self._verdicts.store.save_now()
        return ""

    def _refusal(self) -> str:
        first, last = self._surveys[0].refusal, self._surveys[-1].refusal
        return first or last and "on chip 2, " + last

    def _measure(self) -> None:
        wait_ms = _SETTLE_MS if self._levels else _START_MS
        if self._lit_ms < wait_ms + _FRAMES_A_LEVEL * FRAME_MS:
            return
        for survey in self._surveys:
            if not self._levels:
                survey.take_start()
            survey.take_level(_LEVELS[self._levels], _FRAMES_A_LEVEL)
        self._lit_ms = 0
        self._levels += 1

    def _follow(self) -> None:
        turns, curve = self._turns, self._drive.outputs.plan.curve
        self.lights_all = turns is None
        if turns:
            self.duty = turns.duty
            self.current = turns.current
            self.shares = turns.shares
            self.wants_light = turns.wants_light
        elif not self.done:
            light = luminance(100 * _LEVELS[self._levels])
            self.duty, self.current = curve.duty(light), curve.current(light)
            self.shares = self._all
            self.wants_light = True
