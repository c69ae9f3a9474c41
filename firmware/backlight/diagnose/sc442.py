"""The signs of each cause on an SC442, likeliest first. `evidence` defines them."""

# After a trip. OVP and heat start a hiccup, in which the chip pulls VOUT down to VIN.
STOPPED = (
    "overvoltage      crept",
    "overvoltage      ovp rebounded",
    "led-to-ground    rebounded boosted   ! crept rose",
    "undervoltage     vin_low             ! rose",
    "overtemperature  fell                ! rose",
    "pwm-open                             ! rose fell",
    "rt-short         fell                ! rose rebounded",
    "switch-short     fell                ! rose rests rebounded",
    "overvoltage      ovp boosted",
)

# With the picture still on.
RUNNING = (
    "overvoltage      high",
    # The hiccup drops the open strings, and the rest light again.
    "led-open         ovp rebounded       ! high",
    "overvoltage      crept",
    "undervoltage     vin_low             ! rose",
    "overtemperature                      ! rose",
    "pwm-open                             ! rose fell",
    "led-short        low                 ! rose rests",
    "overload         low                 ! rose",
    "overload         rebounded           ! rose",
    "rt-short         low rests           ! rose",
    "led-to-ground                        ! rose",
    "overvoltage      near_ovp rebounded",
)
