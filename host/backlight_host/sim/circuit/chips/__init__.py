"""A behavioural model of each driver chip."""

from backlight_host.sim.circuit.chips.bd9470a import Bd9470a
from backlight_host.sim.circuit.chips.bd9486f import Bd9486f
from backlight_host.sim.circuit.chips.chip import Chip
from backlight_host.sim.circuit.chips.generic import Generic
from backlight_host.sim.circuit.chips.ncs29001 import Ncs29001
from backlight_host.sim.circuit.chips.sc442 import Sc442

CHIPS: dict[str, type[Chip]] = {
    "BD9470A": Bd9470a,
    "BD9486F": Bd9486f,
    "NCS29001": Ncs29001,
    "SC442": Sc442,
    "generic": Generic,
}
