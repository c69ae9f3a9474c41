"""A replay as one picture. Imported only when plotting, as matplotlib is slow."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from backlight_host.recording.take import Moment
from backlight_host.replay.player import Outcome
from backlight_host.report.picture import save
from backlight_host.report.plot import ALARM, INK, draw_states, mark_faults
from backlight_host.report.terminal import plain

_SAMPLE_COLOUR = "#9db4c8"
_CURRENT_COLOUR = "#e09f3e"


def plot_replay(path: Path, title: str, outcomes: list[Outcome]) -> None:
    """The outcomes share one time line."""
    moments = [moment for outcome in outcomes for moment in outcome.moments]
    events = [event for outcome in outcomes for event in outcome.events]
    has_current = any(moment.frame.current_ma >= 0 for moment in moments)
    figure = Figure(figsize=(10, 6.4), layout="constrained")
    figure.suptitle(plain(title), parse_math=False)
    heights = (1, 5, *(3,) * has_current, 2)
    state, vout, *middle, duty = figure.subplots(
        len(heights), sharex=True, height_ratios=heights
    )
    start_s = moments[0].t_s - moments[0].frame.length_ms / 1000
    edges_s = np.maximum.accumulate([start_s, *(moment.t_s for moment in moments)])
    end_s = max(edges_s[-1], *(event["t"] for event in events), start_s + 0.1)
    duty.set(xlabel="Time (s)", xlim=(start_s, end_s + (end_s - start_s) / 50))

    draw_states(state, events, end_s)
    _draw_vout(vout, moments, edges_s)
    mark_faults(vout, events)
    for outcome in outcomes:
        if outcome.difference:
            vout.axvspan(outcome.difference["t"], end_s, color=ALARM, alpha=0.08)
    for current in middle:
        milliamps = [
            m.frame.current_ma if m.frame.current_ma >= 0 else np.nan for m in moments
        ]
        current.stairs(milliamps, edges_s, color=_CURRENT_COLOUR, baseline=None)
        current.set(ylabel="LED current in\na pulse (mA)", ylim=(0, None))
    percents = [m.frame.duty / 655.35 * (m.frame.flags & 1) for m in moments]
    duty.stairs(percents, edges_s, color=INK, fill=True, alpha=0.4)
    duty.set(ylabel="Duty while\nenabled (%)", ylim=(0, 105))
    for axes in (vout, *middle, duty):
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    save(figure, path)


def _draw_vout(axes: Axes, moments: list[Moment], edges_s: np.ndarray) -> None:
    frames = [moment.frame for moment in moments]
    samples = [sample[:2] for moment in moments for sample in moment.samples]
    if samples:
        t_s, millivolts = np.array(samples).T
        axes.plot(t_s, millivolts / 1000, color=_SAMPLE_COLOUR, lw=0.5, label="samples")
    else:
        peaks, troughs = (
            np.array([(f.peak_mv, min(f.trough_mv, f.last_mv)) for f in frames]).T
            / 1000
        )
        axes.stairs(
            peaks,
            edges_s,
            baseline=troughs,
            fill=True,
            color=_SAMPLE_COLOUR,
            label="peak to trough",
        )
    means = [frame.vout_mv / 1000 for frame in frames]
    axes.stairs(means, edges_s, color=INK, baseline=None, label="mean", zorder=3)
    axes.set_ylabel("VOUT (V)")
    axes.use_sticky_edges = False
    axes.margins(y=0.2)
    axes.legend(frameon=False, loc="upper left", ncols=2, fontsize=8)
