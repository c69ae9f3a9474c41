"""What the pins can show about a fault. Each chip's `signs` are written in these.

A piece of evidence is seen, ruled out, or unknown. It is unknown when its tap is not
fitted or its reading is too close to call, and then it rules nothing out.
"""

from micropython import const

# The fault pin.
FAIL = const(1 << 0)  # it was asserted
PROMPT = const(1 << 1)  # and sooner than any of the chip's timers could have run out

# VOUT along the way.
STARTING = const(1 << 2)  # it had not yet settled since the start
CLIMBED = const(1 << 3)  # the converter had raised it at all
CREPT = const(1 << 4)  # it had been rising while the current was normal
ROSE = const(1 << 5)  # it went above normal
OVP = const(1 << 6)  # it reached the chip's OVP level
FELL = const(1 << 7)  # it fell faster than the divider alone would let it
PLUNGED = const(1 << 8)  # it fell at once, as only a conducting string makes it
DUMPED = const(1 << 9)  # it fell fast after FAIL, when no string should conduct

# VOUT in the end.
HELD = const(1 << 10)  # the converter keeps it up
RETURNED = const(1 << 11)  # it is steady, and normal
LOW = const(1 << 12)
HIGH = const(1 << 13)
RESTS = const(1 << 14)  # it sits at the supply
RIPPLES = const(1 << 15)  # it swings with every pulse
DIM = const(1 << 16)  # the pulses were too short or weak to move it much
DRAINS = const(1 << 17)  # the string discharges it in the shutdown that follows

# The LED current inside a pulse, up to FAIL.
LIT = const(1 << 18)  # it is at its set value in the end
DARK = const(1 << 19)  # it is near zero in the end
EXCESS = const(1 << 20)  # it was well over its set value

VIN_LOW = const(1 << 21)


class Evidence:
    def __init__(self) -> None:
        self.seen = 0
        self.ruled_out = 0

    def note(self, sign: int, seen: bool, ruled_out: bool = True) -> None:
        """A sign that is not seen stays unknown unless it can be `ruled_out`."""
        if seen:
            self.seen |= sign
        elif ruled_out:
            self.ruled_out |= sign

    def suspects(self, signs: "tuple[tuple[str, int, int], ...]") -> "list[str]":
        """Every cause that nothing contradicts, or else the least contradicted."""
        clashes = [
            bin(shows & self.ruled_out | never & self.seen).count("1")
            for _, shows, never in signs
        ]
        fewest = min(clashes)
        names: list[str] = []
        for (cause, _, _), count in zip(signs, clashes):
            if count == fewest and cause not in names:
                names.append(cause)
        return names
