"""Samples a pin about twice a microsecond, which only machine code can.

This file stays source on the board, which compiles it for its own CPU.
"""

import micropython


@micropython.viper
def count_cycles(address: int, bit: int, mask: int, least: int, most: int) -> int:
    """From a rising edge to the first after `least` samples.

    Returns the samples times 2**15 plus those that were high, or 0 if no edge came
    within `most`. A `mask` of 0 instead of 1 hides the pin, for timing the loop.
    """
    register = ptr32(address)  # type: ignore[name-defined]  # noqa: F821
    wait = 0
    while True:
        samples = highs = rose = 0
        level = 1
        # No branch depends on the level, so that both levels are sampled equally fast.
        while rose == 0 and samples < most:
            last = level
            level = (register[0] >> bit) & mask
            highs += level
            samples += 1
            rose = level & (last ^ 1) & ((wait - samples) >> 31)
        if rose == 0:
            return 0
        if wait:
            return samples << 15 | highs
        wait = least
