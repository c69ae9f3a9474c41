# A soft reset leaves enable on and PWM frozen until the loop below has run, and all of
# this file is compiled before that. So `backlight build` leaves out the comments, and
# has the `try` statement compiled only once the pins are dark.

# Under its plain name, `machine` is first looked for on the flash, for 6 ms or more.
from umachine import Pin

OUTPUTS_OFF: "tuple[tuple[int, int], ...]" = ()  # `backlight build` fills this in
for gpio, level in OUTPUTS_OFF:
    Pin(gpio, Pin.OUT, value=level)

try:
    from backlight import start

    bl = start()
except BaseException as error:
    bl_error = repr(error)
    print("backlight: outputs off, not started:", bl_error, "Run `backlight flash`.")
