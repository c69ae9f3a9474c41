"""Starts, stops, and what an emergency excuses."""

import pytest


def bd9470a_train(driver, end):
    """Enabled at 0.2 s, with 125 Hz PWM from 0.104 s until `end`."""
    return driver("bd9470a").pwm(0.104, end, 125, duty=0.1).on(0.2)


@pytest.mark.parametrize("chip", ["bd9470a", "sc442"])
def test_pwm_comes_before_enable_or_with_it(driver, chip):
    def broken(first_pulse):
        return driver(chip).on(0.1).pwm(first_pulse, 0.2, 200, duty=0.05).broken()

    assert broken(0.10001) == ["pwm-before-enable"]
    assert broken(0.1) == []
    assert broken(0.096) == []


@pytest.mark.parametrize("chip", ["bd9486f", "ncs29001"])
def test_other_chips_start_in_either_order(driver, chip):
    assert driver(chip).on(0.1).pwm(0.2, 0.3, 200, duty=0.5).broken() == []


def test_pwm_that_has_paused_is_not_before_enable(driver):
    assert bd9470a_train(driver, end=0.16).broken(end=1) == ["pwm-before-enable"]


def test_one_bd9470a_string_is_enough_to_start(driver):
    pins = driver("bd9470a").pwm(0.1, 0.3, 120, duty=0.1, pin="pwm4").on(0.2)
    assert pins.broken() == []


def test_recording_may_begin_between_two_pulses_just_before_enable(driver):
    pins = driver("bd9470a").on(0.001).pwm(0.006, 0.1, 120, duty=0.1)
    assert pins.broken() == []


@pytest.mark.parametrize(
    ("chip", "too_short", "enough"),
    [
        ("bd9470a", 1.375, 1.378),  # 1.1 µF × (5.858 - 2.1) V / 3 µA is 1.3779 s
        ("bd9486f", 1.116, 1.119),  # 1.1 µF × (5.05 - 2.0) V / 3 µA is 1.1183 s
    ],
)
def test_pwm_runs_on_for_the_slowest_shutdown(driver, chip, too_short, enough):
    def broken(drain):
        pins = driver(chip).pwm(0.1, 0.2 + drain, 1000, duty=0.5)
        return pins.on(0.15).off(0.2).broken(end=2)

    assert broken(too_short) == ["short-drain"]
    assert broken(enough) == []


def test_steady_high_must_outlast_the_drain_too(driver):
    def broken(width):
        return driver("bd9486f").pulse(0.1, width).on(0.2).off(1.1).broken(end=3)

    assert broken(1.0) == ["short-drain"]
    assert broken(2.12) == []


def test_gap_in_the_drain_is_a_violation(driver):
    pins = bd9470a_train(driver, end=0.4).off(0.3).pwm(0.5, 2, 125, duty=0.1)
    assert pins.broken() == ["short-drain"]


def test_one_bd9470a_string_is_enough_to_drain(driver):
    pins = bd9470a_train(driver, end=0.4).pwm(0.1, 1.7, 125, duty=0.1, pin="pwm2")
    assert pins.off(0.3).broken(end=2) == []


def test_pwm_that_had_paused_need_not_drain(driver):
    assert bd9470a_train(driver, end=0.4).off(0.41).broken(end=2) == []


def test_restart_ends_the_drain(driver):
    assert bd9470a_train(driver, end=0.4).off(0.3).on(0.35).broken(end=2) == []


def test_recording_may_end_in_the_drain(driver):
    assert bd9470a_train(driver, end=0.4).off(0.3).broken(end=0.4) == []


def test_ncs29001_stays_in_standby_for_50_ms(driver):
    def broken(standby):
        return driver("ncs29001").on(0.01).off(0.2).on(0.2 + standby).broken()

    assert broken(0.0499) == ["short-standby"]
    assert broken(0.05) == []


def test_sc442_pins_wait_for_the_supply(driver):
    def broken(supplied):
        pins = driver("sc442").pwm(0.1, 0.2, 200, duty=0.05).on(0.15)
        return pins.set(supplied, "supply", True).broken()

    assert broken(0.12) == ["pins-before-supply"]
    assert broken(0.099) == []


def test_sc442_enable_alone_also_waits_for_the_supply(driver):
    pins = driver("sc442").initially(supply=False).on(0.1)
    assert "pins-before-supply" in pins.broken(end=0.2)


@pytest.mark.parametrize("lost", [0.122, 0.172], ids=["before enable", "after"])
def test_supply_may_vanish_under_running_pins(driver, lost):
    pins = driver("sc442").initially(supply=True).set(lost, "supply", False)
    assert pins.pwm(0.1, 0.2, 200, duty=0.05).on(0.15).broken() == []


def abrupt_stop(driver, enable_at=0.40001):
    """Everything goes off 10 µs into a pulse."""
    return bd9470a_train(driver, end=0.4).pulse(0.4, 10e-6).off(enable_at)


@pytest.mark.parametrize("enable_at", [0.400005, 0.40001, 0.4001])
@pytest.mark.parametrize("sign", ["emergency", "fail"])
def test_emergency_stop_may_cut_a_pulse_and_skip_the_drain(driver, sign, enable_at):
    pins = abrupt_stop(driver, enable_at)
    assert pins.broken(end=2) == ["short-pulse", "short-drain"]
    assert pins.set(0.39, sign, True).broken(end=2) == []


def test_fail_that_follows_from_the_stop_excuses_nothing(driver):
    pins = abrupt_stop(driver).set(0.4000099, "fail", True)
    assert pins.broken(end=2, resolution_s=1e-6) == ["short-pulse", "short-drain"]


def test_fail_excuses_nothing_when_the_bench_knows_better(driver):
    pins = abrupt_stop(driver).initially(emergency=False).set(0.39, "fail", True)
    assert pins.broken(end=2) == ["short-pulse", "short-drain"]


def test_bd9486f_fails_low(driver):
    pins = driver("bd9486f").initially(fail=True).pwm(0.1, 0.2, 200, duty=0.5)
    assert pins.on(0.1).off(0.2).broken(end=2) == ["short-drain"]
    assert pins.set(0.19, "fail", False).broken(end=2) == []


def test_emergency_may_end_a_drain_but_not_excuse_one_already_dropped(driver):
    def broken(emergency_at):
        pins = bd9470a_train(driver, end=0.4).off(0.3)
        return pins.set(emergency_at, "emergency", True).broken(end=2)

    assert broken(0.4) == []
    assert broken(0.5) == ["short-drain"]


def test_emergency_does_not_excuse_a_short_pulse_in_a_running_train(driver):
    pins = bd9470a_train(driver, end=0.4).set(0.39, "emergency", True)
    pins.pulse(0.4, 10e-6).pwm(0.408, 0.48, 125, duty=0.1).off(0.48)
    assert pins.broken(end=2) == ["short-pulse"]


def test_emergency_does_not_excuse_a_hasty_restart(driver):
    pins = driver("ncs29001").initially(emergency=True).on(0.1).off(0.2).on(0.21)
    assert pins.broken() == ["short-standby"]
