"""What changes slowly. Each moves in small steps, and its next is due at `due_s`."""

from math import ceil, exp, inf

from backlight_host.sim.circuit.leds import ROOM_C


class AnalogFilter:
    """The RC between the MCU and the chip's analog dimming input."""

    __slots__ = ("volts", "input_v", "due_s", "_tau_s", "_time_s")

    _SETTLED_V = 1e-3
    _STEPS_PER_TAU = 8
    _MIN_STEP_S = 100e-6

    def __init__(self, tau_s: float) -> None:
        self.volts = self.input_v = self._time_s = 0.0
        self.due_s = inf
        self._tau_s = tau_s

    def drive(self, now_s: float, volts: float) -> None:
        self.update(now_s)
        self.input_v = volts
        self.update(now_s)

    def update(self, now_s: float) -> None:
        gap_v = (self.volts - self.input_v) * exp((self._time_s - now_s) / self._tau_s)
        self._time_s = now_s
        if abs(gap_v) < self._SETTLED_V:
            self.volts, self.due_s = self.input_v, inf
        else:
            step_s = max(self._tau_s / self._STEPS_PER_TAU, self._MIN_STEP_S)
            self.volts, self.due_s = self.input_v + gap_v, now_s + step_s


class LedTemperature:
    """A straight line to each new temperature."""

    __slots__ = ("celsius", "due_s", "_goal_c", "_end_s", "_c_per_s")

    _RAMP_S = 60.0
    _STEP_S = 0.1

    def __init__(self) -> None:
        self.celsius = self._goal_c = ROOM_C
        self._end_s = self._c_per_s = 0.0
        self.due_s = inf

    def head_for(self, now_s: float, celsius: float) -> None:
        self.update(now_s)
        self._goal_c, self._end_s = celsius, now_s + self._RAMP_S
        self._c_per_s = (celsius - self.celsius) / self._RAMP_S
        self.update(now_s)

    def update(self, now_s: float) -> None:
        left_s = max(self._end_s - now_s, 0.0)
        self.celsius = self._goal_c - self._c_per_s * left_s
        self.due_s = min(now_s + self._STEP_S, self._end_s) if left_s else inf


class LedWear:
    """A straight rise of the LEDs' voltage, as a share of a new LED's."""

    __slots__ = ("share", "due_s", "_goal", "_end_s", "_step", "_step_s", "_steps_left")

    # Of share, not of time, so that a quick rise is as smooth as a slow one.
    _LARGEST_STEP = 0.00025

    share: float

    def __init__(self) -> None:
        self.repair()

    def grow(self, now_s: float, rise: float, seconds: float) -> None:
        """Goes on from the wear so far."""
        self._goal, self._end_s = self.share + rise, now_s + seconds
        self._steps_left = steps = ceil(rise / self._LARGEST_STEP)
        self._step, self._step_s = rise / steps, seconds / steps
        self.update(now_s)

    def repair(self) -> None:
        self.share = self._goal = self._end_s = self._step = self._step_s = 0.0
        self._steps_left = 0
        self.due_s = inf

    def update(self, now_s: float) -> None:
        while self._next_s() <= now_s:
            self._steps_left -= 1
            self.share = self._goal - self._steps_left * self._step
        self.due_s = self._next_s()

    def _next_s(self) -> float:
        left = self._steps_left
        return self._end_s - (left - 1) * self._step_s if left else inf


class SupplyRise:
    """VIN's straight line from 0 V at time 0, as a share of its final value."""

    __slots__ = ("share", "due_s", "_rise_s", "_step")

    _STEPS = 64

    def __init__(self, rise_s: float) -> None:
        self._rise_s, self._step = rise_s, 0
        self.update(0.0)

    def update(self, now_s: float) -> None:
        steps = self._STEPS
        while self._step < steps and now_s >= self._rise_s * (self._step + 1) / steps:
            self._step += 1
        self.share = self._step / steps
        self.due_s = self._rise_s * (self._step + 1) / steps if self.share < 1 else inf


class BadGround:
    """A cracked joint under the OVP divider, as a share of the bottom resistor.

    It worsens while the converter runs. Half of each worsening is for good and half
    heals at rest, so every restart trips sooner than the last. All figures are assumed.
    """

    __slots__ = ("due_s", "_lasting", "_healing", "_time_s")

    _GROWTH_PER_S = 0.05
    _WORST = 1.0
    _HEALING_TAU_S = 0.3
    _STEP_S = 0.05

    def __init__(self) -> None:
        self.repair()

    @property
    def share(self) -> float:
        return self._lasting + self._healing

    def crack(self, now_s: float) -> None:
        self._time_s, self.due_s = now_s, now_s + self._STEP_S

    def repair(self) -> None:
        self._lasting = self._healing = self._time_s = 0.0
        self.due_s = inf

    def update(self, now_s: float, running: bool) -> None:
        span_s = now_s - self._time_s
        if running:
            growth = min(self._GROWTH_PER_S * span_s, self._WORST - self.share)
            self._lasting += growth / 2
            self._healing += growth / 2
        else:
            self._healing *= exp(-span_s / self._HEALING_TAU_S)
        self.crack(now_s)
