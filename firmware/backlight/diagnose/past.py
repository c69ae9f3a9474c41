"""The panel's first healthy readings, and how far its LEDs have aged since."""

from micropython import const

from backlight.diagnose.level import Level
from backlight.diagnose.normal import Normal
from backlight.sense.nominal import Nominal
from backlight.sense.recording import UNEVEN, Recording

# Assumed: the LEDs may be this much colder now than at the first reading.
_COLDER_C = const(80)
_REFERENCE = const(42)  # out of 1024: the ADC's, from one end of its range to the other
FRAMES_TO_NAME_AGEING = const(30)
_FRAMES_TO_WEAR = const(15)

# How VOUT has risen, should the chip's OVP act before that can be called ageing.
MAYBE_WORN = const(1)  # no more than the reference can, but it had little room
_WORN = const(2)


class Past:
    def __init__(self, nominal: Nominal, normal: Normal, saved: dict) -> None:
        self._nominal = nominal
        self._normal = normal
        self.strings_mv = saved.get("strings_mv")  # by PWM pin, from a healthy `locate`
        self.wear = 0
        self.risen_percent = 0
        self._worn_frames = 0
        self._aged_frames = 0
        # The first reading is saved as the current out of 8192, VOUT and the duty.
        self.first = Level(nominal)
        current, vout_mv = saved.get("cold_start") or (0, 0)
        set_ma = (nominal.full_ma * current + 4096) >> 13
        self.take_first(vout_mv, set_ma, saved.get("cold_duty") or 0)
        self._unsaved = False

    def saved(self) -> dict:
        first = self.first
        reading = [(first.set_ma << 13) // self._nominal.full_ma, first.vout_mv]
        return {
            "cold_start": reading if first.vout_mv else None,
            "cold_duty": first.duty if first.vout_mv else None,
            "strings_mv": self.strings_mv,
        }

    def take_unsaved(self) -> bool:
        unsaved = self._unsaved
        self._unsaved = False
        return unsaved

    def take_strings(self, strings_mv: "list[int]") -> None:
        self.strings_mv = self.strings_mv or strings_mv

    def take_first(self, vout_mv: int, set_ma: int, duty: int) -> None:
        self.first.restore(vout_mv, set_ma, duty)
        self._normal.look_up(duty, set_ma, 0)
        self._first_normal_mv = self._normal.vout_mv
        self._unsaved = True

    def judge(self, now: Recording) -> bool:
        """Takes a steady frame that shows no other fault. True once, if it has aged."""
        first, normal, nominal = self.first, self._normal, self._nominal
        if now.flags & UNEVEN or not nominal.has_vout:
            return False
        if not first.vout_mv:
            self.take_first(now.vout_mv, now.set_ma, now.duty)
        if normal.vout_mv and self._first_normal_mv:
            then_mv = first.vout_mv + normal.vout_mv - self._first_normal_mv
        else:
            first.allow_for(now, False)
            then_mv = first.vout_mv + first.slack_mv
        risen_mv = now.vout_mv - then_mv
        reference_mv = then_mv * _REFERENCE >> 10

        wear = 0
        if risen_mv > reference_mv:
            wear = _WORN
        elif (
            risen_mv > reference_mv // 3 and now.vout_mv * 17 >> 4 > nominal.ovp_low_mv
        ):
            wear = MAYBE_WORN
        # A divider that is failing gets further than this in less time.
        self._worn_frames = self._worn_frames + 1 if wear > self.wear else 0
        if risen_mv < 0:
            self.wear = 0
        elif self._worn_frames > _FRAMES_TO_WEAR:
            self.wear += 1
            self._worn_frames = 0

        if self._aged_frames == FRAMES_TO_NAME_AGEING:
            return False
        if risen_mv <= nominal.uv_per_c * _COLDER_C // 1000 + reference_mv:
            self._aged_frames = 0
            return False
        self.risen_percent = risen_mv * 100 // (then_mv or 1)
        self._aged_frames += 1
        return self._aged_frames == FRAMES_TO_NAME_AGEING
