"""Width, duty and frequency."""

import pytest


def lit(driver, chip, hz, parts=None, **shape):
    """Twenty cycles in a run that began before the recording."""
    running = driver(chip, hz, **(parts or {})).initially(enable=chip != "ncs29001")
    return running.pwm(0.1, 0.1 + 20 / hz, hz, **shape)


@pytest.mark.parametrize(
    ("chip", "hz", "parts", "too_short", "enough"),
    [
        ("bd9470a", 120, {}, 29.9e-6, 30e-6),
        # 4 clocks at 0.95 × 15000 / 151.5 kHz are 42.53 µs.
        ("bd9470a", 120, {"r_rt": 150e3}, 42.5e-6, 42.55e-6),
        # 4 clocks at 0.95 × 15000 / 75.75 kHz are 21.26 µs.
        ("bd9486f", 200, {}, 21.25e-6, 21.27e-6),
        ("ncs29001", 200, {}, 149e-6, 150e-6),
        ("ncs29001", 100, {}, 299e-6, 300e-6),
        ("sc442", 200, {}, 19.9e-6, 20e-6),
        ("sc442", 5_000, {}, 9.9e-6, 10e-6),
        ("sc442", 25_000, {}, 3.9e-6, 4e-6),
        ("sc442", 50_000, {}, 1.9e-6, 2e-6),
    ],
)
def test_shortest_pulse_is_the_worst_case(driver, chip, hz, parts, too_short, enough):
    assert lit(driver, chip, hz, parts, width=too_short).broken() == ["short-pulse"]
    assert lit(driver, chip, hz, parts, width=enough).broken() == []


def test_violation_gives_the_time_the_figure_and_the_limit(driver):
    [violation] = lit(driver, "bd9470a", 120, width=25e-6).audit().violations
    assert violation.t == 0.1
    assert violation.message == (
        "pwm1 is high for 25 µs; the shortest pulse allowed is 30 µs"
    )


@pytest.mark.parametrize("t", [0.095, 0.2, 0.5], ids=["first", "last", "lone"])
def test_one_pulse_under_3_percent_trips_an_ncs29001(driver, t):
    pins = lit(driver, "ncs29001", 200, duty=0.5).pulse(t, 140e-6)
    assert pins.broken(end=1) == ["short-pulse"]


def test_pulses_do_not_matter_before_enable_or_after_the_drain(driver):
    pins = driver("bd9486f").pwm(0.1, 0.11, 5000, width=1e-6).on(0.2).off(0.3)
    assert pins.pulse(1.5, 1e-6).broken() == []


def test_short_pulse_in_the_drain_is_a_violation(driver):
    pins = driver("bd9486f").on(0.2).off(0.3)
    assert pins.pulse(1.4, 1e-6).broken() == ["short-pulse"]


def test_enable_may_rise_and_fall_inside_whole_pulses(driver):
    pins = driver("sc442").pwm(0.1, 0.3, 200, width=20e-6)
    assert pins.on(0.1 + 19e-6).off(0.2 + 1e-6).broken() == []


def test_pulse_may_be_cut_once_an_sc442_is_off(driver):
    pins = lit(driver, "sc442", 200, duty=0.5).off(0.2 + 1e-6).pulse(0.2, 2e-6)
    assert pins.broken() == []


@pytest.mark.parametrize(
    ("chip", "hz", "most"), [("ncs29001", 200, 0.95), ("sc442", 10_000, 0.9)]
)
def test_duty_has_a_ceiling(driver, chip, hz, most):
    assert lit(driver, chip, hz, duty=most + 0.001).broken() == ["high-duty"]
    assert lit(driver, chip, hz, duty=most).broken() == []


def test_sc442_takes_any_high_duty_below_10_khz(driver):
    assert lit(driver, "sc442", 9_000, duty=0.999).broken() == []


def test_sc442_goes_from_90_percent_to_steady_high_and_back(driver):
    pins = lit(driver, "sc442", 20_000, duty=0.9).pulse(0.101, 0.00899)
    assert pins.pwm(0.11, 0.111, 20_000, duty=0.9).broken() == []


def test_ncs29001_has_no_steady_high(driver):
    pins = lit(driver, "ncs29001", 200, duty=0.5).set(0.2, "pwm1", True)
    assert pins.broken(end=0.21) == ["steady-high"]
    assert lit(driver, "ncs29001", 100, duty=0.95).broken() == []


def test_ncs29001_pwm_may_rest_high_in_standby(driver):
    assert driver("ncs29001").pulse(0.1, 1).broken() == []


@pytest.mark.parametrize(
    ("chip", "board_hz", "outside", "inside"),
    [
        ("bd9486f", 200, 89.9, 90),
        ("bd9486f", 200, 2001, 2000),
        ("ncs29001", 200, 99.9, 100),
        ("ncs29001", 300, 301, 300),
        ("ncs29001", 400, 501, 500),
        ("sc442", 200, 49.9, 50),
        ("sc442", 200, 50_100, 50_000),
    ],
)
def test_frequency_stays_in_range(driver, chip, board_hz, outside, inside):
    def broken_at(hz):
        pins = driver(chip, board_hz).initially(enable=chip != "ncs29001")
        return pins.pwm(0.1, 0.1 + 20 / hz, hz, duty=0.5).broken()

    assert broken_at(outside) == ["pwm-frequency"]
    assert broken_at(inside) == []


@pytest.mark.parametrize("pause", [0.005, 0.05, 5])
@pytest.mark.parametrize(
    ("chip", "hz", "duty"), [("ncs29001", 200, 0.03), ("sc442", 25_000, 0.1)]
)
def test_pause_is_neither_low_frequency_nor_low_duty(driver, chip, hz, duty, pause):
    resume = 0.1 + 20 / hz + pause
    pins = lit(driver, chip, hz, duty=duty).pwm(resume, resume + 5 / hz, hz, duty=duty)
    assert pins.broken() == []


def test_blinking_at_full_brightness_is_not_a_low_frequency(driver):
    assert lit(driver, "bd9486f", 1, duty=0.5).broken() == []


@pytest.mark.parametrize("duty", [0.03, 0.95])
def test_frequency_may_change_at_either_end_of_the_duty_range(driver, duty):
    pins = lit(driver, "ncs29001", 200, duty=duty).pwm(0.2, 0.3, 120, duty=duty)
    assert pins.pwm(0.3, 0.4, 240, duty=duty).broken() == []


def test_sc442_holds_10_percent_until_the_slowest_soft_start_ends(driver):
    def broken(duty, until):
        pins = driver("sc442").pwm(0.1, until, 1000, duty=duty).on(0.1)
        return pins.pwm(until, 0.2, 1000, duty=0.5).broken()

    # 110 nF × 2.5 V / 4.5 µA is 61.1 ms.
    assert broken(0.1, until=0.160) == ["soft-start-duty"]
    assert broken(0.101, until=0.162) == ["soft-start-duty"]
    assert broken(0.1, until=0.162) == []


def test_sc442_may_not_start_on_a_steady_high(driver):
    pins = driver("sc442").initially(pwm1=True).on(0.1)
    assert pins.broken(end=0.2) == ["soft-start-duty"]


def test_sc442_start_allows_for_rounding_where_10_percent_is_also_the_least(driver):
    def broken(duty):
        pins = driver("sc442", 25_000).pwm(0.1, 0.101, 25_000, duty=duty)
        return pins.on(0.1).broken()

    assert broken(0.102) == []
    assert broken(0.104) == ["soft-start-duty"]
