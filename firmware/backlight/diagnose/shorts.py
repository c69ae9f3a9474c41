"""Counts shorted LEDs in a single string, against its voltage when it was healthy.

With several strings there is no telling, since VOUT follows the tallest.
"""

from backlight.diagnose.level import Level
from backlight.sense.nominal import Nominal
from backlight.sense.recording import Recording


class Shorts:
    def __init__(self, nominal: Nominal, saved: dict) -> None:
        self._nominal, self.healthy = nominal, Level(nominal)
        self.count: int = (saved.get("standing") or {}).get("shorted_leds", 0)
        # The first healthy reading: the current out of 8192 with VOUT, and the duty.
        self.saved = {key: saved.get(key) for key in ("cold_start", "cold_duty")}
        current, vout_mv = saved.get("cold_start") or (0, 0)
        duty = saved.get("cold_duty") or 0
        self.healthy.restore(vout_mv, nominal.full_ma * current >> 13, duty)

    def judge(self, now: Recording, frames: int) -> "dict | None":
        """Takes a steady frame. A finding, if more LEDs are shorted than was known."""
        nominal, healthy = self._nominal, self.healthy
        if nominal.strings > 1 or not nominal.has_vout:
            return None
        healthy.allow_for(now, since_settled=False)
        healthy_mv, margin_mv = healthy.vout_mv, healthy.margin_mv()
        if not healthy_mv:  # then only the board file can say
            healthy_mv = nominal.string_mv - nominal.dimmed_mv(now.set_ma)
            margin_mv = nominal.string_mv - nominal.unlit_mv
        drop_mv, led_mv = healthy_mv - now.vout_mv, healthy_mv // nominal.leds
        if drop_mv > self.count * led_mv + margin_mv:
            self.count = max((drop_mv + led_mv // 2) // led_mv, self.count + 1)
            suspects = ["led-short"] + ["overload"] * (now.current_ma < 0)
            finding = {"suspects": suspects, "shorted_leds": self.count}
            return dict(finding, outcome="degrade", frames=frames)
        # Only another current could hide most of a short.
        same_current = abs(now.set_ma - healthy.set_ma) <= now.set_ma >> 4
        doubt_mv = (
            min(healthy.slack_mv, led_mv // 4) if same_current else healthy.slack_mv
        )
        if not self.count:
            healthy.follow(now)
        elif drop_mv + doubt_mv < self.count * led_mv // 2:
            self.count = 0
            healthy.take(now)
        if not (self.count or self.saved["cold_start"]):
            reading = (now.set_ma << 13) // nominal.full_ma, now.vout_mv
            self.saved = {"cold_start": reading, "cold_duty": now.duty}
        return None
