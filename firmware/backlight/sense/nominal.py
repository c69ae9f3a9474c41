"""What the board file says the taps should read, and how far a healthy board strays.

`setup/nominal.py` works the figures out. Voltages are in millivolts and currents in
milliamps.
"""

from micropython import const

from backlight.chips import Traits

# How a reading of the LED current compares with its setting. A standing fault is saved
# with these bits, among those of `diagnose/episode.py`.
DARK = const(1 << 3)
WEAK = const(1 << 4)
EXCESS = const(1 << 5)


class Nominal:
    chip: Traits

    # The wiring.
    has_vout: bool
    has_vin: bool
    has_fail: bool
    # The chip holds the current against its own reference, so it checks the ADC's.
    current_is_reference: bool
    strings_by_pin: "list[list[int]]"  # the numbers of those that each PWM pin lights
    parts_crc: int  # of all else that a calibration rests on

    # The panel.
    strings: int  # zero if that is not known
    first_string: int
    strips: int  # side by side in each string
    leds: int  # in each string
    string_mv: int
    uv_per_c: int  # that a string loses as it warms
    full_ma: int
    slope_mv: int  # that a string's resistance takes at full current
    dimming_drop_mv: int  # the most that a string loses from there to no current

    # What a reading can be off by.
    zero_mv: int  # a VOUT that reads up to this may be none at all
    ground_mv: int  # from a shift of the ground, at full load
    ground_ma: int

    # Levels of VOUT, roughly from the bottom up.
    collapse_mv: int  # a working output never falls under this
    clear_of_collapse_mv: int  # from here, only a short gets there within a frame
    rest_mv: int  # with the converter idle
    likely_rest_mv: int  # over this, the chip likely has its supply
    sure_rest_mv: int  # and over this, it surely does
    unboosted_mv: int  # the most that the supply alone gives
    charged_mv: int  # over this, an idle output calls for a caution
    unlit_mv: int  # no string lights under this at full current, however short and hot
    lit_mv: int  # a start has come far enough to give light
    above_string_mv: int  # few healthy strings need this much; an open one passes it
    # What the tap may read when the chip's own OVP acts. Unless that is known, both
    # are the most that a healthy string can read.
    knows_ovp: bool
    ovp_low_mv: int
    ovp_high_mv: int

    # Levels of VIN.
    vin_mv: int  # the least, where the supply has a range
    most_vin_mv: int
    no_start_mv: int  # under this the chip cannot start
    low_vin_mv: int  # and under this it may not

    no_current_ma: int  # a reading up to this is no current at all

    # The time constant of an output that nothing feeds: its least and its most.
    quickest_bleed_ms: int
    bleed_ms: int
    full_climb_ms: int  # to raise VOUT from its rest to the OVP level, at full duty

    def set_ma(self, current: int, duty: int) -> int:
        """A driver that may smooth its PWM can be trusted only for the mean."""
        set_ma = self.full_ma * current >> 13
        if self.chip.switches_leds:
            return set_ma
        return (set_ma * (duty + 1) >> 16) or 1

    def dimmed_mv(self, set_ma: int) -> int:
        """The most that a string's voltage falls from full current down to this."""
        return self.dimming_drop_mv * (self.full_ma - set_ma) // self.full_ma

    def most_rest_mv(self, rest_mv: int) -> int:
        """The most that a supply gives, which has been seen to give this, or else zero.

        Short strings can be lit under what a high supply would give.
        """
        if rest_mv and self.chip.rests_at_vin and self.vin_mv == self.most_vin_mv:
            return min(max(rest_mv, self.rest_mv) * 9 // 8, self.unboosted_mv)
        return self.unboosted_mv

    def is_dead(self, vout_mv: int, set_ma: int) -> bool:
        """Whether that is only what the supply gives, and too little for a string."""
        unlit_mv = self.unlit_mv - self.dimmed_mv(set_ma)
        return self.has_vout and vout_mv < min(unlit_mv, self.unboosted_mv)

    def judge_current(self, current_ma: int, set_ma: int) -> int:
        """Zero for one that is right, given how far ripple moves a single reading."""
        ground_ma = self.ground_ma * set_ma // self.full_ma
        if current_ma < set_ma * 3 // 5 - ground_ma:
            return DARK if current_ma < set_ma // 8 else WEAK
        if not self.chip.switches_leds:
            set_ma = self.full_ma
            ground_ma = self.ground_ma
        return EXCESS if current_ma > set_ma * 3 // 2 + ground_ma else 0

    def is_flowing(self, current_ma: int, set_ma: int) -> bool:
        """More than a shift of the ground could show, were the string open."""
        return current_ma > set_ma // 2 + self.ground_ma

    def has_risen(self, from_mv: int, mean_mv: int, peak_mv: int) -> bool:
        """By more than the ADC errs. A charged output may rise only in each pulse."""
        to_mv = peak_mv if from_mv > self.unboosted_mv else mean_mv
        return to_mv > from_mv * 11 // 10

    def climb_ms(self, duty: int, waking_ms: int = 0) -> int:
        """Some converters switch only while PWM is high, so a dim start is slow."""
        return (self.full_climb_ms + waking_ms) * 4096 // (duty // 16 + 1)

    def bleed_mv(self, vout_mv: int, time_ms: int) -> int:
        """The most that the divider takes in that time, from half the capacitance."""
        return vout_mv * time_ms // self.quickest_bleed_ms * 2
