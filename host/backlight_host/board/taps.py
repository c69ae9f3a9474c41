"""What an ADC tap reads, given the divider or shunt that it hangs on."""

from backlight_host.board.model import Board, Tap

_SUPPLY_MARGIN = 1.1
# For a generic driver: over its current, and over the LEDs' voltage if no OVP is given.
_CURRENT_MARGIN = 1.2
_STRING_MARGIN = 1.2


def _loaded(ohms: float, tap: Tap | None) -> float:
    """A resistor to ground, with the tap's own resistors across it."""
    if tap is None or tap.bottom is None:
        return ohms
    return 1 / (1 / ohms + 1 / (tap.top + tap.bottom))


def divider_ratio(board: Board, name: str) -> float:
    """VOUT or VIN per volt on the chip's OVP or UVLO pin."""
    if f"r_{name}_top" not in board.parts:
        return 1.0  # with no divider, the tap runs from VIN or VOUT itself
    bottom = _loaded(board.parts[f"r_{name}_bottom"], getattr(board.taps, name))
    return 1 + board.parts[f"r_{name}_top"] / bottom


def tap_scale(board: Board, name: str) -> float:
    """Volts of VOUT or VIN, or amps of LED current, per volt at the ADC."""
    gain = board.taps.fitted()[name].gain
    if name == "isense":
        return 1 / (board.parts["r_sense"] * gain)
    return divider_ratio(board, name) / gain


def tap_full_scale_v(board: Board, name: str) -> float:
    """The highest ADC voltage that the supervisor needs to read on this tap."""
    if name == "uvlo":
        return board.supply.range_v[1] * _SUPPLY_MARGIN / tap_scale(board, name)
    if board.is_generic and name == "isense":
        return (board.driver.current or 0) * _CURRENT_MARGIN / tap_scale(board, name)
    if board.is_generic:
        vout = board.driver.ovp or board.leds.string_v * _STRING_MARGIN
        return vout / tap_scale(board, name)
    return board.spec.pin_full_scale_v[name] * board.taps.fitted()[name].gain
