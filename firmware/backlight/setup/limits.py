"""Gives each of `protect/trips.py`'s trips its limit and its delay."""

from micropython import const

from backlight.chips.base import Chip
from backlight.protect.trips import LIGHT_LOST, TRIPS, Trip
from backlight.sense import Sensors
from backlight.sense.recording import STALLED_MS

# Assumed: an LED loses 80 mV or more each time its current falls by a factor of e. One
# that drains VOUT passes nearly two more of those in the dark test's first half than in
# its second.
_DARK_FALL_MV = const(40)
_TRIAL_MS = const(15_000)  # beyond what a healthy start takes to be proven


def build_trips(sensors: Sensors, chip: Chip, chosen: dict) -> "dict[str, Trip]":
    """`chosen` is the board file's `[trips]`, in SI units."""
    defaults, trips = _defaults(sensors, chip), {}
    for row in TRIPS:
        trip = trips[row[0]] = Trip(*row)  # type: ignore[arg-type]
        trip.limit, trip.delay_ms = defaults[trip.key]
        if trip.causes == LIGHT_LOST:
            trip.causes += chip.stop_causes
        its_own = chosen.get(trip.key, {})
        if "limit" in its_own:
            trip.limit = round(its_own["limit"] * 1000)
        if "delay" in its_own:
            trip.delay_ms = round(its_own["delay"] * 1000)
        if its_own.get("action") == "report" and trip.key != "collapse":
            trip.only_reports = True
    trips["fail"].causes += chip.fail_causes
    trips["low_output"].gap_ms = chip.hiccup_ms
    return trips


def timed_trips(trips: "dict[str, Trip]", sensors: Sensors) -> "list[Trip]":
    """Those that are judged at each frame, and that this board has the wires for."""
    has_current, nominal = sensors.current is not None, sensors.nominal
    wired = (
        ("fail", nominal.has_fail),
        ("overvoltage", nominal.has_vout),
        ("overcurrent", has_current),
        ("no_current", has_current),
        ("low_output", nominal.has_vout),
        ("long_trial", True),
    )
    return [trips[key] for key, is_wired in wired if is_wired]


def _defaults(sensors: Sensors, chip: Chip) -> "dict[str, tuple[int, int]]":
    nominal, vout, current = sensors.nominal, sensors.vout, sensors.current
    collapse_mv = nominal.vin_mv // 5 if chip.rests_at_vin else nominal.string_mv // 12
    if vout:
        collapse_mv = max(collapse_mv, vout.floor * 9 // 8)
    # A FAIL that lasts out the soft start may let go within the next frame.
    fail_ms = STALLED_MS if chip.fails_in_soft_start else chip.fail_mask_ms + 50
    if not chip.fail_means_dark:
        fail_ms += 450
    return {
        "collapse": (collapse_mv, 4),
        "dark_current": (nominal.leds * _DARK_FALL_MV, 50),
        "fail": (0, fail_ms),
        "overvoltage": (nominal.ovp_high_mv, 500),
        "overcurrent": (nominal.full_ma * 3 // 2 + nominal.ground_ma, 600),
        "no_current": (current.zero if current else 0, 300),
        "low_output": (nominal.unlit_mv, 1000 + chip.hiccup_ms),
        "long_trial": (_TRIAL_MS, 0),
    }
