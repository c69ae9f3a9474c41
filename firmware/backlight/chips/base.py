"""What a chip's module tells the rest of the firmware. All figures are worst case."""

from backlight.chips import Traits

_FASTEST_VSYNC_HZ = 150
# PWM faster than this makes no visible beat with the picture, and runs free.
_NO_BEAT_HZ = 5000


class Chip(Traits):
    """The figures here are those that only a boot needs."""

    # Pin levels at the chip.
    runs_high = True
    fail_high = True

    # PWM, with duties as fractions.
    pwm_range_hz: "tuple[float, float]" = (40, 25_000)  # where the chip states none
    min_duty = 0.0
    max_duty = 1.0
    max_start_duty = 1.0
    takes_steady_high = True

    # The power stage.
    current_a = 0.0  # one string
    ovp_pin_v = (0.0, 0.0)  # the level that stops the converter, lowest and highest
    settle_s = 0.0  # from PWM's rise to the full current, if slower than our tap
    holds_vout = False  # whether the converter keeps VOUT up while PWM is low
    uvlo_release_v = (0.0, 0.0)  # VIN, lowest and highest; zero without a divider
    least_supply_v = 8.5  # the chip's own lock-out may hold up to this

    # Analog dimming: the control voltage at full and at least current.
    analog_full_v = 0.0
    analog_least_v = 0.0
    least_current = 1.0

    # Causes of its own for a lost light, and further ones that only FAIL shows.
    stop_causes: "tuple[str, ...]" = ("rt-short",)
    fail_causes: "tuple[str, ...]" = ("led-short", "iset-short")

    def __init__(self, settings: dict) -> None:
        self.name = settings["chip"].lower()
        self._parts: dict[str, float] = settings["parts"]
        self._tolerances: dict[str, float] = settings["tolerances"]

    def traits(self) -> Traits:
        """A copy that does not keep this chip's module in the heap."""
        traits = Traits()
        for name in Traits.__dict__:
            if not name.startswith("__"):
                setattr(traits, name, getattr(self, name))
        return traits

    def follows_vsync(self, settings: dict) -> bool:
        return (
            "vsync" in settings["pins"]
            and settings["dimming"]["frequency"] <= _NO_BEAT_HZ
        )

    def steering_range_hz(self, settings: dict) -> "tuple[float, float]":
        """Room for the nearest multiple of any VSYNC, and for moving a phase."""
        hz = low_hz = high_hz = settings["dimming"]["frequency"]
        if self.follows_vsync(settings):
            low_hz = max(hz * 2 / 3, hz - _FASTEST_VSYNC_HZ)
            high_hz = hz + _FASTEST_VSYNC_HZ
        if self.follows_vsync(settings) or len(settings["scan"]["groups"]) > 1:
            low_hz *= 0.93
        return max(low_hz * 0.99, self.pwm_range_hz[0]), min(
            high_hz * 1.07, self.pwm_range_hz[1]
        )

    def output_farads(self) -> float:
        return self.highest("c_out")

    def bleed_s(self) -> "tuple[float, float]":
        """The time constant of an output that nothing feeds: its least and its most."""
        parts = self._parts
        seconds = (parts["r_ovp_top"] + parts["r_ovp_bottom"]) * parts["c_out"]
        return seconds, seconds

    def highest(self, part: str) -> float:
        kind = "resistor" if part[0] == "r" else "capacitor"
        return self._parts[part] * (1 + self._tolerances[kind])

    def lowest(self, part: str) -> float:
        return 2 * self._parts[part] - self.highest(part)


def whole_ms(seconds: float) -> int:
    return int(seconds * 1000) + 1
