"""ROHM BD9470A, datasheet Rev. 003."""

from backlight_host.board.chips.spec import ChipSpec, Clock

SPEC = ChipSpec(
    name="BD9470A",
    max_strings=6,
    pwm_pins=6,
    runs_high=True,
    fault_high=True,
    taps=("ovp", "uvlo"),
    # No range is stated. Under 50 Hz a backlight blinks, and above 20 kHz the 30 µs
    # pulse leaves almost nothing to dim.
    pwm_range_hz=(50, 20_000),
    clock=Clock("r_rt", lambda ohms: 1.5e10 / ohms, (30e3, 150e3)),
    required_parts=(
        *("r_rt", "r_iset", "r_ovp_top", "r_ovp_bottom", "r_cs"),
        *("c_ss", "c_reg", "c_out", "l_boost"),
    ),
    optional_parts=(
        *("r_uvlo_top", "r_uvlo_bottom", "r_lsp_top", "r_lsp_bottom"),
        *("r_ss_top", "r_ss_bottom", "r_enable_pull"),
        *("r_vcc", "c_vcc", "r_reg_load", "c_gate", "r_fb"),
        *("r_esr", "i_rating", "v_rating"),
    ),
    has_uvlo_pin=True,
    holds_vout=True,
    pin_full_scale_v={"ovp": 3.1},
)
