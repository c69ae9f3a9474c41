"""Rules on the optional inputs: the dimming voltage and the external clock."""

from math import inf

from backlight_host.audit.findings import format_frequency
from backlight_host.audit.rules.base import Rule

_ROUNDING_V = 1e-9

# A capture has few samples to a clock cycle, so the clock is timed over many.
_TIMED_CYCLES = 100
_STOPPED_CLOCK_S = 100e-6  # 20 cycles at 200 kHz, the slowest that any chip takes


class AnalogRange(Rule):
    """The dimming voltage is within the chip's range for the whole of a run."""

    name = "analog-range"
    needs = frozenset({"analog"})

    def __init__(self, lowest_v: float, highest_v: float) -> None:
        super().__init__()
        self._lowest_v = lowest_v
        self._highest_v = highest_v
        self._volts: float | None = None

    def on_analog(self, t: float, volts: float) -> None:
        self._volts = volts
        if not self.bench.run.has_stopped:
            self._check(t, volts)

    def on_start(self, t: float) -> None:
        self.comply("analog")
        if self._volts is not None:
            self._check(t, self._volts)

    def _check(self, t: float, volts: float) -> None:
        if self._lowest_v - _ROUNDING_V <= volts <= self._highest_v + _ROUNDING_V:
            self.comply("analog")
        else:
            self.breach(
                "analog",
                t,
                f"is at {volts:.4g} V while the chip runs; the range allowed is "
                f"{self._lowest_v:g} to {self._highest_v:g} V",
            )


class SyncFrequency(Rule):
    """An external clock, while there is one in a run, is within the chip's range."""

    name = "sync-frequency"
    needs = frozenset({"sync"})

    def __init__(self, lowest_hz: float, highest_hz: float) -> None:
        super().__init__()
        self._lowest_hz = lowest_hz
        self._highest_hz = highest_hz
        self._first_rise_s = self._last_rise_s = -inf
        self._cycles = 0
        self._low_seen = False

    def on_level(self, t: float, signal: str, high: bool) -> None:
        if signal != "sync":
            return
        if not high:
            self._low_seen = True
        elif self._low_seen and not self.bench.run.has_stopped:
            self._count_rise(t)

    def on_finish(self, t: float) -> None:
        # With fewer than two samples a cycle, a clock shows as a slower one.
        half_cycle_s = 0.5 / self._highest_hz
        if self.bench.resolution_s > half_cycle_s:
            self.bench.findings.withdraw(self.name)
            self.needs_samples(half_cycle_s / 2)

    def _count_rise(self, t: float) -> None:
        self._cycles += 1
        if t - self._last_rise_s > _STOPPED_CLOCK_S:
            self._first_rise_s, self._cycles = t, 0
        elif self._cycles == _TIMED_CYCLES:
            self._check(t - self._first_rise_s)
            self._first_rise_s, self._cycles = t, 0
        self._last_rise_s = t

    def _check(self, timed_s: float) -> None:
        shortest_s = _TIMED_CYCLES / self._highest_hz - self.bench.error_s(timed_s)
        longest_s = _TIMED_CYCLES / self._lowest_hz + self.bench.error_s(timed_s)
        if shortest_s <= timed_s <= longest_s:
            self.comply("sync")
        elif timed_s > 0:
            self.breach(
                "sync",
                self._first_rise_s,
                f"runs at {format_frequency(_TIMED_CYCLES / timed_s)}; the range "
                f"allowed is {format_frequency(self._lowest_hz)} to "
                f"{format_frequency(self._highest_hz)}",
            )
