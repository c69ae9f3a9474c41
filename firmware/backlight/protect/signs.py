"""The signs that set off a trip.

Each is a function of the recording and a limit, and changes nothing. It gives True,
False, or None if the newest frame does not say.
"""

from micropython import const

from backlight.sense.recording import (
    FAIL,
    MEASURABLE,
    NOT_MEASURED,
    SOFT_START,
    STEADY,
)
from backlight.sense.run import Run

# A restart lifts VOUT from the supply by more than any ripple does.
_RESTART_RISE_PERCENT = const(20)
SPANS_TO_PROVE = const(10)  # for a VOUT that is too noisy ever to count as steady


def fail(run: Run, _limit: int) -> "bool | None":
    """A chip with several strings also raises FAIL when it has shed just one."""
    flags, nominal, chip = run.now.flags, run.nominal, run.nominal.chip
    if not flags & FAIL or flags & SOFT_START and chip.fails_in_soft_start:
        return False
    if chip.fail_means_dark:
        return True
    # What holds VOUT too low for any string is a supply that has risen since the start.
    unlit_mv = nominal.unlit_mv - nominal.dimmed_mv(run.now.set_ma)
    dark_mv = min(unlit_mv, nominal.unboosted_mv)
    if nominal.has_vout and flags & STEADY and run.now.vout_mv < dark_mv:
        return True
    return run.converter_stopped()


def high_vout(run: Run, limit_mv: int) -> bool:
    return run.now.vout_mv > limit_mv


def high_current(run: Run, limit_ma: int) -> "bool | None":
    now = run.now
    if now.current_ma == NOT_MEASURED:
        return None if now.flags & MEASURABLE else False
    return now.current_ma > limit_ma


def no_current(run: Run, limit_ma: int) -> "bool | None":
    """Where it can, VOUT must agree, so that a broken tap leaves the picture on."""
    now, nominal = run.now, run.nominal
    if now.current_ma == NOT_MEASURED:
        return None if now.flags & MEASURABLE else False
    if now.current_ma > limit_ma or run.is_tap_broken():
        return False
    if nominal.has_vout and nominal.chip.stops_without_current:
        return run.converter_stopped()
    return True


def low_vout(run: Run, limit_mv: int) -> "bool | None":
    now, nominal = run.now, run.nominal
    if now.is_flowing or not nominal.has_vout:
        return False
    limit_mv -= nominal.dimmed_mv(now.set_ma)
    if nominal.chip.hiccup_ms and _is_in_hiccup(run, limit_mv):
        return True
    if now.vout_mv < limit_mv:
        return run.converter_stopped()
    return False if now.flags & STEADY else None


def long_trial(run: Run, limit_ms: int) -> bool:
    """A driver that restarts into a fault for ever may let no other sign last."""
    if not run.on_trial:
        return False
    needed_ms = climb_ms(run) + SPANS_TO_PROVE * run.now.span_ms
    return run.now.run_ms > needed_ms + limit_ms


def open_load(run: Run) -> bool:
    """VOUT has been to the OVP level, and still there is no current."""
    now, nominal = run.now, run.nominal
    # In a healthy soft start, VOUT can be high before the current has been read.
    if now.flags & SOFT_START and not run.on_trial:
        return False
    unloaded = 0 <= now.current_ma <= nominal.no_current_ma
    return unloaded and run.peak_mv > nominal.ovp_low_mv and not run.is_tap_broken()


def climb_ms(run: Run) -> int:
    """To raise VOUT. A loop that works only in the pulses must first wind up."""
    now, nominal = run.now, run.nominal
    awake = now.is_flowing or now.vout_mv > nominal.lit_mv
    return nominal.climb_ms(now.duty, 0 if awake else nominal.chip.waking_ms)


def _is_in_hiccup(run: Run, limit_mv: int) -> bool:
    """VOUT has dipped out of the LEDs' range, or has just leapt up from the supply.

    Where the supply is close to a string's voltage, only the leap shows.
    """
    now, nominal = run.now, run.nominal
    if now.trough_mv < limit_mv * 31 // 32 and now.trough_mv < nominal.unboosted_mv:
        return True
    from_mv = now.trough_mv
    if now.last_trough_mv < from_mv:
        from_mv = now.last_trough_mv
    if from_mv >= run.supply_mv or now.set_ma != now.last_set_ma:
        return False
    rise_mv = from_mv * _RESTART_RISE_PERCENT // 100 + nominal.ground_mv
    return now.peak_mv > from_mv + rise_mv
