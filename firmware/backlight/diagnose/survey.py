"""Makes a calibration from the frames of a walk through the levels, or refuses to."""

from micropython import const

from backlight.diagnose.normal import CALIBRATION_VERSION, share
from backlight.sense.nominal import Nominal
from backlight.sense.recording import ENABLED, FAIL, FRAME_MS, Frame

# Out of 1024. The first is twice what the ADC's reference can do to a frame's mean.
_UNSTEADY = const(90)
# Beyond this, a meter has found the wrong divider or the wrong point, and no error.
_MOST_CORRECTION = const(256)


class Survey:
    def __init__(self, nominal: Nominal, meter_mv: int, meter_level: int) -> None:
        """Unless it is zero, `meter_mv` is what a meter read at that level."""
        self._nominal, self._meter = nominal, (meter_mv, meter_level)
        self.points: list[dict] = []
        self._result: dict = {}
        self._strings_mv: list[int] | None = None
        self._rest_mv = self._start_peak_mv = 0

    def is_refused(self) -> bool:
        return "refusal" in self._result

    def refuse(self, reason: str) -> None:
        self._result.setdefault("refusal", reason)

    def take_turns(self, result: dict) -> None:
        self._strings_mv = result.get("strings_mv")
        if "finding" in result:
            self._result["finding"] = result["finding"]
        if not self._strings_mv:
            self.refuse("a string looks bad when it is lit alone")

    def take_start(self, frames: "list[Frame]") -> None:
        """The frames since a little before the chip was enabled."""
        for frame in frames:
            if frame.flags & ENABLED:
                self._start_peak_mv = max(self._start_peak_mv, frame.peak_mv)
            else:
                self._rest_mv, self._start_peak_mv = frame.vout_mv, 0

    def take_level(self, percent: int, frames: "list[Frame]") -> None:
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
        self.points.append(point)
        if any(frame.flags & FAIL for frame in frames):
            self.refuse("FAIL is asserted at %d %%" % percent)
        elif current_ua and nominal.judge_current(current_ua // 1000, last.set_ma):
            amps = current_ua // 1000, last.set_ma
            self.refuse("the LED current reads %d mA, and should be %d mA" % amps)
        elif vout_mv < nominal.unlit_mv - nominal.dimmed_mv(last.set_ma):
            self.refuse("VOUT is %.1f V, too low for these LEDs" % (vout_mv / 1000))
        elif point["wander"] > _UNSTEADY:
            self.refuse("VOUT does not hold still at %d %%" % percent)

    def result(self) -> dict:
        """Its `calibration`; or its `refusal`, and perhaps a `finding`."""
        gain = 0 if self.is_refused() else self._gain()
        if self.is_refused():
            return self._result
        full_mv = self.points[0]["vout_mv"]
        calibration = {
            "v": CALIBRATION_VERSION,
            "parts_crc": self._nominal.parts_crc(),
            "points": self.points[::-1],
            "strings_mv": self._strings_mv,
            "overshoot": share(max(self._start_peak_mv - full_mv, 0), full_mv),
            "rest_mv": self._rest_mv * (self._rest_mv < self._nominal.unboosted_mv),
            "gain": gain,
        }
        return {"calibration": calibration}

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
