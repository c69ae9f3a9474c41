"""A VOUT that was steady, and how far a healthy board may have moved from it since."""

from micropython import const

from backlight.sense.nominal import Nominal
from backlight.sense.recording import REARRANGED, Recording

# As shares of VOUT, out of 1024. All are estimates from first principles.
_REFERENCE = const(56)  # the ADC's reference from one end of its range to the other
_RIPPLE = const(62)  # the mean moves within the ripple when the duty changes
_STRINGS = const(154)  # VOUT follows whichever is lit, and FB source mode adds to it
_TOE = const(102)  # beyond their slope, when the LEDs' current changes

# Assumed: the LEDs stay within 105 °C and move by at most 3 °C a second, except that
# full power adds up to 40 °C within a second or two.
_RANGE_C = const(105)
_MS_PER_C = const(333)
_OLDEST_MS = const(_RANGE_C * _MS_PER_C)
_SELF_HEATING_C = const(40)


class Level:
    """`vout_mv` is zero while it is unset."""

    def __init__(self, nominal: Nominal) -> None:
        self._nominal = nominal
        self.restore(0, 0, 0)

    def restore(self, vout_mv: int, set_ma: int, duty: int) -> None:
        """One from long ago, when the LEDs may have been at any temperature."""
        self.vout_mv = vout_mv
        self.set_ma = set_ma
        self.duty = duty
        self.age_ms = _OLDEST_MS
        self.slack_mv = 0  # for a change of the drive

    def margin_mv(self) -> int:
        if not self.vout_mv:
            return 0
        heat_mv = self.age_ms // _MS_PER_C * self._nominal.uv_per_c // 1000
        return (self.vout_mv * _REFERENCE >> 10) + self.slack_mv + heat_mv

    def is_disturbed(self) -> bool:
        """Whether the drive has lately changed by more than a nudge."""
        return self.slack_mv > self.vout_mv >> 4

    def age(self, elapsed_ms: int) -> None:
        if self.age_ms < _OLDEST_MS:
            self.age_ms += elapsed_ms

    def allow_for(self, now: Recording, since_settled: bool) -> None:
        """Widens the margin by what a change of the drive can do to VOUT."""
        slack_mv = 0
        if now.duty != self.duty or now.set_ma != self.set_ma:
            slack_mv = self._change_mv(now.duty, now.set_ma)
        if now.flags & REARRANGED:
            slack_mv += self.vout_mv * _STRINGS >> 10
        if slack_mv > self.slack_mv or not since_settled:
            self.slack_mv = slack_mv

    def take(self, now: Recording) -> None:
        if not self.vout_mv:
            self.slack_mv = 0
        self.vout_mv = now.vout_mv
        self.follow(now)

    def follow(self, now: Recording) -> None:
        """Takes a steady frame, no faster than heat unless the drive has changed."""
        heat_c = self.age_ms // _MS_PER_C
        most_mv = self.slack_mv + self._nominal.uv_per_c * (3 * heat_c + 1) // 3000 + 1
        change_mv = now.vout_mv - self.vout_mv
        if change_mv > 0:
            most_mv += self.vout_mv >> 11  # or than a worn LED can rise
        if self.vout_mv and not -most_mv <= change_mv <= most_mv:
            change_mv = most_mv if change_mv > 0 else -most_mv
        self.vout_mv += change_mv
        self.set_ma = now.set_ma
        self.duty = now.duty
        self.age_ms = 0
        # VOUT can take a second or two to answer a change in full.
        self.slack_mv = self.slack_mv * 7 >> 3

    def _change_mv(self, duty: int, set_ma: int) -> int:
        nominal, full_ma = self._nominal, self._nominal.full_ma
        load = abs((duty >> 6) * set_ma - (self.duty >> 6) * self.set_ma) // full_ma
        load_mv = nominal.ground_mv + nominal.uv_per_c * _SELF_HEATING_C // 1000
        change_ma = abs(set_ma - self.set_ma)
        share = _RIPPLE * abs(duty - self.duty) // max(duty, self.duty, 1)
        share += _TOE * change_ma // max(set_ma, self.set_ma, 1)
        slope_mv = nominal.slope_mv * change_ma // full_ma * 3 // 2
        return (self.vout_mv * share + load_mv * load >> 10) + slope_mv
