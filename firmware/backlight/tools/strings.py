"""Names the bad strings, from what each showed when `locate` lit it alone.

An open string raises FAIL and leaves VOUT high. A grounded one raises FAIL too, but
goes on draining VOUT. One with shorted LEDs settles lower than it did, or than others.
"""

from backlight.sense.nominal import Nominal

# A string is left out only beyond this. A replacement strip may be 12 % off, its
# neighbours 5 % the other way, and the ADC's reference can add 4 %.
_BEYOND_HEALTHY = 0.22
# Two healthy strings of one make differ by up to 10 %, with the reference on top.
_UNLIKE_THE_REST = 0.15
# One healthy string is seldom this far under every other.
_ODD_ONE_OUT = 0.07
# Against its own past, only the reference is left, in both turns and for both strings.
_UNLIKE_ITS_PAST = 0.055


def judge_turns(
    turns: "list[tuple[int, bool | None, int]]",
    nominal: Nominal,
    past_mv: "list[int] | None",
) -> dict:
    """A `finding` with no outcome calls for a lock.

    The last turn is `doubtful` if a dip of the supply could have made it look bad.
    """
    clip = {"search": {"turns": list(turns), "past_mv": past_mv}}
    may_be_grounded = False
    for turn, (lit_mv, failed, stopped_mv) in enumerate(turns):
        drop_mv = lit_mv - stopped_mv - nominal.bleed_mv(lit_mv, 200)
        # Beside an open string, the others on its PWM pin drain VOUT just as well.
        strings = nominal.strings_by_pin[turn]
        drained = bool(failed) and drop_mv > lit_mv // 12 + nominal.ground_mv
        may_be_grounded |= drained
        if drained and len(strings) == 1:
            grounded = {"suspects": ["led-to-ground"], "strings": strings}
            return {"finding": dict(grounded, clip=clip)}
    opened = [n for n in range(len(turns)) if _is_open(n, turns, nominal)]
    whole = {n: mv for n, (mv, failed, _) in enumerate(turns) if failed is False}
    whole = {n: whole[n] for n in whole if n not in opened}
    lows = {n: _shortfall(n, whole, past_mv) for n in whole}
    shorted = sorted(n for n in lows if lows[n])
    left_out = sorted(opened + [n for n in shorted if lows[n] > _BEYOND_HEALTHY])
    last = len(turns) - 1
    chased = last in opened and nominal.has_vout and turns[last][0] > nominal.ovp_low_mv
    if last in whole:
        result: dict = {"doubtful": last in left_out and not nominal.has_fail}
    else:
        result = {"doubtful": not chased}
    # With every string bad, the fault is in what they share.
    if (opened or shorted) and len(left_out) < len(turns):
        result["finding"] = finding = {
            "suspects": (["led-open"] if opened else [])
            + (["led-short"] if shorted else []),
            "outcome": "degrade",
            "strings": _numbers(opened + shorted, nominal),
            "open": _numbers(opened, nominal),
            "shorted": _numbers(shorted, nominal),
            # By PWM pin. One that lights other strings too must go on.
            "left_out": [
                n + 1 for n in left_out if len(nominal.strings_by_pin[n]) == 1
            ],
        }
        if len(_numbers(opened + shorted, nominal)) > len(opened + shorted):
            finding["one_of"] = True  # type: ignore[assignment]
        if may_be_grounded:
            finding["suspects"] = list(finding["suspects"]) + ["led-to-ground"]
        if opened and nominal.has_vout:
            finding["peak_mv"] = max(turns)[0]  # type: ignore[assignment]
        finding["clip"] = clip  # type: ignore[assignment]
    elif len(whole) == len(turns) and nominal.has_vout:
        result["strings_mv"] = [turn[0] for turn in turns]
    return result


def _is_open(
    string: int, turns: "list[tuple[int, bool | None, int]]", nominal: Nominal
) -> bool:
    """Without FAIL, it must be at the OVP level and well over every other."""
    mv, failed, _ = turns[string]
    if nominal.has_vout and nominal.knows_ovp and mv < nominal.ovp_low_mv:
        return False  # the loop chases an open string up to there
    if nominal.has_fail:
        return bool(failed)
    others = [turn[0] for turn in turns if turn[0] < mv * (1 - _UNLIKE_ITS_PAST)]
    return bool(others) and mv > max(others) * (1 + _UNLIKE_THE_REST)


def _shortfall(
    string: int, whole: "dict[int, int]", past_mv: "list[int] | None"
) -> float:
    """The share of its voltage that a string has lost, or zero if it may be healthy."""
    if not whole[string]:
        return 0
    levels = {n: whole[n] / (past_mv[n] if past_mv else 1) for n in whole}
    # Heat and age move all alike. Shorts only lower a string, so the upper middle one
    # stands for the rest.
    usual = sorted(levels.values())[len(levels) // 2]
    shortfall = 1 - levels[string] / usual
    if shortfall > (_UNLIKE_ITS_PAST if past_mv else _UNLIKE_THE_REST):
        return shortfall
    others = sorted(level for level in levels.values() if level > levels[string])
    odd = len(others) > 2 and levels[string] < others[0] * (1 - _ODD_ONE_OUT)
    return shortfall * odd


def _numbers(turns: "list[int]", nominal: Nominal) -> "list[int]":
    return sorted(string for turn in turns for string in nominal.strings_by_pin[turn])
