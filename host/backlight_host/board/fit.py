"""Refuses a board that asks of its chip what the chip does not have."""

from collections.abc import Iterator

from backlight_host.board.mcus import MCUS
from backlight_host.board.model import Board
from backlight_host.board.wiring import Problem
from backlight_host.values import show

# What each trip reads, where that is not the OVP tap.
_TRIP_INPUTS = {
    "fail": "pins.fail",
    "overcurrent": "taps.isense",
    "no_current": "taps.isense",
}
_LEAST_DIM_SPAN_V = 0.5
_REST_SHARE = 0.6  # of VIN: a healthy output at rest reads well above this


def fit_problems(board: Board) -> Iterator[Problem]:
    """Settings that contradict the chip, or each other."""
    yield from _connections(board)
    yield from _analog(board)
    yield from _trips(board)
    yield from _dim_in(board)
    if board.recovery.max_pause < board.recovery.pause:
        yield "recovery.max_pause", "is shorter than recovery.pause. Raise it."


def sizing_problems(board: Board) -> Iterator[Problem]:
    """Values that no firmware can run with, but that a design review can work past."""
    yield from _missing_parts(board)
    yield from _ranges(board)


def _missing_parts(board: Board) -> Iterator[Problem]:
    spec = board.spec
    needed = dict.fromkeys(spec.required_parts, f"The {spec.name} needs it")
    if board.analog:
        needed |= dict.fromkeys(spec.analog_parts or (), "[analog] needs it")
    if board.taps.uvlo and spec.has_uvlo_pin:
        needed["r_uvlo_top"] = "taps.uvlo needs it"
    for key in board.parts:
        for end, other in (("_top", "_bottom"), ("_bottom", "_top")):
            if key.endswith(end):
                needed[key.removesuffix(end) + other] = f"parts.{key} needs it"
    for key, reason in needed.items():
        if key not in board.parts:
            yield f"parts.{key}", f"is missing. {reason}: add it under [parts]."


def _connections(board: Board) -> Iterator[Problem]:
    spec, strings = board.spec, board.leds.strings
    if strings > spec.max_strings:
        yield "leds.strings", (
            f"is too many: the {spec.name} drives at most {spec.max_strings}."
        )
    counts = sorted({1, min(strings, spec.pwm_pins)})
    if len(board.pins.pwm) not in counts:
        cure = "one pin" + (", or one pin a string" if len(counts) > 1 else "")
        yield "pins.pwm", f"does not fit {strings} on the {spec.name}. List {cure}."
    if board.pins.fail is not None and spec.fault_high is None:
        yield "pins.fail", f"cannot work: the {spec.name} has no fault pin. Remove it."
    if board.pins.sync is not None and not spec.has_sync_pin:
        yield "pins.sync", f"cannot work: the {spec.name} has no SYNC pin. Remove it."
    for name in board.taps.fitted():
        if name not in spec.taps:
            yield f"taps.{name}", f"has no pin to read on the {spec.name}. Remove it."


def _ranges(board: Board) -> Iterator[Problem]:
    spec = board.spec
    low_hz, high_hz = spec.pwm_range_hz
    if not low_hz <= board.dimming.frequency <= high_hz:
        yield "dimming.frequency", (
            f"is outside the {spec.name}'s range. "
            f"Use {show(low_hz, 'Hz')} to {show(high_hz, 'Hz')}."
        )
    low, high = spec.clock_part_range_ohms
    ohms = board.parts.get(spec.clock_part, low)
    if not low <= ohms <= high:
        yield f"parts.{spec.clock_part}", (
            f"sets {show(spec.clock_hz(ohms), 'Hz')}; the {spec.name} runs at "
            f"{spec.clock_hz(high) / 1e3:.0f}-{spec.clock_hz(low) / 1e3:.0f} kHz. "
            f"Use {low / 1e3:g}k to {high / 1e3:g}k."
        )
    string_v = board.leds.per_string * board.leds.vf
    if string_v <= board.supply.vin:
        yield "supply.vin", (
            f"is not under the string's {show(string_v, 'V')}, and a boost converter "
            "only steps up. Use a lower supply, or more LEDs in each string."
        )


def _analog(board: Board) -> Iterator[Problem]:
    if board.analog and board.spec.analog_parts is None:
        yield "analog", f"cannot work: the {board.chip} has no such input. Remove it."
    if not board.analog and board.dimming_mode != "pwm":
        yield "dimming.mode", 'needs an [analog] section. Add one, or use "pwm".'
    if not board.analog and board.dimming.max_current < 1:
        yield "dimming.max_current", (
            "needs an [analog] section. Without one, a resistor sets the current."
        )


def _dim_in(board: Board) -> Iterator[Problem]:
    options, (low_v, high_v) = board.mainboard, MCUS[board.mcu].adc_range_v
    if options.dim_in != "dc":
        for key in sorted(options.model_fields_set & {"dim_zero", "dim_full"}):
            yield f"mainboard.{key}", 'needs dim_in = "dc". Add that, or remove it.'
    elif board.pins.dim_in is None:
        yield "mainboard.dim_in", "needs pins.dim_in. Add that, on an ADC pin."
    elif board.dim_full_v > high_v:
        yield "mainboard.dim_full", (
            f"is over the {high_v} V that an {board.mcu} can read. Divide the signal "
            "down, and give the voltage at the pin."
        )
    elif board.dim_full_v - max(options.dim_zero, low_v) < _LEAST_DIM_SPAN_V:
        yield "mainboard.dim_zero" if options.dim_zero else "mainboard.dim_full", (
            f"leaves under {_LEAST_DIM_SPAN_V} V from dim_zero up to dim_full. Widen "
            'that. For a level that dims as it rises, list "dim_in" in pins.inverted.'
        )


def _trips(board: Board) -> Iterator[Problem]:
    fitted = {key.removesuffix(".pin") for key, _ in board.gpios()}
    for key, chosen in board.chosen_trips().items():
        needs = _TRIP_INPUTS.get(key, "taps.ovp")
        if key == "dark_current" and board.spec.holds_vout:
            yield f"trips.{key}", (
                f"cannot work: the {board.chip} holds VOUT while PWM is low, and "
                "reports a grounded string on its fault pin instead. Remove it."
            )
        elif needs not in fitted:
            yield f"trips.{key}", f"needs {needs}. Add that, or remove the trip."
        most_v = _REST_SHARE * board.supply.vin
        if key == "collapse" and chosen.get("limit", 0) > most_v:
            yield "trips.collapse.limit", (
                "is too near the supply, at which a healthy output rests. "
                f"Use at most {show(most_v, 'V')}."
            )
