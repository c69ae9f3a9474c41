"""Builds what watches one chip."""

from machine import Pin
from micropython import const

from backlight.chips import Traits
from backlight.chips.base import Chip
from backlight.control.channel import Channel
from backlight.drive import Drive
from backlight.protect import Protection
from backlight.protect.cut import Cut
from backlight.sense import Sensors, Tap
from backlight.sense.recording import Recording
from backlight.setup.limits import build_trips, timed_trips
from backlight.setup.mcu import Mcu
from backlight.setup.nominal import work_out_nominal
from backlight.setup.walk import walking_tick_us

# Assumed: the time for the dimming switch and the tap to settle after PWM rises.
_SETTLE_US = const(30)
# The least part of a pulse that is left to aim at.
_TARGET_US = const(60)


def choose_tick_us(mcu: Mcu, drive: Drive, chip: Chip, settings: dict) -> int:
    """A period that soon shows the samples every part of the PWM's period."""
    period_us = drive.outputs.plan.period * mcu.port.pwm.unit_s * 1e6
    target_us = period_us / max(2 * drive.pacer.groups if drive.pacer else 0, 8)
    if "isense" in settings["taps"]:
        target_us = _TARGET_US
    follows_vsync = chip.follows_vsync(settings)
    return walking_tick_us(mcu.longest_tick_us, period_us, follows_vsync, target_us)


def build_sensors(
    mcu: Mcu, drive: Drive, chip: Chip, traits: Traits, settings: dict, tick_us: int
) -> Sensors:
    port, taps = mcu.port, _open_taps(mcu, settings["taps"])
    nominal = work_out_nominal(chip, settings, taps)
    nominal.chip = traits
    vout = taps.get("ovp")
    sensors = Sensors(drive, Recording(nominal, vout.read() if vout else 0))
    sensors.tick_us = tick_us
    sensors.vout = vout
    sensors.vin = taps.get("uvlo")
    sensors.current = taps.get("isense")
    # For a missing pin `int()` reads zero, which saves a test in each tick.
    sensors.read_vout = vout.raw if vout else int
    sensors.read_fail = int
    sensors.fault_level = 1
    if nominal.has_fail:
        # Both the BD9470A's FAIL and a buffered RT are open drains.
        sensors.read_fail = port.input("fail", Pin.PULL_UP).value
        sensors.fault_level = chip.fail_high != port.is_inverted("fail")

    period_us = drive.outputs.plan.period * port.pwm.unit_s * 1e6
    counts_per_us = drive.outputs.steps / period_us
    settle_us = max(_SETTLE_US, chip.settle_s * 1e6)
    sensors.settle_counts = int(settle_us * counts_per_us) + 1
    shortest_us = settle_us + _TARGET_US + port.sample_us
    sensors.least_counts = int(shortest_us * counts_per_us)
    return sensors


def build_channel(
    number: int,
    sensors: Sensors,
    drive: Drive,
    chip: Chip,
    settings: dict,
    darken: "Callable[[], None]",
) -> Channel:
    nominal, vout = sensors.nominal, sensors.vout
    trips = build_trips(sensors, chip, settings.get("trips", {}))
    nominal.collapse_mv = trips["collapse"].limit
    clear_mv = nominal.collapse_mv * 9 // 8 + nominal.ground_mv
    if not chip.rests_at_vin:  # such an output may empty fast when it is off
        clear_mv = max(clear_mv, nominal.unboosted_mv)
    nominal.clear_of_collapse_mv = clear_mv
    nominal.no_current_ma = trips["no_current"].limit
    sensors.zero_raw = vout.raw_for(nominal.collapse_mv) if vout else 0
    cut = Cut(sensors.read_vout, trips["collapse"].delay_ms, darken)
    dark_test = None
    if vout and not chip.holds_vout:
        from backlight.protect.dark_test import DarkTest

        dark_test = DarkTest(
            trips["dark_current"], vout, sensors.recording, drive.outputs
        )
    protection = Protection(sensors, trips, timed_trips(trips, sensors), cut, dark_test)
    return Channel(number, sensors, protection)


def _open_taps(mcu: Mcu, taps: dict) -> "dict[str, Tap]":
    return {
        name: mcu.open_tap(tap["pin"], tap["full_scale"], tap["scale"])
        for name, tap in taps.items()
    }


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
