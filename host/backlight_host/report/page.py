"""A repair job as one HTML page, which needs no other file and holds no script."""

import re
import tempfile
from base64 import b64encode
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import jinja2
import matplotlib

from backlight_host.board import Board
from backlight_host.design import review
from backlight_host.design.free_pins import free_pins
from backlight_host.report import advice, device
from backlight_host.report.device import Fields
from backlight_host.report.record import has_trace, record_facts, record_title
from backlight_host.report.trace import plot_trace
from backlight_host.values import show_figure

# Control characters, those that reverse the text around them, and halves of a pair.
_UNSHOWABLE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]"
)
# A plot is printed at half its size.
_PLOT_STYLE: Any = {"font.size": 14, "lines.markersize": 10}


@dataclass(frozen=True)
class Job:
    made: datetime
    board: Board
    file_name: str
    file_text: str
    # The keys in which the board file is not what the board was flashed with.
    differences: list[str]
    status: Fields
    records: list[Fields]
    calibration: Fields | None


def render(job: Job) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        figure=show_figure,
        full_date=device.full_date,
        local_time=device.local_time,
        milliamps=device.milliamps,
        plot=_plot,
        record_advice=advice.for_record,
        record_facts=record_facts,
        record_title=record_title,
        status_advice=advice.for_status,
        short_date=device.short_date,
        status_facts=device.status_facts,
        volts=device.volts,
    )
    page = environment.get_template("page.html").render(
        vars(job),
        review=review(job.board),
        free_pins=free_pins(job.board),
        why_no_date=device.WHY_NO_DATE,
    )
    return _UNSHOWABLE.sub("?", page)


def _plot(record: Fields) -> str | None:
    """As the address of a picture, in which a browser runs no script."""
    if not has_trace(record):
        return None
    with tempfile.TemporaryDirectory() as folder, matplotlib.rc_context(_PLOT_STYLE):
        path = Path(folder) / "trace.svg"
        # The page has the advice already, so the plot's title does without it.
        plot_trace(path, record | {"summary": "readings around the fault"})
        return f"data:image/svg+xml;base64,{b64encode(path.read_bytes()).decode()}"
