"""The board as the firmware reads it: plain JSON in SI units."""

from typing import Any

from backlight_host.board.model import Board
from backlight_host.board.scanning import scan_groups
from backlight_host.board.taps import divider_ratio, tap_full_scale_v, tap_scale

SETTINGS_VERSION = 1


def device_settings(board: Board) -> dict[str, Any]:
    return {
        "version": SETTINGS_VERSION,
        "name": board.name,
        "chip": board.chip,
        "mcu": board.mcu,
        "pins": board.pins.model_dump(mode="json", exclude_none=True),
        "analog": board.analog and board.analog.model_dump(),
        "taps": {
            name: {
                "pin": tap.pin,
                "scale": tap_scale(board, name),
                "full_scale": tap_full_scale_v(board, name),
            }
            for name, tap in board.taps.fitted().items()
        },
        "ratios": {name: divider_ratio(board, name) for name in ("ovp", "uvlo")},
        "vin": board.supply.vin,
        "leds": board.leds.model_dump(),
        "dimming": board.dimming.model_dump() | {"mode": board.dimming_mode},
        "scan": board.scan.model_dump() | {"groups": scan_groups(board)},
        "mainboard": board.mainboard.model_dump() | {"dim_full": board.dim_full_v},
        "recovery": board.recovery.model_dump(),
        "trips": board.chosen_trips(),
        "tolerances": board.tolerances.model_dump(),
        "parts": board.parts,
    }
