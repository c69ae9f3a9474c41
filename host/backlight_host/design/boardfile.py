"""Writes a finished draft out as a commented board file."""

import json
from collections.abc import Iterator

from backlight_host.board import Board
from backlight_host.board.parts import part_unit
from backlight_host.design.draft import Draft
from backlight_host.values import show, spell

_TAP_REMARKS = {
    "ovp": "VOUT, from the OVP pin",
    "ovp2": "the second chip's VOUT",
    "isense": "the LED current",
}
_STIFF_TAP_OHMS = 10e3


def board_text(draft: Draft) -> str:
    board = draft.board
    sections = (
        _heading(draft),
        _pins(board, draft.remarks),
        *(_tap(board, name) for name in board.taps.fitted()),
        _supply(board),
        _leds(board),
        ("[dimming]", _line("frequency", spell(board.dimming.frequency, "Hz"))),
        _parts(draft),
    )
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n"


def _line(key: str, value: object, remark: str = "") -> str:
    return f"{key} = {json.dumps(value)}" + (f"  # {remark}" if remark else "")


def _heading(draft: Draft) -> Iterator[str]:
    amps, volts = draft["led_current"].typical, draft["output_voltage"].typical
    ovp_v, peak_a = draft["ovp_trip"].high, draft["current_limit"].high
    yield f"# Proposed by `backlight new`: {show(amps, 'A')} a string at {volts:.1f} V."
    yield f"# Rate the power parts above {ovp_v + 1:.0f} V and {show(peak_a, 'A')}."
    yield "# After any change, run `backlight check` on this file."
    for key in ("name", "chip", "mcu"):
        yield _line(key, getattr(draft.board, key))
    if draft.board.chips > 1:
        yield _line("chips", draft.board.chips, "each with its own set of [parts]")


def _pins(board: Board, remarks: dict[str, str]) -> Iterator[str]:
    yield "[pins]  # GPIO numbers"
    for key, value in board.pins:
        if value not in (None, ()):
            yield _line(key, value, remarks.get(key, ""))


def _tap(board: Board, name: str) -> Iterator[str]:
    tap = board.taps.fitted()[name]
    yield f"[taps.{name}]  # {_TAP_REMARKS[name]}"
    yield _line("pin", tap.pin)
    yield _line("top", spell(tap.top, "Ω"))
    if tap.bottom:
        remark = "with 1 nF across it" if tap.top > _STIFF_TAP_OHMS else ""
        yield _line("bottom", spell(tap.bottom, "Ω"), remark)


def _supply(board: Board) -> Iterator[str]:
    yield "[supply]"
    for key in ("vin", "vin_min", "vin_max"):
        if volts := getattr(board.supply, key):
            yield _line(key, f"{volts:.12g}V")
    if board.supply.vcc:
        remark = "a rail of its own, since the chip cannot take vin"
        yield _line("vcc", spell(board.supply.vcc, "V"), remark)


def _leds(board: Board) -> Iterator[str]:
    yield "[leds]"
    yield _line("strings", board.leds.strings)
    if board.leds.parallel > 1:
        yield _line("parallel", board.leds.parallel, "strips side by side in a string")
    if board.leds.sinks_per_string > 1:
        yield _line("sinks_per_string", board.leds.sinks_per_string, "tied together")
    yield _line("per_string", board.leds.per_string)
    yield _line("vf", f"{board.leds.vf:.12g}V", "one LED, at full current and 25 C")


def _parts(draft: Draft) -> Iterator[str]:
    board = draft.board
    yield "[parts]  # E96 resistors, E24 under 1 ohm, E12 capacitors and inductor"
    for part in board.spec.parts:
        if part in board.parts:
            values = draft.pairs.get(part, [board.parts[part]])
            text = " || ".join(spell(value, part_unit(part)) for value in values)
            yield _line(part, text, draft.remarks[part])
