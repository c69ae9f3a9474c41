"""Refuses a board that asks of its chip what the chip does not have."""

from collections.abc import Iterator

from backlight_host.board.chips.spec import Clock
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
    yield from _strings(board)
    yield from _second_chip(board)
    yield from _supply(board)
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
    if board.taps.isense and "isense" in spec.taps:
        needed.setdefault("r_sense", "taps.isense needs it")
    for key in board.parts:
        for end, other in (("_top", "_bottom"), ("_bottom", "_top")):
            if key.endswith(end):
                needed[key.removesuffix(end) + other] = f"parts.{key} needs it"
    for key, reason in needed.items():
        if key not in board.parts:
            yield f"parts.{key}", f"is missing. {reason}: add it under [parts]."


def _strings(board: Board) -> Iterator[Problem]:
    spec, strings, sinks = board.spec, board.leds.strings, board.leds.sinks_per_string
    most = spec.max_strings * board.chips
    if strings > most:
        cure = "Strips that share a channel count as one: give them as leds.parallel"
        if spec.runs_in_pairs and board.chips == 1:
            cure += ", or fit a second chip and set chips = 2"
        who = f"the {spec.name} drives" if board.chips == 1 else "two chips drive"
        yield "leds.strings", f"is too many: {who} at most {most}. {cure}."
    elif sinks > 1 and not spec.most_sink_a:
        yield "leds.sinks_per_string", (
            f"is only for a chip whose datasheet lets channels be tied together, and "
            f"the {spec.name} driver is not one. Remove it."
        )
    elif (needed := -(-strings // board.chips) * sinks) > spec.max_strings:
        yield "leds.sinks_per_string", (
            f"takes {needed} channels of a chip, and the {spec.name} has "
            f"{spec.max_strings}. Use fewer strings, or fewer channels for each."
        )
    counts = {1, min(strings, spec.pwm_pins)}
    if board.is_generic and strings > spec.pwm_pins:
        counts = {1}
    if len(board.pins.pwm) not in counts:
        cure = "one pin" + (", or one for each string" if len(counts) > 1 else "")
        yield "pins.pwm", f"does not match leds.strings = {strings}. List {cure}."


def _second_chip(board: Board) -> Iterator[Problem]:
    taps = board.taps
    if board.chips == 1:
        if taps.ovp2:
            yield "taps.ovp2", "is a second chip's tap. Set chips = 2, or remove it."
    elif not board.spec.runs_in_pairs:
        yield "chips", "is only for the SC442. Remove it."
    elif board.leds.strings < 2:
        yield "chips", "needs a string for each. leds.strings counts those of both."
    elif bool(taps.ovp) != bool(taps.ovp2):
        yield "taps.ovp2" if taps.ovp else "taps.ovp", (
            "is missing, which would leave one chip unwatched. Give each an OVP tap."
        )
    elif board.analog:
        yield "analog", "cannot serve the IOSET pins of two chips. Remove it."


def _supply(board: Board) -> Iterator[Problem]:
    supply = board.supply
    if supply.range_v[0] > supply.vin:
        yield "supply.vin_min", "is over supply.vin or supply.vin_max. Lower it."
    elif supply.range_v[1] < supply.vin:
        yield "supply.vin_max", "is under supply.vin. Raise it."


def _connections(board: Board) -> Iterator[Problem]:
    spec = board.spec
    if board.pins.fail is not None and spec.fault_high is None:
        yield "pins.fail", f"cannot work: the {spec.name} has no fault pin. Remove it."
    if board.pins.sync is not None and not spec.has_sync_pin:
        yield "pins.sync", f"cannot work: the {spec.name} has no SYNC pin. Remove it."
    for name in board.taps.fitted():
        if name.removesuffix("2") not in spec.taps:
            yield f"taps.{name}", f"has no pin to read on the {spec.name}. Remove it."


def _ranges(board: Board) -> Iterator[Problem]:
    spec = board.spec
    low_hz, high_hz = spec.pwm_range_hz
    if not low_hz <= board.dimming.frequency <= high_hz:
        whose = (
            "the range that can be used"
            if board.is_generic
            else f"the {spec.name}'s range"
        )
        yield "dimming.frequency", (
            f"is outside {whose}. Use {show(low_hz, 'Hz')} to {show(high_hz, 'Hz')}."
        )
    if spec.clock:
        yield from _clock(board, spec.clock)
    key = "supply.vin_max" if board.supply.vin_max else "supply.vin"
    steps_up = (
        not board.is_generic or board.driver.rests_at_vin and board.states("leds")
    )
    if steps_up and board.leds.string_v <= board.supply.range_v[1]:
        yield key, (
            f"is not under the string's {show(board.leds.string_v, 'V')}, and a boost "
            "converter only steps up. Use a lower supply, or more LEDs in each string."
        )


def _clock(board: Board, clock: Clock) -> Iterator[Problem]:
    low, high = clock.range_ohms
    ohms = board.parts.get(clock.part, low)
    if not low <= ohms <= high:
        yield f"parts.{clock.part}", (
            f"sets {show(clock.hertz(ohms), 'Hz')}; the {board.chip} runs at "
            f"{clock.hertz(high) / 1e3:.0f}-{clock.hertz(low) / 1e3:.0f} kHz. "
            f"Use {low / 1e3:g}k to {high / 1e3:g}k."
        )


def _analog(board: Board) -> Iterator[Problem]:
    if board.analog and board.spec.analog_parts is None:
        yield "analog", f"cannot work: the {board.chip} has no such input. Remove it."
    if board.analog and "v_adim" in board.parts:
        yield "parts.v_adim", "fixes ADIM, which [analog] would drive. Remove one."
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
        if key == "dark_current" and board.spec.holds_vout and board.is_generic:
            yield f"trips.{key}", (
                "needs pins.enable, driver.switches_leds and one PWM pin. Remove it."
            )
        elif key == "dark_current" and board.spec.holds_vout:
            yield f"trips.{key}", (
                f"cannot work: the {board.chip} holds VOUT while PWM is low, and "
                "reports a grounded string on its fault pin instead. Remove it."
            )
        elif needs not in fitted:
            yield f"trips.{key}", f"needs {needs}. Add that, or remove the trip."
        most_v = _REST_SHARE * board.supply.range_v[0]
        if key == "collapse" and chosen.get("limit", 0) > most_v:
            yield "trips.collapse.limit", (
                "is too near the supply, at which a healthy output rests. "
                f"Use at most {show(most_v, 'V')}."
            )
