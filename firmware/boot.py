# A soft reset leaves enable on and PWM frozen until the loop below has run, and all of
# this file is compiled before that. So `backlight build` leaves out the comments, and
# has the `try` statement compiled only once the pins are dark.

# Under its plain name, `machine` is first looked for on the flash, for 6 ms or more.
from umachine import Pin

# `import boot` must leave a running supervisor's pins alone.
# A byte a pin: twice its number, plus its off level. Pairs take 2 ms more to compile.
OUTPUTS_OFF = b""  # `backlight build` fills this in
for pin in OUTPUTS_OFF * (__name__ == "__main__"):
    Pin(pin >> 1, Pin.OUT, value=pin & 1)

try:
    from backlight import start

    bl = start()
except BaseException as error:
    bl_error = repr(error)
    print("backlight: outputs off, not started:", bl_error)
    if not bl_error.startswith("Unsupported"):
        print("Run `backlight flash`.")
    import sys

    # The watchdog outlives a soft reset, and there may be no package to stop it.
    if sys.implementation._machine.endswith("RP2040"):
        __import__("machine").mem32[0x40058000] = 0
