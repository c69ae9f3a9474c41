"""What every capture reader provides."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence

# The time in seconds, the channel's index, and a level (0 or 1) or a voltage. A
# voltage beyond the scope's range is infinite.
Change = tuple[float, int, float]
# Told the share of the file that has been read, from 0 to 1.
Progress = Callable[[float], object]

# Beyond this, a float in seconds no longer holds a nanosecond safely.
LATEST_S = 1e6

_RATE = re.compile(
    r"\+?(\d{1,12}(?:[.,]\d{1,20})?(?:e[+-]?\d{1,3})?) ?([kmg]?)(?:hz|sa?/s|sps)?",
    re.IGNORECASE,
)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}  # nobody samples in millihertz


class Capture(ABC):
    """Its header is read at once. The times may prove the header wrong, so all that
    concerns timing is final only once `changes` has run out."""

    channels: list[str]
    aliases: Sequence[tuple[str, int]] = ()  # other names, with the channel's index
    sample_period_s: float
    period_is_stated: bool = True  # else it was judged from the times
    has_a_row_a_sample: bool = False  # so that the period is measured, not guessed
    conflict: str = ""  # how the header and the times disagree
    notes: Sequence[str] = ()
    end_s: float = 0.0

    @abstractmethod
    def changes(self, wanted: Collection[int]) -> Iterator[Change]:
        """In time order, beginning with each channel's first value."""


def sample_rate_hz(text: str) -> float | None:
    """A rate such as "4 MHz" or "1e+06Hz", or None if that is not one."""
    match = _RATE.fullmatch(text.strip())
    if not match:
        return None
    hz = float(match[1].replace(",", ".")) * _PREFIXES[match[2].lower()]
    return hz if 1 <= hz <= 1e12 else None
