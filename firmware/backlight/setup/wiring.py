"""Builds the blocks from the settings, joins them, and starts the tick."""

import json
from time import ticks_diff, ticks_ms

from machine import WDT
from micropython import const

from backlight import IS_SOURCE, SETTINGS_PATH, borrow
from backlight.chips.base import Chip
from backlight.control.faults import Faults
from backlight.control.pin_check import PinCheck
from backlight.control.reset_note import CRASHED, RUNNING, TRIPPED, ResetNote
from backlight.control.states import StateMachine
from backlight.control.supervisor import Supervisor
from backlight.control.tick import Job, Tick, both
from backlight.control.verdicts import Verdicts
from backlight.ports import Unsupported
from backlight.ports.base import NOTE
from backlight.protect.retry import RetryPolicy
from backlight.protect.trips import CRASH, TRIPS, WATCHDOG
from backlight.setup.channels import build_channel, build_sensors, choose_tick_us
from backlight.setup.drive import build_drive
from backlight.setup.inputs import build_inputs
from backlight.setup.mcu import Mcu
from backlight.setup.nominal import parts_crc
from backlight.setup.rp2 import Rp2
from backlight.setup.saved import fit_to_wiring, load_state
from backlight.store import Store

_SETTINGS_VERSION = const(1)
_SIGNALS = ("bl_on", "dim_in", "error", "vsync")


def assemble(
    mcu_name: str, timed_out: bool, began_ms: "Any"
) -> "tuple[Supervisor, int]":
    """Also gives the time from `began_ms` until the tick ran."""
    settings = _read_settings()
    chips = [settings]
    if "second" in settings:
        chips.append(dict(settings, **settings["second"]))
    try:
        if settings["mcu"] != mcu_name:
            names = settings["mcu"], mcu_name
            raise Unsupported("the board file is for an %s, and this is an %s" % names)
        module = borrow("backlight.chips." + settings["chip"].lower())
        chip: Chip = module.Driver(settings)
        mcu = _open_mcu(mcu_name, settings, chip)
        supervisor = _build(mcu, chip, chips)
        supervisor.drive.sequencer.count_off_since(began_ms)
        _judge_reset(supervisor, timed_out, settings["recovery"]["watchdog"])
    except KeyError as error:
        raise RuntimeError("%s lacks %s" % (SETTINGS_PATH, error))
    # Compiling would hold up the tick, where loading an .mpy file does not.
    if IS_SOURCE:
        _compile_ahead(chip.name)
    _start(supervisor, mcu, settings["recovery"]["watchdog"])
    boot_ms = ticks_diff(ticks_ms(), began_ms)
    for channel, own in zip(supervisor.channels, chips):
        channel.sensors.nominal.parts_crc = parts_crc(channel.sensors.nominal, own)
    return supervisor, boot_ms


def _read_settings() -> dict:
    try:
        with open(SETTINGS_PATH) as file:
            settings: dict = json.loads(file.read())
        version = settings["version"]
    except (OSError, ValueError, KeyError, TypeError):
        raise RuntimeError(SETTINGS_PATH + " is missing or damaged")
    if version != _SETTINGS_VERSION:
        raise RuntimeError(SETTINGS_PATH + " is from a newer release")
    return settings


def _open_mcu(name: str, settings: dict, chip: Chip) -> Mcu:
    family: Any = Rp2 if name == "rp2040" else borrow("backlight.setup.esp32").Esp32
    mcu: Mcu = family(name, settings, chip)
    return mcu


def _build(mcu: Mcu, chip: Chip, chips: "list[dict]") -> Supervisor:
    """`chips` has each chip's own view of the settings."""
    settings, traits = chips[0], chip.traits()
    supervisor = Supervisor()
    supervisor.board_name = settings["name"]
    supervisor.port = port = mcu.port
    supervisor.tick = Tick()
    supervisor.drive = drive = build_drive(port, chip, traits, settings)

    tick_us = choose_tick_us(mcu, drive, chip, settings)
    supervisor.channels = channels = []
    for number, own in enumerate(chips, len(chips) - 1):
        sensors = build_sensors(mcu, drive, chip, traits, own, tick_us)
        channels.append(
            build_channel(number, sensors, drive, chip, own, supervisor.darken)
        )

    saved = load_state()
    fit_to_wiring(saved, channels[0].sensors.nominal.strings_by_pin)
    supervisor.store = store = Store(saved)
    supervisor.inputs = inputs = build_inputs(mcu, drive, store, settings)
    supervisor.policy = policy = build_policy(saved, settings["recovery"])
    supervisor.faults = faults = Faults(channels, store, saved)
    faults.moment = supervisor.moment
    supervisor.verdicts = verdicts = Verdicts(channels, faults, policy, store)
    for saved_by in (inputs.saved, policy.saved, faults.saved, verdicts.saved):
        store.add_owner(saved_by)

    vout_gpios = [own["taps"].get("ovp", {}).get("pin") for own in chips]
    signal_gpios = [settings["pins"].get(name) for name in _SIGNALS]
    supervisor.pins = PinCheck(port, drive, vout_gpios, signal_gpios)
    return supervisor


