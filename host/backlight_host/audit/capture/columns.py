"""What the headings of a CSV capture say of each column: its name and its unit."""

import re
from dataclasses import dataclass

from backlight_host.audit.capture.cells import PER_SECOND, PER_VOLT

_BRACKETED = re.compile(r"(.*?)[ _]*[\[(]([^\[\]()]{1,16})[\])]")
_TIME_NAME = re.compile(
    r"(?:time(?:stamp|s)?|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間)[ _]*(\w*)"
)
# Only a first column, or a later one that repeats it, is a time by such a name.
_AXIS_NAME = re.compile(r"t|x|x-axis|x ?\(ch ?\d\)|time tags.*")
_RIGOL_VOLTS = re.compile(r"(CH\d)(V)", re.IGNORECASE)
# Words that stand in a row of units, and name no channel.
_UNIT_WORDS = {"sequence", "counter", "value", "voltage", "ampere", "amp", "logic", ""}


@dataclass(frozen=True)
class Column:
    name: str = ""  # none: the column is not read
    unit: str = ""  # in lower case
    is_time: bool = False
    aliases: tuple[str, ...] = ()


def read_heading(heading: str, first: bool) -> Column:
    heading = " ".join(heading.split())
    folded = heading.casefold()
    parts = _BRACKETED.fullmatch(heading[:200]) or _RIGOL_VOLTS.fullmatch(heading)
    name, unit = (parts[1], parts[2].casefold()) if parts else (heading, "")
    if unit in PER_SECOND:
        return Column(heading, unit, is_time=True)
    if folded in PER_SECOND and (first or folded.endswith("seconds")):
        return Column(heading, folded, is_time=True)
    if _AXIS_NAME.fullmatch(folded) and (first or "(" in folded):
        return Column(heading, is_time=True)
    if timed := _TIME_NAME.fullmatch(name.casefold()):
        unit = unit or timed[1]
        if unit in PER_SECOND or (first and (parts or len(unit) < 4)) or not unit:
            return Column(heading, unit, is_time=True)
    if unit in PER_VOLT and name:
        return Column(name, unit, aliases=(heading,))
    return Column(heading)


def is_row_of_units(row: list[str]) -> bool:
    """As "second,Volt" or "(ms);(V)". Further right, anything may follow."""
    return any(row[:2]) and all(map(_is_unit, row[:2]))


def with_units(names: list[str], units: list[str]) -> list[Column]:
    """From a row of names above a row of units."""
    columns = []
    for at, text in enumerate(units):
        name = names[at] if at < len(names) else ""
        unit = text.strip("()[]").casefold()
        if text and not name:
            name = "CH1" if len(units) == 2 else f"column{at + 1}"
        heading = read_heading(name, at == 0)
        if unit in PER_SECOND or heading.is_time:
            columns.append(Column(name or text, unit, is_time=True))
        else:
            columns.append(Column(heading.name, unit, aliases=(*heading.aliases, text)))
    return columns


def _is_unit(cell: str) -> bool:
    folded = cell.casefold()
    return (
        folded in PER_SECOND
        or folded in PER_VOLT
        or folded in _UNIT_WORDS
        or (cell[0] in "([" and cell[-1] in ")]")
    )
