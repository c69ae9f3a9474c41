"""A simulation as one picture. Imported only when plotting, as matplotlib is slow."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from backlight_host.board import Board
from backlight_host.report.advice import headline
from backlight_host.report.picture import add_title, save
from backlight_host.report.thinning import COLUMNS, charge_at, outline
from backlight_host.sim.bench import Event
from backlight_host.sim.run import Result
from backlight_host.sim.scenario import Step
from backlight_host.sim.signals import NS_PER_S, to_ns
from backlight_host.sim.waveforms import Recording

_LABEL_COLUMNS = 40
_STATE_COLOURS = {
    "off": "#d9d9d9",
    "starting": "#a6cee3",
    "on": "#b2df8a",
    "degraded": "#fdbf6f",
    "stopping": "#cab2d6",
    "retrying": "#fb9a99",
    "locked": "#e31a1c",
}
INK = "#1f3b57"
_CLOSE_UP_S = 0.04
_EYE_S = 0.025
ALARM = "#c1121f"


def plot_run(
    path: Path, board: Board, steps: list[Step], result: Result, recording: Recording
) -> None:
    window = _pwm_window(board, steps, result)
    whole = Figure(figsize=(10, 9.4 if window else 6.4), layout="constrained")
    add_title(whole, f"{board.name} (simulated)")
    grid = (
        whole.add_gridspec(2, height_ratios=(6.4, 3))
        if window
        else whole.add_gridspec()
    )
    if window:
        _draw_pwm(whole.add_subfigure(grid[1]).subplots(), board, recording, *window)
    figure = whole.add_subfigure(grid[0])
    state, vout, current, pins = figure.subplots(
        4, sharex=True, height_ratios=(1, 4, 3, 2)
    )
    end_s = recording.end_ns / NS_PER_S
    draw_states(state, result.events, end_s)
    _label_steps(state, steps)

    t_ns, volts = outline((row[:2] for row in recording.samples), recording.end_ns)
    vout.plot(t_ns / NS_PER_S, volts, color=INK, linewidth=1)
    vout.set_ylabel("VOUT (V)")
    vout.margins(y=0.15)
    vout.set_xlim(0, end_s)
    mark_faults(vout, result.events)

    # Whole periods, since the eye sees the mean and a plot would show only a blur.
    periods = max(1, round(board.dimming.frequency * max(_EYE_S, end_s / COLUMNS)))
    window_s = periods / board.dimming.frequency
    edges_s = np.arange(0, end_s + window_s, window_s)
    mean_a = np.diff(charge_at(edges_s * NS_PER_S, recording.samples)) / window_s
    current.stairs(mean_a[:-1] * 1000, edges_s[:-1], color="#e09f3e", fill=True)
    current.set_ylabel("Mean LED\ncurrent (mA)")

    names = ["enable"] + ["fail"] * (board.pins.fail is not None)
    _draw_levels(pins, recording, names, 0, recording.end_ns, NS_PER_S)
    pins.set(xlabel="Time (s)", xlim=(0, end_s))
    for axes in (vout, current, pins):
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    save(whole, path)


def _pwm_window(
    board: Board, steps: list[Step], result: Result
) -> tuple[int, int] | None:
    """The last 40 ms of lit scanning, or failing that of VSYNC; else None."""
    scanning, synced, best = board.scan.enabled, False, (0, 0.0)
    for step in steps:
        states = [
            e["state"] for e in result.events if "state" in e and e["t"] < step.t_s
        ]
        if (scanning or synced) and states[-1:] in (["on"], ["degraded"]):
            best = max(best, (2 * scanning + synced, step.t_s))
        if step.command == "scan":
            scanning = step.arguments[0] == "on"
        elif step.command == "vsync":
            synced = step.arguments[0] is not None
    return (to_ns(best[1] - _CLOSE_UP_S), to_ns(best[1])) if best[0] else None


def _draw_pwm(
    axes: Axes, board: Board, recording: Recording, start_ns: int, end_ns: int
) -> None:
    names = ["vsync", *(f"pwm{n + 1}" for n in range(board.pwm_inputs))]
    _draw_levels(axes, recording, names, start_ns, end_ns, 1_000_000)
    for t_ns, _, high in recording.levels(["vsync"], start_ns, end_ns):
        if high and t_ns > start_ns:
            axes.axvline((t_ns - start_ns) / 1e6, color=ALARM, linewidth=0.6)
    axes.set(
        xlabel=f"Close-up: ms from {start_ns / NS_PER_S:g} s",
        xlim=(0, _CLOSE_UP_S * 1000),
    )
    axes.spines[["top", "right"]].set_visible(False)


def _draw_levels(
    axes: Axes,
    recording: Recording,
    names: list[str],
    start_ns: int,
    end_ns: int,
    unit_ns: int,
) -> None:
    """One lane a signal, top to bottom."""
    for lane, name in enumerate(reversed(names)):
        edges = recording.levels([name], start_ns, end_ns)
        times, levels = outline(((t, high) for t, _, high in edges), end_ns - start_ns)
        if not times.size:
            continue
        times = (np.append(times, end_ns) - start_ns) / unit_ns
        levels = np.append(levels, levels[-1])
        axes.step(times, lane + 0.7 * levels, where="post", color=INK, linewidth=1)
        axes.fill_between(
            times, lane, lane + 0.7 * levels, step="post", alpha=0.15, color=INK
        )
    axes.set_yticks([lane + 0.35 for lane in range(len(names))], names[::-1])


def draw_states(axes: Axes, events: list[Event], end_s: float) -> None:
    changes = [(e["t"], e["state"]) for e in events if e["kind"] == "state"]
    whole_s = end_s - changes[0][0] if changes else 0
    ends = [t_s for t_s, _ in changes[1:]] + [end_s]
    for (start_s, state), until_s in zip(changes, ends, strict=False):
        axes.axvspan(start_s, until_s, color=_STATE_COLOURS.get(state), linewidth=0)
        if until_s - start_s > whole_s * 0.008 * len(state):
            axes.text((start_s + until_s) / 2, 0.5, state, ha="center", va="center")
    axes.set(yticks=[], ylabel="State")


def _label_steps(axes: Axes, steps: list[Step]) -> None:
    if len(steps) <= 20:
        top = axes.secondary_xaxis("top")
        texts: dict[float, list[str]] = {}
        for step in steps[:-1]:
            texts.setdefault(step.t_s, []).append(step.text)
        labels = [", ".join(t) + "\n" * (i % 2) for i, t in enumerate(texts.values())]
        top.set_xticks(list(texts), labels, fontsize=8, ha="left")


def mark_faults(axes: Axes, events: list[Event]) -> None:
    named, (start_s, end_s) = None, axes.get_xlim()
    for event in events:
        if event.get("cause"):
            axes.axvline(event["t"], color=ALARM, linewidth=1, linestyle=":")
            if event["cause"] != named:
                named = event["cause"]
                on_left = event["t"] - start_s > (end_s - start_s) * 0.7
                axes.annotate(
                    textwrap.fill(
                        headline(event), _LABEL_COLUMNS, break_on_hyphens=False
                    ),
                    (event["t"], 0.04),
                    xycoords=("data", "axes fraction"),
                    xytext=(-5 if on_left else 5, 0),
                    textcoords="offset points",
                    ha="right" if on_left else "left",
                    color=ALARM,
                    fontsize=8,
                    parse_math=False,
                )
