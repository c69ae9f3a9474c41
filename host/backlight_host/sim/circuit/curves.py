"""How one quantity of a stable, linear, second-order system moves, in closed form.

A curve starts at time 0 from a value, its slope and its bend (second derivative).
"""

from math import atan2, cos, exp, expm1, inf, log, pi, sin, sqrt

# A band includes its lower edge, and a curve leaves it by this much, so that rounding
# cannot leave it on the wrong side.
MARGIN = 1e-8
_NO_RATE = -1e-12  # per second: an integrator's, which must not be exactly zero


class Curve:
    __slots__ = ("start", "_scale_s")

    start: float
    _scale_s: float  # about its shortest time constant

    def at(self, t_s: float) -> float:
        raise NotImplementedError

    def area(self, t_s: float) -> float:
        """The integral from 0."""
        raise NotImplementedError

    def _with_slope(self, t_s: float) -> tuple[float, float]:
        raise NotImplementedError

    def _turns_s(self) -> tuple[float, ...]:
        """The times of its highest crest and its lowest trough, in order."""
        raise NotImplementedError

    def highest(self, t_s: float) -> float:
        """The greatest value after time 0, up to `t_s`."""
        top = self.at(t_s)
        for turn_s in self._turns_s():
            if turn_s < t_s:
                top = max(top, self.at(turn_s))
        return top

    def leaves_s(self, low: float, high: float, horizon_s: float) -> float:
        """When it first leaves a band, or the horizon if that comes sooner."""
        low, high, from_s = low - MARGIN, high + MARGIN, 0.0
        for to_s in (*self._turns_s(), horizon_s):
            if to_s > horizon_s:
                to_s = horizon_s
            value = self.at(to_s)
            if value > high:
                return self._reaches_s(high, 1.0, from_s, to_s)
            if value < low:
                return self._reaches_s(low, -1.0, from_s, to_s)
            if to_s == horizon_s:
                break
            from_s = to_s
        return horizon_s

    def _reaches_s(
        self, level: float, sign: float, early_s: float, late_s: float
    ) -> float:
        """Newton's method, kept inside a span in which the curve does not turn."""
        t_s = early_s + self._scale_s if early_s else 0.0
        if t_s >= late_s:
            t_s = (early_s + late_s) / 2
        for _ in range(100):
            value, slope = self._with_slope(t_s)
            past = (value - level) * sign
            if -MARGIN / 2 < past < MARGIN / 2:
                return t_s
            if past > 0:
                late_s = t_s
            else:
                early_s = t_s
            t_s = t_s + (level - value) / slope if slope else inf
            if not early_s < t_s < late_s:
                t_s = min((early_s + late_s) / 2, 2 * early_s + self._scale_s)
        return late_s


class Exponential(Curve):
    """First order: one rate, which is negative."""

    __slots__ = ("_rate", "_reach")

    def __init__(self, start: float, slope: float, rate: float) -> None:
        self.start, self._rate, self._reach = start, rate, slope / rate

    def at(self, t_s: float) -> float:
        return self.start + self._reach * expm1(self._rate * t_s)

    highest = at

    def area(self, t_s: float) -> float:
        rate = self._rate
        return self.start * t_s + self._reach * (expm1(rate * t_s) / rate - t_s)

    def leaves_s(self, low: float, high: float, horizon_s: float) -> float:
        reach = self._reach
        if not reach:
            return horizon_s
        left = 1 + ((low - MARGIN if reach > 0 else high + MARGIN) - self.start) / reach
        t_s = log(left) / self._rate if left > 0 else inf
        return t_s if t_s < horizon_s else horizon_s


