"""The board as the chip sees it: the levels on its pins, and the damage around it."""

from math import inf

from backlight_host.sim.circuit.corner import Corner
from backlight_host.sim.circuit.dividers import Divider
from backlight_host.sim.circuit.leds import ROOM_C

VIN_RIPPLE_HZ = 100.0


class Wiring:
    __slots__ = (
        *("enable", "pwm", "pwm_left_at_s", "analog_v", "vin", "vcc", "die_c"),
        *("ovp", "uvlo", "switch_surge_a", "faults", "vin_ripple", "duties", "_vcc_v"),
        "smoothed_duty",
    )

    def __init__(self, corner: Corner, enable: bool) -> None:
        taps = corner.board.taps
        self.enable = enable
        self.pwm = 0
        self.pwm_left_at_s: dict[int, float] = {}  # when each pattern last ended
        self.analog_v: float | None = None  # None on a board without [analog]
        self.duties: tuple[float, ...] = ()  # by pin, while PWM is too fast to follow
        self.smoothed_duty = 1.0  # for a driver that turns PWM into a steady current
        self.vin = self.vcc = 0.0  # VIN's mean, and the lowest that VCC dips to
        self.vin_ripple = corner.roughness.vin_ripple
        self._vcc_v = corner.board.supply.vcc or inf
        self.die_c = ROOM_C
        self.ovp = Divider(corner, "ovp", taps.ovp)
        self.uvlo = Divider(corner, "uvlo", taps.uvlo)
        self.switch_surge_a = 0.0  # through a shorted boost switch
        self.faults: set[str] = set()

    def set_supply(self, mean_v: float) -> None:
        self.vin = mean_v
        self.vcc = min(self.vin_trough, self._vcc_v)

    @property
    def vin_trough(self) -> float:
        return self.vin * (1 - self.vin_ripple)

    @property
    def vin_crest(self) -> float:
        return self.vin * (1 + self.vin_ripple)

    def vout_for_ovp(self, pin_v: float) -> float:
        return pin_v / self.ovp.ratio

    def pwm_last_high_s(self, pin: int) -> float:
        """When a PWM pin, counted from 0, was last high: infinity if it is now."""
        if self.pwm >> pin & 1:
            return inf
        ends_s = (at_s for pwm, at_s in self.pwm_left_at_s.items() if pwm >> pin & 1)
        return max(ends_s, default=-inf)
