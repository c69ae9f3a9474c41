"""Refuses a generic board whose `[driver]` contradicts itself, or lacks a figure."""

from collections.abc import Iterator

from backlight_host.board.model import Board
from backlight_host.board.wiring import Problem
from backlight_host.values import show

_ORDER_KEYS = ("order", "start_delay", "stop_order", "stop_delay")
_ANALOG_KEYS = ("analog_full", "analog_least", "least_current")
_LEAST_ANALOG_SPAN_V = 0.1
_MOST_LEAST_DUTY = 0.5
_LEAST_FREQUENCY_RATIO = 1.02


def driver_problems(board: Board) -> Iterator[Problem]:
    if not board.is_generic:
        if board.states("driver"):
            yield "driver", (
                f'is only for chip = "generic": the {board.chip}\'s figures are built '
                "in. Remove it."
            )
        return
    yield from _timing(board)
    yield from _taps(board)
    yield from _analog(board)


def _timing(board: Board) -> Iterator[Problem]:
    driver, pwm_hz = board.driver, board.dimming.frequency
    for key in filter(driver.states, _ORDER_KEYS):
        if board.pins.enable is None and key != "order":
            yield f"driver.{key}", "needs pins.enable. Add that, or remove this."
    low_hz, high_hz = board.spec.pwm_range_hz
    if low_hz > high_hz:
        yield "driver.max_frequency", "is under driver.min_frequency. Swap them."
    elif high_hz < low_hz * _LEAST_FREQUENCY_RATIO:
        yield "driver.max_frequency", (
            "leaves no room for the MCU to round the frequency. Widen the range by 2 % "
            "or, for one exact figure, give only dimming.frequency."
        )
    if driver.shortest_pulse_s(pwm_hz) * pwm_hz > _MOST_LEAST_DUTY:
        most_hz = _MOST_LEAST_DUTY / driver.shortest_pulse_s(pwm_hz)
        yield "driver.min_pulse", (
            f"is over half of a period at {show(pwm_hz, 'Hz')}, which leaves little to "
            f"dim. Set dimming.frequency to {show(most_hz, 'Hz')} or less."
        )


def _taps(board: Board) -> Iterator[Problem]:
    driver, taps = board.driver, board.taps
    if taps.ovp and not board.states("leds"):
        yield "taps.ovp", (
            "needs [leds], to know what VOUT should be. Add it, with strings, "
            "per_string and vf."
        )
    if taps.isense and driver.current is None:
        yield "taps.isense", (
            "needs driver.current, to know what it should read. Add that, as in "
            'current = "350mA".'
        )
    if taps.isense and board.leds.strings > 1:
        yield "taps.isense", (
            "can watch only one string. Remove it or, for strips that share one sense "
            "resistor, set leds.strings = 1 and count them in leds.parallel."
        )
    for key, needs in ("taps.uvlo", taps.uvlo), (
        "driver.rests_at_vin",
        driver.rests_at_vin,
    ):
        if needs and not board.states("supply"):
            yield key, "needs [supply], to know what VIN should be. Add it, with vin."
    if driver.ovp and board.states("leds") and driver.ovp <= board.leds.string_v:
        yield "driver.ovp", (
            f"is not over the string's {show(board.leds.string_v, 'V')}. Give the "
            "output voltage at which the driver stops, and not that of its OVP pin."
        )


def _analog(board: Board) -> Iterator[Problem]:
    driver = board.driver
    if not board.analog:
        for key in filter(driver.states, _ANALOG_KEYS):
            yield f"driver.{key}", "needs an [analog] section. Add one, or remove this."
    elif driver.analog_full is None:
        yield "driver.analog_full", (
            "is missing, and no guess at it is safe. Add the control voltage that "
            'gives full current, as in analog_full = "2.5V".'
        )
    elif driver.analog_full <= (driver.analog_least or 0) and not driver.least_current:
        yield "driver.least_current", (
            "is missing, and is needed where more voltage means less current. Add the "
            'share of full current at driver.analog_least, as in "20%".'
        )
    elif driver.analog_least == 0 and not driver.least_current:
        yield "driver.analog_least", "would give no current at all. Raise it."
    elif abs(driver.analog_span()[1] - driver.analog_full) < _LEAST_ANALOG_SPAN_V:
        yield "driver.analog_least", (
            f"must differ from driver.analog_full by {_LEAST_ANALOG_SPAN_V} V or more."
        )
