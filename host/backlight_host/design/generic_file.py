"""A board file for a generic driver: the wiring, and a `[driver]` to fill in."""

from collections.abc import Iterator

from backlight_host.board.chips import CHIPS
from backlight_host.board.mcus import MCUS
from backlight_host.design.preferred import preferred_values
from backlight_host.design.request import Request
from backlight_host.errors import InputError
from backlight_host.values import spell

_TAP_BOTTOM_OHMS = 10e3
_TAP_REACH = 1.6  # times the LEDs' voltage
_MOST_RESISTOR_V = 150

_DRIVER = """\
[driver]
# Look these up in the driver's datasheet or the set's service manual, and remove the #
# before each that you find. A line that is left out has the cautious value shown.
# order = "pwm-first"  # or "enable-first"; a stop undoes it in reverse
# start_delay = "20ms"
# stop_delay = "20ms"
# min_pulse = "100us"
# soft_start = "1s"
# min_off = "1s"
# These have no default. Each that you add is checked, or lets more be seen.
# min_frequency = "100Hz"
# max_frequency = "1kHz"
# ovp = "120V"  # the output voltage at which the driver stops"""


def generic_text(request: Request) -> str:
    pins = request.pwm_pins or 1
    if pins > 1 and request.strings > CHIPS["generic"].pwm_pins:
        raise InputError(
            f"--pwm-pins works for up to {CHIPS['generic'].pwm_pins} strings."
        )
    spare = iter(MCUS[request.mcu].spare_gpios)
    pwm = request.share_out([next(spare) for _ in range(pins)])
    sections = [
        "# Proposed by `backlight new`. Run `backlight check` after any change.\n"
        f'name = "Generic driver"\nchip = "generic"\nmcu = "{request.mcu}"',
        f"[pins]  # GPIO numbers\nenable = {next(spare)}  # BL_ON; high runs\n"
        f"pwm = {pwm}  # DIM; high is lit",
        _DRIVER
        + (f'\ncurrent = "{spell(request.current, "A")}"' if request.current else ""),
        *_panel(request),
        '[dimming]\nfrequency = "200Hz"',
        '[parts]\nr_enable_pull = "4.7k"  # to ground: holds it off in an MCU reset',
    ]
    return "\n\n".join(sections) + "\n"


def _panel(request: Request) -> Iterator[str]:
    if request.vin:
        volts = {key: getattr(request, key) for key in ("vin", "vin_min", "vin_max")}
        lines = [f'{key} = "{value:.12g}V"' for key, value in volts.items() if value]
        yield "\n".join(["[supply]", *lines])
    if not request.per_string:
        return
    yield (
        f"[leds]\nstrings = {request.strings}\nper_string = {request.per_string}\n"
        f'vf = "{request.vf:.12g}V"  # one LED, at full current and 25 C'
    )
    if (request.vin_max or request.vin) < request.per_string * request.vf:
        yield _vout_tap(request)


def _vout_tap(request: Request) -> str:
    mcu, highest_v = MCUS[request.mcu], request.per_string * request.vf * _TAP_REACH
    ohms = _TAP_BOTTOM_OHMS * max(highest_v / mcu.adc_range_v[1] - 1, 1)
    count = int(highest_v // _MOST_RESISTOR_V) + 1
    each = preferred_values("Ω", ohms / count, 2 * ohms / count)[0]
    return (
        "[taps.ovp]  # a divider from the LEDs' anode; remove this if you fit none\n"
        f'pin = {mcu.adc_pins[0]}\ntop = "{" + ".join([spell(each, "Ω")] * count)}"\n'
        f'bottom = "{spell(_TAP_BOTTOM_OHMS, "Ω")}"  # with 1 nF across it'
    )
