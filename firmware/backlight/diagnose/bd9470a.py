"""The signs of each cause on a BD9470A, likeliest first. `evidence` defines them."""

# After a trip.
STOPPED = (
    "overvoltage      crept                ! dumped",
    # It starts like an open string, but goes on conducting after the latch.
    "led-to-ground    fail dumped boosted",
    "overvoltage      fail ovp             ! dumped",
    # Every string, as at a loose connector.
    "led-open         fail rose            ! dumped crept",
    # Starved of voltage, the strings are latched off as if open.
    "switch-short     fail fell            ! rose dumped rests",
    "overload         fail sagged boosted  ! rose",
    "undervoltage     fail vin_low         ! rose dumped sagged",
    "overtemperature  fail                 ! rose dumped sagged",
    "iset-short       fail                 ! rose dumped sagged",
    "pwm-open         starting             ! fail rose",
    "rt-short                              ! fail rose",
)

# With the picture still on.
RUNNING = (
    "overvoltage      high                 ! latched",
    # The loop chases an open string's pin until that string is latched off.
    "led-open         rose                 ! high",
    "led-short        latched flat",
    "led-short        low                  ! fail rests",
    "overload         sagged               ! rose high",
    "undervoltage     vin_low              ! rose latched",
    "overtemperature  fail                 ! rose latched",
    "iset-short       fail                 ! rose latched",
    "rt-short                              ! rose fail",
    "overvoltage      near_ovp latched",
)
