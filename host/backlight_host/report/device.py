"""A running board's status and log, for the terminal and for spreadsheets."""

import csv
from collections.abc import Iterable
from typing import Any, TextIO

from backlight_host.report.terminal import plain, print_table

Fields = dict[str, Any]

CSV_COLUMNS = (
    *("number", "boot", "uptime", "hours_lit", "kind", "cause", "suspects", "strings"),
    *("count", "outcome", "state", "brightness", "vout", "vout_peak", "vin"),
    *("led_current", "fail", "shorted_leds", "summary"),
)
_FORMULA_STARTS = ("=", "+", "-", "@")
_MONITOR_ROW = "{:>10}  {:9}{:>9}{:>9}{:>9}{:>9}  {}"
MONITOR_HEADER = _MONITOR_ROW.format(
    "Uptime", "State", "Level", "VOUT", "VIN", "Current", "Diagnosis"
)


def print_status(status: Fields) -> None:
    totals = ", ".join(f"{cause} x{n}" for cause, n in status["totals"].items())
    rows = {
        "Board": f"{status['board']}, firmware {status['version']}",
        "Brightness": f"{status['brightness']:g} %",
        "VOUT": _volts(status["vout"], "not measurable"),
        "VIN": _volts(status["vin"], "not measurable"),
        "LED current": _milliamps(status["led_current"], "not measurable"),
        "Suspects": ", ".join(map(str, status["suspects"])),
        "Calibration": status.get("calibration"),
        "Retries": status["retries"],
        "Uptime": f"{_clock(status['uptime'])}, boot {status['boot']}",
        "Hours lit": f"{status['hours_lit']:g}",
        "Faults ever": totals or "none",
    }
    print(plain(status["summary"]) + "\n")
    for label, value in rows.items():
        if value:
            print(f"{label:13}{plain(value)}")


def monitor_row(status: Fields, with_diagnosis: bool) -> str:
    diagnosis = status["summary"].partition(": ")[2]
    row = _MONITOR_ROW.format(
        _clock(status["uptime"]),
        status["state"],
        f"{status['brightness']:g} %",
        _volts(status["vout"], "-"),
        _volts(status["vin"], "-"),
        _milliamps(status["led_current"], "-"),
        diagnosis if with_diagnosis else "",
    )
    return plain(row).rstrip()


def print_log(records: list[Fields]) -> None:
    if not records:
        print("The log is empty.")
        return
    columns = ("No.", "Boot", "Uptime", "Level", "Cause", "Times", "What happened")
    rows = (
        (
            *(record["number"], record["boot"], _clock(record["uptime"])),
            f"{record['brightness']:g} %",
            *(record["cause"], record["count"], record["summary"]),
        )
        for record in records
    )
    print_table(columns, rows)


def write_csv(file: TextIO, records: Iterable[Fields]) -> None:
    # Quoting all text keeps it in one cell where the separator is a semicolon.
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    file.write(",".join(CSV_COLUMNS) + "\n")
    for record in records:
        writer.writerow(_cell(record.get(column)) for column in CSV_COLUMNS)


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    text = plain(" ".join(map(str, value)) if isinstance(value, list) else value)
    # A leading apostrophe makes a spreadsheet show text instead of running it.
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text


def _volts(volts: float | None, otherwise: str) -> str:
    return otherwise if volts is None else f"{volts:.1f} V"


def _milliamps(amps: float | None, otherwise: str) -> str:
    return otherwise if amps is None else f"{amps * 1000:.0f} mA"


def _clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
