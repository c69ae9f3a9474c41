"""Semtech SC442."""

from backlight_host.board.chips.spec import ChipSpec, Clock

SPEC = ChipSpec(
    name="SC442",
    max_strings=10,
    pwm_pins=1,
    runs_high=True,
    fault_high=None,
    taps=("ovp", "uvlo"),
    pwm_range_hz=(50, 50_000),
    clock=Clock("r_fs", lambda ohms: 2.4e10 / ohms, (24e3, 120e3)),
    required_parts=(
        *("r_fs", "r_ioset", "r_ovp_top", "r_ovp_bottom"),
        *("c_ss", "c_out", "l_boost"),
    ),
    optional_parts=(
        *("r_scp", "r_ioset_control", "v_ioset", "r_enable_pull"),
        *("c_comp", "c_ovp", "c_io", "r_esr", "i_rating", "v_rating"),
    ),
    analog_parts=("r_ioset_control",),
    has_sync_pin=True,
    most_sink_a=0.03,
    runs_in_pairs=True,
    pin_full_scale_v={"ovp": 1.57},
)
