"""The signs of each cause on a BD9470A, likeliest first. `signs` defines them."""

# After a trip.
STOPPED = (
    "overvoltage      crept                 ! dumped",
    # It starts like an open string, but goes on conducting after the latch.
    "led-to-ground    fail dumped boosted",
    "overvoltage      fail ovp              ! dumped",
    # Every string, as at a loose connector.
    "led-open         fail rose ovp         ! dumped crept",
    # Starved of voltage, the strings are latched off as if open.
    "switch-short     fail fell             ! rose dumped rests",
    "overload         fail sagged boosted   ! rose dumped",
    "undervoltage     fail vin_low          ! rose dumped sagged",
    "overtemperature  fail                  ! rose dumped sagged",
    "iset-short       fail                  ! rose dumped sagged",
    "pwm-open         starting              ! fail rose",
    "rt-short                               ! fail rose",
    # The OVP timer runs from just under the OVP level, where VOUT may long have stood.
    "overvoltage      fail near_ovp         ! dumped sagged",
    "led-ageing       worn near_ovp         ! dumped",
    "led-ageing       fail +near_ovp +flat  ! dumped sagged jumped",
    "led-ageing       worn ovp",
)

# With the picture still on.
RUNNING = (
    # Only a wire can have said so, if VOUT has not moved.
    "fail-stuck       +fail still           ! latched spiked dipped",
    "overvoltage      high                  ! latched",
    # The loop chases an open string's pin until that string is latched off.
    "led-open         rose                  ! high sagged",
    "led-open         near_ovp latched      ! high sagged flat",
    "led-open         spiked                ! high",
    "led-short        latched flat          ! sagged",
    "led-short        low                   ! fail rests",
    "overload         sagged                ! rose high",
    "undervoltage     vin_low fail          ! rose latched",
    "undervoltage     vin_low rebounded     ! rose latched",
    "undervoltage     vin_low starting fail ! boosted",
    "overtemperature  starting fail         ! boosted",
    "iset-short       starting fail         ! boosted",
    "overtemperature  fail                  ! rose latched",
    "iset-short       fail                  ! rose latched",
    "rt-short         rebounded             ! rose fail",
    "rt-short         low                   ! rose fail",
    "pwm-open                               ! rose fail high",
    "led-short        dipped                ! rose fail",
    "overvoltage      near_ovp latched      ! sagged rose",
    "overvoltage      jumped near_ovp",
    "led-ageing       worn near_ovp",
    "led-ageing       worn high",
    "led-ageing       +high                 ! rose",
)
