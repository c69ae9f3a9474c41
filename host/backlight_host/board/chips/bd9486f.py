"""ROHM BD9486F, datasheet Rev. 006."""

from backlight_host.board.chips.spec import ChipSpec, Clock

SPEC = ChipSpec(
    name="BD9486F",
    max_strings=1,
    pwm_pins=1,
    runs_high=True,
    fault_high=False,
    taps=("ovp", "isense", "uvlo"),
    pwm_range_hz=(90, 2000),
    # Section 1.6 allows 15k, which would break the 800 kHz limit of section 1.5.
    clock=Clock("r_rt", lambda ohms: 1.5e10 / ohms, (18.75e3, 300e3)),
    required_parts=(
        *("r_rt", "r_sense", "r_ovp_top", "r_ovp_bottom", "r_cs"),
        *("c_ss", "c_cp", "c_reg", "c_out", "l_boost"),
    ),
    optional_parts=(
        *("r_uvlo_top", "r_uvlo_bottom", "r_enable_pull", "v_adim"),
        *("r_vcc", "r_reg_load", "c_gate", "c_rt", "r_fb", "c_fb"),
        *("r_esr", "i_rating", "v_rating"),
    ),
    analog_parts=(),
    has_uvlo_pin=True,
    holds_vout=True,
    pin_full_scale_v={"ovp": 3.12, "isense": 1.5},
)