def build_policy(saved: dict, recovery: dict) -> RetryPolicy:
    policy = RetryPolicy(saved)
    policy.most_retries = recovery["retries"]
    policy.first_pause_ms = int(recovery["pause"] * 1000)
    policy.max_pause_ms = int(recovery["max_pause"] * 1000)
    policy.probation_ms = int(recovery["probation"] * 1000)
    return policy


def _judge_reset(supervisor: Supervisor, timed_out: bool, watchdog_s: float) -> None:
    """Takes up a failure that the reset kept from being written down.

    A timeout counts only beside our own note, as an early ESP32 reports one at each
    power-up.
    """
    verdicts, word = supervisor.verdicts, supervisor.port.kept(NOTE)
    if 0 <= word - TRIPPED < len(TRIPS):
        trip = supervisor.channels[0].protection.trips[TRIPS[word - TRIPPED][0]]
        verdicts.fail(WATCHDOG, {"trip": trip.key, "suspects": list(trip.causes)})
    elif timed_out and word == CRASHED:
        verdicts.fail(CRASH, {"error": "the supervisor kept failing"})
    elif timed_out and word == RUNNING:
        verdicts.fail(WATCHDOG, {"stall_ms": int(watchdog_s * 1000)})
    kept_word = word if verdicts.tripped() else RUNNING
    supervisor.note = ResetNote(supervisor.port, kept_word)


def _start(supervisor: Supervisor, mcu: Mcu, watchdog_s: float) -> None:
    drive, inputs, tick = supervisor.drive, supervisor.inputs, supervisor.tick
    supervisor.machine = StateMachine(
        drive, inputs, supervisor.verdicts, supervisor.pins, supervisor.note
    )
    supervisor.protecting = Job(supervisor.protect)
    supervisor.observing = Job(supervisor.observe)
    tick.jobs = [supervisor.protecting, supervisor.observing]
    if inputs.mainboard:
        tick.jobs.append(Job(inputs.listen))
    tick.jobs += [
        Job(supervisor.take_requests, allocates=True),
        Job(supervisor.file, allocates=True),
        Job(supervisor.step),
        Job(drive.move),
        Job(supervisor.check_pins),
        Job(supervisor.save, allocates=True),
        Job(supervisor.run_user_jobs, allocates=True),
        Job(tick.fill_reserve, allocates=True),
    ]
    tick.port = supervisor.port
    tick.on_error = supervisor.crash
    tick.on_no_stack = supervisor.cut_if_tripped
    tick.on_late = supervisor.excuse_signals

    first, last = supervisor.channels[0], supervisor.channels[-1]
    check: Callable[[], object] = first.protection.cut.check
    tick.sample = first.sensors.sample
    if last is not first:
        check = both(check, last.protection.cut.check)
        tick.sample = both(tick.sample, last.sensors.sample)
    mcu.watch_flash()
    if first.sensors.vout and not mcu.start_cut(check):
        tick.sample = both(check, tick.sample)
    tick.feed_watchdog = WDT(timeout=int(watchdog_s * 1000)).feed
    tick.begin()
    mcu.start_tick(first.sensors.tick_us, tick.run)


def _compile_ahead(chip_name: str) -> None:
    """What the tick may need. The largest is first, while the heap has large gaps."""
    borrow("backlight.diagnose.naming")
    borrow("backlight.diagnose.naming." + chip_name)
    borrow("backlight.diagnose.calibrated")
    borrow("backlight.api")
    borrow("backlight.control.capture")
    borrow("backlight.report.causes")


TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any
