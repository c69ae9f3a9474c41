"""The signs of each cause on an NCS29001, likeliest first. `evidence` defines them."""

# After a trip. OVP and heat hold the string on for 50 ms, so a whole one drains VOUT.
STOPPED = (
    "overvoltage      crept",
    "led-open         rose boosted  ! fell crept excess",
    "led-open         ovp           ! fell crept excess",
    "overvoltage      excess rose",
    "undervoltage     vin_low       ! rose excess",
    "overtemperature  fell          ! rose excess",
    "pwm-open                       ! rose fell excess",
    "rt-short         fell          ! rose excess",
    "switch-short     fell          ! rose rests excess",
    # The rise to OVP and the fall after it can both fit between two ticks.
    "overvoltage      fell boosted",
    "led-to-ground    fell boosted  ! crept excess",
    "led-short        excess        ! rose",
)

# With the picture still on. The chip never comes back from a protection by itself.
RUNNING = (
    "overvoltage      high          ! dark",
    "led-short        excess rests",
    "overvoltage      excess        ! low rests",
    "tap-open         dark          ! low high",
    "overload         weak          ! high",
    "undervoltage     vin_low       ! high dark excess",
    "pwm-open                       ! high dark weak excess",
    "led-short        low           ! dark weak",
    "led-short        rebounded     ! dropped",
)
