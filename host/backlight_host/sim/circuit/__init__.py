"""All that lies beyond the MCU's pins: driver chip, boost stage, LEDs and faults.

Written from the datasheets, and apart from the firmware, so that one misreading cannot
pass on both sides. docs/chip-models.md lists what is assumed.
"""

from backlight_host.sim.circuit.circuit import Circuit
from backlight_host.sim.circuit.corner import CORNERS
from backlight_host.sim.circuit.faults import (
    FAULTS,
    USUAL_AGEING,
    Ageing,
    check_fault,
    injectable_faults,
)
from backlight_host.sim.circuit.pair import build_circuit
from backlight_host.sim.circuit.roughness import Habits, Roughness

__all__ = [
    "CORNERS",
    "FAULTS",
    "USUAL_AGEING",
    "Ageing",
    "Circuit",
    "Habits",
    "Roughness",
    "build_circuit",
    "check_fault",
    "injectable_faults",
]
