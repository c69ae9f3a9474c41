"""A log record's trace as a picture. Imported only when plotting."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from backlight_host.report.advice import headline
from backlight_host.report.picture import add_title, save

_INK = "#1f3b57"
_ALARM = "#c1121f"
_LEAST_SPAN = 0.2  # of the reading


def plot_trace(path: Path, record: dict[str, Any]) -> None:
    # What was not measured becomes NaN, and so a gap.
    t_s, volts, amps = np.array([p[:3] for p in record["trace"]], dtype=float).T
    readings = {"VOUT (V)": volts, "LED current (mA)": amps * 1000}
    measured = {k: v for k, v in readings.items() if not np.isnan(v).all()}

    figure = Figure(figsize=(8, 2.2 + 2 * len(measured)), layout="constrained")
    title = f"Record {record['number']}, {record['cause']}: {headline(record)}"
    add_title(figure, title, fontsize=11)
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
        axes.set_ylim(_at_least_wide(*axes.get_ylim()))
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("Time since the fault first showed (ms)")
    save(figure, path)


def _at_least_wide(low: float, high: float) -> tuple[float, float]:
    """On a narrower scale, the noise of a steady reading would look like a fault."""
    middle = (low + high) / 2
    half = max(high - middle, _LEAST_SPAN * abs(middle) / 2)
    return middle - half, middle + half
