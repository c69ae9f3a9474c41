"""The signs of each cause on an NCS29001, likeliest first. `signs` defines them."""

# After a trip. OVP and heat hold the string on for 50 ms, so a whole one drains VOUT.
STOPPED = (
    "overvoltage      crept",
    "led-open         rose ovp             ! fell crept excess",
    "led-open         ovp                  ! fell crept excess",
    # Contact was lost for a moment, and was back for the discharge.
    "led-open         rose fell            ! crept starting",
    "overvoltage      excess rose",
    "undervoltage     vin_low              ! rose excess",
    "overtemperature  fell                 ! rose excess",
    "pwm-open                              ! rose fell excess",
    "rt-short         fell                 ! rose excess",
    "switch-short     fell                 ! rose rests excess",
    # The rise to OVP and the fall after it can both fit between two ticks.
    "overvoltage      fell boosted",
    "led-to-ground    fell boosted         ! crept excess relit",
    "led-open         fell boosted         ! crept starting flat",
    "led-open         +near_ovp fell       ! crept starting",
    "led-short        excess               ! rose",
    "overload         fell boosted         ! rose excess relit",
    "led-ageing       +near_ovp +flat fell ! jumped",
    "led-ageing       worn boosted",
)

# With the picture still on. The chip never comes back from a protection by itself.
RUNNING = (
    # Only a wire can have said so, if VOUT has not moved.
    "tap-open         +dropped still       ! fail spiked dipped",
    "overvoltage      high                 ! dark",
    "led-ageing       worn high            ! dark",
    "led-short        excess rests",
    "overvoltage      excess               ! low rests",
    "tap-open         dark                 ! low high",
    "overload         weak                 ! high",
    "led-ageing       +high                ! dark rose",
    "led-open         spiked               ! high dark",
    "led-short        dipped",
    "overload         dipped               ! rebounded",
    "undervoltage     vin_low              ! high dark excess",
    "pwm-open                              ! high dark weak excess",
    "led-short        low                  ! dark weak",
    "led-short        rebounded            ! dropped",
    "overload         dropped              ! high",
)
