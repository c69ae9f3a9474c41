"""Random boards of the kinds that `proposed` leaves out, with their features mixed."""

import random
from functools import cache

from backlight_host.board import load_board, parse_board
from backlight_host.design.propose import propose
from backlight_host.design.request import Request
from backlight_host.errors import InputError
from board_edits import with_changes

from rigs.proposed import proposed_board

TWO_SC442S = {"chips": 2, "leds.strings": 20, "pins.sync": 12}
TWO_SC442S |= {"taps.ovp2": {"pin": 27, "top": "10k"}}

_MCUS = ("rp2040", "rp2040", "esp32", "esp32s3")
# For each MCU: a pin for the fault line, the analog level and the current tap.
_PINS = {"rp2040": (3, 9, 27), "esp32": (19, 23, 35), "esp32s3": (38, 39, 2)}
_DRIVER_CHOICES = {
    "order": ("pwm-first", "enable-first"),
    "start_delay": ("0ms", "5ms", "150ms"),
    "stop_order": ("pwm-first", "enable-first"),
    "stop_delay": ("0ms", "10ms", "200ms"),
    "min_pulse": ("10us", "50us", "200us"),
    "soft_start": ("30ms", "200ms", "600ms"),
    "min_off": ("50ms", "300ms", "1s"),
    "min_frequency": ("90Hz",),
    "max_frequency": ("1kHz",),
    "switches_leds": (True,),
}
# The chip, and what is asked of it, for each circuit that the datasheets show.
_CIRCUITS = (
    ("SC442", {"strings": (11, 20), "per_string": (7, 10), "current": (0.015, 0.03)}),
    ("SC442", {"strings": (2, 5), "per_string": (7, 10), "current": (0.035, 0.06)}),
    (
        "SC442",
        {"strings": (3, 8), "per_string": (9, 10), "vin_min": 7, "vin_max": 18.5},
    ),
    ("BD9470A", {"strings": (4, 6), "current": (0.05, 0.15), "pwm_pins": (2, 3)}),
    ("BD9470A", {"strings": 8, "current": (0.04, 0.1)}),
    ("BD9486F", {"strings": (2, 3), "current": (0.15, 0.35), "vin": 24}),
    ("NCS29001", {"strings": 2, "per_string": (22, 36), "current": 0.15, "vin": 48}),
)


@cache
def arranged_board(number):
    """From `new`: two chips, tied sinks, a VIN range, shared pins, parallel strips."""
    chance, (chip, asked) = random.Random(number), _CIRCUITS[number % len(_CIRCUITS)]
    usual = {"vin": 12, "per_string": (11, 16), "current": (0.01, 0.025), "vf": 3.1}
    while True:
        fields = {key: _draw(chance, span) for key, span in (usual | asked).items()}
        try:
            return parse_board(propose(Request(chip, chance.choice(_MCUS), **fields)))
        except InputError:
            continue


@cache
def generic_board(number):
    """From `new`, with about half of all that a file can say of its driver."""
    chance = random.Random(f"generic {number}")
    strings, mcu = chance.choice((1, 1, 1, 2, 4, 6)), chance.choice(_MCUS)
    string_v = chance.uniform(30, 200 if strings == 1 else 70)
    vf, amps = chance.choice((3.1, 6.1)), chance.uniform(0.06, 0.5 / strings**0.5)
    pins = chance.choice((1, strings))
    asked = Request(
        "generic", mcu, 0, strings, round(string_v / vf), vf, amps, pwm_pins=pins
    )
    changes = {
        f"driver.{key}": chance.choice(values)
        for key, values in _DRIVER_CHOICES.items()
        if chance.random() < 0.6
    }
    fail, analog, isense = _PINS[mcu]
    options = (
        (0.15, {"taps": None}),
        (0.5, {"pins.fail": fail, "pins.inverted": ["fail"] * chance.randint(0, 1)}),
        (0.4, {"driver.ovp": f"{1.38 * string_v + 2:.0f}V"}),
        (0.6, {"supply.vin": f"{string_v * chance.uniform(0.25, 0.6):.0f}V"}),
        (
            0.2,
            {
                "analog": {"pin": analog, "r": "10k", "c": "1u"},
                "driver.analog_full": 2.5,
            },
        ),
        (0.15, dict.fromkeys(("pins.enable", *(f"driver.{k}" for k in _ENABLE_KEYS)))),
    )
    for odds, option in options:
        changes |= option if chance.random() < odds else {}
    if "supply.vin" in changes and chance.random() < 0.6:
        changes["driver.rests_at_vin"] = True
    if strings == 1 and "taps" not in changes and chance.random() < 0.5:
        changes["taps.isense"] = {"pin": isense, "top": "10k"}
        changes["parts.r_sense"] = round(chance.uniform(0.5, 1.5) / amps, 2)
    changes["dimming.frequency"] = chance.choice((120, 180, 240, 600))
    return parse_board(with_changes(propose(asked), changes))


def bundled_generic_board(number):
    return load_board(("generic-pico", "generic-esp32")[number % 2])


_ENABLE_KEYS = ("start_delay", "stop_order", "stop_delay")
FAMILIES = {
    "proposed": proposed_board,
    "arranged": arranged_board,
    "generic": generic_board,
    "bundled-generic": bundled_generic_board,
}


def family_in(words):
    """That which a flag such as `--generic` asks for on a command line, if any."""
    return next((name for name in FAMILIES if f"--{name}" in words), None)


def _draw(chance, span):
    if not isinstance(span, tuple):
        return span
    return chance.randint(*span) if isinstance(span[0], int) else chance.uniform(*span)
