"""Any driver, held only to the figures that its board file states."""

from backlight_host.audit.chips.profile import Profile
from backlight_host.audit.rules import (
    AnalogRange,
    EnableLeads,
    PwmBeforeEnable,
    PwmFrequency,
    PwmLeads,
    PwmStopsFirst,
    Rule,
    ShortDrain,
    ShortPulse,
    ShortStandby,
    Unstated,
)
from backlight_host.board import Board
from backlight_host.board.driver import Driver

_CONTROL_ERROR = 0.03  # of the rail that the analog level is made from


def profile(board: Board) -> Profile:
    driver, (low_hz, high_hz) = board.driver, board.spec.pwm_range_hz
    shortest_s = driver.min_pulse or 0.0
    has_range = driver.min_frequency or driver.max_frequency
    rules = [
        _if(shortest_s, ShortPulse(lambda period_s: shortest_s), "min_pulse"),
        _if(has_range, PwmFrequency(low_hz, high_hz), "max_frequency"),
    ]
    if board.pins.enable is not None:
        rules += [*_start_rules(driver), _stop_rule(driver)]
        rules.append(
            _if(driver.states("min_off"), ShortStandby(driver.min_off), "min_off")
        )
    if board.analog:
        low_v, high_v = sorted(driver.analog_span()[:2])
        low_v *= driver.states("analog_least") or high_v != driver.analog_full
        rules.append(
            AnalogRange(low_v * (1 - _CONTROL_ERROR), high_v * (1 + _CONTROL_ERROR))
        )
    drains = driver.first_to_stop == "enable-first"
    return Profile(
        rules=tuple(rules),
        pwm_pins=board.pwm_inputs,
        fails_when_high=True,
        drain_s=_stated_s(driver, "stop_delay") * drains,
    )


def _start_rules(driver: Driver) -> list[Rule]:
    delay_s, stated = _stated_s(driver, "start_delay"), driver.states("order")
    if driver.order == "enable-first":
        return [EnableLeads(delay_s)]
    return [
        _if(stated or delay_s, PwmBeforeEnable(), "order"),
        _if(driver.states("start_delay"), PwmLeads(delay_s), "start_delay"),
    ]


def _stop_rule(driver: Driver) -> Rule:
    if driver.first_to_stop == "enable-first":
        return _if(driver.states("stop_delay"), ShortDrain(), "stop_delay")
    stated = driver.states("stop_order") or driver.states("stop_delay")
    return _if(stated, PwmStopsFirst(_stated_s(driver, "stop_delay")), "stop_order")


def _stated_s(driver: Driver, key: str) -> float:
    return float(getattr(driver, key)) if driver.states(key) else 0.0


def _if(stated: object, rule: Rule, key: str) -> Rule:
    return rule if stated else Unstated(rule.name, f"driver.{key}")
