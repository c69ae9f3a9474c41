"""Recordings: their ends, their resolution, their statistics and skipped cycles."""

import pytest
from backlight_host.audit import Auditor, PwmStatistics
from backlight_host.board import load_board
from board_edits import board_with


def test_bd9470a_has_a_pwm_signal_a_string_even_on_one_mcu_pin():
    board = load_board("bd9470a-pico")
    pins = board.pins.model_copy(update={"pwm": (2,)})
    auditor = Auditor(board.model_copy(update={"pins": pins}))
    assert list(auditor.pwm_statistics()) == [f"pwm{n}" for n in range(1, 7)]
    assert auditor.not_checked == []


def test_pwm_alone_is_checked_as_if_enabled_and_the_rest_is_listed():
    auditor = Auditor(load_board("bd9470a-pico"), {"pwm3"})
    for t, high in [(0, False), (0.1, True), (0.10001, False)]:
        auditor.edge(t, "pwm3", high)
    auditor.finish(1)
    assert [violation.rule for violation in auditor.violations] == ["short-pulse"]
    assert auditor.not_checked == ["pwm-before-enable", "short-drain"]


def test_undeclared_signal_is_refused():
    with pytest.raises(ValueError, match="fail is not among"):
        Auditor(load_board("bd9470a-pico")).edge(0, "fail", True)


def test_pulses_cut_by_the_recording_are_neither_counted_nor_violations(driver):
    pins = driver("bd9470a").initially(enable=True, pwm1=True).set(1e-6, "pwm1", False)
    auditor = pins.set(0.008, "pwm1", True).audit(end=0.008001)
    assert auditor.violations == []
    assert auditor.pwm_statistics() == {"pwm1": PwmStatistics(0, None, None)}


def test_statistics_leave_pauses_out_of_the_frequency(driver):
    pins = driver("bd9470a").pwm(0.1, 0.2, 200, width=1e-3)
    statistics = pins.pwm(0.3, 0.4, 200, width=2e-4).audit().pwm_statistics()["pwm1"]
    assert statistics == PwmStatistics(40, pytest.approx(2e-4), pytest.approx(200))


def test_one_sample_period_is_allowed_for(driver):
    pins = driver("bd9470a").initially(enable=True).pulse(0.1, 25e-6)
    assert pins.broken(resolution_s=5e-6) == []
    assert pins.broken(resolution_s=4e-6) == ["short-pulse"]


def test_glitches_of_no_length_are_short_pulses(driver):
    pins = driver("sc442").initially(enable=True)
    for _ in range(5):
        pins.pulse(0.1, 0)
    assert pins.broken() == ["short-pulse"]


def test_lasting_breach_on_several_pins_is_reported_once(driver):
    pins = driver("bd9470a").initially(enable=True)
    for pin in ("pwm1", "pwm2"):
        pins.pwm(0.1, 0.5, 120, width=10e-6, pin=pin)
    assert pins.broken() == ["short-pulse"]


def test_noisy_rule_is_bounded_and_does_not_hide_another(driver):
    pins = driver("bd9470a").initially(enable=True)
    pins.pwm(0.1, 1.1, 60, width=10e-6).pwm(0.1 + 1 / 120, 1.1, 60, width=1e-3)
    assert pins.off(1.1).broken(end=3) == ["short-pulse"] * 20 + ["short-drain"]


def stop_then_repeat(hz, width, cycles):
    """Two BD9486F pulses, STB low in the second, and then `cycles` more."""
    auditor = Auditor(board_with("example:bd9486f-pico"))
    auditor.edge(0, "enable", True)
    auditor.edge(0, "pwm1", False)
    auditor.edge(0.1, "pwm1", True)
    auditor.edge(0.1 + width, "pwm1", False)
    auditor.edge(0.1 + 1 / hz, "pwm1", True)
    auditor.edge(0.1 + 1 / hz, "enable", False)
    auditor.edge(0.1 + 1 / hz + width, "pwm1", False)
    auditor.repeat("pwm1", cycles)
    auditor.finish(3 + cycles / hz)
    return auditor


@pytest.mark.parametrize("cycles", [0, 1, 3, 4, 220, 230])
@pytest.mark.parametrize(("hz", "width"), [(200, 1e-3), (200, 1e-5), (80, 1e-3)])
def test_repeat_is_the_same_as_feeding_every_edge(driver, hz, width, cycles):
    pins = driver("bd9486f").initially(enable=True)
    pins.pwm(0.1, 0.1 + (2 + cycles) / hz, hz, width=width).off(0.1 + 1 / hz)
    fed = pins.audit(end=3 + cycles / hz)
    repeated = stop_then_repeat(hz, width, cycles)

    assert [(v.rule, v.t) for v in repeated.violations] == [
        (v.rule, pytest.approx(v.t)) for v in fed.violations
    ]
    assert vars(repeated.pwm_statistics()["pwm1"]) == pytest.approx(
        vars(fed.pwm_statistics()["pwm1"])
    )


def test_a_billion_cycles_are_repeated_at_once():
    auditor = stop_then_repeat(200, 1e-3, 10**9)
    assert auditor.pwm_statistics()["pwm1"].pulses == 10**9 + 2
    assert auditor.violations == []


def test_repeat_needs_a_whole_cycle():
    with pytest.raises(ValueError, match="whole cycle"):
        Auditor(load_board("sc442-pico")).repeat("pwm1", 10)
