"""What `monitor` shows: charts in a terminal, and plain lines anywhere else."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from rich.console import Console, ConsoleOptions, RenderResult
from rich.live import Live
from rich.text import Text

from backlight_host.report import advice
from backlight_host.report.device import Fields, clock, fold, milliamps, volts
from backlight_host.report.terminal import console, plain

_ROW = "{:>10}  {:9}{:>9}{:>9}{:>9}{:>9}  {}"
_HEADER = _ROW.format("Uptime", "State", "Level", "VOUT", "VIN", "Current", "Diagnosis")
_DIAGNOSIS_KEYS = ("suspects", "strings", "also", "log_error", "callback_error")
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_AXIS_COLUMNS = 10
_MOST_READINGS = 1000
_TALLEST_CHART_ROWS = 6
_ROWS_BESIDE_CHARTS = 14
# A chart spans at least this share of its top, so that noise stays a flat line.
_LEAST_SPAN = 0.2
# Each state has a mark as well as a colour, since not every terminal has colours.
_STATES = {
    "off": ("_", "dim"),
    "starting": ("/", "cyan"),
    "on": ("=", "green"),
    "degraded": ("~", "yellow"),
    "stopping": ("\\", "cyan"),
    "retrying": ("r", "magenta"),
    "locked": ("X", "red"),
}
_UNKNOWN_STATE = ("?", "")


@dataclass(frozen=True)
class _Quantity:
    key: str
    label: str
    unit: str
    per_si_unit: int
    decimals: int
    colour: str

    def show(self, value: float) -> str:
        return f"{value * self.per_si_unit:.{self.decimals}f} {self.unit}"


_CHARTED = (
    _Quantity("vout", "VOUT", "V", 1, 1, "blue"),
    _Quantity("led_current", "LED current", "mA", 1000, 0, "cyan"),
)


def show_readings(readings: Iterator[Fields]) -> None:
    out = console()
    can_draw = out.file.isatty() and out.encoding.startswith("utf")
    if can_draw and out.is_terminal and not out.is_dumb_terminal:
        _draw(out, readings)
    else:
        _print_rows(readings)


def _print_rows(readings: Iterator[Fields]) -> None:
    before = None
    for reading in readings:
        if before is None:
            print(_HEADER)
        told = advice.for_status(reading)
        is_stopped = reading["state"] in ("retrying", "locked")
        row = _ROW.format(
            *(clock(reading["uptime"]), reading["state"]),
            *(f"{reading['brightness']:g} %", volts(reading["vout"])),
            *(volts(reading["vin"]), milliamps(reading["led_current"])),
            _news(told, before, bool(reading.get("cause")) or is_stopped),
        )
        print(plain(row).rstrip(), flush=True)
        before = told


def _news(told: advice.Advice, before: advice.Advice | None, has_fault: bool) -> str:
    """What the other columns, and the rows above, do not say already."""
    if told == before:
        return ""
    if before and told.points == before.points:
        if told.summary == before.summary or not has_fault:
            return told.caution
        return replace(told, points=[]).in_one_line()
    if has_fault or told.points:
        return told.in_one_line()
    return told.caution


def _draw(out: Console, readings: Iterator[Fields]) -> None:
    """Each change leaves a lasting line above the charts, which are drawn in place."""
    charts, state, diagnosis = Charts(), None, None
    with Live(charts, console=out, auto_refresh=False) as live:
        for reading in readings:
            charts.add(reading)
            # Not the summary itself, which changes with each volt of a discharge.
            found = [reading.get(key) for key in _DIAGNOSIS_KEYS]
            if (reading["state"], found) != (state, diagnosis):
                in_full = found != diagnosis or reading["state"] == "locked"
                news = advice.headline(reading) if in_full else reading["state"]
                out.print(fold(news, f"{clock(reading['uptime']):>8}  "))
            state, diagnosis = reading["state"], found
            live.refresh()


class Charts:
    """The newest readings, a column each, in whatever room the terminal has."""

    def __init__(self) -> None:
        self._readings: deque[Fields] = deque(maxlen=_MOST_READINGS)
        self._measured: set[_Quantity] = set()

    def add(self, reading: Fields) -> None:
        self._readings.append(reading)
        self._measured |= {each for each in _CHARTED if reading[each.key] is not None}

    def __rich_console__(self, _: Console, options: ConsoleOptions) -> RenderResult:
        if not self._readings:
            return
        columns = max(options.max_width - _AXIS_COLUMNS - 1, 1)
        shown = list(self._readings)[-columns:]
        spare_rows = options.size.height - _ROWS_BESIDE_CHARTS
        rows = min(spare_rows // max(len(self._measured), 1), _TALLEST_CHART_ROWS)
        yield Text()
        yield _headline(shown[-1])
        if shown[-1].get("charged"):
            yield Text("CAUTION: the output is still charged.", "bold red")
        for quantity in filter(self._measured.__contains__, _CHARTED):
            yield from _chart(quantity, [each[quantity.key] for each in shown], rows)
        yield from _state_strip([each["state"] for each in shown])
        if missing := [each.label for each in _CHARTED if each not in self._measured]:
            yield Text(f"The board has not measured {' or '.join(missing)}.", "dim")
        span_s = shown[-1]["uptime"] - shown[0]["uptime"]
        yield Text(f"This shows the last {span_s:.0f} s. Press Ctrl-C to stop.", "dim")


def _headline(now: Fields) -> Text:
    parts = [f"brightness {now['brightness']:g} %"]
    if now.get("vout2") is not None:
        parts.append(f"chip 2 at {volts(now['vout2'])}")
    parts += [f"VIN {volts(now['vin'])}"] * (now["vin"] is not None)
    parts += [f"uptime {clock(now['uptime'])}"]
    parts += [f"fault {plain(now.get('cause'))}"] * bool(now.get("cause"))
    colour = _STATES.get(now["state"], _UNKNOWN_STATE)[1]
    state = (plain(now["state"]), f"bold {colour}")
    return Text.assemble("Now ", state, f", {', '.join(parts)}")


def _chart(
    quantity: _Quantity, values: Sequence[float | None], rows: int
) -> Iterator[Text]:
    """A reading that is missing leaves a gap, and the lowest one still shows."""
    known = [value for value in values if value is not None]
    now = "not measurable now" if values[-1] is None else quantity.show(values[-1])
    title = Text.assemble((f"{quantity.label} {now}", "bold"))
    if known:
        least, most = quantity.show(min(known)), quantity.show(max(known))
        title.append(f"  (lowest {least}, highest {most})", "dim")
    yield title
    if rows < 2 or not known:
        return
    high = max(known)
    low = min(*known, high * (1 - _LEAST_SPAN))
    steps_a_unit = (8 * rows - 1) / (high - low or 1)
    heights = [0 if v is None else 1 + round((v - low) * steps_a_unit) for v in values]
    scale = {rows - 1: quantity.show(high), 0: quantity.show(low)}
    for row in reversed(range(rows)):
        bars = "".join(_EIGHTHS[min(max(h - 8 * row, 0), 8)] for h in heights)
        yield Text.assemble(_axis(scale.get(row, "")), (bars, quantity.colour))


def _state_strip(states: Sequence[str]) -> Iterator[Text]:
    strip = Text(_axis("State"))
    for state, run in groupby(states):
        mark, colour = _STATES.get(state, _UNKNOWN_STATE)
        strip.append(mark * len(list(run)), colour)
    yield strip
    key = Text(" " * _AXIS_COLUMNS)
    for state, (mark, colour) in _STATES.items():
        if state in states:
            key.append(f"{mark}\N{NO-BREAK SPACE}{state} ", colour)
    yield key


def _axis(label: str) -> str:
    return f"{label} │".rjust(_AXIS_COLUMNS)
