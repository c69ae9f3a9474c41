"""Builds what listens to a main board. Only a board that is wired to one loads this."""

from backlight.inputs.mainboard import ErrorLine, MainBoard, Switch
from backlight.inputs.request import Request
from backlight.ports.base import FULL_DUTY
from backlight.setup.mcu import Mcu


def build_mainboard(mcu: Mcu, request: Request, settings: dict) -> MainBoard:
    port, pins, options = mcu.port, settings["pins"], settings["mainboard"]
    return MainBoard(
        Switch(port, options, request.bl_on) if "bl_on" in pins else None,
        _build_dim_in(mcu, pins["dim_in"], options) if "dim_in" in pins else None,
        ErrorLine(port, options["error"] == "blink") if "error" in pins else None,
    )


def _build_dim_in(mcu: Mcu, gpio: int, options: dict) -> "DimInput":
    from backlight.inputs.dim_in import DimInput, LevelMeter

    port, inverted = mcu.port, mcu.port.is_inverted("dim_in")
    fallback_duty = round(options.get("fallback", 0.5) * FULL_DUTY)
    if options.get("dim_in") == "dc":
        tap = mcu.open_tap(gpio, options["dim_full"], 1)
        zero_mv = max(int(options["dim_zero"] * 1000), tap.floor)
        full_mv = int(options["dim_full"] * 1000)
        return DimInput(LevelMeter(tap, zero_mv, full_mv, inverted), fallback_duty)

    from backlight.ports.duty import DutyMeter

    return DimInput(
        DutyMeter(port, port.input("dim_in"), gpio, inverted), fallback_duty
    )


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.inputs.dim_in import DimInput
