"""The ways in which a request's strings can be hung on a chip's channels."""

from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

from backlight_host.board.chips import CHIPS
from backlight_host.design.request import Request

# With more, the loss of one strip moves VOUT too little to be seen.
_MOST_PARALLEL = 4


class Arrangement(NamedTuple):
    strings: int
    parallel: int = 1
    sinks_per_string: int = 1
    chips: int = 1


def arrangements(request: Request) -> Iterator[Arrangement]:
    """Best first. Strips go in parallel last, since they share current badly."""
    spec = CHIPS[request.chip]
    for parallel in range(1, _MOST_PARALLEL + 1):
        strings, left_over = divmod(request.strings, parallel)
        sinks = 1
        if spec.most_sink_a:
            sinks = ceil(request.current * parallel / spec.most_sink_a - 1e-9)
        for chips in range(1, min(1 + spec.runs_in_pairs, strings) + 1):
            if not left_over and ceil(strings / chips) * sinks <= spec.max_strings:
                yield Arrangement(strings, parallel, sinks, chips)
        if request.strings <= spec.max_strings:
            return
