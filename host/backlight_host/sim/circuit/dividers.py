"""The resistor dividers on the OVP and UVLO pins, and the ADC taps that load them."""

from backlight_host.board.model import Tap
from backlight_host.sim.circuit.corner import Corner


class Divider:
    """`r_NAME_top` over `r_NAME_bottom`. With neither, the pin is the source itself."""

    __slots__ = ("_top_ohms", "_bottom_ohms", "_tap_siemens", "ratio", "siemens")

    def __init__(self, corner: Corner, name: str, tap: Tap | None = None) -> None:
        fitted = f"r_{name}_top" in corner.board.parts
        # Skewed, so that the voltage which trips the pin is at its extreme.
        self._top_ohms = corner.ohms(f"r_{name}_top") if fitted else 0.0
        self._bottom_ohms = corner.opposite.ohms(f"r_{name}_bottom") if fitted else 1e9
        self._tap_siemens = 1 / (tap.top + tap.bottom) if tap and tap.bottom else 0.0
        self.rewire(tap_open=False)

    def rewire(self, tap_open: bool, bad_ground: float = 0.0) -> None:
        """`bad_ground` is resistance under the bottom resistor, as a share of it."""
        siemens = 1 / (self._bottom_ohms * (1 + bad_ground))
        lower_ohms = 1 / (siemens + (0.0 if tap_open else self._tap_siemens))
        self.siemens = 1 / (self._top_ohms + lower_ohms)
        self.ratio = lower_ohms * self.siemens
