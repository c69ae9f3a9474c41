"""What the BD9470A and the BD9486F have in common."""

from math import log

from micropython import const

from backlight.chips.base import Chip, whole_ms

# Detectors are masked for 4 clocks after PWM rises, so a shorter pulse runs
# unprotected (BD9470A "LED1-6"; BD9486F section 3.5.6).
_BLIND_CLOCKS = const(4)

SOFT_START_END_V = 3.88
_REGULATOR_DISCHARGE_A = 3e-6


class RohmChip(Chip):
    def __init__(self, settings: dict) -> None:
        super().__init__(settings)
        self.slowest_clock_hz = 0.95 * 1.5e10 / self.highest("r_rt")
        self.min_pulse_s = max(self.min_pulse_s, _BLIND_CLOCKS / self.slowest_clock_hz)
        if "r_uvlo_top" in self._parts:
            ratio = settings["ratios"]["uvlo"]
            self.uvlo_release_v = (2.88 * ratio, 3.12 * ratio)

    def time_regulator(self, output_v: float, off_v: float, charge_a: float) -> None:
        """The REG pin's capacitor times both the wake-up and the shutdown.

        The datasheets' equation has only the chip's own current. Whatever hangs on the
        pin drains it too, and a divider takes many times more.
        """
        farads, siemens = self.highest("c_reg"), self._regulator_siemens()
        drain_s = farads * (output_v - off_v) / _REGULATOR_DISCHARGE_A
        if siemens:
            own_v = _REGULATOR_DISCHARGE_A / siemens
            drain_s = farads / siemens * log((output_v + own_v) / (off_v + own_v))
        self.drain_ms = whole_ms(drain_s)
        self.fail_mask_ms = whole_ms(farads * output_v / charge_a) + 1

    def _regulator_siemens(self) -> float:
        """SS is pulled low in a shutdown, which leaves only its divider's top."""
        loads = ("r_lsp_top", "r_lsp_bottom"), ("r_ss_top",), ("r_reg_load",)
        fitted = [load for load in loads if load[0] in self._parts]
        return sum(1 / sum(map(self.highest, load)) for load in fitted)
