"""Finds a step down in a calibrated string's voltage, also while the level moves.

One LED in forty is 2.5 % of VOUT, and the ADC's reference can step by 4 %. But it moves
both taps alike, and the chip holds the current still, so VOUT over the current is free
of it. Heat moves that ratio too, though slowly.

Frames are gathered into blocks. The newest three are held against the three before a
block that is skipped, since the step may fall within it.
"""

from array import array

from micropython import const

from backlight.diagnose.normal import Normal
from backlight.sense import median
from backlight.sense.nominal import Nominal
from backlight.sense.recording import Recording

_FRAMES_A_BLOCK = const(8)
_BLOCKS = const(7)
_ONE = const(1 << 13)  # readings are kept as shares of what the calibration expects

# All assumed. Between the two sets of blocks, the LEDs warm by 3 °C a second at most,
# and by half of their own heating if the load went from nothing to full.
_WARMER_C = const(10)
_SELF_HEATING_C = const(20)
_NOISE = const(33)
_REFERENCE = const(450)
_BEND = const(120)  # of the readings between two calibrated levels, as light doubles


class Steps:
    def __init__(self, nominal: Nominal, normal: Normal) -> None:
        self._nominal = nominal
        self._normal = normal
        self._led = _ONE // nominal.leds
        self._per_100_c = nominal.uv_per_c // 10 * _ONE // nominal.string_mv
        # For each block, oldest first. A current is zero if it was not read.
        self._volts = array("i", [0] * _BLOCKS)
        self._amps = array("i", [0] * _BLOCKS)
        self._lights = array("i", [0] * _BLOCKS)
        self.forget()

    def forget(self) -> None:
        self._blocks = 0
        self._frames = 0
        self._readings = 0
        self._volt_sum = 0
        self._amp_sum = 0
        self._light_sum = 0

    def can_tell(self) -> bool:
        """Whether it will soon have a finer count of a step that has just come."""
        return self._blocks > 3 and self._amps[-1] > 0

    def take(self, now: Recording) -> int:
        """Takes a lit frame. Returns how many LEDs were lost, or minus those back."""
        normal = self._normal
        if not normal.vout_mv:
            self.forget()
            return 0
        self._volt_sum += (now.vout_mv << 10) // (normal.vout_mv >> 3)
        if (
            now.current_ma >= 0
            and normal.current_ua
            and self._nominal.current_is_reference
        ):
            self._amp_sum += (now.current_ma * 1000 << 7) // (normal.current_ua >> 6)
            self._readings += 1
        self._light_sum += (now.duty >> 3) * now.set_ma // self._nominal.full_ma
        self._frames += 1
        if self._frames < _FRAMES_A_BLOCK:
            return 0
        self._end_block()
        leds = self._leds_lost() if self._blocks == _BLOCKS else 0
        if leds:
            self.forget()
        return leds

    def _end_block(self) -> None:
        volts, amps, lights = self._volts, self._amps, self._lights
        blocks = self._blocks
        for at in range(1, _BLOCKS):
            volts[at - 1], amps[at - 1] = volts[at], amps[at]
            lights[at - 1] = lights[at]
        enough = self._readings > _FRAMES_A_BLOCK // 2
        volts[-1] = self._volt_sum // _FRAMES_A_BLOCK
        amps[-1] = self._amp_sum // self._readings if enough else 0
        lights[-1] = self._light_sum // _FRAMES_A_BLOCK
        self.forget()
        self._blocks = min(blocks + 1, _BLOCKS)

    def _leds_lost(self) -> int:
        least_amps, most_amps = min(self._amps), max(self._amps)
        ruled = least_amps > 0
        if ruled and most_amps - least_amps > 2 * _REFERENCE:
            return 0  # the current itself has moved, which is another fault
        before, after = self._middle(0, ruled), self._middle(_BLOCKS - 3, ruled)
        noise = self._spread(0, ruled) + self._spread(_BLOCKS - 3, ruled)
        doubt = self._doubt() + noise // 2 + (0 if ruled else _REFERENCE)
        leds = (before - after + self._led // 2) // self._led
        if after - before > doubt and self._nominal.strips > 1:
            return min(leds, -1)  # a lost strip may add less than an LED's worth
        return leds if abs(before - after) > max(doubt, self._led * 3 // 5) else 0

    def _middle(self, first: int, ruled: bool) -> int:
        one, two = self._ratio(first, ruled), self._ratio(first + 1, ruled)
        return median(one, two, self._ratio(first + 2, ruled))

    def _spread(self, first: int, ruled: bool) -> int:
        one, two = self._ratio(first, ruled), self._ratio(first + 1, ruled)
        three = self._ratio(first + 2, ruled)
        return max(one, two, three) - min(one, two, three)

    def _ratio(self, block: int, ruled: bool) -> int:
        volts = self._volts[block]
        return volts * _ONE // self._amps[block] if ruled else volts

    def _doubt(self) -> int:
        """How far a healthy string can move between the two sets of blocks."""
        most = max(self._lights)
        change = most - min(self._lights)
        warmer_c = _WARMER_C + _SELF_HEATING_C * change // _ONE
        return (
            _NOISE + self._per_100_c * warmer_c // 100 + _BEND * change // (most or 1)
        )
