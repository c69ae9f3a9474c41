"""Traces in volts: their thresholds, and VOUT."""

import pytest
from backlight_host import design
from backlight_host.design import Review


def trace(step_s=1e-6, **channels):
    rows = enumerate(zip(*channels.values(), strict=True))
    body = "".join(f"{n * step_s:.7f},{','.join(map(str, v))}\n" for n, v in rows)
    return f"Time (s),{','.join(channels)}\n{body}"


def square(low, high):
    return ([low] * 60 + [high] * 40) * 3 + [low]


@pytest.mark.parametrize(
    ("low", "high", "middle"), [(0, 1.8, 0.9), (0.2, 5, 2.6), (-0.1, 12, 5.95)]
)
def test_threshold_is_midway_and_is_stated(audit, low, high, middle):
    result = audit(trace(PWM=square(low, high)))
    assert result["thresholds"]["pwm1"] == pytest.approx(
        {"threshold": middle, "hysteresis": (high - low) / 5, "low": low, "high": high}
    )
    assert "Its threshold is" in result["text"]
    assert result["signals"]["pwm1"]["min_high"] == pytest.approx(40e-6)


def test_ringing_across_the_threshold_makes_no_pulses(audit):
    high = [5.9, 1.3, 4.6, 2.5] + [3.3] * 36
    low = [-2.6, 2.0, -1.3, 0.8] + [0] * 56
    result = audit(trace(PWM=[0] * 10 + (high + low) * 3))
    assert result["thresholds"]["pwm1"]["threshold"] == pytest.approx(1.65)
    figures = {"pulses": 3, "min_high": 40e-6, "frequency": 10e3}
    assert result["signals"]["pwm1"] == pytest.approx(figures)


def test_one_narrow_pulse_in_a_long_noisy_trace_is_found(audit):
    noise = [-0.2, 0.1, 0.0, 0.2, -0.1] * 300
    result = audit(trace(PWM=noise + [3.3] * 3 + noise))
    assert result["broken"] == ["short-pulse"]


@pytest.mark.parametrize(("level", "broken"), [(3.3, ["short-pulse"]), (0.0, [])])
def test_noise_on_a_steady_enable_is_no_start_or_stop(audit, level, broken):
    enable = [level + wobble for wobble in (0, 0.3, 0, -0.9, 0, 0.9)] * 10
    result = audit(trace(PWM=[0] * 20 + [3.3] * 5 + [0] * 35, EN=enable))
    assert result["broken"] == broken
    assert result["thresholds"]["enable"]["threshold"] == 1.4


def test_probe_on_the_wrong_setting_is_read_with_a_warning(audit):
    result = audit(trace(PWM=square(0, 0.33)))
    assert result["signals"]["pwm1"]["pulses"] == 3
    assert "×10" in result["notes"][0]


def test_trace_without_two_levels_is_pointed_out(audit):
    triangle = [abs(n % 40 - 20) / 5 - 2 for n in range(200)]  # from -2 V to 2 V
    assert "no two clear levels" in audit(trace(PWM=triangle))["notes"][0]


@pytest.mark.parametrize("over", ["∞", "Infinity", "9.9E+37"])
def test_high_level_may_be_off_the_screen(audit, over):
    assert audit(trace(PWM=square(0.1, over)))["signals"]["pwm1"]["pulses"] == 3


@pytest.mark.parametrize("option", ["4V", "4,0", "pwm1=4000mV", "PWM=4"])
def test_threshold_can_be_set(audit, option):
    stepped = [0] * 50 + [3.7] * 20 + [5] * 25 + [0] * 50
    assert audit(trace(PWM=stepped))["broken"] == []
    result = audit(trace(PWM=stepped), "--threshold", option)
    assert result["signals"]["pwm1"]["min_high"] == pytest.approx(25e-6)
    assert "Your threshold is 4 V" in result["text"]


def test_threshold_that_is_never_crossed_is_pointed_out(audit):
    result = audit(trace(PWM=square(0, 3.3)), "--threshold", "9V")
    assert "leaves the threshold outside" in result["text"]
    assert "short-pulse" in result["not_checked"]


@pytest.mark.parametrize(
    ("options", "says"),
    [
        (["--threshold", "high"], "Write it like"),
        (["--threshold", "enable=2V"], "Use one of: pwm1"),
        (["--map", "vout=not:PWM"], "Leave out not:"),
    ],
)
def test_bad_option_names_its_cure(audit, options, says):
    result = audit(trace(PWM=square(0, 3.3)), *options)
    assert result["status"] == 2
    assert says in result["text"]


def start(peak_v):
    """A sample a millisecond: rest, a ramp, a peak, and 40 V ± 0.25 V at 250 Hz."""
    ramp = [24 + (peak_v - 24) * n / 100 for n in range(101)]
    return [24] * 300 + ramp + [40, 40.25, 40, 39.75] * 50


def test_ripple_leaves_out_the_rest_and_the_ramp(audit):
    result = audit(trace(1e-3, VOUT=start(42)))
    vout = result["vout"]
    assert (vout["peak"], vout["peak_t"], vout["ripple"]) == (42, 0.4, 0.5)
    assert vout["level"] == pytest.approx(40, abs=0.02)
    assert result["status"] == 0
    assert "ripple is 500 mV peak to peak" in result["text"]


def test_ripple_is_measured_only_while_the_chip_runs(audit):
    vout = [40, 40.25, 40, 39.75] * 25 + [39] * 300
    text = trace(1e-3, VOUT=vout, EN=[3.3] * 100 + [0] * 300)
    assert audit(text)["vout"]["ripple"] == 0.5


# The board's OVP trips at 49.2 V, give or take about 3 V.
@pytest.mark.parametrize(
    ("peak_v", "says"), [(42, "is under"), (48, "REACHES"), (55, "is OVER")]
)
def test_peak_is_held_against_the_overvoltage_trip(audit, peak_v, says):
    text = audit(trace(1e-3, VOUT=start(peak_v)))["text"]
    assert f"VOUT peaks at {peak_v} V, at 400 ms. That {says} the 46.4 V to" in text


def test_ramp_alone_has_no_ripple(audit):
    result = audit(trace(1e-3, VOUT=[24 + n / 10 for n in range(150)]))
    assert result["vout"]["ripple"] is None


def test_clipped_peak_is_not_called_safe(audit):
    result = audit(trace(1e-3, VOUT=[40] * 50 + ["∞"] + [40] * 50))
    assert "40 V or more" in result["text"]
    assert "is under" not in result["text"]


def test_scopes_own_steps_are_not_blamed_on_the_capacitor(audit):
    text = audit(trace(1e-3, VOUT=[40, 40.4] * 50))["text"]
    assert "steps of 400 mV" in text
    assert "capacitor" not in text


def test_vout_is_shown_even_if_the_board_gives_no_limits(audit, monkeypatch):
    monkeypatch.setattr(design, "review", lambda board: Review({}, [], {}, []))
    result = audit(trace(1e-3, VOUT=start(42)))
    assert result["vout"]["limits"]["ovp_trip"] is None
    assert (
        "42 V, at 400 ms. The board file gives no overvoltage limit" in result["text"]
    )
