"""The peak and the ripple of the converter's output, beside the board's limits."""

from dataclasses import dataclass
from math import ceil, inf, isfinite

from backlight_host.board import Board

# Ripple is measured in windows of whole PWM periods that also span the 100 Hz hum of
# a tired mains supply.
_SHORTEST_WINDOW_S = 10e-3
_FEWEST_SAMPLES_A_WINDOW = 4
_MOST_WINDOWS = 10_000
_LIT_SHARE = 0.8  # of the highest steady level; lower is VOUT resting at the supply
_RAMP_SHARE = 0.25  # a swing of this share of the level is a start or a stop
LOWEST_LIT_V = 2.0  # no LED lights on less


@dataclass(frozen=True)
class Limits:
    """In volts, at worst case. None where the board file gives too little to tell."""

    normal: tuple[float, float] | None  # what the LEDs need, hot to cold
    ovp_trip: tuple[float, float] | None
    rating: float | None  # of the power parts
    ripple: float | None  # what the converter's switching should make


@dataclass(frozen=True)
class Vout:
    """In volts and seconds. `level` and `ripple` are None if it never held steady."""

    peak: float
    peak_t: float
    level: float | None
    ripple: float | None  # peak to peak
    step: float | None  # the least by which two readings differ
    over_range: bool  # the trace left the scope's range, so the peak may be higher
    limits: Limits


@dataclass(slots=True)
class _Window:
    start_s: float
    lowest_v: float
    highest_v: float
    running: bool
    volt_seconds: float = 0.0


class VoutMeter:
    """Takes readings in time order, each holding until the next, in bounded memory."""

    def __init__(self, board: Board, sample_period_s: float) -> None:
        self._board = board
        period_s = 1 / board.dimming.frequency
        self._window_s = period_s * ceil(_SHORTEST_WINDOW_S / period_s - 1e-9)
        self._resolves = sample_period_s * _FEWEST_SAMPLES_A_WINDOW <= self._window_s
        self._window: _Window | None = None
        self._t = self._volts = self._peak_t = 0.0
        self._peak_v, self._step_v = -inf, inf
        self._over_range = False
        self._running = True
        self._means_v: list[float] = []  # of the last two windows
        self._steady: list[tuple[float, float, float]] = []  # level, ripple, weight

    def set_running(self, t: float, running: bool) -> None:
        if running != self._running:
            if self._window:
                self._advance(self._window, t).running = False
            self._running = running

    def add(self, t: float, volts: float) -> None:
        if not isfinite(volts):
            self._over_range = True
            return
        if self._window is None:
            self._window = _Window(t, volts, volts, self._running)
            self._t, self._volts = t, volts
        window = self._advance(self._window, t)
        if 0 < abs(volts - self._volts) < self._step_v:
            self._step_v = abs(volts - self._volts)
        self._volts = volts
        if volts < window.lowest_v:
            window.lowest_v = volts
        elif volts > window.highest_v:
            window.highest_v = volts
        if volts > self._peak_v:
            self._peak_v, self._peak_t = volts, t

    def finish(self, t: float) -> Vout | None:
        """None if there was no reading within the scope's range."""
        if self._window is None:
            return None
        window = self._advance(self._window, max(t, self._t))
        if not self._means_v and window.running:  # the capture is under one window
            span_s = self._t - window.start_s
            mean_v = window.volt_seconds / span_s if span_s else self._volts
            self._steady = [(mean_v, window.highest_v - window.lowest_v, 1)]
        lit = self._lit_windows()
        return Vout(
            peak=round(self._peak_v, 6),
            peak_t=self._peak_t,
            level=_median([(level_v, weight) for level_v, _, weight in lit]),
            ripple=_median([each[1:] for each in lit]) if self._resolves else None,
            step=round(self._step_v, 6) if self._step_v < inf else None,
            over_range=self._over_range,
            limits=_limits(self._board),
        )

    def _lit_windows(self) -> list[tuple[float, float, float]]:
        top_v = max((level_v for level_v, _, _ in self._steady), default=0.0)
        if top_v < LOWEST_LIT_V:  # AC coupling leaves only the ripple
            return self._steady
        return [
            (level_v, ripple_v, weight)
            for level_v, ripple_v, weight in self._steady
            if level_v >= _LIT_SHARE * top_v and ripple_v < _RAMP_SHARE * level_v
        ]

    def _advance(self, window: _Window, t: float) -> _Window:
        end_s = window.start_s + self._window_s
        if t >= end_s:
            volts = self._volts
            window.volt_seconds += volts * (end_s - self._t)
            self._close(window)
            flat_windows = (t - end_s) // self._window_s
            if flat_windows:
                self._means_v = [volts, volts]
                if self._running:
                    self._keep(volts, 0.0, flat_windows)
            self._t = end_s + flat_windows * self._window_s
            window = self._window = _Window(self._t, volts, volts, self._running)
        window.volt_seconds += self._volts * (t - self._t)
        self._t = t
        return window

    def _close(self, window: _Window) -> None:
        mean_v = window.volt_seconds / self._window_s
        swing_v = window.highest_v - window.lowest_v
        # On a ramp, the mean moves by the whole swing from one window to the next.
        moved_v = abs(mean_v - self._means_v[-1]) if self._means_v else 0.0
        if len(self._means_v) == 1:  # the first window was kept on trust
            self._steady = self._steady[: moved_v <= swing_v / 2 + 1e-9]
        if window.running and moved_v <= swing_v / 2 + 1e-9:
            self._keep(mean_v, swing_v, 1)
        self._means_v = [*self._means_v[-1:], mean_v]

    def _keep(self, level_v: float, ripple_v: float, weight: float) -> None:
        steady = self._steady
        steady.append((level_v, ripple_v, weight))
        if len(steady) >= _MOST_WINDOWS:  # neighbours in level stand for each other
            steady.sort()
            self._steady = [
                (*max(a, b, key=lambda each: each[2])[:2], a[2] + b[2])
                for a, b in zip(steady[::2], steady[1::2], strict=False)
            ]


def _median(weighted: list[tuple[float, float]]) -> float | None:
    left = sum(weight for _, weight in weighted) / 2
    for value, weight in sorted(weighted):
        left -= weight
        if left <= 0:
            return round(value, 6)
    return None


def _limits(board: Board) -> Limits:
    from backlight_host.design import review  # slow to import, and seldom needed

    spreads = {name: each.spread for name, each in review(board).figures.items()}
    normal, trip = spreads.get("output_voltage"), spreads.get("ovp_trip")
    cold = spreads.get("cold_output_voltage", normal)
    ripples = [spreads[n].high for n in ("output_ripple", "esr_ripple") if n in spreads]
    return Limits(
        normal=(normal.low, max(normal.high, cold.high)) if normal and cold else None,
        ovp_trip=(trip.low, trip.high) if trip else None,
        rating=(board.parts or {}).get("v_rating"),
        ripple=sum(ripples) if "output_ripple" in spreads else None,
    )
