"""Names the bad strings, from what each showed when `locate` lit it alone.

An open string raises FAIL and leaves VOUT high. A grounded one raises FAIL too, but
goes on draining VOUT. One with shorted LEDs settles lower than the others.
"""

from backlight.sense.nominal import Nominal

# Two healthy strings differ by up to 10 %, and the ADC's reference can add 4 %.
_BEYOND_HEALTHY = 0.15
# One healthy string is seldom this far under every other.
_ODD_ONE_OUT = 0.07


def judge_turns(
    turns: "list[tuple[int, bool, int]]", nominal: Nominal
) -> "dict | None":
    """A finding with no outcome calls for a lock."""
    for string, (lit_mv, failed, stopped_mv) in enumerate(turns, 1):
        drop_mv = lit_mv - stopped_mv - nominal.bleed_mv(lit_mv, 200)
        if failed and drop_mv > lit_mv // 12 + nominal.ground_mv:
            return {"suspects": ["led-to-ground"], "strings": [string]}
    whole = sorted(mv for mv, failed, _ in turns if not failed)
    # Shorts lower a string and opens raise it, so the middle one stands for the rest.
    usual_mv = whole[len(whole) // 2] if whole else 0
    opened, shorted, left_out = [], [], []
    for string, (mv, failed, _) in enumerate(turns, 1):
        others = [other for other in whole if other > mv]
        if failed or mv > usual_mv * (1 + _BEYOND_HEALTHY):
            opened.append(string)
            left_out.append(string)
        elif mv < usual_mv * (1 - _BEYOND_HEALTHY):
            shorted.append(string)
            left_out.append(string)
        elif len(others) > 2 and mv < others[0] * (1 - _ODD_ONE_OUT):
            shorted.append(string)  # likely, but not sure enough to put it out
    # With every string bad, the fault is in what they share.
    if not (opened or shorted) or len(left_out) == len(turns):
        return None
    finding = {
        "suspects": ["led-open"] * bool(opened) + ["led-short"] * bool(shorted),
        "outcome": "degrade",
        "strings": sorted(opened + shorted),
        "open": opened,
        "shorted": shorted,
        "left_out": left_out,
    }
    if opened and nominal.has_vout:
        finding["peak_mv"] = max(turns)[0]  # type: ignore[assignment]
    return finding
