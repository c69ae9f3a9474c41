"""The signs of each cause on a BD9486F, likeliest first. `signs` defines them."""

# After a trip. Most latches take 4 clocks, so what VOUT does next must tell.
STOPPED = (
    "fail-stuck       +unheeded still",
    "overvoltage      fail crept           ! dumped",
    "led-ageing       fail worn near_ovp   ! dumped",
    "led-ageing       worn ovp",
    "led-open         fail rose ovp        ! drains dumped excess crept",
    "led-open         fail ovp             ! drains dumped excess crept",
    # The current goes around both the switch and the sense resistor.
    "led-to-ground    fail dumped boosted  ! excess",
    # Contact was lost for a moment, and was back for the shutdown.
    "led-open         fail +rose drains    ! dumped excess crept weak starting",
    "overvoltage      fail rose drains     ! dumped weak sagged",
    "overvoltage      fail +excess boosted ! dumped",
    "overvoltage      fail +near_ovp drains ! dumped flat weak sagged",
    "overvoltage      fail jumped near_ovp ! dumped",
    "overvoltage      excess rose          ! fail",
    "overload         fail weak boosted    ! rose dumped",
    "overload         fail sagged boosted  ! rose dumped excess",
    # One that could not feed even that may be too weak to raise VOUT at all.
    "overload         fail +faint starting ! rose dumped excess",
    # RT stays high in UVLO, until the chip has no supply left at all.
    "undervoltage     vin_low              ! fail rose excess",
    "undervoltage     vin_low fail         ! rose drains dumped",
    "overtemperature                       ! fail rose excess",
    # The CS latch, the LED overcurrent latch and a shorted RT all act at once.
    "switch-short     fail drains          ! rose dumped sagged weak excess rests",
    # From a low supply, its current stays under the CS latch.
    "switch-short     fail +fell           ! rose dumped weak rests",
    "led-short        fail drains          ! rose dumped weak",
    # With no room under the OVP level, the rise may be too small to see.
    "overvoltage      fail +near_ovp drains ! dumped weak sagged",
    "led-ageing       fail +near_ovp +flat drains ! dumped weak sagged jumped",
    "rt-short         fail                 ! rose drains dumped",
    # So few LEDs are left that the supply lights them by itself.
    "led-short        excess               ! fail rose",
    "pwm-open         starting             ! fail rose drains excess",
)

# With the picture still on, as far as the pins tell.
RUNNING = (
    # Only a wire can have said so, if VOUT has not moved.
    "fail-stuck       +fail still          ! latched spiked dipped dark weak excess",
    "tap-open         +dropped still       ! fail spiked dipped",
    "overvoltage      high                 ! dark",
    "led-short        excess rests",
    "overvoltage      excess               ! low rests",
    "tap-open         dark                 ! low high",
    # The chip holds VOUT while PWM is low, however long that is.
    "pwm-open         dark                 ! high",
    "led-ageing       worn high            ! dark",
    "led-to-ground    +high                ! flowed",
    "led-open         high dark",
    "led-ageing       +high                ! dark rose",
    "led-open         spiked               ! high",
    "led-short        dipped               ! fail dropped",
    "overload         dipped               ! fail rebounded",
    "overload         weak                 ! high",
    "undervoltage     vin_low              ! high dark excess",
    "overtemperature                       ! fail high dark weak excess",
    "rt-short         fail                 ! high",
    "pwm-open         dropped              ! fail rebounded",
    "led-short        low                  ! dark weak",
    "led-short        rebounded            ! fail dropped",
    "overload         +dropped             ! fail high",
)
