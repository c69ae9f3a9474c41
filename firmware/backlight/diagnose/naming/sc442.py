"""The signs of each cause on an SC442, likeliest first. `signs` defines them."""

# After a trip. OVP and heat start a hiccup, in which the chip pulls VOUT down to VIN.
STOPPED = (
    "overvoltage      crept",
    "overvoltage      ovp rebounded",
    # Every string, as when the connector is off. With all dropped, it boosts no more.
    "led-open         +ovp boosted                ! crept rebounded high",
    "led-to-ground    rebounded boosted           ! crept rose",
    "undervoltage     vin_low                     ! rose",
    "overtemperature  fell plunged                ! rose",
    "pwm-open                                     ! rose fell plunged",
    "rt-short         fell                        ! rose rebounded plunged",
    "switch-short     fell                        ! rose rests rebounded plunged",
    "overvoltage      near_ovp rebounded",
    "overvoltage      ovp boosted",
    "overload         boosted                     ! rose plunged rebounded",
    "iset-short       near_ovp rebounded          ! roomy rose",
    "iset-short       near_ovp rebounded starting ! roomy",
    "led-ageing       worn boosted",
    "led-ageing       near_ovp rebounded starting ! jumped",
    "led-ageing       +near_ovp rebounded         ! rose roomy jumped",
)

# With the picture still on.
RUNNING = (
    "overvoltage      high",
    # The hiccup drops the open strings, and the rest light again.
    "led-open         ovp rebounded               ! high",
    "led-open         spiked                      ! high",
    "led-open         near_ovp rebounded          ! high low",
    "overvoltage      crept",
    # It hiccups without end.
    "overvoltage      +ovp low",
    "undervoltage     vin_low                     ! rose plunged high",
    "overtemperature  rebounded                   ! rose",
    "pwm-open         rebounded                   ! rose fell plunged",
    "led-short        low                         ! rose",
    "led-short        dipped                      ! rose",
    "overload         low                         ! rose",
    "overload         rebounded                   ! rose plunged",
    "led-to-ground    rebounded                   ! rose",
    "overvoltage      near_ovp rebounded          ! rose",
    "overvoltage      +near_ovp low               ! rose",
    # Twice the current needs a little more voltage, which may be too much.
    "overvoltage      jumped near_ovp",
    "iset-short       +high                       ! crept",
    "iset-short       +spiked                     ! ovp",
    "iset-short                                   ! rose flat low fell",
    "iset-short       near_ovp rebounded starting ! roomy",
    "iset-short       +near_ovp low rebounded     ! roomy rose",
    "led-ageing       worn near_ovp",
    "led-ageing       worn high",
    "led-ageing       near_ovp rebounded starting ! jumped",
    "led-ageing       +high                       ! rose",
    "iset-short       dipped                      ! rose",
    "led-ageing       +near_ovp rebounded         ! rose jumped",
)
