"""The oscillator and the shutdown timer that the two ROHM chips share."""

from math import log

from backlight_host.board import Board

_CLOCK_HZ_OHMS = 1.5e10  # 15000 kHz with 1 kΩ at the RT pin
_SLOWEST_CLOCK = 142.5 / 150  # Electrical Characteristics, FCT
_BLIND_CLOCKS = 4
_LEAST_DISCHARGE_A = 3e-6  # Electrical Characteristics, REG58_DIS and REG50_DIS


def longest_blind_time_s(board: Board) -> float:
    """How long the fault detectors can stay masked after PWM rises."""
    r_rt = board.parts["r_rt"] * (1 + board.tolerances.resistor)
    return _BLIND_CLOCKS / (_SLOWEST_CLOCK * _CLOCK_HZ_OHMS / r_rt)


def longest_shutdown_s(board: Board, from_v: float, to_v: float) -> float:
    """How long the regulator's capacitor can take to discharge after STB falls.

    SS is discharged meanwhile, so its divider's top runs straight to ground.
    """
    c_reg = board.parts["c_reg"] * (1 + board.tolerances.capacitor)
    parts = board.parts
    loads_ohms = [parts[key] for key in ("r_reg_load", "r_ss_top") if key in parts]
    if "r_lsp_top" in parts:
        loads_ohms.append(parts["r_lsp_top"] + parts["r_lsp_bottom"])
    if not loads_ohms:
        return c_reg * (from_v - to_v) / _LEAST_DISCHARGE_A
    ohms = (1 + board.tolerances.resistor) / sum(1 / each for each in loads_ohms)
    # C dV/dt = -(I + V / R), so V + IR decays with the time constant RC.
    offset_v = _LEAST_DISCHARGE_A * ohms
    return ohms * c_reg * log((from_v + offset_v) / (to_v + offset_v))
