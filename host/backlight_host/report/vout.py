"""A captured VOUT in words, beside what the board file leads us to expect."""

from collections.abc import Iterator

from backlight_host.audit.findings import format_duration
from backlight_host.audit.vout import LOWEST_LIT_V, Vout
from backlight_host.values import show

_NOISE_STEPS = 3  # a scope's own noise spans about this many steps of its converter


def vout_lines(vout: Vout) -> Iterator[str]:
    yield " ".join(_peak(vout))
    if vout.level is None:
        yield "VOUT never holds steady while the chip runs, so ripple is not measured."
        return
    yield " ".join(_level(vout, vout.level))
    if vout.ripple is None:
        yield "The samples are too coarse to measure its ripple."
    else:
        yield " ".join(_ripple(vout, vout.ripple))


def _peak(vout: Vout) -> Iterator[str]:
    trip, rating_v = vout.limits.ovp_trip, vout.limits.rating
    when = "-" * (vout.peak_t < 0) + format_duration(abs(vout.peak_t))
    yield f"VOUT peaks at {_volts(vout.peak)}{' or more' * vout.over_range}, at {when}."
    if trip is None:
        yield "The board file gives no overvoltage limit to compare that with."
    else:
        span = f"the {_span(trip)} at which overvoltage protection (OVP) trips"
        if vout.peak > trip[1]:
            yield f"That is OVER {span}. Check the OVP divider and the probe's ground."
        elif vout.peak >= trip[0]:
            yield f"That REACHES {span}. Look for an open LED string."
        elif vout.over_range:
            yield f"It cannot be compared with {span}."
        else:
            yield f"That is under {span}."
    if rating_v:
        side = "OVER" if vout.peak > rating_v else "under"
        if side == "OVER" or not vout.over_range:
            yield f"It is {side} the power parts' rating of {_volts(rating_v)}."


def _level(vout: Vout, level_v: float) -> Iterator[str]:
    normal = vout.limits.normal
    yield f"Its steady level is {_volts(level_v)}."
    if level_v < LOWEST_LIT_V:
        yield "Unless the output is dead, the scope was AC-coupled and hides the peak."
    elif normal:
        side = "UNDER" if level_v < normal[0] else "within"
        side = "OVER" if level_v > normal[1] else side
        yield f"That is {side} the {_span(normal)} that the LEDs need at full current."


def _ripple(vout: Vout, ripple_v: float) -> Iterator[str]:
    expected_v = vout.limits.ripple
    yield f"Its ripple is {_volts(ripple_v)} peak to peak."
    if expected_v is None:
        yield "The board file gives too few parts to predict the ripple."
        return
    predicted = f"the {_volts(expected_v)} predicted from switching alone"
    if vout.step and vout.step > expected_v and ripple_v < _NOISE_STEPS * vout.step:
        yield (
            f"The trace moves in steps of {_volts(vout.step)}, too coarse to show "
            f"{predicted}. Measure again with AC coupling."
        )
    elif not ripple_v:
        yield f"A flat trace cannot show {predicted}. Measure again with AC coupling."
    elif ripple_v > expected_v:
        yield (
            f"That is over {predicted}. Dimming adds to it; if it stays high at full "
            "brightness, check the output capacitor."
        )
    else:
        yield f"That is within {predicted}."


def _volts(volts: float) -> str:
    return show(volts, "V")


def _span(volts: tuple[float, float]) -> str:
    return f"{_volts(volts[0])} to {_volts(volts[1])}"
