"""Makes a calibration from the frames of a walk through the levels, or refuses to."""

from micropython import const

from backlight.diagnose.calibrated import CALIBRATION_VERSION
from backlight.diagnose.normal import share
from backlight.sense.recording import ENABLED, FAIL, FRAME_MS, Recording

# Out of 1024. The first is twice what the ADC's reference can do to a frame's mean.
_UNSTEADY = const(90)
# Beyond this, a meter has found the wrong divider or the wrong point, and no error.
_MOST_CORRECTION = const(256)


class Survey:
    def __init__(self, now: Recording, meter_mv: int, meter_level: int) -> None:
        """Unless it is zero, `meter_mv` is what a meter read at that level."""
        self._now = now
        self._nominal = now.nominal
        self._meter = meter_mv, meter_level
        self.refusal = ""
        self.points: list[dict] = []
        self._strings_mv: list[int] | None = None
        self._rest_mv = 0
        self._start_peak_mv = 0

    def refuse(self, reason: str) -> None:
        self.refusal = self.refusal or reason

    def take_strings(self, strings_mv: "list[int] | None") -> None:
        self._strings_mv = strings_mv
        if not strings_mv:
            self.refuse("a string looks bad when it is lit alone")

    def take_start(self) -> None:
        """From the frames since a little before the chip was enabled."""
        for frame in self._now.frames(self._now.run_ms // FRAME_MS + 5):
            if frame.flags & ENABLED:
                self._start_peak_mv = max(self._start_peak_mv, frame.peak_mv)
            else:
                self._rest_mv = frame.vout_mv
                self._start_peak_mv = 0

    def take_level(self, percent: int, count: int) -> None:
        """From that many frames. Safe to call twice."""
        frames = self._now.frames(count)
        nominal, last = self._nominal, frames[-1]
        whole = [frame for frame in frames if frame.length_ms >= FRAME_MS]
        means = sorted(frame.vout_mv for frame in whole)
        read = [frame for frame in whole if frame.current_ma >= 0]
        vout_mv = sum(means) // len(means)
        # Only a reading in most frames can keep up with the reference.
        current_ua = 0
        if len(read) > len(whole) // 2:
            current_ua = sum(frame.current_ma for frame in read) * 1000 // len(read)
        steps = sorted(abs(a.vout_mv - b.vout_mv) for a, b in zip(whole, whole[1:]))
        point = {
            "level": percent * 100,
            "duty": last.duty,
            "set_ma": last.set_ma,
            "vout_mv": vout_mv,
            "current_ua": current_ua,
            "crest": max(share(f.peak_mv - f.vout_mv, vout_mv) for f in whole),
            "dip": max(share(f.vout_mv - f.trough_mv, vout_mv) for f in whole),
            "noise_mv": steps[len(steps) // 2],
            "wander": share(means[-1] - means[0], vout_mv),
        }
        self.points = [p for p in self.points if p["level"] > point["level"]] + [point]
        if any(frame.flags & FAIL for frame in frames):
            self.refuse("FAIL is asserted at %d %%" % percent)
        elif current_ua and nominal.judge_current(current_ua // 1000, last.set_ma):
            amps = current_ua // 1000, last.set_ma
            self.refuse("the LED current reads %d mA, and should be %d mA" % amps)
        elif vout_mv < nominal.unlit_mv - nominal.dimmed_mv(last.set_ma):
            self.refuse("VOUT is %.1f V, too low for these LEDs" % (vout_mv / 1000))
        elif point["wander"] > _UNSTEADY:
            self.refuse("VOUT does not hold still at %d %%" % percent)

    def calibration(self) -> dict:
        """It may yet be refused for its meter reading."""
        nominal, full_mv = self._nominal, self.points[0]["vout_mv"]
        return {
            "v": CALIBRATION_VERSION,
            "parts_crc": nominal.parts_crc,
            "wiring": nominal.strings_by_pin,
            "points": self.points[::-1],
            "strings_mv": self._strings_mv,
            "overshoot": share(max(self._start_peak_mv - full_mv, 0), full_mv),
            "rest_mv": self._rest_mv if self._rest_mv < nominal.unboosted_mv else 0,
            "gain": self._gain(),
        }

    def _gain(self) -> int:
        """Out of 4096, or zero without a meter."""
        meter_mv, level = self._meter
        if not meter_mv:
            return 0
        upper = [point for point in self.points if point["level"] >= level][-1]
        lower = ([p for p in self.points if p["level"] < level] + [upper])[0]
        part = (upper["level"] - level) / (upper["level"] - lower["level"] or 1e9)
        read_mv = upper["vout_mv"] + part * (lower["vout_mv"] - upper["vout_mv"])
        if share(abs(meter_mv - int(read_mv)), int(read_mv)) > _MOST_CORRECTION:
            self.refuse(
                "the tap reads %.1f V, which is too far from the meter to be an error "
                "of scale: check your reading, and the resistors from VOUT to the ADC"
                % (read_mv / 1000)
            )
        return round(meter_mv / read_mv * 4096)
