"""Checks the limits that a board file sets for the firmware's trips."""

from backlight_host.design.sheet import Sheet
from backlight_host.values import show_figure

# For each trip: the figure that a healthy board reaches, and if it must stay under.
_HEALTHY = {
    "overvoltage": ("cold_output_voltage", True),
    "overcurrent": ("led_current", True),
    "no_current": ("led_current", False),
    "low_output": ("output_voltage", False),
}


def check_trips(sheet: Sheet) -> None:
    for key, chosen in sheet.board.chosen_trips().items():
        if chosen.get("action") == "report":
            sheet.notes.append(f"trips.{key} only reports, and leaves the light on.")
        elif key in _HEALTHY and "limit" in chosen:
            _check_limit(sheet, key, chosen["limit"])


def _check_limit(sheet: Sheet, key: str, limit: float) -> None:
    name, is_ceiling = _HEALTHY[key]
    figure = sheet.figures.get(name)
    if figure is None or figure.missing:
        return
    unit = figure.unit
    worst = figure.spread().high if is_ceiling else figure.spread().low
    if worst >= limit if is_ceiling else worst <= limit:
        sheet.flag(
            "warning",
            f"trips.{key}.limit",
            f"A healthy board's {figure.label} can be {show_figure(worst, unit)}, "
            f"{'over' if is_ceiling else 'under'} this {show_figure(limit, unit)}.",
            f"{'Raise' if is_ceiling else 'Lower'} the limit, or remove it.",
        )
