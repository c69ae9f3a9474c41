"""onsemi NCS29001."""

from backlight_host.board.chips.spec import ChipSpec, Clock

SPEC = ChipSpec(
    name="NCS29001",
    max_strings=1,
    pwm_pins=1,
    runs_high=False,
    fault_high=None,
    taps=("ovp", "isense", "uvlo"),
    # The operating table ends at 300 Hz; the first page allows 500 Hz.
    pwm_range_hz=(100, 500),
    # The table's 20k to 140k would break the 100-500 kHz limit in its own note.
    clock=Clock("r_rt", lambda ohms: 1.375e10 / (ohms + 5e3), (22.5e3, 132.5e3)),
    required_parts=(
        *("r_rt", "r_sense", "r_ovp_top", "r_ovp_bottom", "r_cs"),
        *("c_comp", "c_out", "l_boost"),
    ),
    optional_parts=(
        *("r_fbp_top", "r_fbp_bottom", "r_enable_pull", "r_stby_pull"),
        *("c_vcc", "c_reg", "c_gate", "r_slope", "r_comp", "c_bw"),
        *("r_esr", "i_rating", "v_rating"),
    ),
    analog_parts=(),
    pin_full_scale_v={"ovp": 1.3, "isense": 3.0},
)
