"""The enable, PWM and analog pins, held to the chip's limits."""

from time import ticks_diff, ticks_ms

from micropython import const

from backlight.drive.dimming import Curve
from backlight.ports.base import FULL_DUTY, NO_PIN, Port

FULL_SHARE = const(4096)
_NOT_HELD = const(1 << 16)


class Plan:
    """What the pins may do, in the port's units. `setup/drive.py` works it out."""

    curve: Curve
    sync_hz: int

    unit_ns: int  # of a period
    period: int  # at the board's own frequency
    period_us: int
    period_ms: int  # rounded up
    # A steered period moves between these, to follow VSYNC or to scan.
    shortest_period: int
    longest_period: int

    # Duties at the board's own frequency.
    least_duty: int
    start_duty: int  # the most in a soft start
    most_duty: int  # short of a steady high
    top_duty: int
    takes_steady_high: bool
    # At any other, the least is the greater of these.
    duty_floor: int
    pulse_floor: int  # once it is divided by the period

    analog_settle_ms: int  # zero without the pin
    analog_zero: int  # its duty for no current
    analog_gain: int


class Outputs:
    def __init__(self, port: Port, plan: Plan, count: int) -> None:
        self._port = port
        self._pwm = port.pwm
        self.plan = plan
        self.count = count
        # Says how far the first output is into its period, out of `steps`.
        self.counter = port.pwm.counter(0)
        self.attached = False  # the pins are their counters'
        self._enabled = False

        self.current = 0
        self.duty = 0
        self.sure_duty = 0  # that the pulse in progress has at least
        self._held_duty = _NOT_HELD
        self.settled = True
        self._written = [0] * count
        self._written_ms = ticks_ms()
        # As asked for, as written, and as written before that.
        self._shares = (FULL_SHARE,) * count
        self._written_shares = self._shares
        self._old_shares = self._shares
        self._top_share = FULL_SHARE  # of those written

        self._reset_timing()

    def is_cut(self) -> bool:
        return self._port.is_cut

    def set_enable(self, run: bool) -> None:
        self._port.set_enable(run)
        self._enabled = run

    def attach(self) -> None:
        """Hands the pins to their counters, at zero duty. This takes memory."""
        try:
            self._pwm.start(self.plan.period)
            self._port.set_sync(self.plan.sync_hz)
            self._port.start_analog()
            self._written = [0] * self.count
        except BaseException:
            self.detach()  # a pin that is half set up would look taken
            raise
        self._reset_timing()
        self._written_ms = ticks_ms()
        self.attached = True

    def detach(self) -> None:
        """Darkens every pin at once, which cuts a pulse in progress."""
        self._pwm.stop()
        self._port.set_sync(0)
        self._port.stop_analog()
        self.current = 0
        self.duty = 0
        self.sure_duty = 0
        self._held_duty = _NOT_HELD
        self.attached = False
        self.settled = True

    def lost_pin(self) -> int:
        return self._pwm.lost_pin(self._written) if self.attached else NO_PIN

    def set_current(self, current: int) -> None:
        if current != self.current:
            plan = self.plan
            if plan.analog_settle_ms:
                change = current * plan.analog_gain >> 13
                self._port.set_analog(plan.analog_zero + change)
            self.current = current

    def set_shares(self, shares: "tuple[int, ...]") -> None:
        """Each output's share of the duty, from the next `set_duty`. 0 is dark.

        The strings that are lit at a stop must drain VOUT. So they stay until the next
        start, and if none stays lit, they wait until the new ones have had a pulse.
        Otherwise they go at once: VOUT can sag in the first pulse of a new pattern, and
        a BD9470A latches a string off as open if its last pulse ended in a sag.
        """
        self._shares = shares

    def brightest_duty(self) -> int:
        return self.duty * self._top_share >> 12

    def hold(self, duty: int) -> int:
        """Lowers a higher duty to this, from the next period until `release`.

        Returns the microseconds until the pulse of that period ends. If it has none,
        they are until the pulse of this period ends, and negative if it already has.
        """
        self._held_duty = duty  # which also keeps a fade or a slew from moving the gap
        if duty < self.duty:
            self.sure_duty = min(self.sure_duty, duty)
            self._write_duties()
        end = FULL_DUTY + min(duty, self.duty) if duty else self.duty
        gone = (self.counter() << 14) // self.steps * 4
        return (end - gone >> 4) * self.period_us >> 12

    def release(self) -> None:
        if self._held_duty != _NOT_HELD:
            # Unsettled, so that `set_duty` restores `sure_duty` a period from now.
            self._held_duty = _NOT_HELD
            self.settled = False
            self._write_duties()

    def write_wait_ms(self) -> int:
        """An ESP32 can lose the second of two writes in one period."""
        if self._held_duty != _NOT_HELD:
            return 1
        since_ms = ticks_diff(ticks_ms(), self._written_ms)
        return self.period_ms + 1 - since_ms if 0 <= since_ms <= self.period_ms else 0

    def set_duty(self, duty: int) -> None:
        """Call until `settled`, which means that whole pulses of `duty` are out."""
        reshare = not (self._shares is self._written_shares is self._old_shares)
        reshare = reshare and (self._enabled or not self.duty)
        if self.settled and duty == self.duty and not reshare:
            return
        self.settled = False
        if not self.write_wait_ms():
            if reshare:
                overlap = self.duty and not self._one_stays_lit()
                self._old_shares = self._written_shares if overlap else self._shares
                self._written_shares = self._shares
                self._top_share = max(self._shares)
            self.sure_duty = duty if duty < self.duty else self.duty
            self.duty = duty
            self.settled = not (self._write_duties() or reshare)

    def _one_stays_lit(self) -> bool:
        for output in range(self.count):
            if self._shares[output] and self._written_shares[output]:
                return True
        return False

    def _reset_timing(self) -> None:
        self.slewing = False
        plan = self.plan
        self._floor = plan.least_duty
        self._ceiling = plan.top_duty
        self.steps = self._pwm.steps(plan.period)
        self.period_ms = plan.period_ms
        self.period_us = plan.period_us

    def _write_duties(self, again: bool = False) -> bool:
        """True if any changed."""
        duty, floor, ceiling = self.duty, self._floor, self._ceiling
        if duty > self._held_duty:
            duty = self._held_duty
        written, shares = self._written, self._written_shares
        setters = self._pwm.setters
        changed = False
        for output in range(self.count):
            wanted = duty * (shares[output] or self._old_shares[output])
            if wanted:
                wanted >>= 12
                if wanted < floor:
                    wanted = floor
                elif wanted > ceiling:
                    wanted = ceiling
            if wanted != written[output]:
                changed = True
            elif not again:
                continue
            setters[output](wanted)
            written[output] = wanted
        if changed and not again:
            self._written_ms = ticks_ms()
        return changed
