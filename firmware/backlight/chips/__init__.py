"""One module a chip. A boot loads the board's own, and keeps only its `Traits`."""


class Traits:
    """What the running firmware knows of a chip. All figures are worst case."""

    name = ""

    # PWM.
    min_pulse_s = 0.0
    runs_when_dim = True  # at its least duty it still lights, and still shows a fault
    sync_hz = 0  # for a clock input, where there is one

    # Start: PWM leads enable by `start_delay_ms`, or else enable leads PWM.
    enable_first = False
    start_delay_ms = 0
    # Duty is capped for `soft_start_ms`. Where the soft start advances only while
    # PWM is high, that time holds from `soft_start_duty` up.
    soft_start_ms = 0
    soft_start_duty = 0.0
    # A start dimmer than `precharge_duty` is held at it for `precharge_ms` longer.
    precharge_duty = 0.0
    precharge_ms = 0
    # From the MCU's boot, for a supply that may still be rising and cannot be watched.
    power_up_ms = 0
    pins_need_supply = False  # its logic pins must stay low without one
    waking_ms = 0  # of PWM high time, before its loop begins to raise VOUT

    # Stop: PWM runs on for `drain_ms`, or else it goes dark `darken_ms` ahead of
    # enable. Latches clear within `min_off_ms`.
    darkens_first = False
    drain_ms = 0
    darken_ms = 0
    min_off_ms = 2

    # The fault pin means nothing for `fail_mask_ms` after enable, and must show its
    # fault level `fail_off_ms` after disable.
    fail_mask_ms = 0
    fail_off_ms = 0
    fail_means_dark = True
    fails_when_off = True
    fails_in_soft_start = False  # it may hold its fault level until its output is up

    # The power stage.
    headroom_v = 0.0  # across the sink or the sense resistor
    # PWM switches the LEDs' full current, and is not smoothed into a smaller one.
    switches_leds = True
    rests_at_vin = True  # an idle boost converter passes its supply on to VOUT

    # What it does about a fault.
    stops_without_current = True  # rather than go on feeding a grounded string
    drops_open_string = True  # once it has chased it for `latch_ms`
    may_fold_back = False  # and so lower VOUT without stopping
    may_latch_unseen = False  # at a VOUT of its own, from which it sinks for seconds
    senses_short = True  # and so stops when its OVP pin reads nothing
    dwells_at_ovp = False  # it holds VOUT there a while before it latches
    # How long after its soft start it takes to act on a string that it cannot
    # regulate, and on any fault at all. Assumed where the datasheet gives no time.
    latch_ms = 300
    slowest_latch_ms = 300
    # How long it stays dark after an overvoltage, if it comes back by itself.
    hiccup_ms = 0
    pull_down_ms = 0  # in which it takes VOUT down to VIN meanwhile
