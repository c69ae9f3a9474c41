"""The panel's first healthy readings, and how far its LEDs have aged since."""

from micropython import const

from backlight.diagnose.level import Level
from backlight.diagnose.normal import Normal
from backlight.sense.nominal import Nominal
from backlight.sense.recording import UNEVEN, Recording

_KEYS = ("cold_start", "cold_duty", "strings_mv")
# Assumed: the LEDs may be this much colder now than at the first reading.
_COLDER_C = const(80)
_REFERENCE = const(42)  # out of 1024: the ADC's, from one end of its range to the other
_FRAMES_TO_NAME = const(30)
_FRAMES_TO_WEAR = const(15)

# How VOUT has risen, should the chip's OVP act before that can be called ageing.
MAYBE_WORN = const(1)  # no more than the reference can, but it had little room
_WORN = const(2)


class Past:
    def __init__(self, nominal: Nominal, normal: Normal, saved: dict) -> None:
        self._nominal, self._normal, self.first = nominal, normal, Level(nominal)
        self._aged_frames = self._worn_frames = self._first_normal_mv = 0
        self.wear: int = saved.get("wear", 0)
        self.saved: dict = {}
        self._restore(saved)

    def restore(self, level: Level) -> None:
        # As saved, it is the current out of 8192 with VOUT, and the duty.
        current, vout_mv = self.saved["cold_start"] or (0, 0)
        set_ma = (self._nominal.full_ma * current + 4096) >> 13
        level.restore(vout_mv, set_ma, self.saved["cold_duty"] or 0)

    def take_strings(self, strings_mv: "list[int]") -> None:
        self.saved = dict(self.saved, strings_mv=self.saved["strings_mv"] or strings_mv)

    def take_first(self, vout_mv: int, set_ma: int, duty: int) -> None:
        reading = (set_ma << 13) // self._nominal.full_ma, vout_mv
        self._restore(dict(self.saved, cold_start=reading, cold_duty=duty))

    def has_room(self) -> bool:
        """Whether VOUT would stay under the OVP level at twice the current."""
        nominal, first = self._nominal, self.first
        most_mv = first.vout_mv + 2 * nominal.slope_mv + nominal.ground_mv
        return first.vout_mv > 0 and most_mv < nominal.ovp_low_mv

    def judge(self, now: Recording) -> "dict | None":
        """Takes a steady frame that shows no other fault. Warns once a boot."""
        first, normal = self.first, self._normal
        if now.flags & UNEVEN or not self._nominal.has_vout:
            return None
        if not first.vout_mv:
            self.take_first(now.vout_mv, now.set_ma, now.duty)
        if normal.vout_mv and self._first_normal_mv:
            then_mv = first.vout_mv + normal.vout_mv - self._first_normal_mv
        else:
            first.allow_for(now, since_settled=False)
            then_mv = first.vout_mv + first.slack_mv
        risen_mv = now.vout_mv - then_mv
        reference_mv = then_mv * _REFERENCE >> 10
        near_ovp = now.vout_mv * 17 >> 4 > self._nominal.ovp_low_mv
        wear = MAYBE_WORN * (risen_mv > reference_mv // 3 and near_ovp)
        wear = _WORN if risen_mv > reference_mv else wear
        # A divider that is failing gets further than this in less time.
        self._worn_frames = self._worn_frames + 1 if wear > self.wear else 0
        if self._worn_frames > _FRAMES_TO_WEAR or risen_mv < 0:
            self.wear, self._worn_frames = min(wear, self.wear + 1), 0
        cold_mv = self._nominal.uv_per_c * _COLDER_C // 1000
        if self._aged_frames >= _FRAMES_TO_NAME:
            return None
        aged = risen_mv > cold_mv + reference_mv
        self._aged_frames = self._aged_frames + 1 if aged else 0
        if self._aged_frames < _FRAMES_TO_NAME:
            return None
        finding = {
            "suspects": ["led-ageing"] + ["led-open"] * (self._nominal.strips > 1),
            "outcome": "none",
            "frames": _FRAMES_TO_NAME,
        }
        return dict(finding, risen_percent=risen_mv * 100 // then_mv, judged=64)

    def _restore(self, saved: dict) -> None:
        self.saved = {key: saved.get(key) for key in _KEYS}
        self.restore(self.first)
        self._normal.look_up(self.first.duty, self.first.set_ma, 0)
        self._first_normal_mv = self._normal.vout_mv
