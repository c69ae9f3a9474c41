"""The sample period that a capture's times show, and whether its header agrees."""

from statistics import median

from backlight_host.audit.findings import format_duration

# Usual rates. Slower ones are never guessed: edges at round times would then excuse
# real violations.
_USUAL_RATES_MHZ = (1, 2, 2.5, 4, 5, 6.25, 8, 10, 12, 12.5, 16, 20, 24, 25, 40, 50, 100)
_FINEST_PERIOD_S = 2e-9
TIME_ROUNDING_S = 1.1e-9  # Saleae prints nine decimals

_EVEN_SHARE = 0.9  # of the steps, so that a gap or two leaves the rows evenly spaced
_SAME_PERIOD_SHARE = 0.02


def guess_period_s(steps_s: list[float]) -> float:
    """For a row a change: that of the slowest usual rate that fits the steps."""
    if len(steps_s) > 2:  # the first and last rows mark the exported range
        steps_s = steps_s[1:-1]
    for rate_mhz in _USUAL_RATES_MHZ:
        period_s = 1e-6 / rate_mhz
        errors_s = (step - period_s * round(step / period_s) for step in steps_s)
        if all(abs(error_s) < TIME_ROUNDING_S for error_s in errors_s):
            return period_s
    return _FINEST_PERIOD_S


def are_even(steps_s: list[float]) -> bool:
    """Times that were printed with too few digits repeat, and still count as even."""
    moving = [step for step in steps_s if step > 0]
    if not moving:
        return bool(steps_s)
    usual_s = median(moving)
    even = sum(0.6 * usual_s < step < 1.6 * usual_s for step in moving)
    return even >= _EVEN_SHARE * len(moving)


def is_off_grid(step_s: float, period_s: float, rounding_s: float) -> bool:
    """Whether no two samples of that period can lie `step_s` apart."""
    nearest_s = period_s * max(1, round(step_s / period_s))
    return step_s > 0 and abs(step_s - nearest_s) > period_s / 4 + rounding_s


def differs(stated_s: float, mean_s: float, rounding_s: float) -> bool:
    return abs(mean_s - stated_s) > _SAME_PERIOD_SHARE * stated_s + rounding_s


def conflict(stated_s: float, things: str, step_s: float) -> str:
    return (
        f"The file's header says that samples are {format_duration(stated_s)} apart, "
        f"but its times put {things} {format_duration(step_s)} apart."
    )
