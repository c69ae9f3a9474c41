"""Fills in a chip's worksheet, and judges it."""

from collections.abc import Iterator

from backlight_host.board import Board
from backlight_host.board.load import design_problems
from backlight_host.board.mcus import MCUS
from backlight_host.design.chips import worksheet
from backlight_host.design.cures import cure
from backlight_host.design.findings import Figure, Finding, Level, Review
from backlight_host.design.sheet import Rule, Sheet
from backlight_host.design.terms import Trial
from backlight_host.values import show, show_figure


def review(board: Board) -> Review:
    sheet = worksheet(board)
    rules = [rule for rule in sheet.rules if not rule.margin.missing]
    refusals = list(_refusals(board))
    refused = {finding.key for finding in refusals}
    ends = _ends_of_the_supply(board)
    findings = [_finding(rule, rules, ends) for rule in rules if not rule.holds()]
    findings = [each for each in findings + sheet.findings if each.key not in refused]
    findings = sorted(refusals + findings, key=lambda each: each.level != "error")
    notes = [*_pin_caveats(board), *sheet.notes]
    return Review(dict(_figures(sheet)), findings, _skipped(sheet), notes)


def _pin_caveats(board: Board) -> Iterator[str]:
    mcu = MCUS[board.mcu]
    for key, gpio in board.gpios():
        if gpio in mcu.caveats:
            yield (
                f"{mcu.label(gpio)} ({key}) {mcu.caveats[gpio]}. With one of those, "
                "use another pin."
            )


def _refusals(board: Board) -> Iterator[Finding]:
    """What the other commands would refuse to load."""
    subjects = {f"parts.{part}": show(value) for part, value in board.parts.items()}
    subjects["dimming.frequency"] = show(board.dimming.frequency, "Hz")
    subjects["supply.vin_max"] = show(board.supply.range_v[1], "V")
    subjects["supply.vin"] = show(board.supply.vin, "V")
    for key, message in design_problems(board):
        problem, _, remedy = message.partition(". ")
        yield Finding("error", key, f"{subjects.get(key, 'It')} {problem}.", remedy)


def _ends_of_the_supply(board: Board) -> dict[str, Trial]:
    """By their keys. A board must work at each, so they count as typical."""
    supply = board.supply
    ends = {"supply.vin_min": supply.vin_min, "supply.vin_max": supply.vin_max}
    return {key: {"supply.vin": v / supply.vin} for key, v in ends.items() if v}


def _finding(rule: Rule, rules: list[Rule], ends: dict[str, Trial]) -> Finding:
    end = next((key for key in ends if not rule.holds_typically(ends[key])), None)
    end = end if rule.holds_typically() else None
    at_worst_only = rule.holds_typically() and not end
    trial = ends[end] if end else None
    figure, limit = rule.figure.spread(trial), rule.limit.spread(trial)
    value, bound = figure.typical, limit.typical
    if at_worst_only and rule.is_ceiling:
        value, bound = figure.high, limit.low
    elif at_worst_only:
        value, bound = figure.low, limit.high
    unit, opening = rule.figure.unit, f"At {end}, the" if end else "The"
    problem = (
        f"{'At worst case, the' if at_worst_only else opening} {rule.figure.label} is "
        f"{show_figure(value, unit)}, {'over' if rule.is_ceiling else 'under'} the "
        f"{show_figure(bound, unit)} {rule.reason}."
    )
    is_warning = at_worst_only or rule.is_advice
    level: Level = "warning" if is_warning else "error"
    if ends and rule.keys[0] == "supply.vin":
        return Finding(
            level, end or "supply.vin", problem, "Narrow the supply's range."
        )
    return Finding(level, rule.keys[0], problem, cure(rule, rules))


def _figures(sheet: Sheet) -> Iterator[tuple[str, Figure]]:
    for name, term in sheet.figures.items():
        if not term.missing:
            spread = term.spread()
            headline = spread.high if name in sheet.quoted_at_worst else spread.typical
            yield name, Figure(term.label, term.unit, spread, headline)


def _skipped(sheet: Sheet) -> dict[str, list[str]]:
    wanted = [(term.label, term.missing) for term in sheet.figures.values()]
    wanted += [(rule.figure.label, rule.margin.missing) for rule in sheet.rules]
    skipped: dict[str, list[str]] = {}
    for label, keys in wanted:
        for key in keys:
            if label not in skipped.setdefault(key, []):
                skipped[key].append(label)
    return skipped
