"""A generic driver is held to the figures in its board file, and to no others."""

import pytest
from board_edits import board_with


@pytest.fixture
def told(driver):
    def told(**figures):
        changes = {"driver": figures, "dimming.frequency": 200}
        return driver("generic", board=board_with("generic-pico", changes))

    return told


def test_with_no_figure_stated_nothing_is_broken_and_nothing_is_called_kept(told):
    pins = told().on(0.1).pwm(0.5, 0.6, 3000, width=1e-6).off(0.55).on(0.56)
    auditor = pins.audit()
    assert auditor.violations == []
    assert auditor.missing["short-pulse"] == ["driver.min_pulse"]
    assert set(auditor.not_checked) == set(auditor.missing)


@pytest.mark.parametrize(("width", "broken"), [(50e-6, []), (49e-6, ["short-pulse"])])
def test_the_shortest_pulse(told, width, broken):
    assert told(min_pulse="50us").on(0.05).pwm(0.1, 0.2, 200, width).broken() == broken


@pytest.mark.parametrize(("hz", "broken"), [(400, []), (420, ["pwm-frequency"])])
def test_the_pwm_range(told, hz, broken):
    pins = told(max_frequency="400Hz").on(0.05)
    assert pins.pwm(0.1, 0.2, hz, duty=0.5).broken() == broken


@pytest.mark.parametrize(("on_s", "broken"), [(0.15, []), (0.14, ["start-delay"])])
def test_pwm_leads_by_the_start_delay(told, on_s, broken):
    pins = told(order="pwm-first", start_delay="50ms")
    assert pins.pwm(0.1, 0.3, 200, duty=0.5).on(on_s).broken() == broken


@pytest.mark.parametrize(
    ("delay", "pwm_s", "legal"),
    [("50ms", 0.25, True), ("50ms", 0.24, False), ("0ms", 0.201, True)]
    + [("0ms", 0.1, False), ("0ms", 0.101, False)],
)
def test_enable_leads_by_the_start_delay(told, delay, pwm_s, legal):
    pins = told(order="enable-first", start_delay=delay).on(0.2)
    broken = pins.pwm(pwm_s, 0.4, 200, duty=0.5).broken()
    assert broken == ([] if legal else ["enable-before-pwm"])


@pytest.mark.parametrize(
    ("delay", "off_s", "legal"),
    [("50ms", 0.35, True), ("50ms", 0.34, False), ("0ms", 0.299, True)]
    + [("0ms", 0.251, False), ("0ms", 0.254, False)],
)
def test_pwm_stops_first_by_the_stop_delay(told, delay, off_s, legal):
    """The last pulse falls at 297.5 ms."""
    pins = told(stop_order="pwm-first", stop_delay=delay).pwm(0.1, 0.3, 200, duty=0.5)
    assert pins.on(0.15).off(off_s).broken(0.5) == (
        [] if legal else ["pwm-stops-first"]
    )


@pytest.mark.parametrize(("end_s", "broken"), [(0.41, []), (0.35, ["short-drain"])])
def test_pwm_runs_on_for_the_stop_delay(told, end_s, broken):
    pins = told(stop_delay="100ms").pwm(0.1, end_s, 200, duty=0.5)
    assert pins.on(0.15).off(0.3).broken(0.6) == broken


@pytest.mark.parametrize(("on_s", "broken"), [(1.2, []), (1.1, ["short-standby"])])
def test_the_least_time_off(told, on_s, broken):
    assert told(min_off="1s").on(0.1).off(0.2).on(on_s).broken() == broken
