"""A log record's trace as a picture. Imported only when plotting."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from backlight_host.report.picture import save
from backlight_host.report.terminal import plain

_INK = "#1f3b57"
_ALARM = "#c1121f"


def plot_trace(path: Path, record: dict[str, Any]) -> None:
    # What was not measured becomes NaN, and so a gap.
    t_s, volts, amps = np.array([p[:3] for p in record["trace"]], dtype=float).T
    readings = {"VOUT (V)": volts, "LED current (mA)": amps * 1000}
    measured = {k: v for k, v in readings.items() if not np.isnan(v).all()}

    figure = Figure(figsize=(8, 2.2 + 2 * len(measured)), layout="constrained")
    title = plain(f"Record {record['number']}, {record['cause']}: {record['summary']}")
    figure.suptitle(textwrap.fill(title[:300], 80), parse_math=False, fontsize=11)
    panels = figure.subplots(len(measured), sharex=True, squeeze=False)[:, 0]
    for axes, (label, values) in zip(panels, measured.items(), strict=True):
        axes.plot(t_s * 1000, values, color=_INK, linewidth=1, marker=".")
        axes.axvline(0, color=_ALARM, linewidth=1, linestyle=":")
        peak_v = record.get("vout_peak")
        if values is volts and isinstance(peak_v, int | float):
            peak = f"peak {peak_v:.1f} V"
            axes.axhline(peak_v, color=_ALARM, linewidth=1, linestyle="--", label=peak)
            axes.legend(frameon=False)
        axes.set_ylabel(label)
        axes.margins(y=0.15)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("Time from the first sign of the fault (ms)")
    save(figure, path)
