"""Adds to a record the frames behind it: a trace to read, and a clip to replay.

It is loaded for a record, and dropped again.
"""

from binascii import b2a_base64

from micropython import const

from backlight.control.channel import Channel
from backlight.control.verdicts import Verdicts
from backlight.protect.start import PROVEN
from backlight.sense import Sensors
from backlight.sense.recording import FRAME_MS

_FRAMES_BEFORE = const(6)
# Both chips feel their supply, within this many frames of each other.
_TOGETHER_FRAMES = const(12)


class Capture:
    def __init__(self, verdicts: Verdicts, channel: Channel) -> None:
        """Make it ahead of the naming, which changes what diagnosis remembers."""
        self._channel = channel
        self._others = [other for other in verdicts.channels if other is not channel]
        self._memory = _memory(verdicts, channel)

    def add_to(self, record: dict) -> None:
        for other in self._others:
            _blame(record, self._channel, other)
        _add_trace(record, self._channel.sensors)
        count = record["frames"]
        record["clip"] = self.clip(count, record.get("judged", count + 2))

    def clip(self, count: int, judged: int) -> dict:
        """That many frames and a few more, with what was known before them."""
        now = self._channel.sensors.recording
        lead = now.nominal.chip.latch_ms // FRAME_MS + _FRAMES_BEFORE + 2
        packed = now.packed(max(judged, count) + lead, now.serial)
        frames = b2a_base64(packed, newline=False).decode()  # type: ignore[arg-type]
        return {"memory": self._memory, "judged": judged, "frames": frames}


def scales(sensors: Sensors) -> dict:
    """What its numbers rest on, so that a replay can put them to another board."""
    nominal = sensors.nominal
    found = {
        "chip": nominal.chip.name,
        "fail": nominal.has_fail,
        "full_ma": nominal.full_ma,
        "bleed_ms": nominal.bleed_ms,
    }
    taps = ("ovp", sensors.vout), ("uvlo", sensors.vin), ("isense", sensors.current)
    for name, tap in taps:
        if tap:
            found[name] = tap.scale
    if nominal.first_string > 1:
        found["second"] = True
    return found


def _blame(record: dict, channel: Channel, other: Channel) -> None:
    """A record names its chip, unless both show what their one supply could do."""
    watcher, protection = other.watcher, other.protection
    just_told = watcher and watcher.episode.since_end < _TOGETHER_FRAMES
    looking = watcher and watcher.episode.is_open
    tripping = protection.tripped or protection.in_doubt
    troubled = tripping or looking or just_told or other.supply.is_low()
    if "undervoltage" not in record["suspects"] or not troubled:
        record["chip"] = channel.number
    elif just_told and record.get("outcome") in ("resumed", "degrade"):
        record["is_echo"] = True  # of the other chip's, and so it is not filed


def _memory(verdicts: Verdicts, channel: Channel) -> dict:
    """What is known that the frames do not show. A replay begins with this."""
    sensors, protection, policy = channel.sensors, channel.protection, verdicts.policy
    memory = dict(
        policy.saved(),
        pause_ms=policy.pause_ms,
        doublings=policy.doublings,
        dead=policy.start_was_dead,
        proven=protection.start.phase >= PROVEN,
        held=protection.start.has_held(),
        supply_mv=protection.run.supply_mv,
        tap_is_broken=protection.run.is_tap_broken(),
        run_ms=sensors.recording.run_ms,
        off_ms=sensors.recording.off_ms,
        scales=scales(sensors),
        boot=verdicts.store.log.boot,
        # Of what has happened since the newest frame.
        marks=channel.marks,
        dark_mv=protection.dark_test.drain_mv if protection.dark_test else 0,
        last_mv=sensors.vout_mv,
    )
    memory.update(verdicts.faults.saved())
    if channel.watcher:
        memory.update(channel.watcher.saved())
        memory.update(_watchers_memory(channel.watcher))
    return memory


def _watchers_memory(watcher: "Watcher") -> dict:
    episode, history, rest = watcher.episode, watcher.history, watcher.rest
    ripple = episode if episode.crest else watcher.blips
    return {
        "usual": _level_memory(episode.usual),
        "known": episode.known,
        "healthy": _level_memory(watcher.shorts.healthy),
        "shorted": watcher.shorts.count,
        "ripple": [ripple.crest, ripple.dip],
        "history": {
            "earlier": list(history.earlier),
            "unsettled": list(history.unsettled),
            "risen": [history.jumped, history.crept, history.topped],
            "top_mv": history.top_mv,
        },
        "rest": [rest.course, rest.dead_starts, rest.good_mv],
        "wear": watcher.past.wear,
    }


def _level_memory(level: "Level") -> "list[int]":
    return [level.vout_mv, level.set_ma, level.duty, level.slack_mv, level.age_ms]


def _add_trace(record: dict, sensors: Sensors) -> None:
    """Six frames from before the first sign, those after it at doubling times, and the
    newest sample."""
    count, has_vout, trace = record["frames"], sensors.nominal.has_vout, []
    frames = sensors.recording.frames(count + _FRAMES_BEFORE)
    before = frames[: max(len(frames) - count, 0)]
    at_ms = next_ms = -sum(frame.length_ms for frame in before)
    for frame in frames:
        if at_ms >= next_ms:
            mv = frame.vout_mv if has_vout else None
            ma = frame.current_ma if frame.current_ma >= 0 else None
            trace.append((at_ms + frame.length_ms // 2, mv, ma))
            next_ms = max(at_ms, 2 * at_ms)
        at_ms += frame.length_ms
    at_ms += record.get("naming_ms", 0)
    trace.append((at_ms, sensors.vout_mv if has_vout else None, sensors.measured_ma()))
    record.update(trace=trace, naming_ms=at_ms)
    if has_vout and frames:
        peak_mv = max(frame.peak_mv for frame in frames[-count - 1 :])
        record["peak_mv"] = max(peak_mv, record.get("peak_mv", 0))


TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.diagnose import Watcher
    from backlight.diagnose.level import Level
