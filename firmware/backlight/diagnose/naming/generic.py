"""The signs of each cause on any driver, likeliest first. `signs` defines them.

No row rests on what a driver does about a fault, or on how fast its output bleeds. So
these lists are longer than a known chip's.
"""

# After a trip.
STOPPED = (
    "fail-stuck       +unheeded still",
    "overvoltage      excess boosted       ! flat",
    "led-short        excess               ! rose",
    # A driver that senses no current raises VOUT, whichever of the two is why.
    "led-open         rose                 ! excess",
    "overvoltage      rose",
    # It may have latched at its own limit, which is not known, and sunk from there.
    "led-open         +towered             ! excess",
    "overvoltage      +towered",
    "undervoltage     vin_low              ! rose excess",
    "overtemperature                       ! rose excess",
    "pwm-open                              ! rose excess",
    "tap-open         +dark                ! fail rose low",
    "tap-open         zero                 ! fail rose",
    "output-short     zero                 ! rose excess",
    "switch-short                          ! rose rests excess",
    "led-to-ground    boosted              ! excess relit",
    # It may act on any of these before VOUT has moved enough to show.
    "led-short        boosted              ! rose",
    "overload         boosted              ! rose excess",
    "led-open         boosted              ! excess",
    "overvoltage      boosted",
    "led-ageing       boosted              ! excess jumped flat",
    "led-ageing       worn boosted",
)

# With the picture still on, as far as the pins tell.
RUNNING = (
    # Only a wire can have said so, if VOUT has not moved.
    "fail-stuck       +fail still          ! latched spiked dipped dark weak excess",
    "tap-open         +dropped still       ! fail spiked dipped",
    "led-open         +rose                ! excess",
    "led-open         +spiked",
    "overvoltage      +rose",
    "overvoltage      +high",
    "led-open         +high                ! excess",
    "led-ageing       +high                ! dark",
    "overvoltage      +excess              ! low",
    "led-short        +excess              ! high",
    "led-ageing       +worn fail",
    "led-short        fail                 ! rose",
    "led-open         fail                 ! excess",
    "led-short        low                  ! rose weak",
    "led-short        +dipped",
    "undervoltage     vin_low              ! rose high excess",
    "overload                              ! rose high excess",
    "overtemperature                       ! rose high excess",
    "pwm-open                              ! rose high excess",
    "tap-open         +dark                ! low high",
    "led-open         +dropped             ! flat",
    "led-to-ground    +rose                ! excess",
    "led-to-ground    +high                ! excess",
    "led-to-ground    fail                 ! excess",
    "led-to-ground    +low                 ! flowed",
    "switch-short     +low                 ! rose rests excess",
)
