"""Estimates the time and rate of VSYNC from its timestamped edges.

Times are kept in 256ths of a microsecond, since a frame is rarely a whole number.
"""

from time import ticks_add, ticks_diff, ticks_us

from micropython import const

from backlight.ports.base import Port
from backlight.ports.edges import Edges

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _mpy_shed.time_mp import _TicksUs as Stamp

_SHORTEST_FRAME_US = const(6600)  # 151 Hz
_LONGEST_FRAME_US = const(43_500)  # 23 Hz
_SILENCE_US = const(100_000)
_SIGHTINGS_TO_TRUST = const(3)
_STRIKES_TO_DOUBT = const(3)
# So many frames in a row, each within a third of the last, are no noise. A refresh rate
# that varies from 48 to 65 Hz stays within that.
_ALIKE_FRAMES = const(8)
_ALIKE_PARTS = const(3)


class Vsync:
    def __init__(self, port: Port) -> None:
        pin, inverted = port.input("vsync"), port.is_inverted("vsync")
        self.edges = Edges(pin, inverted, port.has_hard_irqs, both=False)
        self._latency_us = port.irq_latency_us
        self._jitter_us = port.irq_jitter_us
        # A jittery clock needs a slow filter, which then takes longer to settle.
        self._slowest_shift = 1 if self._jitter_us < 10 else 3
        self._count = self.edges.count
        self._anchor_us = self.edges.stamp_us
        self._anchor_256ths = 0
        self._sightings = 0
        self.strikes = 0
        self._spread_us = 0
        self._quiet = True
        self._alike_frames = 0
        self.frame_256ths = 0
        # `present` while edges come at all, and `steady` while they can be trusted.
        self.present = False
        self.steady = False

    def has_news(self) -> bool:
        return self.edges.count != self._count or self.edges.too_fast

    def is_wandering(self) -> bool:
        """Whether it is a sound signal that moves too much to be locked to."""
        return not self.steady and self._alike_frames >= _ALIKE_FRAMES

    def observe(self) -> None:
        edges = self.edges
        count, stamp_us = edges.count, edges.stamp_us
        if edges.too_fast:
            self._count = count
            self.present = True
            self._start_over(stamp_us)
        elif count != edges.count:
            pass  # an edge fell between the two reads
        elif count != self._count:
            frames = count - self._count & 255
            self._count = count
            self.present = True
            if self.steady:
                self._track(stamp_us, frames)
            else:
                self._acquire(stamp_us, frames)
            self._quiet = False
        elif self.present and not 0 <= ticks_diff(ticks_us(), stamp_us) < _SILENCE_US:
            # Twice, since after a stall the waiting interrupt may not have run yet.
            self.present = not self._quiet
            self._quiet = True
            if not self.present:
                self._start_over(stamp_us)

    def since_256ths(self, now_us: "Stamp") -> int:
        """From a recent VSYNC edge to `now_us`."""
        since_us = ticks_diff(now_us, self._anchor_us) + self._latency_us
        return (since_us << 8) - self._anchor_256ths

    def _start_over(self, stamp_us: "Stamp") -> None:
        self.steady = False
        self._alike_frames = 0
        self._anchor_us = stamp_us
        self._anchor_256ths = 0
        self._sightings = 0
        self.strikes = 0
        self.frame_256ths = 0

    def _acquire(self, stamp_us: "Stamp", frames: int) -> None:
        span_us = ticks_diff(stamp_us, self._anchor_us)
        self._anchor_us = stamp_us
        if (
            not _SHORTEST_FRAME_US <= span_us // frames <= _LONGEST_FRAME_US
            or frames > 50
        ):
            self._start_over(stamp_us)
            return
        frame = (span_us << 8) // frames
        longer = max(frame, self.frame_256ths)
        if abs(frame - self.frame_256ths) > longer // _ALIKE_PARTS:
            self._alike_frames = 0
        elif self._alike_frames < _ALIKE_FRAMES:
            self._alike_frames += frames
        agrees = abs(frame - self.frame_256ths) >> 8 <= 20 + 6 * self._jitter_us
        self._sightings = self._sightings + 1 if agrees else 1
        self.frame_256ths += (frame - self.frame_256ths) // self._sightings
        self._spread_us = self._jitter_us
        self.steady = self._sightings >= _SIGHTINGS_TO_TRUST

    def _track(self, stamp_us: "Stamp", frames_seen: int) -> None:
        span_us = ticks_diff(stamp_us, self._anchor_us)
        if not 0 <= span_us < 2_000_000:
            self._start_over(stamp_us)
            return
        span, frame = (span_us << 8) - self._anchor_256ths, self.frame_256ths
        frames = (span + frame // 2) // frame
        error = span - frames * frame
        size_us = abs(error) >> 8
        # One odd edge is a late interrupt. A second is VSYNC itself moving.
        usual = size_us <= 4 * self._spread_us + 4
        credible = self.strikes and size_us <= 200 + 10 * self._jitter_us
        if frames != frames_seen or not (usual or credible):
            self.strikes += 1
            if self.strikes >= _STRIKES_TO_DOUBT:
                self._start_over(stamp_us)
                return
            correction = 0
        else:
            self.strikes = 0
            self._spread_us += (size_us - self._spread_us) // (4 if usual else 1)
            self._spread_us = max(self._spread_us, self._jitter_us)
            shift = min(self._sightings >> 3, self._slowest_shift - 1) + 1
            self._sightings = min(self._sightings + 1, 64)
            frame_shift = 2 * shift + 1 if shift > 1 else 2
            self.frame_256ths += error // frames >> frame_shift
            correction = error >> shift
        step = self._anchor_256ths + frames * frame + correction
        self._anchor_us = ticks_add(self._anchor_us, step >> 8)
        self._anchor_256ths = step & 255
