"""Finds a value that would do: the nearest that mends one rule and breaks no other."""

from bisect import bisect_left
from collections.abc import Callable, Iterator

from backlight_host.board.parts import part_range
from backlight_host.design.preferred import preferred_values
from backlight_host.design.sheet import Rule
from backlight_host.design.terms import Input, Trial
from backlight_host.values import spell

# How far from the present value to look, as a factor.
_REACH = 1000

Test = Callable[[Trial | None], bool]


def cure(rule: Rule, rules: list[Rule]) -> str:
    for test, caveat in _ambitions(rule):
        for knob in _knobs(rule):
            value = _nearest_that_passes(knob, rule, test)
            if value is None:
                continue
            trial = {knob.key: value / knob.tried(None).typical}
            if any(_broken_by(trial, other, rule) for other in rules):
                continue
            return f"{knob.key} = {spell(value, knob.unit)} would do{caveat}."
    return f"No value of {' or '.join(rule.keys)} mends it without other changes."


def _ambitions(rule: Rule) -> Iterator[tuple[Test, str]]:
    yield rule.holds, ""
    if not (rule.typical_only or rule.holds_typically()):
        yield rule.holds_typically, " at typical values"


def _knobs(rule: Rule) -> list[Input]:
    by_key = {each.key: each for each in rule.margin.inputs}
    return [by_key[key] for key in rule.keys if key in by_key]


def _nearest_that_passes(knob: Input, rule: Rule, test: Test) -> float | None:
    now = knob.tried(None).typical
    if now == 0:
        return None
    low, high = now / _REACH, now * _REACH
    if knob.key.startswith("parts."):
        least, most = part_range(knob.key.removeprefix("parts."))
        low, high = max(low, least), min(high, most)
    if rule.margin.typical({knob.key: 1.01}) > rule.margin.typical():
        values = preferred_values(knob.unit, now, high)
    else:
        values = preferred_values(knob.unit, low, now)[::-1]
    first = bisect_left(values, True, key=lambda value: test({knob.key: value / now}))
    return values[first] if first < len(values) else None


def _broken_by(trial: Trial, other: Rule, mended: Rule) -> bool:
    """Mending an error is worth a new warning. Nothing is worth a new error."""
    if not any(each.key in trial for each in other.margin.inputs):
        return False
    if not mended.is_advice and not mended.holds_typically():
        was_sound = not other.is_advice and other.holds_typically()
        return was_sound and not other.holds_typically(trial)
    if other.holds_typically() and not other.holds_typically(trial):
        return True
    return not other.holds(trial) and other.holds()
