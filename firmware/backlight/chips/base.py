"""What a chip's module tells the rest of the firmware. All figures are worst case."""

_FASTEST_VSYNC_HZ = 150
# PWM faster than this makes no visible beat with the picture, and runs free.
_NO_BEAT_HZ = 5000


class Chip:
    # Pin levels at the chip.
    runs_high = True
    fail_high = True

    # PWM, with duties as fractions.
    pwm_range_hz: "tuple[float, float]" = (40, 25_000)  # where the chip states none
    min_pulse_s = 0.0
    min_duty = 0.0
    max_duty = 1.0
    takes_steady_high = True
    runs_when_dim = True  # at its least duty it still lights, and still shows a fault

    # Start: PWM leads enable by `start_delay_ms`, or else enable leads PWM.
    enable_first = False
    start_delay_ms = 0
    # Duty is capped for `soft_start_ms`. Where the soft start advances only while
    # PWM is high, that time holds from `soft_start_duty` up.
    max_start_duty = 1.0
    soft_start_ms = 0
    soft_start_duty = 0.0
    # A start dimmer than `precharge_duty` is held at it for `precharge_ms` longer.
    precharge_duty = 0.0
    precharge_ms = 0
    # From the MCU's boot, for a supply that may still be rising and cannot be watched.
    power_up_ms = 0
    # Logic pins must stay low without a supply.
    pins_need_supply = False

    # Stop: PWM runs on for `drain_ms`, or else it goes dark `darken_ms` ahead of
    # enable. Latches clear within `min_off_ms`.
    darkens_first = False
    drain_ms = darken_ms = 0
    min_off_ms = 2

    # The fault pin means nothing for `fail_mask_ms` after enable, and must show its
    # fault level `fail_off_ms` after disable.
    fail_mask_ms = 0
    fail_off_ms = 0
    fail_means_dark = fails_when_off = True
    fails_in_soft_start = False  # it may hold its fault level until its output is up

    sync_hz = 0  # for a clock input, where there is one

    # The power stage.
    current_a = 0.0  # one string
    headroom_v = 0.0  # across the sink or the sense resistor
    ovp_pin_v = (0.0, 0.0)  # the level that stops the converter, lowest and highest
    # PWM switches the LEDs' full current, and is not smoothed into a smaller one.
    switches_leds = True
    settle_s = 0.0  # from PWM's rise to that current, if that is slower than our tap
    rests_at_vin = True  # an idle boost converter passes its supply on to VOUT
    holds_vout = False  # whether the converter keeps VOUT up while PWM is low
    uvlo_release_v = (0.0, 0.0)  # VIN, lowest and highest; zero without a divider
    least_supply_v = 8.5  # the chip's own lock-out may hold up to this

    # Analog dimming: the control voltage at full and at least current.
    analog_full_v = 0.0
    analog_least_v = 0.0
    least_current = 1.0

    # Whether its protections are known. If not, it may latch, fold back or carry on.
    has_known_protections = True
    # Causes of its own for a lost light, and further ones that only FAIL shows.
    stop_causes, fail_causes = " rt-short", " led-short iset-short"
    # How long after its soft start the chip takes to act on a string that it cannot
    # regulate, and on any fault at all. Assumed where the datasheet gives no time.
    latch_ms = slowest_latch_ms = 300
    waking_ms = 0  # of PWM high time, before its loop begins to raise VOUT
    # How long it stays dark after an overvoltage, if it comes back by itself.
    hiccup_ms = 0
    pull_down_ms = 0  # in which it takes VOUT down to VIN meanwhile
    dwells_at_ovp = False  # it holds VOUT there a while before it latches
    senses_short = True  # and so stops when its OVP pin reads nothing

    def __init__(self, settings: dict) -> None:
        self.name: str = settings["chip"].lower()
        self._parts: dict[str, float] = settings["parts"]
        self._tolerances: dict[str, float] = settings["tolerances"]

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
