"""Values as engineers type and read them: 4k7, 0,1 µF, 120 hz."""

import math
import re
import unicodedata

import rkm_codes
from quantiphy import Quantity

_MAX_CHARACTERS = 40
_EXAMPLES = {
    "Ω": "4k7, 4.7k or 0R15",
    "F": "100n or 0.1uF",
    "H": "47u or 47uH",
    "V": "24V or 3V3",
    "A": "120mA",
    "Hz": "200Hz or 25kHz",
    "s": "500ms, 2s, 5min or 1h",
}
_UNIT_SPELLINGS = {unit.lower(): unit for unit in _EXAMPLES} | {
    "ohm": "Ω",
    "ohms": "Ω",
    "r": "Ω",
    "sec": "s",
    "min": "s",
}
_VALUE = re.compile(
    r"(?P<number>[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)"
    r"(?P<prefix>meg|[pnumkg])??"
    rf"(?P<unit>{'|'.join(_UNIT_SPELLINGS)})?",
    re.IGNORECASE,
)
_CLOCK_TIME = re.compile(
    r"(?:(?P<h>{0})(?:h|hrs?|hours?))?"
    r"(?:(?P<min>{0})(?:mins?|minutes?))?"
    r"(?:(?P<s>{0})(?:s|secs?|seconds?))?".format(r"\d+\.?\d*|\.\d+"),
    re.IGNORECASE,
)
_SECONDS_IN = {"h": 3600, "min": 60, "s": 1}
_LONGEST_IN_SECONDS = 120
_RKM_CODE = re.compile(r"(\d*)([pnumkrv])(\d+)(\D*)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}(?!\d)")


def parse(value: object, unit: str) -> float:
    """A finite value of zero or more in SI units. ValueError names the cure."""
    hint = f"Write it like {_EXAMPLES[unit]}."
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"is not a value in {unit}. {hint}")
    text = _plain(str(value))
    if unit == "s" and text and (clock := _CLOCK_TIME.fullmatch(text)):
        total_s = sum(float(clock[name] or 0) * s for name, s in _SECONDS_IN.items())
        return float(f"{total_s:.12g}")
    match = _VALUE.fullmatch(_expand_rkm(text))
    if not match:
        raise ValueError(f"is not a value in {unit}. {hint}")
    spelling = (match["unit"] or unit).lower()
    if _UNIT_SPELLINGS[spelling] != unit:
        raise ValueError(f"is in {_UNIT_SPELLINGS[spelling]}, not in {unit}. {hint}")
    scale = Quantity("1" + _si_prefix(match["prefix"] or "", unit))
    result = float(match["number"]) * scale * (60 if spelling == "min" else 1)
    if result < 0:
        raise ValueError("is negative. Leave out the sign.")
    if not math.isfinite(result):
        raise ValueError(f"is too large. {hint}")
    return float(f"{result:.12g}")  # so that 4k7 and 4700 are equal to the last bit


def parse_number(value: object, suffix: str) -> float:
    """A plain signed number, which may be followed by the pattern `suffix`."""
    match = re.fullmatch(
        rf"([+-]?(?:\d{{1,9}}\.?\d*|\.\d+))(?:{suffix})?",
        _plain(str(value)),
        re.IGNORECASE,
    )
    if not match:
        raise ValueError("is not a number. Write it like 25 or 2.5.")
    return float(match[1])


def show(value: float, unit: str = "") -> str:
    """Three significant digits and an SI prefix: 750 kHz, or 30k without a unit.

    A long time is in hours, minutes and seconds instead: 1 h 30 min.
    """
    if unit == "s" and _LONGEST_IN_SECONDS <= value < math.inf:
        return _show_long_time(value)
    return str(Quantity(value, unit).render(prec=2))


def spell(value: float, unit: str) -> str:
    """As it would be typed in a board file: 4.7k, 150m, 100nF."""
    return show(value, "" if unit == "Ω" else unit).replace(" ", "")


def show_figure(value: float, unit: str) -> str:
    """As `show`, and also for the units that take no prefix."""
    if unit in ("%", "°C", "×"):
        number = value * 100 if unit == "%" else value
        return f"{float(f'{number:.3g}'):g} {unit}"
    return show(value, unit)


def _show_long_time(seconds: float) -> str:
    parts, rest_s = [], round(seconds, 1)
    for name, size_s in _SECONDS_IN.items():
        count, rest_s = divmod(rest_s, size_s) if size_s > 1 else (round(rest_s, 1), 0)
        if count:
            parts.append(f"{count:g} {name}")
    return " ".join(parts)


def _plain(text: str) -> str:
    if len(text.strip()) > _MAX_CHARACTERS:
        raise ValueError(f"is longer than {_MAX_CHARACTERS} characters. Shorten it.")
    text = unicodedata.normalize("NFKC", text).strip()
    text = re.sub("[μΜ]", "u", text).replace("−", "-")
    text = re.sub(r"(?<=\d)\s+(?!\d)|(?<=[^\d\s])\s+", "", text)
    if thousands := _THOUSANDS.match(text):
        whole, decimal = thousands[0].replace(",", ""), thousands[0].replace(",", ".")
        raise ValueError(f"could be {whole} or {decimal}. Write the one you mean.")
    return text.replace(",", ".")


def _expand_rkm(text: str) -> str:
    """4k7 to 4.7k, where the letter stands for the decimal point."""
    match = _RKM_CODE.fullmatch(text)
    if not match:
        return text
    whole, letter, fraction, unit = match.groups()
    number = float(rkm_codes.from_rkm(f"{whole or 0}r{fraction}"))
    if letter in "rRvV":
        return f"{number}{unit or letter}"
    return f"{number}{letter}{unit}"


def _si_prefix(prefix: str, unit: str) -> str:
    if prefix.lower() == "meg" or (prefix == "M" and unit in ("Ω", "Hz")):
        return "M"
    return "G" if prefix in ("g", "G") else prefix.lower()
