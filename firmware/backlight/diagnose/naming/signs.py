"""The signs of a fault, and how a chip's table turns them into suspects.

A sign is seen, ruled out, or unknown. It is unknown when its tap is not fitted or its
reading is too close to call, and then it rules nothing out.

A table's row is a cause, the signs that it shows, and after a "!" those that it cannot.
A sign with a "+" must have been seen; any other need only not be ruled out.

    fail, latched       FAIL was asserted; and still is
    vin_low             VIN was low enough to stop the chip
    flowed, relit       the LEDs had their current; and had it in a retry's start
    faint               it was set to under an eighth of full
    dropped             the current fell away, and came back
    unheeded            it flowed on under FAIL, so the chip had not stopped
    unstarved           it kept up all the while that VOUT was low
    dark, weak, excess  it ends near zero, well under its setting, or well over it
  VOUT, before all this:
    roomy               first stood well under the chip's OVP level
    worn, outgrown      has risen slowly since; and now takes a retry to the OVP level
    jumped, crept       has risen too fast for that; and did so in this run or the last
    strained            went on from there to the OVP level
    towered             has been a fifth over the LEDs' voltage, and not settled since
  VOUT, all along:
    still               never moved, as it would if the converter or its load had
  VOUT, until FAIL came:
    starting            had not settled since the start
    boosted             had been raised by the converter
    spiked, dipped      left its ripple for a moment, upward or downward
    rose, flat          went above normal; is known not to have
    near_ovp, ovp       was where the chip's OVP may act; and had risen to there
    sagged              stood under normal while the chip's timer ran
    fell                fell far, and faster than the divider would take it down
    plunged             fell at once past where the LEDs cease to drain it
  VOUT, from then on:
    dumped              fell fast after FAIL, when no string should conduct
    rebounded           sank, and came back
    low, high           ends under normal, or over it
    rests, zero         ends at the supply; or at nothing
    drains              is discharged by the string, in the shutdown that follows
"""

from backlight.protect.retry import DAMAGING

_COMMON = ("fail", "starting", "vin_low")  # too many causes show these to point to one
# Each of these signs leaves only its own causes, if the first of them fits.
DECISIVE = (
    ("vin_low", ("undervoltage",)),
    ("unstarved", ("led-short",)),
    ("strained", ("overvoltage", "led-ageing")),
    ("outgrown", ("led-ageing",)),
)

# More rows, where a string is strips in parallel. When one is lost, the rest take its
# current, at a little more voltage. So the string is open, and lit.
STRIP_ROWS = {
    "RUNNING": ("led-open +high ! dark weak excess",),
    "STOPPED": ("led-open near_ovp ! dumped excess flat",),
}


def parse(row: str) -> "tuple[str, list[str], list[str]]":
    shows, _, never = row.replace("+", "").partition("!")
    words = shows.split()
    return words[0], words[1:], never.split()


class Signs:
    def __init__(self) -> None:
        self.signs: dict[str, bool] = {}
        self.proven: list[str] = []  # of the last `suspects`, by signs of their own

    def note(self, sign: str, seen: object, ruled_out: object = True) -> None:
        if seen or ruled_out:
            self.signs[sign] = bool(seen)

    def saw(self, signs: str) -> bool:
        """Whether any of these was seen."""
        return any(self.signs.get(sign) for sign in signs.split())

    def doubt(self, signs: str, seen: bool = False) -> None:
        """Makes unknown those that were ruled out, or else those that were `seen`."""
        for sign in signs.split():
            if self.signs.get(sign) is seen:
                del self.signs[sign]

    def clashes(self, row: str) -> "list[str]":
        """The signs that contradict a row."""
        _, shows, never = parse(row)
        return self._clashes(row, shows, never)

    def _clashes(self, row: str, shows: "list[str]", never: "list[str]") -> "list[str]":
        missing = [s for s in shows if not self.signs.get(s, "+" + s not in row)]
        return missing + [sign for sign in never if self.signs.get(sign)]

    def suspects(self, table: "tuple[str, ...]") -> "list[str]":
        """Every cause that nothing contradicts, or else the least contradicted.

        Causes whose signs were all seen come first. A damaging one that is merely
        possible comes last, since at the head it would lock the board.
        """
        rows, signs = [], self.signs
        for place, row in enumerate(table):
            cause, shows, never = parse(row)
            unproven = not all(signs.get(sign) or sign == "vin_low" for sign in shows)
            rank = 0
            if unproven:
                rank = 2 if cause in DAMAGING else 1
            telling = not unproven and any(sign not in _COMMON for sign in shows)
            rows.append(
                (len(self._clashes(row, shows, never)), rank, place, cause, telling)
            )
        names: list[str] = []
        self.proven = []
        fewest = min(rows)[0]
        for clashes, _, _, cause, telling in sorted(rows):
            if clashes == fewest and cause not in names:
                names.append(cause)
            if clashes == fewest and telling:
                self.proven.append(cause)
        for sign, causes in DECISIVE:
            if signs.get(sign) and causes[0] in names:
                return [cause for cause in names if cause in causes]
        return names
