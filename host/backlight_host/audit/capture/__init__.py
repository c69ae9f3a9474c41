"""Scope and logic-analyser files, read as a stream of changes in constant memory."""

from pathlib import Path

from backlight_host.audit.capture.base import Capture, Change, Progress
from backlight_host.audit.capture.sigrok import SigrokSession
from backlight_host.audit.capture.source import Source
from backlight_host.audit.capture.table import CsvTable
from backlight_host.audit.capture.vcd import ValueChangeDump

__all__ = ["Capture", "Change", "Progress", "open_capture"]


def open_capture(
    path: Path, progress: Progress = lambda share: None, rate_hz: float | None = None
) -> Capture:
    """Reads only the header. The content decides the format, whatever the suffix.

    `rate_hz` times a table that has neither times nor a rate of its own.
    """
    source = Source(path, progress)
    if source.head.startswith(b"PK"):
        return SigrokSession(source)
    if any(line.lstrip().startswith("$") for line in source.first_lines(5)):
        return ValueChangeDump(source)
    return CsvTable(source, rate_hz)