class Overdamped(Curve):
    """Two negative rates. The slow one may be all but zero, which makes a ramp."""

    __slots__ = ("_fast", "_slow", "_fast_slope", "_slow_slope")

    def __init__(
        self, start: float, slope: float, bend: float, fast: float, slow: float
    ) -> None:
        self.start, self._fast, self._slow = start, fast, slow
        self._fast_slope = (bend - slow * slope) / (fast - slow)
        self._slow_slope = slope - self._fast_slope
        self._scale_s = -1 / fast

    def at(self, t_s: float) -> float:
        fast, slow = self._fast, self._slow
        return (
            self.start
            + self._fast_slope * expm1(fast * t_s) / fast
            + self._slow_slope * expm1(slow * t_s) / slow
        )

    def area(self, t_s: float) -> float:
        return (
            self.start * t_s
            + self._fast_slope * _rise_area(self._fast, t_s)
            + self._slow_slope * _rise_area(self._slow, t_s)
        )

    def _with_slope(self, t_s: float) -> tuple[float, float]:
        fast = self._fast_slope * expm1(self._fast * t_s)
        slow = self._slow_slope * expm1(self._slow * t_s)
        return (
            self.start + fast / self._fast + slow / self._slow,
            fast + slow + self._fast_slope + self._slow_slope,
        )

    def _turns_s(self) -> tuple[float, ...]:
        ratio = -self._slow_slope / self._fast_slope if self._fast_slope else 0.0
        return (log(ratio) / (self._fast - self._slow),) if 0 < ratio < 1 else ()


class Ringing(Curve):
    """A sine that dies away at a negative rate."""

    __slots__ = ("_rate", "_omega", "_end", "_cos", "_sin", "_slope", "_slope_sin")

    def __init__(
        self, start: float, slope: float, bend: float, rate: float, omega: float
    ) -> None:
        self.start, self._rate, self._omega, self._slope = start, rate, omega, slope
        self._cos = gap = (2 * rate * slope - bend) / (rate * rate + omega * omega)
        self._sin = (slope - rate * gap) / omega
        self._end = start - gap
        self._slope_sin = (bend - rate * slope) / omega
        self._scale_s = 1 / (omega - rate)

    def at(self, t_s: float) -> float:
        angle = self._omega * t_s
        swing = self._cos * cos(angle) + self._sin * sin(angle)
        return self._end + exp(self._rate * t_s) * swing

    def area(self, t_s: float) -> float:
        rate, omega = self._rate, self._omega
        value, slope = self._with_slope(t_s)
        swept = 2 * rate * (value - self.start) - (slope - self._slope)
        return self._end * t_s + swept / (rate * rate + omega * omega)

    def leaves_s(self, low: float, high: float, horizon_s: float) -> float:
        """Each turn is a fixed share of the last, so one value gives both."""
        omega, end = self._omega, self._end
        turn_s = atan2(self._slope, -self._slope_sin) % pi / omega
        low, high, from_s = low - MARGIN, high + MARGIN, 0.0
        value = self.at(turn_s)
        if low <= value <= high:
            from_s, turn_s = turn_s, turn_s + pi / omega
            value = end - (value - end) * exp(self._rate * pi / omega)
            if low <= value <= high or from_s >= horizon_s:
                return horizon_s
        level, sign = (high, 1.0) if value > high else (low, -1.0)
        return min(self._reaches_s(level, sign, from_s, turn_s), horizon_s)

    def _with_slope(self, t_s: float) -> tuple[float, float]:
        angle, decay = self._omega * t_s, exp(self._rate * t_s)
        even, odd = decay * cos(angle), decay * sin(angle)
        return (
            self._end + self._cos * even + self._sin * odd,
            self._slope * even + self._slope_sin * odd,
        )

    def _turns_s(self) -> tuple[float, ...]:
        angle = atan2(self._slope, -self._slope_sin) % pi
        return angle / self._omega, (angle + pi) / self._omega


def response(
    trace: float, determinant: float
) -> tuple[type[Overdamped] | type[Ringing], float, float]:
    """The kind of curve that a system makes, and the last two arguments to make one."""
    half = trace / 2
    spread, least = half * half - determinant, 1e-6 * half * half
    if spread < -least:
        return Ringing, half, sqrt(-spread)
    fast = half - sqrt(spread if spread > least else least)
    return Overdamped, fast, determinant / fast or _NO_RATE


def _rise_area(rate: float, t_s: float) -> float:
    """The integral of expm1(rate t) / rate; by its series where that would cancel."""
    exponent = rate * t_s
    if exponent > -1e-4:
        return t_s * t_s * (0.5 + exponent / 6)
    return (expm1(exponent) / rate - t_s) / rate
