"""Any driver that takes a dimming PWM. All that is known of it is in `[driver]`."""

from backlight_host.board.chips.spec import ChipSpec

SPEC = ChipSpec(
    name="generic",
    max_strings=99,
    pwm_pins=6,
    runs_high=True,
    fault_high=True,
    taps=("ovp", "isense", "uvlo"),
    # What the MCU can make, until `[driver]` narrows it.
    pwm_range_hz=(40, 50_000),
    clock=None,
    required_parts=(),
    optional_parts=("r_ovp_top", "r_ovp_bottom", "r_sense", "c_out", "r_enable_pull"),
    analog_parts=(),
    # A driver may, for all that is known.
    holds_vout=True,
)
