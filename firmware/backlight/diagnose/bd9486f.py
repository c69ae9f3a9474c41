"""The signs of each cause on a BD9486F, likeliest first. `evidence` defines them."""

# After a trip. Most latches take 4 clocks, so what VOUT does next must tell.
STOPPED = (
    "overvoltage      fail crept           ! dumped",
    "led-open         fail rose boosted    ! drains dumped excess crept",
    "led-open         fail ovp             ! drains dumped excess crept",
    # The current goes around both the switch and the sense resistor.
    "led-to-ground    fail dumped boosted  ! excess",
    "overvoltage      fail rose drains     ! dumped",
    "overvoltage      excess rose          ! fail",
    "overload         fail weak            ! rose dumped",
    "overload         fail sagged          ! rose dumped excess",
    # RT stays high in UVLO, until the chip has no supply left at all.
    "undervoltage     vin_low              ! fail rose excess",
    "undervoltage     vin_low fail         ! rose drains dumped",
    "overtemperature                       ! fail rose excess",
    # The CS latch, the LED overcurrent latch and a shorted RT all act at once.
    "switch-short     fail drains          ! rose dumped sagged weak",
    "led-short        fail drains          ! rose dumped weak",
    "rt-short         fail                 ! rose drains dumped",
    # So few LEDs are left that the supply lights them by itself.
    "led-short        excess               ! fail rose",
    "pwm-open         starting             ! fail rose drains excess",
)

# With the picture still on, as far as the pins tell.
RUNNING = (
    "overvoltage      high                 ! dark",
    "led-short        excess rests",
    "overvoltage      excess               ! low rests",
    "tap-open         dark                 ! low high",
    # The chip holds VOUT while PWM is low, however long that is.
    "pwm-open         dark                 ! high",
    "led-open         high dark",
    "overload         weak                 ! high",
    "undervoltage     vin_low              ! high dark excess",
    "overtemperature                       ! fail high dark weak excess",
    "rt-short         fail                 ! high",
    "pwm-open         dropped              ! fail rebounded",
    "led-short        low                  ! dark weak",
    "led-short        rebounded            ! fail dropped",
)
