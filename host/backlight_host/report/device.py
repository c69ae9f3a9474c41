"""A running board's status and log, for the terminal and for spreadsheets."""

import csv
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, TextIO

from backlight_host.report import advice
from backlight_host.report.terminal import plain

Fields = dict[str, Any]
# Pairs of a label and its text.
Facts = list[tuple[str, str]]

CSV_COLUMNS = (
    *("number", "boot", "uptime", "hours_lit", "kind", "cause", "suspects", "strings"),
    *("count", "outcome", "state", "brightness", "vout", "vout_peak", "vin"),
    *("led_current", "fail", "shorted_leds", "summary", "time", "chip"),
)
NOT_MEASURED = "not measurable"
WHY_NO_DATE = (
    "A record has no date if no computer told the board the time during the boot in "
    "which it was made."
)
_FORMULA_STARTS = ("=", "+", "-", "@")
_LOG_ROW = "{:>4}  {:19}  {:>4}  {:>10}  {:>7}  {:>5}  {}"


def status_facts(status: Fields) -> Facts:
    totals = ", ".join(f"{cause} x{n}" for cause, n in status["totals"].items())
    rows = {
        "Board": f"{status['board']}, firmware {status['version']}",
        "Brightness": f"{status['brightness']:g} %",
        "VOUT": volts(status["vout"], NOT_MEASURED),
        "VOUT, chip 2": volts(status.get("vout2"), ""),
        "VIN": volts(status["vin"], NOT_MEASURED),
        "LED current": milliamps(status["led_current"], NOT_MEASURED),
        "Possible causes": listed(status["suspects"]),
        "Calibration": status.get("calibration"),
        "Retries used": status["retries"],
        "Uptime": f"{clock(status['uptime'])} since boot {status['boot']} began",
        "Hours lit": f"{status['hours_lit']:g}",
        "Faults ever": totals or "none",
    }
    return [(label, str(value)) for label, value in rows.items() if value]


def print_status(status: Fields) -> None:
    print(in_points(advice.for_status(status)) + "\n")
    print_facts(status_facts(status))


def print_facts(facts: Facts) -> None:
    width = max(len(label) for label, _ in facts) + 2
    for label, text in facts:
        print(fold(text, plain(label).ljust(width)))


def print_log(records: list[Fields]) -> None:
    """The advice goes under each row, where a narrow terminal has room for it."""
    if not records:
        print("The log is empty.")
        return
    advised = [advice.for_record(record) for record in records]
    if any(each.caution for each in advised):
        print(fold(advice.CAUTION) + "\n")
    columns = ("No.", "First seen", "Boot", "Uptime", "Level", "Times", "Cause")
    print(_LOG_ROW.format(*columns))
    for record, told in zip(records, advised, strict=True):
        row = _LOG_ROW.format(
            *(record["number"], short_date(record), record["boot"]),
            *(clock(record["uptime"]), f"{record['brightness']:g} %"),
            *(record["count"], record["cause"]),
        )
        print(f"{plain(row)}\n{in_points(replace(told, caution=''), ' ' * 6)}\n")
    dated = [local_time(record) is not None for record in records]
    notes = ["Dates are in this computer's time zone."] * any(dated)
    notes += [WHY_NO_DATE] * (not all(dated))
    notes += ["`backlight log --record N` shows everything about record N."]
    print("\n".join(map(fold, notes)))


class CsvTable:
    def __init__(self, file: TextIO, columns: Sequence[str]) -> None:
        # Quoting all text keeps it in one cell where the separator is a semicolon.
        self._rows = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        self._columns = columns
        file.write(",".join(columns) + "\n")

    def add(self, fields: Fields) -> None:
        self._rows.writerow(_cell(fields.get(column)) for column in self._columns)


def write_csv(file: TextIO, records: Iterable[Fields]) -> None:
    table = CsvTable(file, CSV_COLUMNS)
    for record in records:
        table.add(record)


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    text = plain(" ".join(map(str, value)) if isinstance(value, list) else value)
    # A leading apostrophe makes a spreadsheet show text instead of running it.
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text


def fold(text: object, lead: str = "") -> str:
    """Lines are folded only for a person, never in a pipe."""
    if not sys.stdout.isatty():
        return lead + plain(text)
    return textwrap.fill(
        plain(text),
        max(shutil.get_terminal_size().columns, len(lead) + 20),
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
    )


def in_points(told: advice.Advice, lead: str = "") -> str:
    """Any caution, the summary, and then a point for each thing to measure."""
    lines = [fold(text, lead) for text in (told.caution, told.summary) if text]
    return "\n".join(lines + [fold(point, lead + "- ") for point in told.points])


def local_time(record: Fields) -> datetime | None:
    try:
        return datetime.fromisoformat(record["time"]).astimezone()
    except (KeyError, TypeError, ValueError, OverflowError, OSError):
        return None


def short_date(record: Fields) -> str:
    moment = local_time(record)
    return f"{moment:%Y-%m-%d %H:%M:%S}" if moment else "no date"


def full_date(moment: datetime) -> str:
    offset = f"{moment:%z}"
    return f"{moment:%Y-%m-%d %H:%M:%S} (UTC{offset[:3]}:{offset[3:5]})"


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def volts(value_v: float | None, otherwise: str = "-") -> str:
    return otherwise if value_v is None else f"{value_v:.1f} V"


def milliamps(value_a: float | None, otherwise: str = "-") -> str:
    return otherwise if value_a is None else f"{value_a * 1000:.0f} mA"


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
