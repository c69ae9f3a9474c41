"""From a request to a board file that passes the review, or to the reasons why not."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from backlight_host.board import Board, parse_board
from backlight_host.board.chips import CHIPS
from backlight_host.board.mcus import MCUS
from backlight_host.design.arrangement import Arrangement, arrangements
from backlight_host.design.boardfile import board_text
from backlight_host.design.chips import DESIGNS, worksheet
from backlight_host.design.draft import Draft, Impossible
from backlight_host.design.findings import Review
from backlight_host.design.generic_file import generic_text
from backlight_host.design.request import Request
from backlight_host.design.reviewer import review
from backlight_host.errors import InputError
from backlight_host.values import show

# Our own limit: above it, one MOSFET on these small gate drivers is not a sound design.
_MOST_PEAK_A = 10.0

# Three quarters of 3.12 V fits any of the ADCs, and this load moves OVP by under 2 %.
_DIVIDING_TAP = {"top": 130e3, "bottom": 390e3}
_DIRECT_TAP = {"top": 10e3}
_HALVING_TAP = {"top": 10e3, "bottom": 10e3}


def propose(request: Request) -> str:
    """The text of a board file."""
    if request.chip == "generic":
        return generic_text(request)
    try:
        return _design(request)
    except Impossible as refusal:
        able = [chip for chip in DESIGNS if _is_possible(replace(request, chip=chip))]
        raise InputError(
            f"The {request.chip} cannot do this.",
            *(f"  {reason}" for reason in refusal.args),
            (
                f"These chips could: {', '.join(able)}."
                if able
                else f"None of {', '.join(DESIGNS)} could. "
                "Change the supply, the current or how the LEDs are strung."
            ),
        ) from None


def _is_possible(request: Request) -> bool:
    try:
        _design(request)
    except Impossible:
        return False
    return True


def _design(request: Request) -> str:
    """With the first arrangement that works, or else the reasons against the first."""
    _require_topology(request)
    refusals = []
    for arrangement in arrangements(request):
        try:
            return _design_as(request, arrangement)
        except Impossible as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _design_as(request: Request, arrangement: Arrangement) -> str:
    current_a = request.current * arrangement.parallel
    draft = Draft(_wire(request, arrangement), current_a, worksheet)
    DESIGNS[request.chip].choose(draft)
    draft.fit("r_enable_pull", 4.7e3, _pull_remark(draft.board))
    text = board_text(draft)
    verdict = review(parse_board(text, lenient=True))
    if reasons := list(_reasons_against(verdict)):
        raise Impossible(*reasons)
    return text


def _reasons_against(verdict: Review) -> Iterator[str]:
    """Errors, and the worst cases in which some panels would not be regulated."""
    for finding in verdict.findings:
        if finding.level == "error" or finding.key.startswith("supply.vin"):
            yield finding.problem
    peak_a = verdict.figures["inductor_peak_current"].spread.high
    most_a = min(verdict.figures["current_limit"].spread.low, _MOST_PEAK_A)
    if peak_a > most_a:
        yield (
            f"At worst case, the inductor peak current is {show(peak_a, 'A')}, over "
            f"the {show(most_a, 'A')} that its switch can be trusted with."
        )


def _require_topology(request: Request) -> None:
    reasons = []
    spec, vin = CHIPS[request.chip], request.vin_max or request.vin
    if not any(arrangements(request)):
        most = spec.max_strings
        strings = "one string" if most == 1 else f"up to {most} strings"
        if spec.most_sink_a:
            strings += f" of {show(spec.most_sink_a, 'A')} (a pair drives twice that)"
        asked = f"{request.strings} of {show(request.current, 'A')}"
        reasons.append(f"It drives {strings}, not {asked}.")
    if (string_v := request.per_string * request.vf) <= vin:
        reasons.append(
            f"A string takes {show(string_v, 'V')}, which is not above the "
            f"{show(vin, 'V')} supply, and a boost converter only steps up."
        )
    if reasons:
        raise Impossible(*reasons)


def _wire(request: Request, arrangement: Arrangement) -> Board:
    """The board with its pins and taps, and no parts yet."""
    spec, mcu = CHIPS[request.chip], MCUS[request.mcu]
    spare, adc = iter(mcu.spare_gpios), iter(mcu.adc_pins)
    count = min(arrangement.strings, request.pwm_pins or spec.pwm_pins, spec.pwm_pins)
    pwm = request.share_out([next(spare) for _ in range(count)], arrangement.strings)
    pins = {"pwm": pwm, "enable": next(spare)}
    if arrangement.chips > 1:
        pins["sync"] = next(spare)
    if spec.fault_high is not None:
        pins["fail"] = next(spare)
    fits = spec.pin_full_scale_v["ovp"] <= mcu.adc_range_v[1]
    taps: dict[str, Any] = {
        name: {"pin": next(adc), **(_DIRECT_TAP if fits else _DIVIDING_TAP)}
        for name in ("ovp", "ovp2")[: arrangement.chips]
    }
    if "isense" in spec.taps:
        taps["isense"] = {"pin": next(adc), **_HALVING_TAP}
    leds = arrangement._asdict() | {"per_string": request.per_string, "vf": request.vf}
    supply = {key: getattr(request, key) for key in ("vin", "vin_min", "vin_max")}
    return Board.model_validate(
        {
            "name": f"{request.chip}, {request.strings} x {request.per_string} LEDs",
            "chip": request.chip,
            "chips": leds.pop("chips"),
            "mcu": request.mcu,
            "pins": pins,
            "taps": taps,
            "supply": {key: volts for key, volts in supply.items() if volts},
            "leds": leds,
            "parts": {},
        }
    )


def _pull_remark(board: Board) -> str:
    rail = "ground" if board.spec.runs_high else "3.3 V"
    return f"to {rail}: holds the chip off in an MCU reset"
